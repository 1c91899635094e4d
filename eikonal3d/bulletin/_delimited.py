"""Finds the header and cells of a table, whichever spreadsheet or script saved it."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from eikonal3d.base.files import PathLike
from eikonal3d.errors import InputError

_SEPARATORS = (",", ";", "\t", "|", " ")
_MAX_TITLE_LINES = 200
_MAX_LINES_IN_A_CELL = 20
# The apostrophe that keeps a spreadsheet from running a cell, and the ="007" that keeps its zeros.
_GUARDED = re.compile(r"""'('*[=+\-@].*)|="(.*)\"""", re.DOTALL)


class Row(NamedTuple):
    """The cells of one record. `fault` says why they do not match the header, if they do not."""

    line: int
    cells: list[str]
    fault: str


class Header(NamedTuple):
    """Where the column names stand, and which of them are known."""

    line: int
    separator: str
    names: list[str]
    known: list[str | None]


@dataclass(frozen=True)
class Table:
    """Rows of text, each as wide as the header. `columns` gives the place of each known column."""

    header: Header
    columns: Mapping[str, int]
    rows: Sequence[Row]

    def cells(self, *names: str) -> Iterator[tuple[int, str]]:
        """The line and text of each distinct cell in those of the named columns that exist."""
        for place in (self.columns[name] for name in names if name in self.columns):
            first_lines = {row.cells[place]: row.line for row in reversed(self.rows) if not row.fault}
            yield from ((line, text) for text, line in reversed(first_lines.items()))


def find_header(text: str, spellings: Mapping[str, str], at_least: int) -> Header | None:
    """The early line with the most known column names, if it has `at_least` that many."""
    best, best_rank = None, (at_least, -1)
    for number, line in enumerate(text[:1_000_000].split("\n")[:_MAX_TITLE_LINES], start=1):
        for separator in _SEPARATORS:
            names = _split(line.lstrip("# "), separator)
            known = [spellings.get(re.sub(r"[\W_]", "", name).casefold()) for name in names]
            # A comment that lists the columns yields to a header that names as many.
            rank = (len(set(known) - {None}), not line.startswith("#"))
            if rank > best_rank:
                best, best_rank = Header(number, separator, names, known), rank
    return best


def read_table(text: str, path: PathLike, header: Header) -> Table:
    """The rows below `header`, without empty rows, comments and repeats of the header."""
    columns: dict[str, int] = {}
    for place, name in enumerate(header.known):
        if name and columns.setdefault(name, place) != place:
            raise InputError(
                f'{path}, line {header.line}: the columns "{header.names[columns[name]]}" and '
                f'"{header.names[place]}" both give {name}. Remove or rename one.'
            )
    width = max(place for place, name in enumerate(header.names) if name) + 1
    header = header._replace(names=header.names[:width])
    rows = []
    # An accent that macOS stores as a separate character must not make a second event or station.
    for line, cells in _records(unicodedata.normalize("NFC", text).split("\n"), header):
        is_comment = cells[0].startswith(("#", "```")) and len(cells) < width
        if any(cells) and not is_comment and cells[:width] != header.names:
            rows.append(Row(line, (cells + [""] * width)[:width], _misfit(cells, width)))
    return Table(header, columns, rows)


def _misfit(cells: list[str], width: int) -> str:
    if any(cells[width:]):
        return f"{len(cells)} cells under {width} column names. Is there a stray separator or decimal comma?"
    return ""


def _records(lines: list[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    index = header.line
    while index < len(lines):
        count = _lines_in_record(lines, index, header)
        yield index + 1, _split("\n".join(lines[index : index + count]), header.separator) or [""]
        index += count


def _lines_in_record(lines: list[str], start: int, header: Header) -> int:
    """One, unless a quoted cell runs on. A stray quote must not swallow the rows after it."""
    if lines[start].count('"') % 2 == 0:
        return 1
    for end in range(start + 1, min(start + _MAX_LINES_IN_A_CELL, len(lines))):
        if lines[end].count('"') % 2:
            cells = _split("\n".join(lines[start : end + 1]), header.separator)
            whole_row = lines[end].partition('"')[0].count(header.separator) >= len(header.names) - 1
            return end + 1 - start if len(cells) == len(header.names) and not whole_row else 1
    return 1


def _split(record: str, separator: str) -> list[str]:
    if separator == " ":
        record = record.replace("\t", " ").strip()
    if '"' not in record and "'" not in record:
        return record.split() if separator == " " else [cell.strip() for cell in record.split(separator)]
    try:
        cells = next(csv.reader([record], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = record.split(separator)
    return [_unguarded(cell.strip()) for cell in cells]


def _unguarded(cell: str) -> str:
    match = _GUARDED.fullmatch(cell)
    return (match[1] or match[2]) if match else cell
