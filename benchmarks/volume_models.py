"""SYNTHETIC bulletins through known volumes. The Cartesian solver times them, and tomography does not use it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

import eikonal3d as e3
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.traveltime.model_error import errors_of

_AIR_KM = 1.0


@dataclass(frozen=True, eq=False)
class Case:
    """Places are rows of km north and east of the centre, and depth."""

    centre: tuple[float, float]
    profile: tuple[list[float], list[float]]
    """Depths and Vp of the starting model. Vs is Vp / 1.73."""
    moho_knot: int | None
    percent: Callable[[np.ndarray, str], np.ndarray]
    """The true change in "P" or "S" velocity."""
    hypocentres: Callable[[int, np.random.Generator], np.ndarray]
    stations: np.ndarray
    half_width_km: float
    bottom_km: float
    cell_km: float
    noise_s: float
    """Of P. S has twice as much."""
    mislocation_km: float

    @cached_property
    def start(self) -> e3.Model:
        vp = np.array(self.profile[1])
        return e3.Model.from_profiles(
            [0], [0], self.profile[0], vp, vp / 1.73, moho_knot=self.moho_knot, name="start"
        )

    def geographic(self, places: np.ndarray) -> np.ndarray:
        """Rows of latitude, longitude and depth."""
        north, east, depth = places.T
        away = np.hypot(north, east) / 111.195, np.degrees(np.arctan2(east, north))
        return np.column_stack([*WGS84.destination(*self.centre, *away), depth])

    def true_percent(
        self, latitude: np.ndarray, longitude: np.ndarray, depth_km: np.ndarray, wave: str
    ) -> np.ndarray:
        distance_deg, azimuth_deg = WGS84.distance_azimuth(*self.centre, latitude, longitude)
        away = 111.195 * distance_deg * np.exp(1j * np.radians(azimuth_deg))
        return self.percent(np.stack(np.broadcast_arrays(away.real, away.imag, depth_km)), wave)

    def true_times_s(self, places: np.ndarray, wave: str) -> np.ndarray:
        """Shape (place, station), in a box on the straight axes north, east and down of the centre."""
        axes, surface_km = (
            WGS84.local_axes(*self.centre)[[1, 2, 0]] * [[1], [1], [-1]],
            WGS84.position_km(*self.centre),
        )
        origin = np.array([-self.half_width_km, -self.half_width_km, -_AIR_KM])
        ends = self.half_width_km, self.half_width_km, self.bottom_km
        cells = np.meshgrid(
            *(np.arange(a + self.cell_km / 2, b, self.cell_km) for a, b in zip(origin, ends, strict=True)),
            indexing="ij",
        )
        latitude, longitude, depth_km = WGS84.geographic(surface_km + np.stack(cells, axis=-1) @ axes)
        velocity = np.interp(depth_km, *self.profile) / (1.73 if wave == "S" else 1)
        velocity *= 1 + self.true_percent(latitude, longitude, depth_km, wave) / 100
        sources, stations = (
            (WGS84.position_km(*self.geographic(rows).T) - surface_km) @ axes.T
            for rows in (places, self.stations)
        )
        return np.column_stack(
            [e3.solve(velocity, self.cell_km, each, origin=origin).time(sources) for each in stations]
        )

    def made(self, n_events: int, n_fresh: int, seed: int = 0, reach_km: float = np.inf) -> "Made":
        """Each event has P at 70% of the stations within reach, and S at 40%."""
        random, count = np.random.default_rng(seed), n_events + n_fresh
        places, tables = self.hypocentres(count, random), []
        given = places + random.normal(0, self.mislocation_km, places.shape)
        given[:, 2] = np.abs(given[:, 2])
        given[n_events:] = places[n_events:]
        late_s = random.normal(0, self.mislocation_km / 10, count)
        is_near = np.linalg.norm(places[:, None, :2] - self.stations[:, :2], axis=-1) <= reach_km
        for wave, share, noise_s in (("P", 0.7, self.noise_s), ("S", 0.4, 2 * self.noise_s)):
            event, site = np.nonzero(is_near & (random.random(is_near.shape) < share))
            errors_s = (event < n_events) * random.normal(-late_s[event], noise_s)
            ends = np.hstack([self.geographic(given)[event], self.geographic(self.stations)[site, :2]])
            names = [
                "event_latitude",
                "event_longitude",
                "event_depth_km",
                "station_latitude",
                "station_longitude",
            ]
            tables.append(
                pd.DataFrame(ends, columns=names).assign(
                    event_id=[f"SYNTHETIC-{number:06d}" for number in event],
                    origin_time=pd.Timestamp("2020-01-01") + pd.to_timedelta(event, "h"),
                    station=[f"S{number:03d}" for number in site],
                    station_elevation_m=0.0,
                    phase=wave,
                    travel_time_s=self.true_times_s(places, wave)[event, site] + errors_s,
                )
            )
        whole = e3.bulletin_from_table(pd.concat(tables).sort_values("event_id", kind="stable"))
        number = whole.picks["event_id"].str[-6:].astype(int)
        truth = pd.DataFrame(
            self.geographic(places),
            [f"SYNTHETIC-{n:06d}" for n in range(count)],
            ["latitude", "longitude", "depth_km"],
        )
        return Made(whole.with_picks(number < n_events), whole.with_picks(number >= n_events), truth)


@dataclass(frozen=True, eq=False)
class Made:
    bulletin: e3.Bulletin
    """With noise and mislocation."""
    fresh: e3.Bulletin
    """Other events, with their true origins and exact times."""
    true_events: pd.DataFrame


def correlation(case: Case, result: e3.Tomography, wave: str) -> tuple[float, float]:
    """Of the true and the recovered change where resolved, and the share of the events that lie there."""
    image = result.volume
    places = image.latitudes[:, None], image.longitudes, image.depths_km[:, None, None]
    resolved = image.is_resolved(wave)
    pair = case.true_percent(*places, wave)[resolved], image[f"dv{wave.lower()}"][resolved]
    events = result.events.dropna(subset="shift_km")
    longitude = (events["longitude"] - image.longitudes[0]) % 360 + image.longitudes[0]
    axes = zip(
        (image.depths_km, image.latitudes, image.longitudes),
        (events["depth_km"], events["latitude"], longitude),
        strict=True,
    )
    nearest = tuple(
        np.rint(np.interp(values, axis, np.arange(len(axis)))).astype(int) for axis, values in axes
    )
    return float(np.corrcoef(pair)[0, 1]), float(resolved[nearest].mean())


def fresh_misfits_s(case: Case, made: Made, model: e3.Model) -> np.ndarray:
    """For the fresh picks: the true time less the starting model's, the same for `model`, and its stated error."""
    fresh, found = made.fresh, np.empty((3, len(made.fresh.picks)))
    sources = fresh.events[["latitude", "longitude", "depth_km"]].to_numpy(float)[fresh.event_index()]
    distance_deg, true_s = fresh.distance_azimuth()[0], fresh.picks["travel_time_s"].to_numpy()
    for (name, wave), rows in fresh.picks.groupby(["station", "phase"]).indices.items():
        station, (latitude, longitude, depth_km) = fresh.sites()[name], sources[rows].T
        for row, each in enumerate((case.start, model)):
            table = e3.travel_time_table(
                each, station, wave, distance_deg[rows].max(), max_depth_km=depth_km.max()
            )
            found[row, rows] = true_s[rows] - table.time(latitude, longitude, depth_km)
        found[2, rows] = errors_of(model).error_s(
            station, wave, latitude, longitude, distance_deg[rows], depth_km
        )
    return found


