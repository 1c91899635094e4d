"""Earth models whose travel times are known exactly. The tests use them too."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, SPHERE, earth_named
from eikonal3d.earth.stations import Station
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.ump import BOTTOM_KM, Model

VP_OVER_VS = 1.75
STATION = Station("TEST", latitude=35.9563, longitude=103.6956)
_LATITUDES, _LONGITUDES = np.arange(12.0, 60.1, 0.5), np.arange(74.0, 134.1, 0.5)


@dataclass(frozen=True)
class ExactCase:
    """A model, a station in it, and the true first arrival from a source."""

    name: str
    model: Model
    station: Station
    earth: str
    true_time: Callable[[str, Floats, Floats, Floats], Floats]
    """From the phase ("P" or "S") and the sources' latitudes, longitudes and depths in km."""

    def random_sources(
        self, count: int, radius_deg: float = 20, seed: int = 0
    ) -> tuple[Floats, Floats, Floats]:
        """Latitudes, longitudes and depths, even in distance, azimuth and depth to 200 km."""
        distance, azimuth, depth = (
            np.random.default_rng(seed).uniform(0, [radius_deg, 360, 200], (count, 3)).T
        )
        earth = earth_named(self.earth)
        return *earth.destination(self.station.latitude, self.station.longitude, distance, azimuth), depth


def layered(name: str) -> ExactCase:
    """iasp91 or ak135, against ObsPy's TauP."""
    from obspy.taup import TauPyModel

    taup = TauPyModel(name)

    def true_time(phase: str, latitudes: Floats, longitudes: Floats, depths_km: Floats) -> Floats:
        distances, _ = SPHERE.distance_azimuth(STATION.latitude, STATION.longitude, latitudes, longitudes)
        names = [phase, phase.lower()]
        pairs = zip(depths_km, distances, strict=True)
        return np.array([taup.get_travel_times(depth, distance, names)[0].time for depth, distance in pairs])

    return ExactCase(name, load_model(name), STATION, "sphere", true_time)


def lateral_gradient(downward_per_s: float = 3e-3, sideways_per_s: float = 6e-4) -> ExactCase:
    """v = v0 + g·x in earth-centred coordinates, so rays are arcs that leave their vertical plane."""
    up, north, east = SPHERE.local_axes(STATION.latitude, STATION.longitude)
    gradient = -downward_per_s * up + sideways_per_s * (0.6 * north + 0.8 * east)
    origin = EARTH_RADIUS_KM * up

    def velocity(position_km: Floats) -> Floats:
        return 7.0 + (position_km - origin) @ gradient

    def true_time(phase: str, *sources: Floats) -> Floats:
        position, steepness = SPHERE.position_km(*sources), np.linalg.norm(gradient)
        spread = steepness**2 * np.sum((position - origin) ** 2, axis=-1)
        return (
            _scale(phase) * np.arccosh(1 + spread / (2 * velocity(origin) * velocity(position))) / steepness
        )

    depths = np.broadcast_to([0, BOTTOM_KM], (_LATITUDES.size, _LONGITUDES.size, 2))
    vp = velocity(SPHERE.position_km(_LATITUDES[:, None, None], _LONGITUDES[:, None], depths))
    return ExactCase("lateral gradient", _model(depths, vp), STATION, "sphere", true_time)


