"""What a location returns, and its statuses."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.traveltime.corrections.stack import Corrections

ABOVE_GROUND = "best fit above ground: held at the surface"
IN_PIECES = "the region is in several pieces"
OPEN = "the region is open"
CURVED = "the region is curved"


@dataclass(frozen=True, eq=False)
class Locations:
    """Located events and what became of each pick. docs/location.md describes the columns.

    Attributes
    ----------
    events
        With the index of the input's `events`. One that could not be located has only a `status`.
    picks
        With the index of the input's `picks`, and the columns of `predict` and a `weight` from 0 to 1.
        A pick was used if its weight is above zero.
    bulletin
        The input with the new origins, and with the old ones for events that were not located.
    error_scale
        The factor on model errors in the confidence regions.
    independent_share
        The share of their variance that the residuals showed not to be correlated after all.
    station_terms
        From GMEL, by (`station`, `phase`): `term_s` and `n_events`. `predict` and `locate` take it as it is.
    samples
        From Monte Carlo trials: `event_id`, `latitude`, `longitude`, `depth_km`, `in_region`.
    regions
        Equally likely points that fill each 90% region that is no ellipse: `event_id`, `latitude`,
        `longitude`, `depth_km`.
    corrections
        GMEL's terms, tied to the model and to the stations' positions. `save` writes them for --corrections.
    """

    events: pd.DataFrame
    picks: pd.DataFrame = field(repr=False)
    bulletin: Bulletin = field(repr=False)
    error_scale: float
    independent_share: float
    station_terms: pd.DataFrame | None = field(default=None, repr=False)
    samples: pd.DataFrame | None = field(default=None, repr=False)
    regions: pd.DataFrame | None = field(default=None, repr=False)
    corrections: Corrections | None = field(default=None, repr=False)


def first_that_applies(*reasons: tuple[Any, Any]) -> np.ndarray:
    """A status for each row: the first of the reasons that holds there, or "ok"."""
    holds, texts = zip(*reasons, strict=True)
    return np.select(list(map(np.asarray, holds)), texts, "ok").astype(object)