def mislocation_km(events: pd.DataFrame, truth: pd.DataFrame) -> float:
    """The median, in three dimensions."""
    found, true = (
        WGS84.position_km(*table.loc[events.index, truth.columns].to_numpy(float).T)
        for table in (events, truth)
    )
    return float(np.median(np.linalg.norm(found - true, axis=1)))


def _scattered(count: int, low: tuple[float, ...], high: tuple[float, ...]) -> np.ndarray:
    """Stations, one in each cell of a square lattice."""
    side = round(count**0.5)
    cells = np.indices((side, side)).reshape(2, -1).T + np.random.default_rng(7).random((side**2, 2))
    return np.column_stack([low + cells / side * np.subtract(high, low), np.zeros(side**2)])


def crustal_checkerboard(n_stations: int = 36, cell_km: float = 1.0, side_km: float = 25.0) -> Case:
    """±5% in Vp and ±7% in Vs, in squares that change sign at 12 km, beneath a network of 120 km."""

    def percent(places: np.ndarray, wave: str) -> np.ndarray:
        north, east, depth = places
        waves = np.sin(np.pi * north / side_km) * np.sin(np.pi * east / side_km)
        return (5 if wave == "P" else 7) * waves * np.sin(np.pi * np.clip(depth + 2, 0, 28) / 14)

    return Case(
        (46.0, 179.8),
        ([0, 8, 45, 45, 760], [5.2, 6.0, 6.9, 8.0, 11.0]),
        3,
        percent,
        lambda count, random: random.uniform([-55, -55, 2], [55, 55, 24], (count, 3)),
        _scattered(n_stations, (-60, -60), (60, 60)),
        half_width_km=64,
        bottom_km=34,
        cell_km=cell_km,
        noise_s=0.05,
        mislocation_km=2.0,
    )


