"""The station-centred mesh: zones of evenly spaced rings, on levels that follow the model's layers."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM
from eikonal3d.earth.stations import Station
from eikonal3d.model.ump import BOTTOM_KM, Model
from eikonal3d.traveltime.rings.detail import Detail, detail_around
from eikonal3d.traveltime.rings.medium import Medium

BLOCK_AZIMUTHS = 48
SHARED_RINGS = 3
"""A zone's first rings are the last of the zone within."""

# Zones as (outer edge, ring step), both in km. Each step is a multiple of the one before. They stay short
# out to 240 km, where the head wave overtakes the direct wave.
_RING_STEPS = [(0.5, 1 / 16), (2, 0.25), (6, 0.5), (20, 1), (240, 2), (500, 4), (math.inf, 8)]
_SHORTEST_ARC_KM, _LONGEST_ARC_KM = 0.5, 36.0
_ARCS_PER_NODE = 1.5
# An arc step is at least its distance over this, which keeps a ring to 768 azimuths.
_MOST_ARCS_PER_RADIAN = 120
_RINGS_PER_ARC = 3.3
# Enough that the next zone finds its shared rings here, though its step be four times as long.
_FEWEST_RINGS, _MOST_STEP_RATIO = 8, 4
# The distances at which steps may change, 2% apart.
_DISTANCES_KM = np.geomspace(1 / 16, 4000, 560)
# Cell heights in the outermost zone as (depth, height), both in km.
_CELL_HEIGHTS = [(0, 3.5), (60, 5), (220, 6.5), (410, 12), (660, 18), (1000, 30)]
_HEIGHT_AT_INTERFACE_KM = 4.0
_MOST_VELOCITY_CHANGE = 0.08


@dataclass(frozen=True)
class Resolution:
    """How fine a mesh is, as factors on the default steps."""

    section: float
    """Ring steps and cell heights."""
    arc: float
    stray_sine: float
    """How far a wave may lean out of the directions that the outward sweep follows before it is chased."""


RESOLUTIONS = {
    "fast": Resolution(section=2.0, arc=2.0, stray_sine=0.1),
    "default": Resolution(section=1.0, arc=1.0, stray_sine=0.07),
    "fine": Resolution(section=0.5, arc=0.5, stray_sine=0.035),
}


@dataclass(frozen=True, eq=False)
class Cells:
    """A stack of cells, each a slice of one layer between two fractions of its thickness."""

    layer: Integers
    top: Floats
    bottom: Floats

    def __len__(self) -> int:
        return self.layer.size

    def level_values(self, knot_values: Floats) -> tuple[Floats, Floats]:
        """A quantity known on the knots, at each cell's top and at its bottom."""
        upper, lower = knot_values[..., self.layer], knot_values[..., self.layer + 1]
        return upper + self.top * (lower - upper), upper + self.bottom * (lower - upper)

    def split(self, pieces: Integers) -> "Cells":
        """Each cell cut evenly into its number of `pieces`."""
        parent = np.repeat(np.arange(len(self)), pieces)
        piece = np.arange(parent.size) - (np.cumsum(pieces) - pieces)[parent]
        top, height = self.top[parent], (self.bottom - self.top)[parent] / pieces[parent]
        return _cells(self.layer[parent], top + piece * height, top + (piece + 1) * height)


@dataclass(frozen=True, eq=False)
class Zone:
    """A regular block of rings, levels and azimuths. Its levels are among those of every zone within."""

    first_ring_km: float
    ring_step_km: float
    n_rings: int
    n_azimuths: int
    cells: Cells
    level_places: Floats
    """Where each level lies among the levels of the coarsest stack, as a fractional index."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.n_rings, len(self.cells) + 1, self.n_azimuths

    @property
    def last_ring_km(self) -> float:
        return self.first_ring_km + (self.n_rings - 1) * self.ring_step_km

    def above_knot(self, knot: int) -> "Zone":
        """The zone cut off at one of the medium's knots."""
        count = int(np.searchsorted(self.cells.layer, knot))
        cells = Cells(self.cells.layer[:count], self.cells.top[:count], self.cells.bottom[:count])
        return replace(self, cells=cells, level_places=self.level_places[: count + 1])


