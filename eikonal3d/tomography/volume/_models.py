"""Makes the model that a volume's changes describe."""

from dataclasses import replace

import numpy as np

from eikonal3d.base.arrays import Floats, read_only
from eikonal3d.earth.geodesy import wrap_longitude
from eikonal3d.model.group_velocity import PLAUSIBLE_KM_S, group_velocity_from_crust
from eikonal3d.model.modify import resampled
from eikonal3d.model.ump import Model
from eikonal3d.tomography.volume._levels import Levels
from eikonal3d.tomography.volume._rows import NodeRows
from eikonal3d.tomography.volume.grid import NodeGrid, between


def start_on_grid(given: Model, grid: NodeGrid, levels: Levels, *, whole: bool) -> Model:
    """The starting model on the levels' knots: over the grid, or if `whole` everywhere."""
    return levels.cut(replace(resampled(given, *_axes(given, grid, whole)), moho_knot=given.moho_knot))


def changed(start: Model, slots: Floats, rows: NodeRows) -> Model:
    """`start`, from `start_on_grid`, with changes of shape (node, slot)."""
    slots = rows.grid.resampled(slots, start.latitudes, start.longitudes)
    count = rows.n_levels
    changes = slots[..., :count] / 100, slots[..., count : 2 * count] / 100
    vp, vs = (
        read_only(velocity * np.exp(between(change, rows.places)))
        for velocity, change in zip((start.vp, start.vs), changes, strict=True)
    )
    model = replace(start, vp=vp, vs=vs)
    if (base := rows.moho_base_knot) is not None:
        model = replace(model, depths_km=read_only(_stretched(start, base, slots[..., -1:])))
    if rows.has_guide:
        guides = zip(_group_velocities(start), changes, PLAUSIBLE_KM_S.values(), strict=True)
        model = model.with_group_velocities(
            *(np.clip(km_s * np.exp(change[..., -1]), *limits) for km_s, change, limits in guides)
        )
    return model


def _axes(given: Model, grid: NodeGrid, whole: bool) -> tuple[Floats, Floats]:
    """The grid's axes, with more nodes where the starting model is finer, and if `whole` its own outside."""
    if grid.size == 1:
        return grid.latitudes, grid.longitudes
    meridians = np.append(grid.longitudes, 180) if grid.circles_the_earth else grid.longitudes
    own = np.unique(wrap_longitude(given.longitudes, (meridians[0] + meridians[-1]) / 2))
    longitudes = _merged(meridians, own, whole and not grid.circles_the_earth)
    return _merged(grid.latitudes, given.latitudes, whole), longitudes[
        : -1 if grid.circles_the_earth else None
    ]


def _merged(axis: Floats, own: Floats, whole: bool) -> Floats:
    if len(own) == 1:
        return axis
    cells = np.diff(np.interp(axis, own, np.arange(len(own))))
    pieces = np.ceil(cells - 0.1).clip(1).astype(int)
    inside = np.interp(np.arange(pieces.sum() + 1), np.cumsum([0, *pieces]), axis)
    outside = (own < inside[0] - (inside[1] - inside[0]) / 4) | (
        own > inside[-1] + (inside[-1] - inside[-2]) / 4
    )
    return np.union1d(inside, own[outside]) if whole else inside


def _stretched(start: Model, base_knot: int, deeper_km: Floats) -> Floats:
    """The depths of the knots, with the Moho `deeper_km` down and the ground and the base knot where they were."""
    depths_km, moho = start.depths_km, start.require_moho("unknowns.moho")
    still_km = np.where(
        np.arange(depths_km.shape[-1]) < moho, depths_km[..., :1], depths_km[..., base_knot, None]
    )
    span_km = depths_km[..., moho, None] - still_km
    share = np.divide(depths_km - still_km, span_km, out=np.zeros_like(span_km), where=span_km != 0).clip(
        0, 1
    )
    return np.maximum.accumulate(depths_km + share * deeper_km, axis=-1)


def _group_velocities(model: Model) -> list[Floats]:
    """The maps of Pg and Lg: the model's own, or else those that follow from its crust."""
    if model.group_velocities is not None:
        return [model.group_velocities[..., 0], model.group_velocities[..., 1]]
    depths_km, vp, vs = (field[..., : model.moho_knot] for field in (model.depths_km, model.vp, model.vs))
    return [
        group_velocity_from_crust(phase, depths_km, v, vp)[..., 0] for phase, v in (("Pg", vp), ("Lg", vs))
    ]
