"""One Gauss-Newton step in all the hypocentres and station terms.

This is GMEL's joint step with more rows. A differential time ties two events together, so that `Separation` no
longer takes the hypocentres out exactly. It solves for each event with the others held, and conjugate gradients
carry the coupling. The unknowns are in units of their priors: four for each event, and then the terms.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.location._separation import Separation
from eikonal3d.relocation._links import Links

_MOST_ITERATIONS = 2000
# An event counts fully in its cluster's centre unless its variance is over this many times the usual one.
_POORLY_FIXED = 10.0


class _EachAlone(Separation):
    def covariances(self) -> Floats:
        """Of each event's shift, in units of its prior, were everything else known."""
        return np.einsum("eij,ej,ekj->eik", self._axes, self._root**-2.0, self._axes)


class JointStep:
    """The normal equations, for the precisions of the pairs and picks and the deviations of the priors."""

    def __init__(
        self,
        links: Links,
        slopes: Floats,
        precisions: tuple[Floats, Floats],
        priors: tuple[Floats, Floats],
        is_centred: Booleans,
    ) -> None:
        """The shifts that `is_centred`, on (event, part), keep a mean of zero in each cluster."""
        self._links, event, pairs, picks = links, links.rays.event, links.pairs, links.picks
        (of_pairs, of_picks), (prior, term_prior_s) = precisions, priors
        self.units = np.r_[prior.ravel(), term_prior_s]
        n_rays, n_picks, size = len(event), len(picks.ray), len(self.units)
        entries = np.column_stack([slopes, np.ones(n_rays)]) * prior[event]
        columns = 4 * event[:, None] + np.arange(4)
        self._by_ray = sparse.csr_array(
            (entries.ravel(), columns.ravel(), 4 * np.arange(n_rays + 1)), (n_rays, size)
        )
        terms = sparse.csr_array(
            (term_prior_s[picks.term], (np.arange(n_picks), prior.size + picks.term)), (n_picks, size)
        )
        self._by_pick = self._by_ray[picks.ray] + terms

        linked = pairs.by_ray(of_pairs, n_rays)
        between = sparse.csr_array((of_pairs, (pairs.first, pairs.second)), (n_rays, n_rays))
        half = self._by_ray.T.tocsr() @ ((sparse.diags_array(linked / 2) - between) @ self._by_ray)
        self._normal = (
            half
            + half.T
            + self._by_pick.T @ sparse.diags_array(of_picks) @ self._by_pick
            + sparse.eye_array(size)
        ).tocsr()

        weight = np.sqrt(linked + np.bincount(picks.ray, of_picks, n_rays))
        blocks = _EachAlone(event, slopes, weight, prior).covariances()
        alone = sparse.bsr_array((blocks, np.arange(len(prior)), np.arange(len(prior) + 1)))
        diagonal = self._normal.diagonal()
        self._alone = sparse.block_diag([alone, sparse.diags_array(1 / diagonal[prior.size :])], "csr")

        self._cluster = np.r_[np.repeat(links.cluster, 4), np.zeros(len(term_prior_s), int)]
        self._cluster[prior.size + picks.term] = links.cluster[event[picks.ray]]
        self._sums = sparse.csr_array((np.ones(size), (self._cluster, np.arange(size))))
        variance = np.einsum("eii->ei", blocks)
        usual = cluster_medians(variance, links.cluster)
        self.centre_weights = np.minimum(_POORLY_FIXED * usual / variance, 1)
        self._centring = _centring(links.cluster, self.centre_weights * is_centred * (prior > 0), diagonal)

    def step(self, pair_pull: Floats, pick_pull: Floats, so_far: Floats, tolerance: float) -> Floats:
        """The change in the shifts and terms, in km and seconds, from the weighted residuals."""
        scaled = np.divide(so_far, self.units, out=np.zeros(len(so_far)), where=self.units > 0)
        gradient = self.gradient(pair_pull, pick_pull) - scaled - self._centring.T @ (self._centring @ scaled)
        return self.solve(gradient[:, None], tolerance)[:, 0]

    def gradient(self, pair_pull: Floats, pick_pull: Floats) -> Floats:
        """What weighted residuals of the pairs and picks ask of each unknown."""
        on_rays = self._links.pairs.by_ray(pair_pull, len(self._links.rays.event), -1)
        return self._by_ray.T @ on_rays + self._by_pick.T @ pick_pull

    def solve(self, gradients: Floats, tolerance: float) -> Floats:
        """A change for each column, by conjugate gradients. Each cluster has its own step lengths and its own end."""
        found, left = np.zeros_like(gradients), gradients.copy()
        direction = self._alone @ left
        size = self._sums @ (left * direction)
        enough = tolerance**2 * size
        for _ in range(_MOST_ITERATIONS):
            if not (goes_on := size > enough).any():
                break
            image = self._normal @ direction + self._centring.T @ (self._centring @ direction)
            length = _ratio(size, self._sums @ (direction * image), goes_on)[self._cluster]
            found += length * direction
            left -= length * image
            alone, before = self._alone @ left, size
            size = self._sums @ (left * alone)
            direction = alone + _ratio(size, before, goes_on)[self._cluster] * direction
        return self.units[:, None] * found


def cluster_medians(values: Floats, cluster: Integers) -> Floats:
    """For each event, the median of its cluster's rows of `values`."""
    return pd.DataFrame(values).groupby(cluster).transform("median").to_numpy()


def _centring(cluster: Integers, weights: Floats, diagonal: Floats) -> sparse.csr_array:
    """Rows that hold the weighted sum of a cluster's shifts as firmly as the data hold one event."""
    row = (4 * cluster[:, None] + np.arange(4)).ravel()
    stiffness = np.bincount(row, diagonal[: weights.size]) / np.bincount(row)
    entries = np.sqrt(stiffness[row]) * weights.ravel()
    return sparse.csr_array((entries, (row, np.arange(weights.size))), (len(stiffness), len(diagonal)))


def _ratio(above: Floats, below: Floats, where: Booleans) -> Floats:
    return np.divide(above, below, out=np.zeros_like(above), where=where)
