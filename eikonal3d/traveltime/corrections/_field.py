"""Simple kriging of a random field that each datum samples at one or two points.

The field has unit variance and the correlation exp(-distance). It is held at a limited number of knots, and
what they cannot hold counts as noise (Snelson and Ghahramani 2006). Where every point is a knot, this is exact.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, lapack
from scipy.spatial.distance import cdist

from eikonal3d.base.arrays import Floats, Integers

_ROWS_AT_ONCE = 4000
_JITTER = 1e-9


class Samples(NamedTuple):
    """Each datum is the sum over its ends of weights · field(point). The field's components are independent."""

    points: Floats
    """In correlation lengths, shape (datum, end, axis)."""
    weights: Floats
    """Shape (datum, end, component)."""

    def take(self, rows: slice | Integers) -> "Samples":
        return Samples(self.points[rows], self.weights[rows])

    def prior_variance(self) -> Floats:
        correlation = np.exp(-np.linalg.norm(self.points[:, :, None] - self.points[:, None], axis=-1))
        return np.einsum("nac,nbc,nab->n", self.weights, self.weights, correlation)


@dataclass(frozen=True, eq=False)
class Field:
    """A kriged field: the weights of its mean, and the form that gives the variance that the data removed."""

    knots: Floats
    mean_weights: Floats
    explaining: Floats

    def mean(self, samples: Samples) -> Floats:
        parts = (_spread(samples.take(rows), self.knots) @ self.mean_weights for rows in _chunks(samples))
        return np.concatenate([np.empty(0), *parts])

    def estimate(self, samples: Samples) -> tuple[Floats, Floats, Floats]:
        """The mean, its variance, and how many correlation lengths the lonelier end is from a knot."""
        mean, explained, gap = np.empty((3, len(samples.points)))
        for rows in _chunks(samples):
            spread = _spread(samples.take(rows), self.knots)
            mean[rows] = spread @ self.mean_weights
            explained[rows] = np.einsum("ij,ij->i", spread @ self.explaining, spread)
            gaps = [cdist(points, self.knots).min(axis=1) for points in samples.points[rows].swapaxes(0, 1)]
            gap[rows] = np.max(gaps, axis=0)
        return mean, np.maximum(samples.prior_variance() - explained, 0), gap


class Kriging:
    """The normal equations for `values`, which have independent errors of standard deviation `noise`."""

    def __init__(self, samples: Samples, values: Floats, noise: Floats, knots: Floats) -> None:
        self._samples, self._values, self._knots = samples, values, knots
        self._whitening = _inverse_root(np.exp(-cdist(knots, knots)) + _JITTER * np.eye(len(knots)))
        size = len(knots) * samples.weights.shape[2]
        precision, pull = np.eye(size), np.zeros(size)
        self._scale = np.empty(len(values))
        for rows in _chunks(samples):
            features = self._features(rows)
            unheld = samples.take(rows).prior_variance() - np.einsum("ij,ij->i", features, features)
            self._scale[rows] = np.sqrt(noise[rows] ** 2 + np.maximum(unheld, 0))
            features /= self._scale[rows, None]
            precision += features.T @ features
            pull += features.T @ (values[rows] / self._scale[rows])
        self._root = _inverse_root(precision)
        self._solution = self._root.T @ (self._root @ pull)

    def _features(self, rows: slice | Integers) -> Floats:
        return _spread(self._samples.take(rows), self._knots, self._whitening)

    def field(self) -> Field:
        whitening = np.kron(np.eye(self._samples.weights.shape[2]), self._whitening)
        left = self._root @ whitening
        return Field(self._knots, whitening.T @ self._solution, whitening.T @ whitening - left.T @ left)

    def left_out(self, group: Integers) -> tuple[Floats, Floats]:
        """Each value less its prediction from the other groups' values alone, and the variance expected of that.

        With H a group's block of the hat matrix, these are (I - H)⁻¹ times its misfits, and (I - H)⁻¹.
        """
        misfit, variance = np.empty((2, len(group)))
        for rows in _blocks(group):
            scale = self._scale[rows]
            features = self._features(rows.ravel()) / scale.reshape(-1, 1)
            fitted = self._values[rows] / scale - (features @ self._solution).reshape(rows.shape)
            leverage = (features @ self._root.T).reshape(*rows.shape, -1)
            inverse = np.linalg.inv(np.eye(rows.shape[1]) - leverage @ leverage.swapaxes(1, 2))
            misfit[rows] = scale * np.einsum("gij,gj->gi", inverse, fitted)
            variance[rows] = scale**2 * np.einsum("gii->gi", inverse)
        return misfit, variance


