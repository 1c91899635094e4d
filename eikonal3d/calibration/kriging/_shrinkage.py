"""Allows for residuals that relocation has made smaller than a fresh event's would be."""

from dataclasses import replace

import numpy as np

from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.traveltime.corrections.kriged import Kriged
from eikonal3d.traveltime.corrections.stack import Corrections

_MOST_SHRINKAGE = 2.0


def relocation_shrinkage(bulletin: Bulletin) -> float:
    """√(N / (N - K)) for N picks and K unknowns: four for each event, or only its time if its `gt_km` is 0."""
    n_picks = np.bincount(bulletin.event_index(), minlength=len(bulletin.events))
    unknowns = np.minimum(np.where(bulletin.events["gt_km"] == 0, 1, 4), n_picks)
    return float(max(1 - unknowns.sum() / n_picks.sum(), _MOST_SHRINKAGE**-2) ** -0.5)


def with_wider_errors(corrections: Corrections, factor: float) -> Corrections:
    """The same corrections, with their kriging errors multiplied by `factor`."""
    layers = [
        replace(layer, residuals=replace(layer.residuals, error_scale=factor * layer.residuals.error_scale))
        if isinstance(layer, Kriged)
        else layer
        for layer in corrections.layers
    ]
    return replace(corrections, layers=layers)
