"""The 90% regions of located events, and their shapes, read from samples of the posterior."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy import ndimage

from eikonal3d._kernels.search_hypocentres import Stage
from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, WGS84
from eikonal3d.location import _constants as c
from eikonal3d.location._constants import CONFIDENCE, SAMPLES
from eikonal3d.location._inputs import first_that_applies
from eikonal3d.location._kernel import State
from eikonal3d.location.results import CURVED, IN_PIECES, OPEN

_EVENTS_AT_ONCE = 500
# The map of a posterior, in axes that make its ellipse a unit circle. Its rim takes what lies beyond.
_CELLS, _CELLS_PER_UNIT, _SMOOTHING_CELLS = 31, 5, 0.9
_NORMAL_SCORES = np.vectorize(NormalDist().inv_cdf)((0.5 + 0.618034 * np.arange(SAMPLES)) % 1)
_EVERY_DRAWN = 4


def find_regions(state: State, located: Integers) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each event's ellipse, intervals, `shape` and second place; and points that fill the regions of other shapes."""
    batches = np.array_split(located, 1 + len(located) // _EVENTS_AT_ONCE)
    regions, points = zip(*(_regions(state, batch) for batch in batches), strict=True)
    return pd.concat(regions), pd.concat(points, ignore_index=True)


def _regions(state: State, chosen: Integers) -> tuple[pd.DataFrame, pd.DataFrame]:
    events, samples = state.events[chosen], np.empty((len(chosen), SAMPLES, 6), np.float32)
    state.run(Stage.SAMPLE, chosen, samples)
    depth_km, late_s, time_variance, score = np.moveaxis(samples[..., 2:], -1, 0)
    on_plane_km = state.places_km(chosen)[:, None, :2] + samples[..., :2]
    directions = state.directions(chosen, on_plane_km)
    offsets_km = EARTH_RADIUS_KM * directions @ WGS84.local_axes(*state.epicentres(chosen))[:, 1:].mT
    semi_axes_km, strike, rounded = _ellipses(offsets_km)
    # The solution does not depend on the size of the errors, and so may lie off the middle of the region.
    points_km = np.concatenate([offsets_km, 0 * offsets_km[:, :1]], axis=1)
    centred = _ellipses(points_km - np.median(offsets_km, axis=1, keepdims=True))[2]

    is_far = c.FAR_AXES * semi_axes_km[:, 1:] < np.hypot(*offsets_km.T).T
    at_edge = CONFIDENCE * events["reach_km"][:, None] < np.hypot(*on_plane_km.T).T
    at_edge &= events["epicentre_precision"][:, None] == 0
    piece, in_other, filled = _pieces(centred)
    other_share = in_other.mean(axis=1)
    shape = first_that_applies(
        [
            (other_share >= c.LEAST_PIECE_SHARE, IN_PIECES),
            ((is_far | at_edge).mean(axis=1) > c.MOST_FAR_SHARE, OPEN),
            (filled < c.LEAST_FILLED_SHARE, CURVED),
        ]
    )
    # Where the region has no second piece, the second place stands for all of it that the ellipse leaves out.
    in_other = np.where((shape == IN_PIECES)[:, None], in_other, np.hypot(*rounded.T).T > 1)
    best = np.arange(len(chosen)), np.where(in_other, score, np.inf).argmin(axis=1)
    other = np.array([*WGS84.coordinates(directions[best]), depth_km[best], in_other.mean(axis=1)])
    names = ["other_latitude", "other_longitude", "other_depth_km", "other_probability"]
    shallowest_km, deepest_km = _depth_interval(depth_km, events["found"]["depth_km"])
    late_s = late_s + np.sqrt(time_variance) * _NORMAL_SCORES
    columns = {
        "semi_major_km": semi_axes_km[:, 1],
        "semi_minor_km": semi_axes_km[:, 0],
        "strike_deg": np.degrees(strike) % 180,
        "area_km2": np.pi * semi_axes_km.prod(axis=1),
        "depth_min_km": np.where(
            np.isnan(shallowest_km),
            events["ground_km"].clip(events["top_km"], events["floor_km"]),
            shallowest_km,
        ),
        "depth_max_km": deepest_km,
        "origin_time_error_s": np.quantile(np.abs(late_s), CONFIDENCE, axis=1),
        **dict(zip(names, np.where(shape == "ok", np.nan, other), strict=True)),
        "shape": shape,
    }
    drawn = np.nonzero((shape != "ok")[:, None] & (piece > 0) & (np.arange(SAMPLES) % _EVERY_DRAWN == 0))
    latitude, longitude = WGS84.coordinates(directions[drawn])
    points = {
        "event": chosen[drawn[0]],
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": depth_km[drawn],
    }
    return pd.DataFrame(columns, chosen), pd.DataFrame(points)


def _ellipses(offsets_km: Floats) -> tuple[Floats, Floats, Floats]:
    """Those about the solutions that hold 90% of the samples: semi-axes, strike, and the samples in their units.

    An ellipse has the shape of the samples inside it, so that a far tail does not turn it.
    """
    inside = np.ones((*offsets_km.shape[:2], 1))
    for _ in range(3):
        variances, axes = np.linalg.eigh((offsets_km * inside).mT @ offsets_km / SAMPLES)
        widths_km = np.sqrt(np.maximum(variances, 1e-12 * variances[:, 1:] + 1e-20))
        rounded = offsets_km @ (axes / widths_km[:, None])
        radii = np.hypot(rounded[..., :1], rounded[..., 1:])
        size = np.quantile(radii, CONFIDENCE, axis=1, keepdims=True) + 1e-9
        inside = radii <= size
    return widths_km * size[:, 0], np.arctan2(axes[:, 1, 1], axes[:, 0, 1]), rounded / size


def _pieces(rounded: Floats) -> tuple[Integers, Booleans, Floats]:
    """Of the densest 90%: each sample's piece or 0, those in the largest piece but the solution's, and area / π.

    The last of the points is the solution.
    """
    event, middle = np.arange(len(rounded))[:, None], _CELLS // 2
    apart = np.hypot(*(rounded[:, :-1] - rounded[:, -1:]).T).T
    rounded = rounded[:, :-1]
    north, east = (
        np.rint(middle + _CELLS_PER_UNIT * rounded).clip(0, _CELLS - 1).astype(int).transpose(2, 0, 1)
    )
    counts = np.bincount(
        ((event * _CELLS + north) * _CELLS + east).ravel(), minlength=len(rounded) * _CELLS**2
    )
    density = ndimage.gaussian_filter(
        counts.reshape(-1, _CELLS, _CELLS).astype(np.float32), _SMOOTHING_CELLS, axes=(1, 2)
    )
    is_dense = density >= np.quantile(density[event, north, east], 1 - CONFIDENCE, axis=1)[:, None, None]
    labels, count = ndimage.label(is_dense, np.pad(np.ones((1, 3, 3)), [(1, 1), (0, 0), (0, 0)]))
    piece = labels[event, north, east]
    apart[piece == 0] = np.inf
    own = np.where(
        apart.min(axis=1, keepdims=True) < c.FAR_AXES, piece[event, apart.argmin(axis=1)[:, None]], 0
    )
    is_other = (piece > 0) & (piece != own)
    largest = (np.bincount(piece.ravel(), minlength=count + 1)[piece] * is_other).argmax(axis=1)[:, None]
    return (
        piece,
        is_other & (piece == piece[event, largest]),
        is_dense.sum(axis=(1, 2)) / (np.pi * _CELLS_PER_UNIT**2),
    )


def _depth_interval(depth_km: Floats, solution_km: Floats) -> tuple[Floats, Floats]:
    """The shortest that holds the solution and 90% of the samples. NaN stands for the top of the depths allowed."""
    ordered, span = np.sort(depth_km, axis=1).astype(float), round(CONFIDENCE * SAMPLES)
    tops_km, bases_km = (
        np.minimum(ordered[:, :-span], solution_km[:, None]),
        np.maximum(ordered[:, span:], solution_km[:, None]),
    )
    best = np.arange(len(ordered)), (bases_km - tops_km).argmin(axis=1)
    return np.where(tops_km[best] <= ordered[:, 0], np.nan, tops_km[best]), bases_km[best]
