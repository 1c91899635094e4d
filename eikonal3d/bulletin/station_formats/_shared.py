"""What the readers of station lists share: bad lines, doubtful heights and buried sensors."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from eikonal3d.base.files import PathLike
from eikonal3d.bulletin._epochs import SAME_SENSOR_KM, Epoch, same_site
from eikonal3d.earth.stations import Station
from eikonal3d.errors import InputError

_SENSORS_COMPARED = 20

_Line = TypeVar("_Line")


def each_line(
    lines: Sequence[tuple[int, _Line]], parse: Callable[[_Line], Epoch], path: PathLike
) -> list[Epoch]:
    """Agencies' long lists hold the odd bad line, which must not cost the user the rest."""
    epochs, faults = [], []
    for number, line in lines:
        try:
            epochs.append(parse(line))
        except InputError as error:
            faults.append(f"{path}, line {number}: {error}")
    if len(faults) > len(epochs):
        raise InputError(faults[0])
    if faults:
        warnings.warn(f"{faults[0]} Lines left out: {len(faults)}.", stacklevel=4)
    return epochs


def fdsn_sensors(
    channels: Sequence[tuple[Epoch, float]], sites: Sequence[Epoch], path: PathLike
) -> list[Epoch]:
    """The epochs of FDSN channels, each given with its depth in km below the ground.

    By the standard, a channel's elevation is its sensor's. Many networks give the ground's instead, which shows
    as a deep sensor at the elevation of its station in `sites`, or of a shallower sensor.
    """
    least_depths: dict[tuple[str, str, float], float] = {}
    for epoch, depth_km in [*((site, 0.0) for site in sites), *channels]:
        key = (epoch.network, epoch.station.code, round(epoch.station.elevation_km, 3))
        least_depths[key] = min(depth_km, least_depths.get(key, depth_km))
    known: dict[tuple[str, str], list[Station]] = {}
    for site in sites:
        known.setdefault((site.network, site.station.code), []).append(site.station)
    lowered: dict[str, None] = {}
    epochs = []
    for epoch, depth_km in channels:
        station = epoch.station
        if (
            depth_km - least_depths[epoch.network, station.code, round(station.elevation_km, 3)]
            > SAME_SENSOR_KM
        ):
            station = replace(station, elevation_km=round(station.elevation_km - depth_km, 9))
            lowered[station.code] = None
        # Sensors in one vault share a position, and so their travel-time tables.
        others = known.setdefault((epoch.network, station.code), [])
        twin = next((other for other in others[-_SENSORS_COMPARED:] if _side_by_side(station, other)), None)
        others += [] if twin else [station]
        epochs.append(epoch._replace(station=twin or station))
    if lowered:
        warnings.warn(
            f"{path}: buried sensors of {', '.join(list(lowered)[:10])} have the elevation of the ground, "
            "so their depth is taken off it.",
            stacklevel=4,
        )
    return epochs


def _side_by_side(first: Station, second: Station) -> bool:
    is_level = abs(first.elevation_km - second.elevation_km) <= SAME_SENSOR_KM
    return is_level and same_site(first, second, SAME_SENSOR_KM)