def each_left_out(samples: Samples, values: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """`Kriging.left_out`, exactly and faster, for a few data of one end and one component, each a group alone."""
    points, weights = samples.points[:, 0], samples.weights[:, 0]
    root = _inverse_root(np.exp(-cdist(points, points)) * weights * weights.T + np.diag(noise**2))
    variance = 1 / np.einsum("ij,ij->j", root, root)
    return variance * (root.T @ (root @ values)), variance


def choose_knots(samples: Samples, most: int) -> Floats:
    """Up to `most` points that stand for all the ends. The last end, a station's, gets up to half of them."""
    knots = np.empty((0, samples.points.shape[2]))
    for ends_left in range(samples.points.shape[1], 0, -1):
        points = np.unique(samples.points[:, ends_left - 1], axis=0)
        share = (most - len(knots)) // ends_left
        if len(points) > share:
            points = np.array([points[rows].mean(axis=0) for rows in clusters(points, share)])
        knots = np.concatenate([knots, points])
    return np.unique(knots, axis=0)


def clusters(points: Floats, count: int) -> list[Integers]:
    """The rows of up to `count` compact clusters, made by cutting the most scattered one in two, over and over."""
    heap: list[tuple[float, int, Integers, np.ndarray]] = []

    def add(rows: Integers) -> None:
        offsets = points[rows] - points[rows].mean(axis=0)
        scatter = np.einsum("ij,ij->j", offsets, offsets)
        below = offsets[:, scatter.argmax()] < 0
        divisible = 0 < np.count_nonzero(below) < len(rows)
        heapq.heappush(heap, (-scatter.sum() * divisible, int(rows[0]), rows, below))

    add(np.arange(len(points)))
    while len(heap) < count and heap[0][0] < 0:
        *_, rows, below = heapq.heappop(heap)
        add(rows[below])
        add(rows[~below])
    return [rows for *_, rows, _ in heap]


def _spread(samples: Samples, knots: Floats, whitening: Floats | None = None) -> Floats:
    """Each datum's covariance with each component at each knot, shape (datum, component * knot)."""
    parts = []
    for points, weights in zip(samples.points.swapaxes(0, 1), samples.weights.swapaxes(0, 1), strict=True):
        # Neighbouring data mostly share a point: an event's picks, or a station.
        is_new = np.append(True, (points[1:] != points[:-1]).any(axis=1))
        correlation = np.exp(-cdist(points[is_new], knots))
        if whitening is not None:
            correlation = correlation @ whitening.T
        parts.append(weights[:, :, None] * correlation[np.cumsum(is_new) - 1, None])
    return sum(parts[1:], parts[0]).reshape(len(samples.points), -1)


def _inverse_root(matrix: Floats) -> Floats:
    """The lower triangle W for which W `matrix` Wᵀ is the identity."""
    return lapack.dtrtri(cholesky(matrix, lower=True, check_finite=False), lower=True)[0]


def _chunks(samples: Samples) -> Iterator[slice]:
    return (slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(samples.points), _ROWS_AT_ONCE))


def _blocks(group: Integers) -> Iterator[Integers]:
    """The rows of groups of one size, a batch at a time, shape (group, row)."""
    order = np.argsort(group, kind="stable")
    _, starts, counts = np.unique(group[order], return_index=True, return_counts=True)
    for count in np.unique(counts):
        rows = order[starts[counts == count, None] + np.arange(count)]
        yield from np.array_split(rows, min(len(rows), 1 + rows.size // _ROWS_AT_ONCE))
