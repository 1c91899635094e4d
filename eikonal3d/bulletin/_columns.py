"""Parses whole columns of a table: plain spellings at once, and each other distinct text by itself."""

import contextlib
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.base.files import PathLike
from eikonal3d.bulletin._delimited import Cells, Table
from eikonal3d.bulletin._values import number_parser, time_parser
from eikonal3d.bulletin.tables import as_seconds
from eikonal3d.errors import InputError

_ISO = re.compile(r"(?:19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(?:\.\d{1,9})?(?:Z|\+00:00)?", re.ASCII)
_EPOCH_SECONDS = re.compile(r"\d{9,10}(?:\.\d*)?", re.ASCII)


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
                values = np.array([text or "nan" for text in cells.texts], float)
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
    """Those written as ISO 8601 in UTC, or as seconds since 1970. The others are NaN."""
    values, every = np.full(len(texts), np.nan), np.array(texts, object)
    is_iso = np.fromiter(map(bool, map(_ISO.fullmatch, texts)), bool, len(texts))
    naive = [text.removesuffix("Z").removesuffix("+00:00") for text in every[is_iso]]
    values[is_iso] = as_seconds(
        pd.to_datetime(np.array(naive, object), format="ISO8601", errors="coerce", cache=False)
    )
    counted = [place for place in np.flatnonzero(~is_iso) if _EPOCH_SECONDS.fullmatch(texts[place])]
    values[counted] = every[counted].astype(float)
    return values


def _completed(values: Floats, cells: Cells, name: str, parse: Callable[[str, str], float]) -> Parsed:
    reasons = np.full(len(values), "", object)
    for place in np.flatnonzero(~np.isfinite(values)):
        try:
            values[place] = parse(cells.texts[place], name)
        except InputError as error:
            values[place], reasons[place] = np.nan, str(error)
    bad = (reasons != "")[cells.codes]
    return Parsed(values[cells.codes], bad, reasons[cells.codes] if bad.any() else reasons[:0])
