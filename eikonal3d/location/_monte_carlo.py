"""Confidence regions that do not assume a linear problem: relocations from simulated picks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, WGS84
from eikonal3d.location._correlated import downhill
from eikonal3d.location._errors import model_covariance, precision
from eikonal3d.location._kernel import Fit
from eikonal3d.location._search import Search
from eikonal3d.location.results import Locations

_SEED = 90
_CONFIDENCE = 0.9


def with_monte_carlo(
    result: Locations, search: Search, events: pd.DataFrame, fit: Fit, trials: int
) -> Locations:
    """`result` with each event's simulated hypocentres, and the size of the region that holds 90% of them."""
    samples, summaries = [], {}
    for event, picks in fit.picks[~fit.picks["is_blunder"]].groupby("event"):
        # Every event has the same seed, so that its region does not depend on the others.
        errors_s = _draw_errors(picks, result, trials, np.random.default_rng(_SEED))
        simulated = picks.iloc[np.tile(np.arange(len(picks)), trials)].assign(
            event=np.repeat(np.arange(trials), len(picks)),
            observed_s=(picks["predicted_s"].to_numpy() + errors_s).ravel(),
        )
        copies = events.loc[[event] * trials].reset_index(drop=True)
        cloud = _relocated(search, fit._replace(picks=simulated), copies)[
            ["latitude", "longitude", "depth_km"]
        ]
        in_region, area_km2 = _densest(_on_plane(cloud, events.loc[event]))
        shallow_km, deep_km = cloud["depth_km"].quantile([(1 - _CONFIDENCE) / 2, (1 + _CONFIDENCE) / 2])
        event_id = result.events.index[event]
        summaries[event_id] = (area_km2, shallow_km, deep_km)
        samples.append(cloud.assign(event_id=event_id, in_region=in_region))
    names = ["mc_area_km2", "mc_depth_min_km", "mc_depth_max_km"]
    columns = ["event_id", "latitude", "longitude", "depth_km", "in_region"]
    return replace(
        result,
        events=result.events.join(pd.DataFrame.from_dict(summaries, orient="index", columns=names)),
        samples=pd.concat(samples, ignore_index=True)[columns] if samples else pd.DataFrame(columns=columns),
    )


def _relocated(search: Search, fit: Fit, copies: pd.DataFrame) -> pd.DataFrame:
    """The trials, located as their event was. They all have the same picks, and so the same covariance."""
    found = search.search_once(fit, copies)
    if not fit.is_correlated:
        return found
    shared = precision(fit.picks, np.arange(len(fit.picks) // len(copies))[None])
    return downhill(search, fit, found, lambda rows: np.repeat(shared, len(rows), axis=0))


def _draw_errors(picks: pd.DataFrame, result: Locations, trials: int, random: np.random.Generator) -> Floats:
    pick_error_s = picks["pick_error_s"] * np.where(picks["error_is_given"], 1, result.error_scale)
    model = result.error_scale**2 * model_covariance(picks, np.arange(len(picks))[None])[0]
    share = result.independent_share
    covariance = (1 - share) * model + np.diag(share * np.diag(model) + pick_error_s**2)
    variances, directions = np.linalg.eigh(covariance)
    return random.standard_normal((trials, len(picks))) * np.sqrt(variances.clip(0)) @ directions.T


def _on_plane(cloud: pd.DataFrame, centre: pd.Series) -> Floats:
    """Kilometres north and east of the centre."""
    axes = WGS84.local_axes(centre["latitude"], centre["longitude"])
    return EARTH_RADIUS_KM * WGS84.direction(cloud["latitude"], cloud["longitude"]) @ axes[1:].T


def _densest(points_km: Floats) -> tuple[np.ndarray, float]:
    """The 90% of the points where they crowd most, and the area that they fill, whatever its shape.

    Each point stands for the area π r² / k, where r is the distance to its k-th neighbour (Loftsgaarden and
    Quesenberry 1965), measured after the cloud has been made round.
    """
    from scipy.spatial import KDTree

    variances, directions = np.linalg.eigh(np.cov(points_km.T))
    widths_km = np.sqrt(variances.clip(1e-12))
    rounded = points_km @ directions / widths_km
    neighbours = round(np.sqrt(len(rounded)) / 2)
    reach = KDTree(rounded).query(rounded, [neighbours + 1])[0][:, 0]
    inside = reach <= np.quantile(reach, _CONFIDENCE)
    return inside, float(np.pi * np.sum(reach[inside] ** 2) / neighbours * widths_km.prod())
