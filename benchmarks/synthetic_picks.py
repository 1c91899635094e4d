"""Made-up networks and events, with exact picks from the solver's own tables."""

import numpy as np
import pandas as pd

from eikonal3d.bulletin.reading import bulletin_from_table
from eikonal3d.earth.geodesy import KM_PER_DEGREE, WGS84
from eikonal3d.earth.stations import Station
from eikonal3d.traveltime.table import travel_time_table


def network(centre, distances_deg, azimuths_deg, model=None):
    """Stations on the ground of `model`, or at sea level."""
    places = np.column_stack(WGS84.destination(*centre, distances_deg, azimuths_deg)).round(4)
    heights = -model.profiles_at(*places.T).depths_km[:, 0].round(3) if model else np.zeros(len(places))
    return [
        Station(f"S{n}", *place, round(float(h), 3))
        for n, (place, h) in enumerate(zip(places, heights, strict=True))
    ]


def scatter(centre, count, radius_deg, depths_km, seed=1, inner_deg=0):
    """Events spread evenly over a disc or a ring, and a range of depth."""
    random = np.random.default_rng(seed)
    distance_deg = np.sqrt(inner_deg**2 + (radius_deg**2 - inner_deg**2) * random.random(count))
    azimuth_deg = 360 * random.random(count)
    latitude, longitude = WGS84.destination(*centre, distance_deg, azimuth_deg)
    columns = {"latitude": latitude, "longitude": longitude, "depth_km": random.uniform(*depths_km, count)}
    return pd.DataFrame(columns, index=pd.Index([f"e{n}" for n in range(count)], name="event_id"))


def exact_picks(model, stations, events, phases=("P",)):
    """A table in the columns of the pick CSV, without the picks of phases that do not exist."""
    parts = []
    for station in stations:
        distance_deg, _ = WGS84.distance_azimuth(
            station.latitude, station.longitude, events.latitude, events.longitude
        )
        for phase in phases:
            table = travel_time_table(
                model, station, phase, distance_deg.max() + 1, max_depth_km=max(events.depth_km.max(), 250)
            )
            part = events.add_prefix("event_").reset_index()
            parts.append(
                part.assign(
                    origin_time="2020-02-29T23:59:30",
                    station=station.code,
                    station_latitude=station.latitude,
                    station_longitude=station.longitude,
                    station_elevation_m=station.elevation_km * 1e3,
                    phase=phase,
                    travel_time_s=table.time(events.latitude, events.longitude, events.depth_km),
                )
            )
    return pd.concat(parts).dropna().sort_index(kind="stable").reset_index(drop=True)


def with_noise(picks, sigma_s, seed=0):
    """The picks with Gaussian errors, whose size they state."""
    noise_s = np.random.default_rng(seed).normal(0, sigma_s, len(picks))
    return picks.assign(travel_time_s=picks["travel_time_s"] + noise_s, sigma_s=sigma_s)


def without_origins(picks):
    """The bulletin of arrival times alone, so that the truth cannot help the search."""
    arrival_time = pd.to_datetime(picks["origin_time"]) + pd.to_timedelta(
        picks["travel_time_s"].round(6), "s"
    )
    hidden = ["origin_time", "event_latitude", "event_longitude", "event_depth_km", "travel_time_s"]
    return bulletin_from_table(picks.drop(columns=hidden).assign(arrival_time=arrival_time.dt.round("us")))


def mislocation(found, truth):
    """Distance in km and azimuth in degrees from each epicentre found to the true one."""
    truth = truth.loc[found.index]
    distance_deg, azimuth_deg = WGS84.distance_azimuth(
        found.latitude, found.longitude, truth.latitude, truth.longitude
    )
    return distance_deg * KM_PER_DEGREE, azimuth_deg


def hypocentre_error_km(found, truth):
    return np.hypot(mislocation(found, truth)[0], found.depth_km - truth.depth_km.loc[found.index])


def inside_ellipse(found, truth):
    distance_km, azimuth_deg = mislocation(found, truth)
    angle = np.radians(azimuth_deg - found.strike_deg)
    return (
        distance_km * np.hypot(np.cos(angle) / found.semi_major_km, np.sin(angle) / found.semi_minor_km) <= 1
    )