def dipping_moho(shift_km: float = 70.0) -> ExactCase:
    """A uniform crust over a uniform mantle sphere whose centre is displaced: the Moho is 16 to 64 km deep."""
    crust, mantle, moho_radius_km = 6.2, 8.1, EARTH_RADIUS_KM - 40.3
    _, north, east = SPHERE.local_axes(STATION.latitude, STATION.longitude)
    centre = shift_km * (0.8 * north - 0.6 * east)

    def true_time(phase: str, *sources: Floats) -> Floats:
        a = SPHERE.position_km(STATION.latitude, STATION.longitude) - centre
        b = SPHERE.position_km(*sources) - centre
        angle = np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), b @ a)
        radii = np.linalg.norm(a), np.linalg.norm(b, axis=-1)
        return _scale(phase) * _two_shells_time(*radii, angle, moho_radius_km, crust, mantle)

    along = SPHERE.direction(_LATITUDES[:, None], _LONGITUDES) @ centre
    moho_km = np.maximum(EARTH_RADIUS_KM - along - np.sqrt(along**2 + moho_radius_km**2 - shift_km**2), 0)
    depths = np.stack(np.broadcast_arrays(0, moho_km, moho_km, BOTTOM_KM), axis=-1)
    vp = np.broadcast_to([crust, crust, mantle, mantle], depths.shape)
    return ExactCase("dipping Moho", _model(depths, vp), STATION, "sphere", true_time)


def uniform_ellipsoid(station: Station | None = None) -> ExactCase:
    """The chord over the velocity, by default to a station 4 km high."""
    station = station or Station("HIGH", STATION.latitude, STATION.longitude, elevation_km=4.0)
    wgs84, vp = earth_named("wgs84"), 6.0

    def true_time(phase: str, *sources: Floats) -> Floats:
        receiver = wgs84.position_km(station.latitude, station.longitude, -station.elevation_km)
        return _scale(phase) * np.linalg.norm(wgs84.position_km(*sources) - receiver, axis=-1) / vp

    model = Model.from_profiles([0], [0], [[[0, BOTTOM_KM]]], [[[vp, vp]]], [[[vp / VP_OVER_VS] * 2]])
    return ExactCase("uniform ellipsoid", model, station, "wgs84", true_time)


CASES: dict[str, Callable[[], ExactCase]] = {
    "iasp91": lambda: layered("iasp91"),
    "ak135": lambda: layered("ak135"),
    "lateral gradient": lateral_gradient,
    "dipping Moho": dipping_moho,
    "uniform ellipsoid": uniform_ellipsoid,
}


def _scale(phase: str) -> float:
    return VP_OVER_VS if phase == "S" else 1.0


def _model(depths_km: Floats, vp: Floats) -> Model:
    return Model.from_profiles(_LATITUDES, _LONGITUDES, depths_km, vp, vp / VP_OVER_VS)


def _two_shells_time(
    station_km: Floats, source_km: Floats, angle: Floats, moho_km: float, crust: float, mantle: float
) -> Floats:
    """By Fermat's principle: the least time over the points at which straight legs meet the Moho."""

    def chord(first_km: Floats | float, second_km: Floats | float, between: Floats) -> Floats:
        return np.sqrt((first_km - second_km) ** 2 + 4 * first_km * second_km * np.sin(between / 2) ** 2)

    def least(time: Callable[[Floats], Floats]) -> Floats:
        low, high = np.zeros_like(angle), np.minimum(angle, 0.05)
        for _ in range(45):
            left, right = (2 * low + high) / 3, (low + 2 * high) / 3
            rising = time(left) < time(right)
            low, high = np.where(rising, low, left), np.where(rising, right, high)
        return low

    def through_mantle(entry: Floats, leaving: Floats) -> Floats:
        in_crust = chord(station_km, moho_km, entry) + chord(source_km, moho_km, leaving)
        return in_crust / crust + chord(moho_km, moho_km, angle - entry - leaving) / mantle

    def from_mantle(entry: Floats) -> Floats:
        return chord(station_km, moho_km, entry) / crust + chord(moho_km, source_km, angle - entry) / mantle

    entry = leaving = np.zeros_like(angle)
    for _ in range(2):
        entry = least(lambda trial, leaving=leaving: through_mantle(trial, leaving))
        leaving = least(lambda trial, entry=entry: through_mantle(entry, trial))
    from_crust = np.minimum(chord(station_km, source_km, angle) / crust, through_mantle(entry, leaving))
    return np.where(source_km > moho_km, from_crust, from_mantle(least(from_mantle)))
