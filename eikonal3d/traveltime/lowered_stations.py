"""Warns of stations on land where a model has sea."""

import warnings
from collections.abc import Iterable

import numpy as np

from eikonal3d.earth.stations import Station
from eikonal3d.model.ump import Model

# Less than this changes a P time by under 0.02 s, which is the tables' own error.
_LEAST_LOWERING_KM = 0.1
_STATIONS_SHOWN = 5


def warn_of_lowered_stations(model: Model, stations: Iterable[Station]) -> None:
    """Name the stations at or above sea level that the solver lowers by the depth of the model's sea."""
    on_land = [station for station in dict.fromkeys(stations) if station.elevation_km >= 0]
    if not on_land:
        return
    latitude, longitude = np.transpose([(station.latitude, station.longitude) for station in on_land])
    sea_km = model.profiles_at(latitude, longitude).depths_km[:, 0]
    lowered = [place for place in np.argsort(-sea_km, kind="stable") if sea_km[place] > _LEAST_LOWERING_KM]
    if lowered:
        named = [f"{on_land[place].code} ({sea_km[place]:.1f} km)" for place in lowered[:_STATIONS_SHOWN]]
        more = f" and {len(lowered) - _STATIONS_SHOWN:,} more" if lowered[_STATIONS_SHOWN:] else ""
        warnings.warn(
            f'The model "{model.name}" has sea where these stations are on land, so each is lowered by the depth of '
            f"that sea: {', '.join(named)}{more}. Their times are early, and events beneath them come out too deep, "
            "by about as much. Quilt in a local model, or use station terms.",
            stacklevel=2,
        )
