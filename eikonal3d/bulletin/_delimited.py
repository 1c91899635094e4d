"""Finds the header and cells of a table, whichever spreadsheet or script saved it."""

import csv
import itertools
import re
import unicodedata
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eikonal3d.base.arrays import Booleans, Integers
from eikonal3d.base.files import PathLike
from eikonal3d.base.text import numbered_lines
from eikonal3d.base.vocabulary import Column, Vocabulary, find_columns, heading_words, is_unit, without_label
from eikonal3d.errors import InputError

_SEPARATORS = (",", ";", "\t", "|", " ")
_COMMENT_MARKS = ("#", "%", "!", "//", "```")
_MAX_TITLE_LINES, _OPENING_LENGTH = 200, 1_000_000
_MAX_LINES_IN_A_CELL = 20
_ASCII_SPACES = " \t\n\v\f\x1c\x1d\x1e\x1f"
_SMALL_WORDS = {"and", "are", "by", "for", "in", "is", "of", "the", "then", "with"}
_MAX_COLUMNS = 1000
_ROWS_AT_ONCE = 500
LARGE_TABLE_LENGTH = 2_000_000
# The apostrophe that keeps a spreadsheet from running a cell, and the ="007" that keeps its zeros.
_GUARDED = re.compile(r"""'('*[=+\-@].*)|="(.*)\"""", re.DOTALL)

_Line = tuple[int, str]


class Row(NamedTuple):
    """The cells of one record. `fault` says why they do not match the header, if they do not."""

    line: int
    cells: list[str]
    fault: str


class Header(NamedTuple):
    """Where the column names stand, and the quantities that they name."""

    line: int
    separator: str
    names: list[str]
    known: frozenset[str]


class Cells(NamedTuple):
    """A column: its distinct texts, and for each row which of them it has. Each is parsed only once."""

    texts: list[str]
    codes: Integers

    def array(self) -> np.ndarray:
        """Each row's text."""
        return np.fromiter(self.texts, object, len(self.texts))[self.codes]

    def equal(self, text: str) -> Booleans:
        """Whether each row has this text."""
        return self.codes == (self.texts.index(text) if text in self.texts else -1)


@dataclass(frozen=True)
class Table:
    """Columns of text. `columns` has the known ones, and `faults` the rows that do not match the header."""

    header: Header
    columns: dict[str, Column]
    cells: list[Cells]
    lines: Integers
    faults: dict[int, str]

    def __getitem__(self, key: str) -> Cells:
        """A known column, which is blank if the file lacks it."""
        if key in self.columns:
            return self.cells[self.columns[key].place]
        return Cells([""], np.zeros(len(self.lines), np.int32))

    def rows(self) -> Iterator[Row]:
        """Each row, as wide as the header."""
        for row, (line, *cells) in enumerate(
            zip(self.lines.tolist(), *map(Cells.array, self.cells), strict=True)
        ):
            yield Row(line, cells, self.faults.get(row, ""))

    def distinct(self, *columns: Cells) -> Iterator[tuple[int, str]]:
        """The first line and the text of each distinct cell of these columns, in rows that match the header."""
        sound = np.delete(np.arange(len(self.lines)), list(self.faults))
        for texts, codes in columns:
            present, first = np.unique(codes[sound], return_index=True)
            yield from zip(self.lines[sound[first]].tolist(), map(texts.__getitem__, present), strict=True)

    def unused(self) -> list[str]:
        """The headings of the columns that are not known, or not the surest of their kind, and are not blank."""
        used = {column.place for column in self.columns.values()}
        return [
            name for at, name in enumerate(self.header.names) if at not in used and any(self.cells[at].texts)
        ]


def find_header(text: str, vocabulary: Vocabulary, at_least: int) -> Header | None:
    """The early line with the most known column names, if it has `at_least` that many."""
    best, best_rank = None, (at_least, -1)
    lines = list(itertools.islice(numbered_lines(text[:_OPENING_LENGTH]), _MAX_TITLE_LINES))
    for index, (number, line) in enumerate(lines):
        is_comment = line.lstrip().startswith(_COMMENT_MARKS)
        for separator in _SEPARATORS:
            heading = without_label(line) if is_comment else line
            names = heading_words(heading) if separator == " " else _cleaned(_split(heading, separator))
            if not at_least <= len(names) <= _MAX_COLUMNS:
                continue
            known = frozenset(column.key for column in map(vocabulary.column, names) if column)
            # A comment that lists the columns yields to a header that names as many.
            rank = (len(known), not is_comment)
            if rank > best_rank and not (is_comment and _is_prose(names, separator, lines[index:])):
                best, best_rank = Header(number, separator, names, known), rank
    if best and not any(best.separator in line for number, line in lines if number > best.line):
        # A header typed with commas, above rows that have spaces.
        return best._replace(separator=" ")
    return best


