"""Cuts, joins and subdivides profiles. Each function works on all places at once."""

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.model.ump import Model, Profiles

FADE_KM = 50.0
_SAME_DEPTH_KM = 1e-3
_SAME_VELOCITY_KM_S = 1e-4


def profiles_of(model: Model) -> Profiles:
    """The profiles at a model's own nodes."""
    return Profiles(model.depths_km, model.vp, model.vs)


def knots(profiles: Profiles, which: slice | list[int] | Integers) -> Profiles:
    """Some of the knots."""
    return Profiles(*(field[..., which] for field in profiles))


def joined(*parts: Profiles) -> Profiles:
    """The parts, one beneath another."""
    return Profiles(*(np.concatenate(fields, axis=-1) for fields in zip(*parts, strict=True)))


def _per_place(profiles: Profiles, depth_km: ArrayLike) -> Floats:
    depths_km = profiles.depths_km
    return np.broadcast_to(np.asarray(depth_km, depths_km.dtype), depths_km.shape[:-1])[..., None]


def knot_at(profiles: Profiles, depth_km: ArrayLike, *, from_above: bool = False) -> Profiles:
    """One knot at `depth_km`: on the lower side of a discontinuity there, unless `from_above`."""
    depth = _per_place(profiles, depth_km)
    passed = (profiles.depths_km < depth if from_above else profiles.depths_km <= depth).sum(-1)[..., None]
    last = profiles.depths_km.shape[-1] - 1
    top, base = (
        Profiles(*(np.take_along_axis(field, index.clip(0, last), -1) for field in profiles))
        for index in (passed - 1, passed)
    )
    return knot_within(top, base, depth)._replace(depths_km=depth)


def knot_within(top: Profiles, base: Profiles, depth_km: Floats | float) -> Profiles:
    """The knot of a layer that is nearest to `depth_km`."""
    depth = np.clip(depth_km, top.depths_km, base.depths_km)
    thickness_km = base.depths_km - top.depths_km
    share = (depth - top.depths_km) / np.where(thickness_km > 0, thickness_km, 1)
    return mixed(top, base, share)._replace(depths_km=depth)


def mixed(first: Profiles, second: Profiles, share: Floats | float) -> Profiles:
    """Depths and velocities `share` of the way from `first` to `second`."""
    return Profiles(*(a + share * (b - a) for a, b in zip(first, second, strict=True)))


def above(profiles: Profiles, depth_km: ArrayLike) -> Profiles:
    """The part above a surface. Knots beneath it collapse onto it, and the last knot lies on it."""
    edge = knot_at(profiles, depth_km, from_above=True)
    inside = profiles.depths_km < edge.depths_km
    kept = Profiles(*(np.where(inside, field, end) for field, end in zip(profiles, edge, strict=True)))
    return joined(knots(kept, slice(inside.sum(-1).max())), edge)


def below(profiles: Profiles, depth_km: ArrayLike) -> Profiles:
    """The part beneath a surface. Knots above it collapse onto it, and the first knot lies on it."""
    edge = knot_at(profiles, depth_km)
    inside = profiles.depths_km > edge.depths_km
    kept = Profiles(*(np.where(inside, field, end) for field, end in zip(profiles, edge, strict=True)))
    return joined(edge, knots(kept, slice(inside.shape[-1] - inside.sum(-1).max(), None)))


def starting_at(profiles: Profiles, depth_km: ArrayLike) -> Profiles:
    """The same knots under a new top: the first layer is stretched up to it, or layers are cut off."""
    edge = knot_at(profiles, depth_km)
    cut = profiles.depths_km < edge.depths_km
    moved = Profiles(*(np.where(cut, end, field) for field, end in zip(profiles, edge, strict=True)))
    moved.depths_km[..., :1] = edge.depths_km
    return moved


def with_knot_at(profiles: Profiles, depth_km: ArrayLike) -> Profiles:
    """The same velocities, with a knot at `depth_km` in every layer that holds that depth anywhere."""
    depth = _per_place(profiles, depth_km)
    parts = []
    for k in range(profiles.depths_km.shape[-1]):
        top, base = knots(profiles, [k]), knots(profiles, slice(k + 1, k + 2))
        parts.append(top)
        passed = top.depths_km < depth - _SAME_DEPTH_KM
        if not base.depths_km.size:
            parts += [top._replace(depths_km=np.maximum(top.depths_km, depth))] if passed.any() else []
        elif (passed & (base.depths_km > depth + _SAME_DEPTH_KM)).any():
            parts.append(knot_within(top, base, depth))
    return joined(*parts)


def continued(upper: Profiles, lower: Profiles, fade_km: float = FADE_KM) -> Profiles:
    """`upper`, and `lower` beneath its last knot. Their mismatch there dies away within `fade_km`."""
    end = knots(upper, [-1])
    end_km = end.depths_km[..., 0]
    room_km = lower.depths_km[..., -1] - end_km
    if (room_km <= 0).all():
        return upper
    beside = knot_at(lower, end_km, from_above=True)
    rest = with_knot_at(below(lower, end_km), end_km + np.minimum(fade_km, room_km))
    share = np.clip(1 - (rest.depths_km - end.depths_km) / fade_km, 0, 1) if fade_km else 0
    vp, vs = (v * (1 + share * (a / b - 1)) for v, a, b in zip(rest[1:], end[1:], beside[1:], strict=True))
    return joined(upper, Profiles(rest.depths_km, vp, vs))


def simplified(profiles: Profiles) -> Profiles:
    """Without the knots that lie on a straight line everywhere, since each knot costs the solver time."""
    kept, last = [0], profiles.depths_km.shape[-1] - 1
    for k in range(1, last):
        skipped = knots(profiles, slice(kept[-1] + 1, k + 1))
        line = knot_within(knots(profiles, kept[-1:]), knots(profiles, [k + 1]), skipped.depths_km)
        miss = np.maximum(np.abs(line.vp - skipped.vp), np.abs(line.vs - skipped.vs))
        present = profiles.depths_km[..., k + 1] > profiles.depths_km[..., kept[-1]]
        if (miss[present] > _SAME_VELOCITY_KM_S).any():
            kept.append(k)
    return knots(profiles, [*kept, last] if last else kept)