def arc_step_km(model: Model, station: Station, distance_km: ArrayLike) -> Floats:
    """The longest lateral step that the solver takes, at default accuracy, at each distance from `station`.

    It is shorter where the model has finer detail, never falls with distance, and is infinite in a 1-D model.
    """
    return _arc_step_km(detail_around(model, station), distance_km)


def _arc_step_km(detail: Detail, distance_km: ArrayLike) -> Floats:
    distance_km = np.asarray(distance_km, float)
    if np.isinf(detail.spacing_km).all():
        return np.full(distance_km.shape, np.inf)
    # Steps can only lengthen outward, so a box sets them all the way in from its far side.
    wanted_km = np.maximum(detail.spacing_km / _ARCS_PER_NODE, detail.nearest_km / _MOST_ARCS_PER_RADIAN)
    order = np.argsort(detail.furthest_km)
    finest_beyond_km = np.minimum.accumulate(np.append(wanted_km[order], np.inf)[::-1])[::-1]
    arc_km = finest_beyond_km[np.searchsorted(detail.furthest_km[order], distance_km)]
    return np.maximum(arc_km, distance_km / _MOST_ARCS_PER_RADIAN).clip(_SHORTEST_ARC_KM, _LONGEST_ARC_KM)


def plan_zones(medium: Medium, radius_km: float, floor_km: float, resolution: Resolution) -> list[Zone]:
    """Zones from the station out past `radius_km`, and down to `floor_km`.

    The radius and the floor say only where the mesh ends: a small mesh is a part of every larger one.
    """
    coarsest = _coarsest_cells(medium, floor_km, resolution.section)
    arcs_km = _arc_step_km(medium.detail, _DISTANCES_KM)
    longest_steps_km = 2 ** np.round(np.log2(np.minimum(arcs_km, _LONGEST_ARC_KM) / _RINGS_PER_ARC))
    circles_km = 2 * np.pi * EARTH_RADIUS_KM * np.sin(_DISTANCES_KM / EARTH_RADIUS_KM)
    azimuths_needed = circles_km / (arcs_km * resolution.arc)
    zones: list[Zone] = []
    inner_km, n_azimuths, step_km = 0.0, BLOCK_AZIMUTHS, math.inf
    while True:
        edge_km, usual_step_km = next(row for row in _RING_STEPS if row[0] > inner_km)
        longest_km = float(longest_steps_km[np.searchsorted(_DISTANCES_KM, inner_km)])
        wanted_km = min(usual_step_km, longest_km) * resolution.section
        step_km = min(wanted_km, _MOST_STEP_RATIO * step_km)
        if inner_km >= radius_km + 2 * step_km:
            return zones
        least_km = inner_km + _FEWEST_RINGS * step_km
        while _first_distance_km(azimuths_needed > n_azimuths) < least_km:
            n_azimuths *= 2
        outer_km = min(edge_km, _first_distance_km(azimuths_needed > n_azimuths), radius_km + 3 * step_km)
        if step_km < usual_step_km * resolution.section:
            outer_km = min(outer_km, _first_distance_km(longest_steps_km * resolution.section > step_km))
        n_new = max(math.ceil((outer_km - inner_km) / step_km), _FEWEST_RINGS)
        shared = SHARED_RINGS if zones else 1
        pieces = _pieces(coarsest, medium, usual_step_km, resolution.section)
        places = np.interp(np.arange(pieces.sum() + 1), np.cumsum([0, *pieces]), np.arange(pieces.size + 1))
        first_km = inner_km - (shared - 1) * step_km
        zones.append(Zone(first_km, step_km, shared + n_new, n_azimuths, coarsest.split(pieces), places))
        inner_km = zones[-1].last_ring_km


def _first_distance_km(holds: Booleans) -> float:
    return float(_DISTANCES_KM[holds.argmax()]) if holds.any() else math.inf


def _pieces(cells: Cells, medium: Medium, step_km: float, scale: float) -> Integers:
    """Into how many pieces to cut each cell, for a height in proportion to its distance from the station."""
    top_km, bottom_km = cells.level_values(medium.station_knots[0])
    gap_km = np.maximum(top_km - medium.station_depth_km, medium.station_depth_km - bottom_km).clip(0)
    wanted_km = scale * np.maximum(0.6 * step_km, 0.03 * gap_km)
    return 2 ** np.ceil(np.log2(np.maximum((bottom_km - top_km) / wanted_km, 1)) - 0.25).clip(0).astype(int)


