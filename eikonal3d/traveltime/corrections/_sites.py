"""Decides which of the stations that corrections were made for is the one asked about."""

from collections.abc import Sequence

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.earth.stations import Station

# Station lists disagree by a few km, one code can name two sites, and one site can have two codes.
_SAME_CODE_KM, _SAME_PLACE_KM = 10.0, 0.1


class Sites:
    """Stations to search by code and position."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self._codes = np.array([station.code.upper() for station in stations], dtype=object)
        self._positions_km = _positions_km(stations)

    def find(self, station: Station) -> int | None:
        """The nearest site of that code within 10 km, or else any within 100 m."""
        apart_km = np.linalg.norm(self._positions_km - _positions_km([station]), axis=1)
        namesakes = (self._codes == station.code.upper()) & (apart_km <= _SAME_CODE_KM)
        for candidates in (namesakes, apart_km <= _SAME_PLACE_KM):
            if candidates.any():
                return int(np.argmin(np.where(candidates, apart_km, np.inf)))
        return None


def _positions_km(stations: Sequence[Station]) -> Floats:
    return WGS84.position_km([s.latitude for s in stations], [s.longitude for s in stations])
