"""Keeps each event out of the kriging that it is judged by."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.traveltime.corrections.kriged import Kriged
from eikonal3d.traveltime.corrections.stack import Corrections

# A corrections file knows an event only by its hypocentre, which a CSV may have rounded.
_SAME_SOURCE_KM = 0.02


def folds_of(
    corrections: Corrections, events: pd.DataFrame, most: int
) -> Iterator[tuple[pd.Index, Corrections]]:
    """Groups of `events` that together hold them all, each with corrections that owe nothing to its residuals."""
    positions_km = _positions_km(events)
    used = np.flatnonzero(is_kriged(corrections, events))
    if len(used) < len(events):
        yield events.index.delete(used), corrections
    for fold in range(min(most, len(used))):
        own = used[fold::most]
        layers = [
            replace(layer, residuals=layer.residuals.take(~_among(_sources_km(layer), positions_km[own])))
            if isinstance(layer, Kriged)
            else layer
            for layer in corrections.layers
        ]
        yield events.index[own], replace(corrections, layers=layers)


def is_kriged(corrections: Corrections, events: pd.DataFrame) -> Booleans:
    """Whether each event's own residuals are in `corrections`."""
    return _among(_positions_km(events), kriged_sources_km(corrections))


def kriged_sources_km(corrections: Corrections) -> Floats:
    """The earth-centred position of each event whose residuals are kriged."""
    sources = [_sources_km(layer) for layer in corrections.layers if isinstance(layer, Kriged)]
    return np.unique(np.concatenate([np.empty((0, 3)), *sources]), axis=0)


def nearest_other_km(corrections: Corrections, events: pd.DataFrame) -> Floats:
    """From each event to the nearest other one whose residuals are kriged."""
    apart_km, _ = KDTree(kriged_sources_km(corrections)).query(_positions_km(events), k=2)
    return np.where(apart_km[:, 0] > _SAME_SOURCE_KM, apart_km[:, 0], apart_km[:, 1])


def _positions_km(events: pd.DataFrame) -> Floats:
    return WGS84.position_km(events["latitude"], events["longitude"], events["depth_km"])


def _sources_km(layer: Kriged) -> Floats:
    return WGS84.position_km(*layer.residuals.sources)


def _among(positions_km: Floats, others_km: Floats) -> Booleans:
    return np.isfinite(KDTree(others_km).query(positions_km, distance_upper_bound=_SAME_SOURCE_KM)[0])
