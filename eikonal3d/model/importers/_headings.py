"""Finds the names of a table's columns in the lines above it, and what they say of units."""

import re
from collections.abc import Iterator, Sequence

from eikonal3d.base.vocabulary import MODELS, heading_words, is_unit, without_label
from eikonal3d.model.importers._rows import is_comment, split_fields


def possible_headings(preamble: Sequence[str], delimiter: str | None) -> Iterator[tuple[list[str], bool]]:
    """Each way to read a line as names, the lowest line first, and whether that line is a comment.

    A line of units beneath the names joins them.
    """
    for separator in dict.fromkeys([delimiter, ",", None]):
        below: list[str] = []
        for line in reversed(preamble):
            names = _names(line, separator)
            if len(below) == len(names) and any(map(is_unit, below)) and not any(map(MODELS.column, below)):
                pairs = zip(names, below, strict=True)
                yield [f"{name} ({unit.strip('()[]')})" for name, unit in pairs], is_comment(line)
            yield names, is_comment(line)
            below = names


def _names(line: str, separator: str | None) -> list[str]:
    line = without_label(line.lstrip('"') if is_comment(line) else line)
    if separator is None:
        return line.split() if re.match(r"\s*[(\[]", line) else heading_words(line.partition(" #")[0])
    return split_fields(line, separator)
