"""The errors of a volume, from solves with random models and noise."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter

from eikonal3d.base.arrays import Floats
from eikonal3d.parallel.executors import Threads
from eikonal3d.tomography._linear import System
from eikonal3d.tomography.volume._parameters import Volume

# Resolution is that of the difference between two Gaussian means of these widths. Broader structure is also known
# where no ray passes, and finer structure hardly anywhere.
_BAND_NODES = (1.0, 2.0)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws from the prior, and what the picks fail to recover of each, which is a draw of the posterior's error."""

    drawn: Floats
    """Shape (node, slot, draw), as is `missed`. It leaves out the layers' means."""
    missed: Floats
    terms_s: Floats
    """Shape (station term, draw): what is missed of each."""
    resolution: Floats
    """Shape (node, slot): the share of the prior variance of local structure that the picks remove."""

    @property
    def deviation(self) -> Floats:
        return np.sqrt(np.mean(self.missed**2, axis=-1))


def sample_posterior(
    volume: Volume, system: System, penalty: sparse.csr_array, threads: Threads
) -> Posterior:
    """In the problem linearised about the result. `penalty` is diagonal over the volume's own unknowns."""
    seeds = [[volume.settings.seed, 1, draw] for draw in range(volume.settings.volume.error_samples)]
    draws = zip(*threads.map(partial(_draw, volume, system, penalty), seeds), strict=True)
    drawn, missed, lateral_missed, terms_s = (np.stack(each, axis=-1) for each in draws)
    before, after = (_local_variance(volume, values) for values in (drawn, lateral_missed))
    resolution = np.clip(1 - after / np.maximum(before, 1e-30), 0, 1) * (drawn != 0).any(axis=-1)
    return Posterior(drawn, missed, terms_s, resolution)


def _local_variance(volume: Volume, draws: Floats) -> Floats:
    """Of structure a few nodes wide. It is averaged over neighbouring nodes, since few draws give it roughly."""
    grid = volume.grid
    smooth = partial(
        gaussian_filter, mode=("nearest", "wrap" if grid.circles_the_earth else "nearest"), axes=(0, 1)
    )
    narrow, wide = (smooth(draws.reshape(*grid.shape, *draws.shape[1:]), nodes) for nodes in _BAND_NODES)
    return smooth(np.sum((narrow - wide) ** 2, axis=-1), _BAND_NODES[0]).reshape(draws.shape[:2])


def _draw(volume: Volume, system: System, penalty: sparse.csr_array, seed: list[int]) -> list[Floats]:
    random, design = np.random.default_rng(seed), system.linear.design
    unknowns = (
        system.linear.is_free * random.normal(size=penalty.shape[1]) / np.sqrt(penalty.power(2).sum(axis=0))
    )
    # What is missed does not depend on an offset that is so loose.
    unknowns *= ~system.linear.problem.among("offset")
    data = system.separation.whiten(design @ unknowns) + random.normal(size=design.shape[0])
    missed = unknowns - system.solve_whitened(penalty, data)
    is_lateral = np.zeros(len(unknowns), bool)
    is_lateral[: len(volume.is_lateral)] = volume.is_lateral
    slots = [design.slots(values) for values in (unknowns * is_lateral, missed, missed * is_lateral)]
    return [*slots, missed[system.linear.problem.among("station")]]
