"""Reads a text table of numbers, however it was typed or saved."""

import array
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eikonal3d._arrays import Floats, Integers
from eikonal3d._text import read_text
from eikonal3d.errors import InputError

_COMMENT_MARKS = ("#", "%", "!", "//")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*([eEdD][-+]?\d+)?")
_MISSING = {"", "na", "n/a", "null", "none", "#n/a"}


class Rows(NamedTuple):
    """A table: its numbers, the line that each row came from, and the lines of text above them."""

    values: Floats
    lines: Integers
    preamble: list[str]
    delimiter: str | None


def content_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Numbered lines, without the blank ones and a spreadsheet's rows of bare separators."""
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if line.strip(' \t,;|"'):
            yield number, line.strip(" ")


def is_comment(line: str) -> bool:
    """Whether a line is a remark."""
    return line.lstrip('\t"').startswith(_COMMENT_MARKS)


def find_delimiter(line: str) -> str | None:
    """What parts the fields of a line of numbers; None for white space."""
    for delimiter in ("|", ";"):
        if delimiter in line:
            return delimiter
    if "\t" in line.strip() and all(len(field.split()) <= 1 for field in line.split("\t")):
        return "\t"
    decimal_commas = re.fullmatch(r"\s*[-+\d]+(,\d+)?(\s+[-+\d]+(,\d+)?)+\s*", line)
    return "," if "," in line and not decimal_commas else None


def split_fields(line: str, delimiter: str | None) -> list[str]:
    """The fields of a line, without quotes or a comment at its end."""
    if "#" in line and "#N/A" not in line:
        line = line.partition("#")[0]
    return [field.strip(' \t"') for field in line.split(delimiter)]


def to_number(field: str) -> float:
    """Also takes a decimal comma and Fortran's exponent. An empty field is NaN."""
    try:
        if "_" in field:
            raise ValueError(field)
        return float(field)
    except ValueError:
        if field.lower() in _MISSING:
            return np.nan
        return float(field.lower().replace(",", ".").replace("d", "e").replace("_", "?"))


def numbers_in(line: str) -> list[float] | None:
    """The numbers on a line, or None if it holds words."""
    try:
        fields = split_fields(line, find_delimiter(line))
        while fields and not fields[-1]:
            fields.pop()
        return [to_number(field) for field in fields] or None
    except ValueError:
        return None


def read_rows(path: Path) -> Rows:
    """Every row of numbers in the file. A row that is too short, too long or not numbers is refused."""
    preamble: list[str] = []
    numbers, lines, delimiter, width = array.array("d"), array.array("q"), None, None
    for number, line in content_lines(path):
        if not lines and (is_comment(line) or not _starts_with_numbers(line)):
            preamble.append(line)
        elif not is_comment(line) and line not in preamble[-1:]:
            delimiter = delimiter if lines else find_delimiter(line)
            try:
                row = _row(line, delimiter, width)
            except InputError as error:
                raise InputError(f"{path}, line {number}: {error}") from None
            width = len(row)
            numbers.extend(row)
            lines.append(number)
    if not lines:
        raise InputError(f"{path}: no rows of numbers. Is it the right file?")
    values = np.array(numbers).reshape(len(lines), -1)
    n_columns = values.shape[1] - np.isnan(values).all(axis=0)[::-1].argmin()
    return Rows(values[:, :n_columns], np.array(lines), preamble, delimiter)


def _starts_with_numbers(line: str) -> bool:
    first_two = split_fields(line, find_delimiter(line))[:2]
    return len(first_two) == 2 and all(map(_NUMBER.fullmatch, first_two))


def _row(line: str, delimiter: str | None, n_columns: int | None) -> list[float]:
    fields = split_fields(line, delimiter)
    if n_columns is not None and len(fields) != n_columns:
        fields = split_fields(line, find_delimiter(line))
        while len(fields) > n_columns and not fields[-1]:
            fields.pop()
        if len(fields) != n_columns:
            raise InputError(f"{len(fields)} values, where the rows above have {n_columns}.")
    row = []
    for field in fields:
        try:
            row.append(to_number(field))
        except ValueError:
            raise InputError(f'"{field[:40]}" is not a number.') from None
    return row
