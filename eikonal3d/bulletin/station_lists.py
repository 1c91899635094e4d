"""Reads a station list in any of the formats that agencies and locators write."""

import warnings

from eikonal3d.base.files import PathLike
from eikonal3d.base.sheets import read_as_text
from eikonal3d.base.text import MAX_TEXT_BYTES, check_lines
from eikonal3d.bulletin._epochs import StationList, same_site
from eikonal3d.bulletin.station_formats import bare, columns, inventory, programs
from eikonal3d.errors import InputError

_MOST_LINES = 2_000_000
_NULLS_M = (-999, -9999)


def read_stations(path: PathLike) -> StationList:
    """The stations in a file, by code. The format is detected; docs/bulletins.md lists those that are read.

    Where a code has several sites or sensors, it gives the latest site's uppermost sensor, and the list's
    method `at(label, time)` gives the others.
    """
    text = read_as_text(path, MAX_TEXT_BYTES, columns.recognises)
    if inventory.recognises(text):
        epochs = inventory.read(text, path)
    else:
        check_lines(text, path, _MOST_LINES)
        epochs = programs.read(text, path) or (columns if columns.recognises(text) else bare).read(text, path)
    if not epochs:
        raise InputError(
            f"{path}: no stations. Expected the columns station, latitude, longitude, elevation_m."
        )
    try:
        stations = StationList(epochs)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if null := sorted({e.station.code for e in epochs if round(1e3 * e.station.elevation_km, 6) in _NULLS_M}):
        warnings.warn(
            f"{path}: the elevation of {', '.join(null[:10])} looks like a mark for an unknown one, but is read as "
            "metres. Leave it blank if it is unknown.",
            stacklevel=2,
        )
    latest = dict(stations)
    shared = sorted({e.station.code for e in epochs if not same_site(e.station, latest[e.station.code])})
    if shared:
        warnings.warn(
            f"{path}: more than one site is called {', '.join(shared[:10])}. Picks are matched by date and "
            "network; where there is no pick, the latest site is used.",
            stacklevel=2,
        )
    return stations
