"""Hypocentres: their separation from the velocity system, and the grid search that settles them.

A shift is a row of km north, east and down and of seconds later, from the bulletin's origin.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, WGS84

_CUBE = np.array(sorted(itertools.product((-1.0, 0.0, 1.0), repeat=3), key=lambda node: np.abs(node).sum()))


class Trials(NamedTuple):
    """For each event, a cube of trial hypocentres around a centre, which comes first, and then its last place."""

    centre_km: Floats
    step_km: Floats
    last_km: Floats
    limits_km: Floats

    @classmethod
    def at(cls, centre_km: Floats, last_km: Floats, limits_km: Floats) -> "Trials":
        """These two places, and no cube."""
        return cls(centre_km, np.zeros((len(centre_km), 0)), last_km, limits_km)

    def of(self, events: Integers) -> "Trials":
        return Trials(*(part[events] for part in self))

    def shifts_km(self) -> Floats:
        """Shape (event, trial, 3), within the limits."""
        cube = _CUBE * self.step_km[:, None] if self.step_km.size else 0
        shifts_km = np.concatenate([self.centre_km[:, None] + cube, self.last_km[:, None]], axis=1)
        return within(shifts_km, self.limits_km[:, None])


def within(shifts_km: Floats, limits_km: Floats) -> Floats:
    """The nearest shifts that keep to the limits sideways, up and down."""
    north, east, down = np.moveaxis(shifts_km, -1, 0)
    sideways_km, up_km, down_km = np.moveaxis(limits_km, -1, 0)
    share = np.minimum(1, (sideways_km + 1e-9) / (np.hypot(north, east) + 1e-9)) * (sideways_km > 0)
    return np.stack([north * share, east * share, np.clip(down, -up_km, down_km)], axis=-1)


def displaced(hypocentres: Floats, shifts_km: Floats) -> Floats:
    """Latitude, longitude and depth after `shifts_km`, shape (event, trial, 3)."""
    axes = WGS84.local_axes(*hypocentres.T[:2])
    latitude, longitude = WGS84.coordinates(axes[:, :1] + shifts_km[..., :2] @ axes[:, 1:] / EARTH_RADIUS_KM)
    return np.stack([latitude, longitude, hypocentres[:, 2:] + shifts_km[..., 2]], axis=-1)


class Separation:
    """Takes out of weighted data what shifts of the events can explain (Spencer and Gubbins 1980).

    With weights W, derivatives H by the shifts, and the shifts' prior deviations S, let B = W H S. Least
    squares in (I + B Bᵀ)^(−1/2) W (d − G m) then has the same m as the joint problem in m and the shifts.
    Each event is a block of its own, so this takes one 4 × 4 eigenproblem for each.
    """

    def __init__(self, event: Integers, slopes: Floats, weight: Floats, prior: Floats) -> None:
        self._event, self._weight, self._prior = event, weight, prior
        scaled = np.column_stack([slopes, np.ones(len(event))]) * weight[:, None] * prior[event]
        normal = np.zeros((len(prior), 4, 4))
        for row, column in itertools.combinations_with_replacement(np.flatnonzero(prior.any(axis=0)), 2):
            normal[:, column, row] = np.bincount(event, scaled[:, row] * scaled[:, column], len(prior))
        values, self._axes = np.linalg.eigh(normal)
        self._root = np.sqrt(1 + np.maximum(values, 0))
        self._turned = np.einsum("pi,pij->pj", scaled, self._axes[event])
        columns = (4 * event[:, None] + np.arange(4)).ravel()
        entries = self._turned.flatten(), columns, 4 * np.arange(len(event) + 1)
        self._basis = sparse.csr_array(entries, (len(event), prior.size))
        self._basis.eliminate_zeros()
        self._transposed = self._basis.T
        self._shrinkage = (1 / (self._root * (1 + self._root))).ravel()

    def whiten(self, values_s: Floats) -> Floats:
        return self._project(self._weight * values_s)

    def whiten_transposed(self, values: Floats) -> Floats:
        return self._weight * self._project(values)

    def _project(self, values: Floats) -> Floats:
        return values - self._basis @ (self._shrinkage * (self._transposed @ values))

    def shifts(self, residual_s: Floats) -> Floats:
        """The shifts that best explain the residuals."""
        along_axes = (self._transposed @ (self._weight * residual_s)).reshape(-1, 4) / self._root**2
        return self._prior * np.einsum("eij,ej->ei", self._axes, along_axes)

    def resolution(self) -> Floats:
        """How far the picks and not the prior decide each part of each shift, from 0 to 1."""
        return 1 - np.einsum("eij,ej->ei", self._axes**2, self._root**-2.0)

    def leverage(self) -> Floats:
        """The share of each pick's error that goes into its event's shift."""
        return np.sum((self._turned / self._root[self._event]) ** 2, axis=1)


def prior_cost(shifts: Floats, prior: Floats) -> Floats:
    """Σ (shift / deviation)² over the last axis. A deviation of zero holds its shift at zero."""
    free: Booleans = prior > 0
    return np.sum((shifts * free / np.where(free, prior, 1)) ** 2, axis=-1)
