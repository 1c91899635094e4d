"""Derivatives of travel time by the values at a volume's nodes, summed along rays."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from eikonal3d._kernels.node_sums import sum_on_nodes
from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, wrap_longitude
from eikonal3d.model.group_velocity import SLOWEST_CRYSTALLINE_VP
from eikonal3d.model.ump import Model
from eikonal3d.tomography.volume.grid import NodeGrid
from eikonal3d.traveltime.phases import wave_of
from eikonal3d.traveltime.sensitivity import Segments
from eikonal3d.traveltime.table import Branch, TravelTimeTable, branches

# A ray's pieces are at most this many node spacings long, so that their midpoints stand for them.
_LONGEST_PIECE = 0.7


@dataclass(frozen=True, eq=False)
class NodeRows:
    """The columns run over the nodes, and beneath each over its slots.

    The slots are P's levels, then S's, each in percent of ln v, and then the Moho's depth in km if it is sought.
    """

    grid: NodeGrid
    places: Floats
    """For each of the model's knots, its fractional level."""
    n_levels: int
    """Of one wave, with that of the guided wave last if `has_guide`."""
    has_guide: bool
    moho_base_knot: int | None
    """If the Moho is sought, the knot of the mantle down to which the layers stretch with it."""

    @property
    def n_slots(self) -> int:
        return 2 * self.n_levels + (self.moho_base_knot is not None)

    def slots_of(self, wave: str) -> slice:
        """Those of a wave's levels, without the guided wave's."""
        first = self.n_levels * (wave == "S")
        return slice(first, first + self.n_levels - self.has_guide)

    def __call__(self, table: TravelTimeTable, sources: Floats) -> tuple[Floats, sparse.csr_array]:
        """Each source's slowness north, east and down, and its row. The slowness is NaN where no ray is found."""
        found = branches(table, sources, _LONGEST_PIECE * self.grid.spacing_km)
        slopes = sum(
            np.where(b.share[:, None] > 0, b.share[:, None] * b.rays.source_slowness, 0) for b in found
        )
        parts = [part for branch in found for part in self._pieces(table, branch)]
        ray, latitude, longitude, slot, values = (
            np.concatenate(column) for column in zip(*parts, strict=True)
        )
        order = np.argsort(ray, kind="stable")
        places = np.stack([*self.grid.places(latitude, longitude), slot], axis=1, dtype=np.float32)[order]
        firsts = np.searchsorted(ray[order], np.arange(len(sources) + 1))
        entries = sum_on_nodes(
            firsts, places, values[order].astype(np.float32), *self.grid.shape, self.n_slots
        )
        return np.asarray(slopes), sparse.csr_array(entries, (len(sources), self.grid.size * self.n_slots))

    def _pieces(self, table: TravelTimeTable, branch: Branch) -> list[tuple[np.ndarray, ...]]:
        """Arrays of each piece's ray, latitude, longitude, fractional slot and derivative: δT = −∫ δ(ln v) dT."""
        path, model = branch.rays.segments, table.model
        level = np.interp(path.layer + path.fraction, np.arange(len(self.places)), self.places)
        if branch.is_guided and self.has_guide:
            vp = model.vp[
                (*_nearest(model, path.latitude, path.longitude), path.layer + (path.fraction > 0.5))
            ]
            level[vp >= SLOWEST_CRYSTALLINE_VP] = self.n_levels - 1
        slot = level + self.slots_of(wave_of(table.phase)).start
        parts: list[tuple[np.ndarray, ...]] = [
            (path.ray, path.latitude, path.longitude, slot, -path.time_s / 100 * branch.share[path.ray])
        ]
        if self.moho_base_knot is not None:
            parts += self._moho_pieces(model, branch)
        return parts

    def _moho_pieces(self, model: Model, branch: Branch) -> list[tuple[np.ndarray, ...]]:
        """By Fermat's principle the ray may move with the layers, but for its ends.

        A joint that moves down adds the jump in vertical slowness there, and a level piece gets shorter.
        """
        path, descent_km = branch.rays.segments, branch.rays.descents_km
        length_km = np.maximum(path.length_km, 1e-6)
        sine = (descent_km / length_km).clip(-1, 1)
        moved = self._share_of_moho(model, path, path.depth_km + descent_km / 2) * branch.share[path.ray]
        is_joint = np.diff(path.ray, append=-1) == 0
        jump = -np.diff(sine * path.time_s / length_km, append=0) * is_joint
        onward = is_joint * length_km / (length_km + np.roll(length_km, -1))
        latitude = path.latitude + onward * np.diff(path.latitude, append=0)
        longitude = path.longitude + onward * wrap_longitude(np.diff(path.longitude, append=0))
        values = moved * (jump - (1 - sine**2) * path.time_s / EARTH_RADIUS_KM)
        return [(path.ray, latitude, longitude, np.full(len(values), self.n_slots - 1.0), values)]

    def _share_of_moho(self, model: Model, path: Segments, depth_km: Floats) -> Floats:
        """The share of the Moho's change of depth by which a point of each piece moves."""
        moho, base = model.require_moho("the Moho's depth"), self.moho_base_knot
        assert base is not None
        node = _nearest(model, path.latitude, path.longitude)
        still_km = model.depths_km[(*node, np.where(path.layer < moho, 0, base))]
        span_km = model.depths_km[(*node, moho)] - still_km
        return np.clip((depth_km - still_km) / np.copysign(np.maximum(np.abs(span_km), 1e-3), span_km), 0, 1)


def _nearest(model: Model, latitude: Floats, longitude: Floats) -> tuple[Integers, Integers]:
    row, column = NodeGrid(model.latitudes, model.longitudes, 0, model.circles_the_earth).places(
        latitude, longitude
    )
    return np.rint(row).astype(int), np.rint(column).astype(int) % len(model.longitudes)
