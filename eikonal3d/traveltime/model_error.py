"""How far a model's travel times can be trusted, by phase and distance."""

import csv
import functools
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.stations import Station
from eikonal3d.model.ump import Model
from eikonal3d.traveltime.phases import phase_named

_TABULATED_AS = {"P": "Pn", "S": "Sn", "Sg": "Lg", "PmP": "Pg", "SmS": "Lg"}
# Nothing is tabulated inside 2°. A path of no length keeps this share of the error there, for the rock at its ends.
_SHARE_AT_STATION = 0.25


class PathCorrelation(NamedTuple):
    """How far the paths from one source share their errors.

    Two paths have the correlation share * exp(-d / radians), where
    d² = (2 sin(Δazimuth / 2))² + (length_weight * Δln(distance_deg + 0.05))². Paths to one station have 1.
    """

    share: float = 0.8
    radians: float = 0.8
    length_weight: float = 0.7
    unlike_phases: float = 0.5
    """The factor on the correlation of two different phases."""


@dataclass(frozen=True, eq=False)
class ModelErrors:
    """The errors of one model's travel times. See `errors_of`."""

    model: Model

    @property
    def correlation(self) -> PathCorrelation:
        return PathCorrelation()

    def error_s(
        self,
        station: Station,
        phase: str,
        latitude: ArrayLike,
        longitude: ArrayLike,
        distance_deg: ArrayLike,
        depth_km: ArrayLike | None = None,
    ) -> Floats:
        """One standard deviation of the time from sources at these places. The arguments broadcast."""
        error_s = model_error_s(phase, np.broadcast_arrays(latitude, longitude, distance_deg)[2])
        paths = self.model.path_errors
        return (
            paths.refined_s(error_s, station, phase_named(phase), latitude, longitude, depth_km)
            if paths
            else error_s
        )


def errors_of(model: Model) -> ModelErrors:
    """The errors of `model`'s travel times, and their correlation between paths."""
    return ModelErrors(model)


def model_error_s(phase: str, distance_deg: ArrayLike) -> Floats:
    """One standard deviation of a predicted time, from Kirichenko and Kraev (2001, table 5).

    Their three kinds of province are pooled as a root mean square. Past the table's end its last value holds.

    >>> print(f"{model_error_s('P', 10):.2f} s")
    1.17 s
    """
    phase = phase_named(phase)
    return np.interp(np.asarray(distance_deg, float), *_pooled_errors(_TABULATED_AS.get(phase, phase)))


@functools.cache
def _pooled_errors(phase: str) -> tuple[list[float], list[float]]:
    lines = Path(__file__).with_suffix(".csv").read_text().splitlines()
    distances_deg, errors_s = [], []
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        given = [float(value) for column, value in row.items() if value and column.endswith(f"_{phase}")]
        if given:
            distances_deg.append(float(row["distance_deg"]))
            errors_s.append(float(np.sqrt(np.mean(np.square(given)))))
    return [0.0, *distances_deg], [_SHARE_AT_STATION * errors_s[0], *errors_s]
