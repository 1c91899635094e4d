"""Errors of events relative to their cluster's centre, from solving the last step again for simulated noise."""

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Floats
from eikonal3d.relocation._fit import Fit
from eikonal3d.relocation._links import Links

# So many draws give each deviation to 9%.
_DRAWS, _TOLERANCE = 64, 1e-3


def relative_errors(links: Links, fit: Fit) -> Floats:
    """One standard deviation of each event's km north, east and down, and of its origin time."""
    pairs, system, random = links.pairs, fit.system, np.random.default_rng(0)
    root, pick_root = np.sqrt(fit.pairs.precision), np.sqrt(fit.picks.precision)
    of_ray, of_pair = _error_shares(links, root, root * np.nan_to_num(fit.pairs.residual_s))
    gradients = random.standard_normal((len(system.units), _DRAWS))
    for gradient in gradients.T:
        on_rays = of_ray * random.standard_normal(len(of_ray))
        noise = of_pair * random.standard_normal(len(root)) + on_rays[pairs.first] - on_rays[pairs.second]
        gradient += system.gradient(root * noise, pick_root * random.standard_normal(len(pick_root)))
    draws = system.solve(gradients, _TOLERANCE)[: fit.shifts.size]
    part, weights = (4 * links.cluster[:, None] + np.arange(4)).ravel(), system.centre_weights.ravel()
    shares = weights / np.bincount(part, weights)[part]
    centres = pd.DataFrame(shares[:, None] * draws).groupby(part).transform("sum").to_numpy()
    deviations = np.sqrt(np.mean((draws - centres) ** 2, axis=1)).reshape(-1, 4)
    return np.where(system.units[: fit.shifts.size].reshape(-1, 4) > 0, deviations, np.nan)


def _error_shares(links: Links, root: Floats, sigmas: Floats) -> tuple[Floats, Floats]:
    """In standard deviations of a pair: the error of each ray, and each pair's own.

    An error in one event's pick or waveform enters every pair that uses the ray, and more pairs do not average it
    away. Its variance is the mean product of the residuals of pairs that share a ray.
    """
    pairs, cluster = links.pairs, links.cluster[links.rays.event]

    def products(values: Floats, sign: int) -> np.ndarray:
        squares = pairs.by_ray(values**2, len(cluster))
        return np.bincount(cluster, pairs.by_ray(values, len(cluster), sign) ** 2 - squares)

    weights = products(root, 1)
    shared = np.clip(products(root * sigmas, -1) / np.where(weights > 0, weights, np.inf), 0, 0.5)
    n_rays = np.bincount(cluster, pairs.by_ray(root, len(cluster)) > 0)
    # The fit takes up part of the rays' errors: four for each event.
    spare_share = np.maximum(n_rays - 4 * np.bincount(links.cluster), 1) / np.maximum(n_rays, 1)
    return np.sqrt(shared / spare_share)[cluster], np.sqrt(1 - 2 * shared)[cluster[pairs.first]]
