"""Checkerboards in three dimensions, on the user's own rays, with the run's weights and regularisation."""

from functools import partial

import numpy as np
from scipy import sparse

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import KM_PER_DEGREE
from eikonal3d.parallel.executors import Threads
from eikonal3d.tomography._linear import System
from eikonal3d.tomography.results import Checkerboard
from eikonal3d.tomography.volume._imaging import Imager
from eikonal3d.tomography.volume._parameters import Volume
from eikonal3d.tomography.volume.image import VolumeImage

_AMPLITUDE_PERCENT = 4.0
_USUAL_SIDES = (4, 8)  # in node spacings
_LEAST_LEVELS = 3


def volume_checkerboards(
    imager: Imager, image: VolumeImage, system: System, penalty: sparse.csr_array, threads: Threads
) -> tuple[Checkerboard, ...]:
    """Invert linearised times through each pattern in Vp and Vs, with noise and with the hypocentres unknown."""
    volume, settings = imager.volume, imager.volume.settings
    sides_deg = settings.checkerboard_deg
    if "checkerboard_deg" not in settings.model_fields_set:
        sides_deg = tuple(side * volume.grid.spacing_deg for side in _USUAL_SIDES)
    tests = []
    for side_deg, slots in zip(
        sides_deg, threads.map(partial(_test, volume, system, penalty), sides_deg), strict=True
    ):
        for wave in system.linear.problem.waves:
            true, found = (imager.of_wave(values, wave) for values in slots)
            pair = np.array([true, found])[:, image.is_resolved(wave)]
            varies = pair.shape[1] > 2 and np.ptp(pair, axis=1).all()
            tests.append(
                Checkerboard(
                    wave, side_deg, true, found, float(np.corrcoef(pair)[0, 1]) if varies else np.nan
                )
            )
    return tuple(tests)


def _test(
    volume: Volume, system: System, penalty: sparse.csr_array, side_deg: float
) -> tuple[Floats, Floats]:
    """The pattern and what is recovered of it, each of shape (node, slot)."""
    grid, rows, design = volume.grid, volume.derivatives, system.linear.design
    _, north, east = np.sin(np.pi * grid.positions_km() / (side_deg * KM_PER_DEGREE)).T
    level = np.arange(len(volume.levels))
    down = np.sin(np.pi * (level + 0.5) / max(side_deg / grid.spacing_deg * 0.75, _LEAST_LEVELS)) * (
        level < level[-1]
    )
    pattern = np.zeros((grid.size, rows.n_slots), np.float32)
    for wave in "PS":
        pattern[:, rows.slots_of(wave)] = _AMPLITUDE_PERCENT * np.outer(north * east * grid.taper(), down)
    noise = np.random.default_rng([volume.settings.seed, 2]).normal(size=design.shape[0])
    data = system.separation.whiten(design.rows @ pattern.ravel()) + noise
    return pattern, design.slots(system.solve_whitened(penalty, data))
