"""Reads a text table of numbers, however it was typed or saved."""

import array
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.base.sheets import read_as_text
from eikonal3d.base.text import MAX_TEXT_BYTES, check_lines, numbered_lines
from eikonal3d.errors import InputError

_COMMENT_MARKS = ("#", "%", "!", "//")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*([eEdD][-+]?\d+)?")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?)")
_PLACE_COLUMNS = 3
_MOST_LINES, _MOST_TITLE_LINES = 20_000_000, 5000
_MISSING = {"", "na", "n/a", "null", "none", "#n/a"}

Line = tuple[int, str]


class Rows(NamedTuple):
    """A table: its numbers, the line that each row came from, and the lines of text above them."""

    values: Floats
    lines: Integers
    preamble: list[str]
    delimiter: str | None


def model_text(path: Path) -> str:
    """The text of a model's file, or of its workbook or Parquet table."""
    text = read_as_text(path, MAX_TEXT_BYTES)
    check_lines(text, path, _MOST_LINES)
    return text


def content_lines(text: str) -> Iterator[Line]:
    """Numbered lines, without blank ones, code fences and a spreadsheet's rows of bare separators."""
    for number, line in numbered_lines(text):
        if line.strip(' \t,;|"') and not line.startswith("```"):
            yield number, line.rstrip(" ")


def is_comment(line: str) -> bool:
    """Whether a line is a remark."""
    start = line.lstrip(' \t"')
    return start.startswith(_COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(start)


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
    if "#" in line and not _SPREADSHEET_ERROR.search(line):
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


def counts_rows(column: Floats) -> bool:
    """Whether this is the unnamed column of row numbers that pandas and R write."""
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def read_rows(text: str, path: Path) -> Rows:
    """Every row of numbers in the file. A column of words is NaN; any other bad row is refused."""
    preamble: list[str] = []
    words: dict[int, str] = {}
    numbers, lines, delimiter, width = array.array("d"), array.array("q"), None, None
    for number, line in content_lines(text):
        # GMT parts its segments with >.
        is_remark = is_comment(line) or line.startswith(">")
        if not lines and (is_remark or not _is_mostly_numbers(line)):
            preamble += [f"#{line[1:]}" if line.startswith(">") else line.strip(" ")]
            if len(preamble) > _MOST_TITLE_LINES:
                break
        elif not is_remark and line.strip(" ") not in preamble[-1:]:
            delimiter = delimiter if lines else find_delimiter(line)
            fields = _fields(line, delimiter, width)
            width = width or len(fields)
            if len(fields) != width:
                raise InputError(
                    f"{path}, line {number}: {len(fields)} values, where the rows above have {width}: "
                    f'"{line.strip()[:60]}".'
                )
            for column, field in enumerate(fields):
                try:
                    numbers.append(to_number(field))
                except ValueError:
                    numbers.append(np.nan)
                    words.setdefault(column, f'{path}, line {number}: "{field[:40]}" is not a number.')
            lines.append(number)
    if not lines:
        raise InputError(f"{path}: no rows of numbers. Is it the right file?")
    values = np.array(numbers).reshape(len(lines), -1)
    empty = np.isnan(values).all(axis=0)
    for column, fault in words.items():
        if not empty[column] or not preamble or column < _PLACE_COLUMNS:
            raise InputError(fault)
    return Rows(values[:, : values.shape[1] - empty[::-1].argmin()], np.array(lines), preamble, delimiter)


def _is_mostly_numbers(line: str) -> bool:
    fields = [field for field in split_fields(line, find_delimiter(line)) if field]
    return sum(bool(_NUMBER.fullmatch(field)) for field in fields) > max(len(fields) / 2, 1)


def _fields(line: str, delimiter: str | None, width: int | None) -> list[str]:
    fields = split_fields(line, delimiter)
    if width is not None and len(fields) != width:
        fields = split_fields(line, find_delimiter(line))
        while len(fields) > width and not fields[-1]:
            fields.pop()
    return fields
