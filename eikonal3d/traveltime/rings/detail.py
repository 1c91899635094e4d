"""Where a model's grid is fine and where it is coarse, as seen from a station."""

from typing import NamedTuple

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import KM_PER_DEGREE, WGS84, wrap_longitude
from eikonal3d.earth.stations import Station
from eikonal3d.model.ump import Model


class Detail(NamedTuple):
    """Boxes of latitude and longitude that cover the earth, in each of which the nodes are about evenly spaced."""

    spacing_km: Floats
    """The size of the finest lateral detail that the box can hold."""
    nearest_km: Floats
    furthest_km: Floats


class _Runs(NamedTuple):
    """Stretches of one axis, in degrees."""

    low: Floats
    high: Floats
    step: Floats


def detail_around(model: Model, station: Station) -> Detail:
    """The model's node spacing, by distance from `station`."""
    rows = _runs(model.latitudes, -90, 90)
    middle = (model.longitudes[0] + model.longitudes[-1]) / 2
    columns = _runs(model.longitudes, middle - 180, middle + 180)
    # A fine patch lends its rows and columns to the whole grid, but lies only where both are at their finest.
    coarsening = np.maximum.outer(_coarsening(rows), _coarsening(columns))
    spacing_km = min(rows.step.min(), columns.step.min()) * coarsening * KM_PER_DEGREE

    def distance_km(latitudes: Floats, towards: float) -> Floats:
        """To each of `latitudes`, at the longitude in each run of columns that is nearest `towards`."""
        longitudes = (
            wrap_longitude(towards - (columns.low + columns.high) / 2) + (columns.low + columns.high) / 2
        )
        places = latitudes[:, None], longitudes.clip(columns.low, columns.high)
        return WGS84.distance_azimuth(station.latitude, station.longitude, *places)[0] * KM_PER_DEGREE

    nearest_km = distance_km(np.clip(station.latitude, rows.low, rows.high), station.longitude)
    furthest_km = np.maximum(*(distance_km(edge, station.longitude + 180) for edge in (rows.low, rows.high)))
    return Detail(spacing_km.ravel(), nearest_km.ravel(), furthest_km.ravel())


def _coarsening(runs: _Runs) -> Floats:
    return runs.step / runs.step.min() if runs.step.size > 1 else np.ones(1)


def _runs(nodes: Floats, low: float, high: float) -> _Runs:
    """An axis from `low` to `high`, cut where its step changes."""
    if nodes.size == 1:
        return _Runs(np.array([low]), np.array([high]), np.array([np.inf]))
    steps = np.diff(nodes)
    if steps.size > 2:
        # One short step, as a quilt leaves at a seam, holds no detail.
        padded = np.pad(steps, 1, mode="reflect")
        steps = np.maximum(steps, np.minimum(padded[:-2], padded[2:]))
    # Beyond the grid its edge's values hold, and count for less the further they are carried.
    growth = 2.0 ** np.arange(24)
    before, after = steps[0] * growth[::-1], steps[-1] * growth
    edges = np.r_[nodes[0] - np.cumsum(before[::-1])[::-1], nodes, nodes[-1] + np.cumsum(after)]
    edges, steps = edges.clip(low, high), np.r_[before, steps, after]
    inside = np.flatnonzero(np.diff(edges) > 0)
    starts, ends, steps = edges[inside], edges[inside + 1], steps[inside]
    half_octaves = np.round(2 * np.log2(steps / steps.min()))
    first = np.flatnonzero(np.diff(half_octaves, prepend=np.nan))
    return _Runs(starts[first], np.maximum.reduceat(ends, first), np.minimum.reduceat(steps, first))