def _coarsest_cells(medium: Medium, floor_km: float, scale: float) -> Cells:
    """Cells for each layer that is present anywhere above the floor, with one level at the station."""
    nodes = medium.knots.reshape(-1, medium.knots.shape[-1])
    layers: list[int] = []
    tops, bottoms = [], []
    for layer in range(medium.n_knots - 1):
        own = _layer_at(nodes, layer, medium.n_knots)
        surveyed = _layer_at(medium.survey, layer, medium.n_knots)
        end = (own if own.top_km.size else surveyed).fraction_above(floor_km)
        if end <= 0:
            continue
        beneath_interface = bool(layers) and layers[-1] < layer - 1
        cuts = _graded_cuts(surveyed if surveyed.fraction_above(BOTTOM_KM) else own, scale, beneath_interface)
        cuts = _ending_at(_with_station_level(cuts, medium, layer), end)
        layers += [layer] * (cuts.size - 1)
        tops.append(cuts[:-1])
        bottoms.append(cuts[1:])
    return _cells(np.array(layers), np.concatenate(tops), np.concatenate(bottoms))


class _Layer(NamedTuple):
    """One layer, at those of some nodes where it has any thickness."""

    top_km: Floats
    thickness_km: Floats
    velocity_ratio: Floats

    def fraction_above(self, depth_km: float) -> float:
        """The most of its thickness that lies above a depth anywhere."""
        return min(float(((depth_km - self.top_km) / self.thickness_km).max(initial=0)), 1)


def _layer_at(nodes: Floats, layer: int, n_knots: int) -> _Layer:
    present = nodes[:, layer + 1] > nodes[:, layer]
    top_km, bottom_km, upper, lower = (
        nodes[present, column].astype(float)
        for column in (layer, layer + 1, n_knots + layer, n_knots + layer + 1)
    )
    return _Layer(top_km, bottom_km - top_km, lower / upper)


def _ending_at(cuts: Floats, end: float) -> Floats:
    """The cuts above `end`, and one there, but none so near it as to leave a sliver."""
    kept = cuts[1:-1] + np.diff(cuts)[1:] / 4 < end
    return np.r_[cuts[0], cuts[1:-1][kept], end]


def _graded_cuts(layer: _Layer, scale: float, beneath_interface: bool) -> Floats:
    """Fractions of a layer's thickness that give cells of the wanted heights, down to the models' bottom."""
    fractions = np.linspace(0, layer.fraction_above(BOTTOM_KM) or 1, 257)
    # Halfway between the usual layer and the thickest, so that one deep basin does not set the cost.
    thickest = layer.thickness_km.argmax()
    top_km, thickness_km = ((each.mean() + each[thickest]) / 2 for each in (layer.top_km, layer.thickness_km))
    beneath_top_km = fractions * thickness_km
    heights_km = np.interp(top_km + beneath_top_km, *np.transpose(_CELL_HEIGHTS))
    if beneath_interface:
        # A wave refracted near the critical angle is sharply curved.
        heights_km = np.minimum(heights_km, _HEIGHT_AT_INTERFACE_KM + 0.2 * beneath_top_km)
    velocity_change = np.abs(np.log(layer.velocity_ratio)).mean()
    density = np.maximum(thickness_km / heights_km, velocity_change / _MOST_VELOCITY_CHANGE) / scale
    cells_above = np.append(0, np.cumsum(np.diff(fractions) * (density[1:] + density[:-1]) / 2))
    count = max(math.ceil(cells_above[-1] - 0.2), 1)
    return np.interp(np.linspace(0, cells_above[-1], count + 1), cells_above, fractions)


def _with_station_level(cuts: Floats, medium: Medium, layer: int) -> Floats:
    top_km, bottom_km = medium.station_knots[0, layer : layer + 2]
    if not top_km + 1e-3 < medium.station_depth_km < bottom_km - 1e-3:
        return cuts
    fraction = (medium.station_depth_km - top_km) / (bottom_km - top_km)
    inner = cuts[1:-1]
    apart = np.abs(inner - fraction) > np.diff(cuts).min() / 2
    return np.sort([cuts[0], *inner[apart], fraction, cuts[-1]])


def _cells(layer: Integers, top: Floats, bottom: Floats) -> Cells:
    return Cells(layer.astype(np.intc), top.astype(np.float32), bottom.astype(np.float32))