def _is_prose(names: list[str], separator: str, lines: list[_Line]) -> bool:
    """Whether a comment is a sentence, or has more words than any row below it has cells."""
    if separator == " " and not _SMALL_WORDS.isdisjoint(map(str.casefold, names)):
        return True
    rows = [line for _, line in lines if not line.lstrip().startswith(_COMMENT_MARKS)]
    return separator == " " and all(len(_split(row, " ")) < len(names) for row in rows)


def read_table(text: str, path: PathLike, header: Header, vocabulary: Vocabulary) -> Table:
    """The rows below `header`, without empty rows, comments and repeats of the header."""
    width = max(place for place, name in enumerate(header.names) if name) + 1
    header = header._replace(names=header.names[:width])
    headings, last_line = _with_units(text, header, vocabulary)
    try:
        columns = find_columns(headings, vocabulary)
    except InputError as error:
        raise InputError(f"{path}, line {header.line}: {error}") from None
    # An accent that macOS stores as a separate character must not make a second event or station.
    text, faults = unicodedata.normalize("NFC", text), dict[int, str]()
    if len(text) < LARGE_TABLE_LENGTH:
        below = itertools.dropwhile(lambda line: line[0] <= last_line, numbered_lines(text))
        cells, lines = _gathered(_batches(below, header, faults), width)
    else:
        cells, lines = _large_table(text, header._replace(line=last_line), faults)
    cells = list(map(_tidied, cells))
    kept = np.ones(len(lines), bool)
    for names in ([""] * width, header.names):
        kept[_rows_with(cells, names)] = False
    kept[np.searchsorted(lines, list(faults))] = True
    if not kept.all():
        cells, lines = [_of_rows(column, kept) for column in cells], lines[kept]
    rows = np.searchsorted(lines, list(faults)).tolist()
    return Table(header, columns, cells, lines, dict(zip(rows, faults.values(), strict=True)))


def _with_units(text: str, header: Header, vocabulary: Vocabulary) -> tuple[list[str], int]:
    """The headings, with the units in a row beneath them if there is one, and the last line that they take."""
    below = (line for line in numbered_lines(text[:_OPENING_LENGTH]) if line[0] > header.line)
    number, line = next(below, (0, ""))
    cells, headings = _cleaned(_split(line, header.separator)), list(header.names)
    columns = [vocabulary.column(name, place) for place, name in enumerate(headings[: len(cells)])]
    measured = [
        column for column in columns if column and column.quantity.units and is_unit(cells[column.place])
    ]
    if not measured or re.search(r"(?<![s^/-])\d", line):
        return headings, header.line
    for column in measured:
        headings[column.place] += "" if column.unit else f" ({cells[column.place].strip('()[]')})"
    return headings, number


def _large_table(text: str, header: Header, faults: dict[int, str]) -> tuple[list[Cells], Integers]:
    """The same cells, with only the odd rows split in Python."""
    from eikonal3d._kernels.text_cells import split_plain_rows

    width = len(header.names)
    distinct, coded, plain_lines, odd_rows = split_plain_rows(
        text, header.line + 1, header.separator, width, _MAX_LINES_IN_A_CELL
    )
    others, other_lines = _gathered(_batches(iter(odd_rows), header, faults), width)
    if not other_lines.size:
        return list(map(Cells, distinct, coded)), plain_lines
    lines = np.r_[plain_lines, other_lines]
    order, cells = np.argsort(lines, kind="stable"), []
    for texts, codes, odd in zip(distinct, coded, others, strict=True):
        wanted = set(odd.texts)
        is_shared = np.fromiter(map(wanted.__contains__, texts), bool, len(texts))
        places = {texts[place]: place for place in np.flatnonzero(is_shared).tolist()}
        new = [text for text in odd.texts if text not in places]
        places |= zip(new, itertools.count(len(texts)))
        odd_codes = np.array([places[text] for text in odd.texts], np.int32)[odd.codes]
        cells.append(Cells(texts + new, np.r_[codes, odd_codes][order]))
    return cells, lines[order]


