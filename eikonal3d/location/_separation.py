"""The joint step: hypocentres separated from unknowns that events share, such as station terms or velocities.

A shift is a row of km north, east and down and of seconds later.
"""

import itertools

import numpy as np
from scipy import sparse

from eikonal3d.base.arrays import Floats, Integers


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