def slab() -> Case:
    """A slab 5% fast and 70 km thick that dips north at 45° to 300 km, beneath a wedge that is 4% slow."""

    def percent(places: np.ndarray, wave: str) -> np.ndarray:
        north, _, depth = places
        beneath_km = (depth - (north + 200)) / np.sqrt(2)
        plate = 5 / (1 + ((beneath_km - 25) / 35) ** 6)
        wedge = -4 * np.exp(-(((north - 10) / 70) ** 2) - ((depth - 80) / 45) ** 2)
        return (plate + wedge) * np.clip(depth / 40, 0, 1) * (1 if wave == "P" else 1.3)

    def hypocentres(count: int, random: np.random.Generator) -> np.ndarray:
        places = random.uniform([-200, -220, 5], [200, 220, 30], (count, 3))
        deep = random.random(count) < 0.7
        places[deep, 2] = random.uniform(30, 300, deep.sum())
        places[deep, 0] = places[deep, 2] - 200 - random.uniform(0, 50, deep.sum())
        return places

    return Case(
        (-20.0, -68.0),
        ([0, 30, 50, 210, 760], [5.9, 6.8, 7.9, 8.3, 11.0]),
        2,
        percent,
        hypocentres,
        _scattered(49, (-230, -240), (230, 240)),
        half_width_km=252,
        bottom_km=330,
        cell_km=4.0,
        noise_s=0.15,
        mislocation_km=8.0,
    )


def volcano() -> Case:
    """A body 15% slow in Vp and 25% in Vs, 4 km beneath a network of 20 km, in a model with no Moho."""

    def percent(places: np.ndarray, wave: str) -> np.ndarray:
        north, east, depth = places
        body = np.exp(-(north**2 + east**2) / 3**2 - ((depth - 4) / 2) ** 2)
        cap = np.exp(-((north - 3) ** 2 + (east + 4) ** 2) / 3**2 - ((depth - 1) / 2) ** 2)
        return (-15 if wave == "P" else -25) * body + 10 * cap

    return replace(
        crustal_checkerboard(),
        centre=(37.75, 15.0),
        profile=([0, 5, 20], [3.5, 5.2, 6.3]),
        moho_knot=None,
        percent=percent,
        hypocentres=lambda count, random: random.uniform([-7, -7, 1], [7, 7, 10], (count, 3)),
        stations=_scattered(25, (-10, -10), (10, 10)),
        half_width_km=11,
        bottom_km=13,
        cell_km=0.2,
        noise_s=0.02,
        mislocation_km=0.5,
    )


CASES = {"checkerboard": crustal_checkerboard, "slab": slab, "volcano": volcano}