def _rows_with(cells: list[Cells], texts: list[str]) -> Integers:
    """The rows that have these very cells."""
    rows = np.flatnonzero(cells[0].equal(texts[0]))
    for column, text in zip(cells[1:], texts[1:], strict=True):
        rows = rows[Cells(column.texts, column.codes[rows]).equal(text)] if rows.size else rows
    return rows


def _of_rows(column: Cells, kept: Booleans) -> Cells:
    present, codes = np.unique(column.codes[kept], return_inverse=True)
    return Cells([column.texts[code] for code in present], codes)


def _gathered(batches: Iterator[tuple[list[int], list[str]]], width: int) -> tuple[list[Cells], Integers]:
    """Columns and line numbers, from batches of line numbers and of their cells in one list."""
    seen: list[dict[str, int]] = [defaultdict(itertools.count().__next__) for _ in range(width)]
    blocks = [np.empty((width + 1, 0), np.int32)]
    for numbers, cells in batches:
        codes = (map(known.__getitem__, cells[place::width]) for place, known in enumerate(seen))
        blocks.append(np.fromiter(itertools.chain(*codes, numbers), np.int32).reshape(width + 1, -1))
    *coded, lines = np.concatenate(blocks, axis=1)
    return [Cells(list(known), codes) for known, codes in zip(seen, coded, strict=True)], lines


def _tidied(column: Cells) -> Cells:
    """A column without the spaces and guards around its cells."""
    texts, codes = column
    joined = "".join(texts)
    is_bare = joined.isascii() and not any(map(joined.__contains__, _ASCII_SPACES))
    if "'" not in joined and "=" not in joined and (is_bare or texts == list(map(str.strip, texts))):
        return column
    seen: dict[str, int] = defaultdict(itertools.count().__next__)
    merged = np.fromiter(map(seen.__getitem__, _cleaned(texts)), np.int32)
    return Cells(list(seen), merged[codes])


def _batches(
    lines: Iterator[_Line], header: Header, faults: dict[int, str]
) -> Iterator[tuple[list[int], list[str]]]:
    """Line numbers, and the cells of those rows in one list. Adds the rows that do not fit to `faults`."""
    width, separator = len(header.names), header.separator
    while batch := list(itertools.islice(lines, _ROWS_AT_ONCE)):
        numbers, cells = [], []
        for number, record in _records(deque(batch), lines, header):
            row = _split(record, separator)
            if len(row) != width:
                if len(row) < width and record.lstrip(' "').startswith(_COMMENT_MARKS):
                    continue
                if any(map(str.strip, row[width:])) and _cleaned(row[:width]) != header.names:
                    faults[number] = (
                        f"{len(row)} cells under {width} column names. Is there a stray separator or decimal comma?"
                    )
                row = (row + [""] * width)[:width]
            elif separator == " " and record.lstrip().startswith("# "):
                continue
            numbers.append(number)
            cells += row
        yield numbers, cells


def _records(waiting: deque[_Line], further: Iterator[_Line], header: Header) -> Iterator[_Line]:
    """Each line, joined to the next ones if a quoted cell runs on."""
    while waiting:
        number, record = waiting.popleft()
        if record.count('"') % 2:
            waiting.extend(itertools.islice(further, max(_MAX_LINES_IN_A_CELL - len(waiting), 0)))
            record = _whole_record(number, record, waiting, header)
        yield number, record


def _whole_record(number: int, first: str, waiting: deque[_Line], header: Header) -> str:
    """A stray quote must not swallow the rows after it."""
    record = first
    for count, (later, line) in enumerate(itertools.islice(waiting, _MAX_LINES_IN_A_CELL), start=1):
        record, number = record + "\n" * (later - number) + line, later
        if line.count('"') % 2:
            is_a_row = line.partition('"')[0].count(header.separator) >= len(header.names) - 1
            if is_a_row or len(_split(record, header.separator)) != len(header.names):
                break
            for _ in range(count):
                waiting.popleft()
            return record
    return first


def _split(record: str, separator: str) -> list[str]:
    if '"' not in record:
        return record.split(None if separator == " " else separator)
    if separator == " ":
        record = record.replace("\t", " ").strip()
    try:
        return next(csv.reader([record], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return record.split(separator)


def _cleaned(cells: list[str]) -> list[str]:
    stripped = list(map(str.strip, cells))
    for place in [place for place, cell in enumerate(stripped) if cell.startswith(("'", "="))]:
        if match := _GUARDED.fullmatch(stripped[place]):
            stripped[place] = match[1] or match[2] or ""
    return stripped
