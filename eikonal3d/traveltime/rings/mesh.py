"""The station-centred mesh: zones of evenly spaced rings, on levels that follow the model's layers."""

import math
from dataclasses import dataclass, replace

import numpy as np

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM
from eikonal3d.traveltime.rings.medium import Medium

BLOCK_AZIMUTHS = 48
SHARED_RINGS = 3
"""A zone's first rings are the last of the zone within."""

# Zones as (outer edge, ring step), both in km. Each step is a multiple of the one before. They stay short
# out to 240 km, where the head wave overtakes the direct wave.
_RING_STEPS = [(0.5, 1 / 16), (2, 0.25), (6, 0.5), (20, 1), (240, 2), (500, 4), (math.inf, 8)]
_ARC_STEP_KM = 36.0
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


def plan_zones(medium: Medium, radius_km: float, floor_km: float, resolution: Resolution) -> list[Zone]:
    """Zones from the station out past `radius_km`, and down to `floor_km`."""
    coarsest = _coarsest_cells(medium, floor_km, resolution.section)
    arc_km = _arc_step_km(medium, radius_km)
    longest_step_km = 2 ** round(math.log2(min(arc_km, _ARC_STEP_KM) / 3.3))
    arc_km *= resolution.arc
    zones: list[Zone] = []
    inner_km, n_azimuths = 0.0, BLOCK_AZIMUTHS
    for edge_km, usual_step_km in _RING_STEPS:
        step_km = min(usual_step_km, longest_step_km) * resolution.section
        while inner_km < min(edge_km, radius_km + step_km):
            while _reach_of(n_azimuths, arc_km) < inner_km + 8 * step_km:
                n_azimuths *= 2
            outer_km = min(edge_km, _reach_of(n_azimuths, arc_km), radius_km + 2 * step_km)
            n_new = max(math.ceil((outer_km - inner_km) / step_km), 8)
            shared = SHARED_RINGS if zones else 1
            pieces = _pieces(coarsest, medium, usual_step_km, resolution.section)
            places = np.interp(
                np.arange(pieces.sum() + 1), np.cumsum([0, *pieces]), np.arange(pieces.size + 1)
            )
            first_km = inner_km - (shared - 1) * step_km
            zones.append(Zone(first_km, step_km, shared + n_new, n_azimuths, coarsest.split(pieces), places))
            inner_km = zones[-1].last_ring_km
        if inner_km >= radius_km + step_km:
            break
    return zones


def _arc_step_km(medium: Medium, radius_km: float) -> float:
    """Shorter where the model has finer detail, as far as the size of the table allows."""
    if medium.node_spacing_km == math.inf:
        return math.inf
    return min(_ARC_STEP_KM, max(medium.node_spacing_km / 1.5, radius_km / 120, 0.5))


def _reach_of(n_azimuths: int, arc_km: float) -> float:
    """The distance at which `n_azimuths` stand `arc_km` apart."""
    sine = n_azimuths * arc_km / (2 * math.pi * EARTH_RADIUS_KM)
    return EARTH_RADIUS_KM * math.asin(sine) if sine < 1 else math.inf


def _pieces(cells: Cells, medium: Medium, step_km: float, scale: float) -> Integers:
    """Into how many pieces to cut each cell, for a height in proportion to its distance from the station."""
    top_km, bottom_km = cells.level_values(medium.station_knots[0])
    gap_km = np.maximum(top_km - medium.station_depth_km, medium.station_depth_km - bottom_km).clip(0)
    wanted_km = scale * np.maximum(0.6 * step_km, 0.03 * gap_km)
    return 2 ** np.ceil(np.log2(np.maximum((bottom_km - top_km) / wanted_km, 1)) - 0.25).clip(0).astype(int)


def _coarsest_cells(medium: Medium, floor_km: float, scale: float) -> Cells:
    """Cells for each layer that is present anywhere above the floor, with one level at the station."""
    depths_km = medium.depths_km.reshape(-1, medium.n_knots).astype(float)
    velocities = medium.velocities.reshape(-1, medium.n_knots)
    layers: list[int] = []
    tops, bottoms = [], []
    for layer in range(medium.n_knots - 1):
        present = depths_km[:, layer + 1] > depths_km[:, layer]
        bounds_km = depths_km[present, layer : layer + 2]
        if not present.any() or bounds_km[:, 0].min() >= floor_km:
            continue
        beneath_interface = bool(layers) and layers[-1] < layer - 1
        cuts = _graded_cuts(
            bounds_km, velocities[present, layer : layer + 2], floor_km, scale, beneath_interface
        )
        cuts = _with_station_level(cuts, medium, layer)
        layers += [layer] * (cuts.size - 1)
        tops.append(cuts[:-1])
        bottoms.append(cuts[1:])
    return _cells(np.array(layers), np.concatenate(tops), np.concatenate(bottoms))


def _graded_cuts(
    bounds_km: Floats, velocities: Floats, floor_km: float, scale: float, beneath_interface: bool
) -> Floats:
    """Fractions of a layer's thickness that give cells of the wanted heights, from its (top, bottom) pairs."""
    thicknesses_km = bounds_km[:, 1] - bounds_km[:, 0]
    fractions = np.linspace(0, min(((floor_km - bounds_km[:, 0]) / thicknesses_km).max(), 1), 257)
    # Halfway between the usual layer and the thickest, so that one deep basin does not set the cost.
    top_km, bottom_km = (bounds_km.mean(axis=0) + bounds_km[thicknesses_km.argmax()]) / 2
    beneath_top_km = fractions * (bottom_km - top_km)
    heights_km = np.interp(top_km + beneath_top_km, *np.transpose(_CELL_HEIGHTS))
    if beneath_interface:
        # A wave refracted near the critical angle is sharply curved.
        heights_km = np.minimum(heights_km, _HEIGHT_AT_INTERFACE_KM + 0.2 * beneath_top_km)
    velocity_change = np.abs(np.log(velocities[:, 1] / velocities[:, 0])).mean()
    density = np.maximum((bottom_km - top_km) / heights_km, velocity_change / _MOST_VELOCITY_CHANGE) / scale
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
