"""Parses whole columns of a table: plain spellings at once, and each other distinct text by itself."""

import contextlib
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.base.files import PathLike
from eikonal3d.bulletin._delimited import Cells, Table
from eikonal3d.bulletin._values import number_parser, time_parser
from eikonal3d.errors import InputError

_MANY_TIMES = 1000


class Parsed(NamedTuple):
    """Each row's value, and the `reasons` of the rows that are `bad`."""

    values: Floats
    bad: Booleans
    reasons: np.ndarray


def parse_numbers(table: Table, columns: dict[str, Cells], path: PathLike) -> dict[str, Parsed]:
    """Columns that share one decimal mark, by the names that messages use."""
    has_commas = any("," in "".join(cells.texts) for cells in columns.values())
    parse = number_parser(table.distinct(*columns.values()) if has_commas else (), path)
    parsed = {}
    for name, cells in columns.items():
        values = np.full(len(cells.texts), np.nan)
        if not has_commas and "_" not in "".join(cells.texts):
            with contextlib.suppress(ValueError):
                values = np.fromiter((float(text or "nan") for text in cells.texts), float, len(values))
        parsed[name] = _completed(values, cells, name, parse)
    return parsed


class Times:
    """Columns of times that share one order of day and month."""

    def __init__(self, table: Table, columns: dict[str, Cells], path: PathLike) -> None:
        self._columns = columns
        self._plain = {name: _plain_times(cells.texts) for name, cells in columns.items()}
        others = [cells for name, cells in columns.items() if np.isnan(self._plain[name]).any()]
        others = [cells for cells in others if any(re.match(r"\d\d?\W", text) for text in cells.texts)]
        self._parsers = {exact: time_parser(table.distinct(*others), path, exact) for exact in (True, False)}

    def parse(self, name: str, exact: bool = True) -> Parsed:
        """One of the columns. An `exact` time needs its seconds."""
        return _completed(self._plain[name].copy(), self._columns[name], name, self._parsers[exact])


def _plain_times(texts: list[str]) -> Floats:
    """Those of a long column that are ISO 8601 in UTC, or seconds since 1970. The others are NaN."""
    if len(texts) < _MANY_TIMES:
        return np.full(len(texts), np.nan)
    from eikonal3d._kernels.text_times import plain_times

    return plain_times(texts)


def _completed(values: Floats, cells: Cells, name: str, parse: Callable[[str, str], float]) -> Parsed:
    reasons = {}
    for place in np.flatnonzero(~np.isfinite(values)):
        try:
            values[place] = parse(cells.texts[place], name)
        except InputError as error:
            values[place], reasons[place] = np.nan, str(error)
    if not reasons:
        every = np.full(len(cells.codes), values[0]) if len(values) == 1 else values.take(cells.codes)
        return Parsed(every, np.zeros(len(cells.codes), bool), np.empty(0, object))
    by_text = np.full(len(values), "", object)
    by_text[list(reasons)] = list(reasons.values())
    return Parsed(values[cells.codes], (by_text != "")[cells.codes], by_text[cells.codes])
