"""The semivariogram of residuals, and the exponential model of it (Burlacu et al. 2002, section 4.2)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.spatial.distance import pdist

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, WGS84
from eikonal3d.traveltime.corrections.kriged import Covariance, Residuals

LENGTHS_KM = (10.0, 600.0)
"""The range of a chosen correlation length. A longer one would carry corrections to where there are no data."""

_BIN_EDGES_KM = np.append(0, np.geomspace(5, 2000, 19))
_FEWEST_PAIRS, _FEWEST_BINS, _MOST_PICKS_A_STATION = 20, 4, 500
_LEAST_S = 0.02


@dataclass(frozen=True, eq=False)
class Variogram:
    """Half the variance of the difference between two residuals at one station, by the distance between sources."""

    distance_km: Floats
    semivariance_s2: Floats
    pairs: Integers

    def fit(self) -> Covariance | None:
        """The closest γ(h) = nugget² + σ² (1 - exp(-h / length)), or None if there are too few pairs to tell."""
        if len(self.pairs) < _FEWEST_BINS:
            return None
        # Pairs are far from independent, so a bin's weight grows only slowly with their number.
        weight = self.pairs**0.25 / np.maximum(self.semivariance_s2, _LEAST_S**2)
        fits = []
        for length_km in np.geomspace(*LENGTHS_KM, 40):
            design = np.column_stack([weight, weight * -np.expm1(-self.distance_km / length_km)])
            variances, misfit = nnls(design, weight * self.semivariance_s2)
            fits.append((misfit, length_km, *np.maximum(np.sqrt(variances), _LEAST_S)))
        _, length_km, nugget_s, sigma_s = min(fits)
        return Covariance(sigma_s, length_km, np.inf, nugget_s)


def variogram_of(residuals: Residuals, values_s: Floats) -> Variogram:
    """Pooled over stations, with the estimator of Cressie and Hawkins (1980), which blunders disturb little."""
    position_km = EARTH_RADIUS_KM * WGS84.direction(residuals.latitude, residuals.longitude)
    totals = np.zeros((3, len(_BIN_EDGES_KM)))
    for rows in residuals.by_site().values():
        rows = rows[:: 1 + (len(rows) - 1) // _MOST_PICKS_A_STATION]
        apart_km = pdist(position_km[rows])
        bins = np.searchsorted(_BIN_EDGES_KM, apart_km, side="right") - 1
        for total, weights in zip(
            totals, (None, apart_km, np.sqrt(pdist(values_s[rows, None]))), strict=True
        ):
            total += np.bincount(bins, weights, len(total))
    pairs, distances_km, roots = totals[:, :-1][:, totals[0, :-1] >= _FEWEST_PAIRS]
    return Variogram(distances_km / pairs, (roots / pairs) ** 4 / (0.914 + 0.988 / pairs), pairs.astype(int))
