"""The errors that a model carries: by kind of path, phase and distance, and their correlation between paths."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d._kernels.profiles import interpolate
from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.earth.geodesy import SPHERE
from eikonal3d.errors import InputError

ERROR_PHASES = ("P", "S", "Pg", "Lg")
CELL_LATITUDES, CELL_LONGITUDES = np.arange(-89.5, 90), np.arange(-179.5, 180)
_MOST_KINDS = 256
_PATH_POINTS = 6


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


@dataclass(frozen=True, eq=False, repr=False)
class ErrorLaw:
    """One standard deviation of a model's times, without picking error.

    The variance of a path is Σ xᵢ σᵢ²(distance), where xᵢ is its share in cells of kind i, as in Burlacu et al.
    (2002, section 4.1).
    """

    kinds: tuple[str, ...]
    cell_kinds: Integers
    """An index into `kinds` for each cell of 1°, shape (180, 360), from 90° S and 180° W."""
    distances_deg: Floats
    errors_s: Floats
    """Shape (kind, phase, distance), for P, S, Pg and Lg. Linear between the distances, and constant beyond."""
    correlation: PathCorrelation

    def __post_init__(self) -> None:
        distances_deg, (share, radians, length_weight, unlike_phases) = self.distances_deg, self.correlation
        if not (
            self.cell_kinds.shape == (CELL_LATITUDES.size, CELL_LONGITUDES.size)
            and self.cell_kinds.dtype.kind in "iu"
            and 0 <= self.cell_kinds.min() <= self.cell_kinds.max() < len(self.kinds) <= _MOST_KINDS
        ):
            raise InputError("the model's errors must give each cell of 1° one of their kinds of path.")
        if not (distances_deg.ndim == 1 and distances_deg.size and (np.diff(distances_deg) > 0).all()):
            raise InputError("the distances of the model's errors must rise.")
        shape = len(self.kinds), len(ERROR_PHASES), distances_deg.size
        if not (self.errors_s.shape == shape and ((self.errors_s > 0) & (self.errors_s < np.inf)).all()):
            raise InputError(f"the model's errors must be positive numbers in an array of shape {shape}.")
        if not (0 <= share <= 1 and 0 <= unlike_phases <= 1 and radians > 0 and 0 <= length_weight < np.inf):
            raise InputError(f"the model's errors cannot have the correlation {self.correlation}.")

    def __repr__(self) -> str:
        return f"<ErrorLaw: {', '.join(self.kinds)}>"

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of everything that decides an error."""
        digest = hashlib.sha256()
        for part in (self.cell_kinds, self.distances_deg, self.errors_s, self.correlation):
            digest.update(np.asarray(part, "<f8").tobytes())
        return digest.hexdigest()

    def only(self, kind: str) -> "ErrorLaw":
        """The errors of one kind of path, everywhere."""
        errors_s = self.errors_s[[self.kinds.index(kind)]]
        return replace(self, kinds=(kind,), cell_kinds=np.zeros_like(self.cell_kinds), errors_s=errors_s)

    def variances_s2(self, phase: str, distance_deg: ArrayLike) -> Floats:
        """Of a path that is all of one kind, shape (..., kind). `phase` is one of `ERROR_PHASES`."""
        rows_s, distance = self.errors_s[:, ERROR_PHASES.index(phase)], np.asarray(distance_deg, float)
        return np.stack([np.interp(distance, self.distances_deg, row_s) for row_s in rows_s], axis=-1) ** 2

    def path_shares(
        self, latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
    ) -> Floats:
        """The share of each path in each kind of cell, shape (..., kind). It varies smoothly with the ends."""
        if len(self.kinds) == 1:
            return np.ones((*np.broadcast(latitude, longitude, to_latitude, to_longitude).shape, 1))
        along = (np.arange(_PATH_POINTS) + 0.5) / _PATH_POINTS
        latitudes, longitudes = np.nan_to_num(
            points_along(along, latitude, longitude, to_latitude, to_longitude)
        )
        shares = np.empty((latitudes.size, len(self.kinds)), np.float32)
        grid = CELL_LATITUDES, CELL_LONGITUDES, True
        interpolate(*grid, self._is_kind, latitudes.ravel(), longitudes.ravel(), shares)
        sums = shares.reshape(*latitudes.shape, len(self.kinds)).sum(axis=0, dtype=float)
        return sums / sums.sum(axis=-1, keepdims=True)

    @cached_property
    def _is_kind(self) -> Floats:
        return np.eye(len(self.kinds), dtype=np.float32)[self.cell_kinds]


def points_along(
    along: Floats, latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> tuple[Floats, Floats]:
    """Places on great circles, above these shares of their chords. Shape (share, ...)."""
    start, end = np.broadcast_arrays(
        SPHERE.direction(latitude, longitude), SPHERE.direction(to_latitude, to_longitude)
    )
    return SPHERE.coordinates(start + np.multiply.outer(along, end - start))
