"""Ray theory in a 1-D model, which is what a locator's own tables hold."""

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM
from eikonal3d.model.ump import Model
from eikonal3d.traveltime.phases import wave_of

RADIAL_PHASES = ("P", "S", "Pn", "Sn")
_SHELL_KM = 10.0
_RAYS_A_SHELL, _RISING_RAYS = 8, 120
_UPPER_MANTLE_BASE_KM = 410.0


def radial_arrival(model: Model, phase: str, depth_km: float, distance_deg: Floats) -> tuple[Floats, Floats]:
    """The earliest time of one of `RADIAL_PHASES` to the surface, and its slowness there in s/km; or else NaN.

    The model's r / v must fall with depth. In each thin shell it is a power ξ of the radius, so that a ray of
    parameter p crosses the shell in the angle [arccos(p v / r)] / ξ and the time [√((r / v)² - p²)] / ξ.
    """
    depths_km, velocity = _shells(model, wave_of(phase), depth_km)
    radius_km = EARTH_RADIUS_KM - depths_km
    eta = radius_km / velocity
    power = np.log(eta[:, 0] / eta[:, 1]) / np.log(radius_km[:, 0] / radius_km[:, 1])
    is_above = depths_km[:, 0] < depth_km
    least_km, most_km = 0.0, np.inf
    if phase != wave_of(phase):
        least_km, most_km = model.depths_km[0, 0, model.require_moho(phase)], _UPPER_MANTLE_BASE_KM

    turns = ~is_above & (depths_km[:, 0] >= least_km) & (depths_km[:, 0] < most_km)
    diving = eta[turns, :1] + np.diff(eta[turns]) * np.linspace(0, 1, _RAYS_A_SHELL) ** 2
    fans = [(diving, 2 - is_above)]
    if least_km < depth_km <= most_km:
        rising = eta[is_above][-1, 1] * np.cos(np.pi / 2 * np.linspace(0, 1, _RISING_RAYS) ** 2)
        fans.append((rising[None], 1 * is_above))
    segments = []
    for parameter, crossings in fans:
        level = np.minimum(parameter[..., None, None], eta)
        angle, whole_s = (
            -np.diff(ends)[..., 0] @ (crossings / power)
            for ends in (np.arccos(level / eta), np.sqrt(eta**2 - level**2))
        )
        parts = angle[:, :-1], angle[:, 1:], parameter[:, :-1], parameter[:, 1:], whole_s[:, :-1]
        segments.append(np.column_stack([part.ravel() for part in parts]))
    time_s, earliest = _earliest(np.concatenate(segments), np.radians(distance_deg))
    return time_s, earliest / EARTH_RADIUS_KM


def _shells(model: Model, wave: str, source_km: float) -> tuple[Floats, Floats]:
    """The depth and velocity at the top and bottom of each shell. The source lies between two."""
    knots_km = model.depths_km[0, 0].astype(float)
    knot_velocity = (model.vp if wave == "P" else model.vs)[0, 0].astype(float)
    edges_km = np.unique([*knots_km, *np.arange(0, knots_km[-1], _SHELL_KM), max(source_km, 0)])
    depths_km = np.column_stack([edges_km[:-1], edges_km[1:]])
    return depths_km, np.interp(depths_km + np.diff(depths_km) * [1e-6, -1e-6], knots_km, knot_velocity)


def _earliest(segments: Floats, angle: Floats) -> tuple[Floats, Floats]:
    """The least time at each angle, and its ray parameter, which is linear along each segment between two rays."""
    angles, back = np.unique(angle, return_inverse=True)
    time_s, parameter = np.full(len(angles), np.inf), np.full(len(angles), np.nan)
    spans = np.searchsorted(angles, np.sort(segments[:, :2]) + np.array([-1e-12, 1e-12]))
    for (start, end, start_p, end_p, start_s), (first, last) in zip(segments, spans, strict=True):
        if first < last and start != end:
            onward = angles[first:last] - start
            own_p = start_p + (end_p - start_p) * onward / (end - start)
            own_s = start_s + onward * (start_p + own_p) / 2
            parameter[first:last] = np.where(own_s < time_s[first:last], own_p, parameter[first:last])
            time_s[first:last] = np.minimum(own_s, time_s[first:last])
    back = back.reshape(angle.shape)
    return np.where(np.isnan(parameter), np.nan, time_s)[back], parameter[back]
