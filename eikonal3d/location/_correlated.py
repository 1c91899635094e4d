"""The last step of a location: generalised least squares, with the full covariance of each event's picks.

The search gives every pick one weight, which is quick and lets blunders go. But neighbouring paths share
their model errors, so the differences between their picks say more than any such weights can show.
"""

from functools import partial

import numpy as np
import pandas as pd

from eikonal3d._kernels.search_hypocentres import POLISH
from eikonal3d.base.arrays import Floats
from eikonal3d.location._errors import (
    LEAST_VARIANCE,
    NO_TAILS,
    by_pick_count,
    pick_covariance,
    precision,
    tail_discount,
    with_diagonal,
)
from eikonal3d.location._kernel import Fit, PrecisionOf, run_kernel
from eikonal3d.location._search import Search, updated
from eikonal3d.location._uncertainty import design_matrix, priors

_REWEIGHINGS = 2


def with_correlations(search: Search, events: pd.DataFrame) -> tuple[pd.DataFrame, Fit]:
    """The settled `events`, moved downhill in the misfit of correlated picks, and their fit there."""
    pending = events
    rounds: list[pd.DataFrame] = []
    while not rounds or len(pending):
        picks, tables, _ = search.fit(pending)
        picks = picks.assign(tail_variance=0.0)
        if search.settings.errors == "robust":
            picks["discount"], picks["tail_variance"] = _tails_among_neighbours(picks, pending)
        rounds.append(picks[["as_first", "is_blunder", "weight", "discount", "tail_variance"]])
        used = picks[~picks["is_blunder"]]
        if used.empty:
            break
        found = downhill(search, Fit(used, tables), pending, partial(precision, used))
        moved, escaping = search.moved_on(found)
        pending = moved[escaping]
        events = updated(events, updated(found, pending))
    # Each pick is reported as it was last fitted.
    fitted = pd.concat(rounds).groupby(level=0).last()
    final = search.residuals(events, fitted["as_first"].to_numpy())
    return events, Fit(final.picks.assign(**fitted), final.tables, is_correlated=True)


def downhill(search: Search, fit: Fit, events: pd.DataFrame, precision_of: PrecisionOf) -> pd.DataFrame:
    """Those of the `events` that have picks in `fit`, at the nearest minimum of the correlated misfit."""
    # The search discounts the prior on depth as it does the picks. Here neither is discounted.
    discount = fit.picks["weight"].groupby(fit.picks["event"]).mean()
    events = events.loc[discount.index].assign(prior_weight=np.minimum(events["prior_weight"] / discount, 1))
    return run_kernel(fit, events, POLISH, NO_TAILS, search.threads, precision_of)


def _tails_among_neighbours(picks: pd.DataFrame, events: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each pick's discount, and the variance that must be added to bring it about.

    A pick is judged by its departure from what the other picks' residuals predict for it.
    A mispick among close stations is small beside the model's error, but would be taken for a steep slope.
    """
    design, residual_s = design_matrix(picks), np.nan_to_num(picks["residual_s"].to_numpy())
    discounts, prior = picks["discount"].to_numpy().copy(), priors(events)[0]
    tails = picks["variance"].to_numpy() * (1 / discounts - 1)
    for batch, rows in by_pick_count(events.index.get_indexer(picks["event"])):
        covariance, slopes, misfit_s = pick_covariance(picks, rows), design[rows], residual_s[rows, None]
        for _ in range(_REWEIGHINGS):
            inverse = np.linalg.inv(with_diagonal(covariance, tails[rows]))
            weighted = slopes.mT @ inverse
            step = np.linalg.solve(with_diagonal(weighted @ slopes, prior[batch]), weighted @ misfit_s)
            variance = 1 / np.einsum("eii->ei", inverse)
            departure_s = variance * (inverse @ (misfit_s - slopes @ step))[..., 0]
            variance = np.maximum(variance - tails[rows], LEAST_VARIANCE)
            discounts[rows] = tail_discount(departure_s, variance)
            tails[rows] = variance * (1 / discounts[rows] - 1)
    return discounts, tails
