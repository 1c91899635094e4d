"""Reads a bulletin in any of the formats that agencies and locators write."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from types import ModuleType

import pandas as pd

from eikonal3d.base.files import PathLike
from eikonal3d.base.text import read_text
from eikonal3d.bulletin._assembly import assemble
from eikonal3d.bulletin._delimited import Table
from eikonal3d.bulletin._records import MAX_BULLETIN_BYTES
from eikonal3d.bulletin.formats import css, hypodd, isc_csv, isf, mnf, nlloc, pick_csv, quakeml
from eikonal3d.bulletin.station_lists import read_stations
from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.earth.stations import Station
from eikonal3d.errors import InputError

# The pick CSV asks least of a file, so it is tried last.
_FORMATS = (quakeml, isc_csv, isf, mnf, hypodd, nlloc, pick_csv)
_LINES_NAMED = 5


def read_bulletin(
    path: PathLike, stations: PathLike | Mapping[str, Station] | None = None, *, merge_origins: bool = True
) -> Bulletin:
    """Read events, picks and stations, detecting the format.

    A line that cannot be used goes into `Bulletin.rejected` with its reason, and a warning names the first
    few. Only a file without one usable pick is an error.

    Parameters
    ----------
    path
        A pick CSV, an IMS1.0 or ISF 2.1 bulletin, the ISC's arrivals CSV, any table of a CSS3.0 database,
        NLLOC_OBS, a hypoDD phase file, MNF or QuakeML, of up to 250 MB.
    stations
        A station list, or stations by code. A position in the bulletin comes first, then this list, then
        the bundled stations.
    merge_origins
        Whether rows that give one event id different origins are one event, with the commonest origin;
        those over ten minutes from it are further events, ID#2, ID#3 and so on. If false, each further
        origin is such an event.
    """
    listed = (
        stations if isinstance(stations, Mapping) else {} if stations is None else read_stations(stations)
    )
    database = css.database(path)
    if database and stations is None and database.with_suffix(".site").exists():
        listed = read_stations(database.with_suffix(".site"))
    path = database or path
    text = read_text(path, MAX_BULLETIN_BYTES)
    reader = css if database else _detect(text, path)
    table = pick_csv.table(text, path) if reader is pick_csv else None
    records = pick_csv.records(table, path) if table else reader.read(text, path)
    bulletin = assemble(list(records), str(path), listed, merge_origins)
    return _reported(replace(bulletin, cells=_cells(table)) if table else bulletin)


def bulletin_from_table(table: pd.DataFrame, stations: Mapping[str, Station] | None = None) -> Bulletin:
    """The bulletin in a table that has the columns of the pick CSV."""
    records = pick_csv.read(table.to_csv(index=False), "table")
    return _reported(assemble(list(records), "table", stations or {}, merge_origins=True))


def _detect(text: str, path: PathLike) -> ModuleType:
    if not text.strip():
        raise InputError(f"{path} is empty.")
    for reader in _FORMATS:
        if reader.recognises(text):
            return reader
    raise InputError(
        f"{path}, line 1: not a bulletin in a known format. A pick CSV starts with a line of column names, "
        "among them event_id, station and phase. IMS1.0, ISF 2.1, the ISC's arrivals CSV, CSS3.0, NLLOC_OBS, "
        "hypoDD phases, MNF and QuakeML are read too."
    )


def _cells(table: Table) -> pd.DataFrame:
    names = [known or name for name, known in zip(table.header.names, table.header.known, strict=False)]
    return pd.DataFrame([row.cells for row in table.rows], columns=names).rename_axis("row")


def _reported(bulletin: Bulletin) -> Bulletin:
    """`bulletin`, once the user has been told what was left out of it."""
    rejected = bulletin.rejected
    named = rejected.drop_duplicates("reason").head(_LINES_NAMED)
    faults = [f"{row.file}, line {row.line}: {row.reason}" for row in named.itertuples()]
    if bulletin.picks.empty:
        raise InputError(
            f"{faults[0]} No pick can be used." if faults else f"{bulletin.source} has no picks."
        )
    if len(rejected) > len(named):
        faults.append(f"{bulletin.source}: {len(rejected):,} lines in all are left out.")
    for fault in faults:
        warnings.warn(fault, stacklevel=3)
    return bulletin
