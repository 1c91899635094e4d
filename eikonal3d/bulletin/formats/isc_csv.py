"""The ISC's arrivals CSV, of 26 or 28 columns, with or without the web page around it."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from eikonal3d.base.files import PathLike
from eikonal3d.base.vocabulary import Quantity, Vocabulary
from eikonal3d.bulletin._delimited import Row, Table, find_header, read_table
from eikonal3d.bulletin._records import (
    Origin,
    Reading,
    Record,
    Rejection,
    opening_matches,
    warn_of_non_defining,
)
from eikonal3d.bulletin._values import number_parser, time_parser
from eikonal3d.errors import InputError

# The other columns are found from these, since names such as LAT and DATE come twice.
_LANDMARKS = ("eventid", "sta", "elev", "iscphase", "repphase", "depth")
_VOCABULARY = Vocabulary(**{name: Quantity(name) for name in (*_LANDMARKS, "net", "chn", "res", "tdef")})
_END = re.compile(r'^"?STOP\b', re.MULTILINE)
_NETWORK_AND_LATITUDE = re.compile(r"(\w*?)\s*(-?\d\d?\.\d+)")


class _Parsers(NamedTuple):
    number: Callable[[str, str], float]
    time: Callable[[str, str], float]


def recognises(text: str) -> bool:
    """Whether the text has the ISC's line of column names."""
    return opening_matches(r"[^\w\n]*EVENTID\b.*\bISCPHASE\b", text)


def read(text: str, path: PathLike) -> Iterator[Record]:
    """One record for each row."""
    header = find_header(text, _VOCABULARY, at_least=len(_LANDMARKS))
    if header is None or not header.known.issuperset(_LANDMARKS):
        raise InputError(f"{path}: the ISC's columns {', '.join(_LANDMARKS).upper()} are not all there.")
    table = read_table(_without_page(text), path, header, _VOCABULARY)
    elevation, phase, depth = (table.columns[name].place for name in ("elev", "repphase", "depth"))
    rows = [_with_network_apart(row, table) for row in table.rows()]
    parsers = _Parsers(
        number_parser(((row.line, row.cells[at]) for row in rows for at in (elevation - 1, depth - 1)), path),
        time_parser(((row.line, row.cells[at]) for row in rows for at in (phase + 1, depth - 4)), path, True),
    )
    for row in rows:
        try:
            yield _reading(row, table, parsers)
        except InputError as error:
            yield Rejection(row.line, row.cells[0], str(error), row.cells[table.columns["sta"].place])
    flags = [_cell(row, table, "tdef").casefold() == "true" for row in rows if _cell(row, table, "res")]
    warn_of_non_defining(flags.count(False), flags.count(True), path)


def _cell(row: Row, table: Table, name: str) -> str:
    return row.cells[table.columns[name].place] if name in table.columns else ""


def _without_page(text: str) -> str:
    """Blanks all that follows each STOP, up to the next line of column names."""
    first, *others = _END.split(text)
    for part in others:
        page, names, rows = part.partition("EVENTID")
        first += "\n" * page.count("\n") + names + rows
    return first


def _with_network_apart(row: Row, table: Table) -> Row:
    """Mends the rows that the ISC writes with no comma between NET and LAT."""
    place = table.columns["elev"].place - 3
    match = _NETWORK_AND_LATITUDE.fullmatch(row.cells[place]) if place != table.columns["sta"].place else None
    if match is None:
        return row
    return row._replace(cells=[*row.cells[:place], *match.groups(), *row.cells[place + 1 : -1]])


def _reading(row: Row, table: Table, parsers: _Parsers) -> Reading:
    if row.fault:
        raise InputError(row.fault)
    cells, (number, time) = row.cells, parsers
    elevation, phase, depth = (table.columns[name].place for name in ("elev", "repphase", "depth"))
    if not cells[depth - 1]:
        raise InputError("the row is cut short.")
    origin = Origin(
        cells[table.columns["eventid"].place],
        time(f"{cells[depth - 4]} {cells[depth - 3]}", "origin time"),
        number(cells[depth - 2], "event latitude"),
        number(cells[depth - 1], "event longitude"),
        number(cells[depth], "depth"),
    )
    arrival = f"{cells[phase + 1]} {cells[phase + 2]}" if cells[phase + 2] else ""
    return Reading(
        row.line,
        origin.checked(),
        station=cells[table.columns["sta"].place],
        phase=cells[table.columns["iscphase"].place] or cells[phase],
        arrival_time=time(arrival, "arrival time"),
        station_latitude=number(cells[elevation - 2], "station latitude"),
        station_longitude=number(cells[elevation - 1], "station longitude"),
        station_elevation_km=number(cells[elevation], "station elevation") / 1e3,
        network=_cell(row, table, "net"),
        channel=_cell(row, table, "chn"),
    )
