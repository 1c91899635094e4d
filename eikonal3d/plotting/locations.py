"""A map of located events: the network, and beside it the epicentres with their confidence regions."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from eikonal3d.base.arrays import Floats
from eikonal3d.base.files import PathLike
from eikonal3d.earth.geodesy import KM_PER_DEGREE, WGS84, wrap_longitude
from eikonal3d.location.results import Locations
from eikonal3d.plotting.maps import frame_map, new_figure, plain, save_figure

_MOST_NAMED = 30
_MOST_ELLIPSES = 300


def plot_locations(located: Locations, path: PathLike) -> None:
    """Draw the map as a .png, .pdf or .svg file. Events whose status is not "ok" are crosses.

    A region that is no ellipse is filled with points, and a line leads to the second place that fits.
    """
    events = located.events.dropna(subset="latitude")
    stations = located.bulletin.stations
    if len(events):
        stations = stations.loc[located.bulletin.picks["station"][located.picks["weight"] > 0].unique()]
    middle = float(np.degrees(np.angle(np.exp(1j * np.radians(stations["longitude"])).sum())))
    events, stations = (
        t.assign(longitude=wrap_longitude(t["longitude"], middle)) for t in (events, stations)
    )

    figure = new_figure(12, 5.6)
    network, close = figure.subplots(1, 2)
    figure.suptitle(f"{len(events):,} of {len(located.events):,} events located")
    for axes in (network, close):
        axes.scatter("longitude", "latitude", data=stations, marker="^", c="0.3", s=28, label="station")
    if len(stations) <= _MOST_NAMED:
        for code, latitude, longitude in stations[["code", "latitude", "longitude"]].itertuples(index=False):
            network.annotate(plain(code), (longitude, latitude), (4, 4), textcoords="offset points", size=8)
    network.plot(events["longitude"], events["latitude"], ".", color="tab:red", markersize=3)
    _frame(network, pd.concat([events, stations]), 0.5)
    if len(events):
        points = _draw_regions(close, events, located.regions, middle)
        _draw_events(close, events, located.samples, middle)
        # A few wide regions must not shrink all the rest to a dot.
        framed = pd.concat([events, points]) if len(events) <= _MOST_NAMED else events
        _frame(
            close,
            framed,
            1.2 * events["semi_major_km"].where(events["other_latitude"].isna(), 0).median() / KM_PER_DEGREE
            + 0.02,
        )
    else:
        close.set_visible(False)
    save_figure(figure, path)


def _draw_regions(
    axes: Axes, events: pd.DataFrame, regions: pd.DataFrame | None, middle: float
) -> pd.DataFrame | None:
    """Those that are no ellipses. Returns the points drawn."""
    irregular = events.dropna(subset="other_latitude")
    if regions is None or irregular.empty:
        return None
    irregular = irregular.iloc[:: 1 + (len(irregular) - 1) // _MOST_ELLIPSES]
    points = regions[regions["event_id"].isin(irregular.index)]
    points = points.assign(longitude=wrap_longitude(points["longitude"], middle))
    axes.scatter(
        "longitude", "latitude", 6, "tab:purple", data=points, alpha=0.6, lw=0, label="90% region, no ellipse"
    )
    other = wrap_longitude(irregular["other_longitude"], middle), irregular["other_latitude"]
    axes.plot([irregular["longitude"], other[0]], [irregular["latitude"], other[1]], ":", color="0.4", lw=0.6)
    axes.plot(*other, "o", color="tab:red", fillstyle="none", markersize=5, label="second place")
    return points


def _draw_events(axes: Axes, events: pd.DataFrame, samples: pd.DataFrame | None, middle: float) -> None:
    if samples is not None:
        inside = samples[samples["in_region"].astype(bool)]
        longitude = wrap_longitude(inside["longitude"], middle)
        axes.plot(
            longitude, inside["latitude"], ".", color="0.7", markersize=2, zorder=1, label="90% of trials"
        )
    shown = events.iloc[:: 1 + (len(events) - 1) // _MOST_ELLIPSES]
    is_sample, shown = len(shown) < len(events), shown[shown["other_latitude"].isna()]
    for within, colour, words in ((True, "tab:blue", "within"), (False, "tab:orange", "over")):
        outlines = _outlines(shown[shown["within_1000_km2"] == within], middle)
        label = f"90% ellipse {words} 1000 km²" + (" (a sample)" if is_sample else "")
        if len(outlines):
            axes.add_collection(LineCollection(list(outlines), colors=colour, linewidths=0.6, label=label))
    sound, flagged = events[events["status"] == "ok"], events[events["status"] != "ok"]
    size = 24 if len(events) <= _MOST_ELLIPSES else 5
    dots = axes.scatter(
        "longitude", "latitude", size, "depth_km", data=sound, cmap="viridis_r", zorder=4, label=""
    )
    if len(flagged):
        axes.scatter(
            "longitude",
            "latitude",
            size,
            "tab:red",
            data=flagged,
            marker="x",
            linewidths=0.7,
            zorder=4,
            label="flagged: see its status",
        )
    if len(sound):
        axes.figure.colorbar(dots, ax=axes, label="Depth (km)", shrink=0.7).ax.invert_yaxis()
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)


def _outlines(events: pd.DataFrame, middle: float) -> Floats:
    """Longitudes and latitudes around each ellipse, shape (event, point, 2)."""
    latitude, longitude, major_km, minor_km, strike_deg = (
        events[[name]].to_numpy(float)
        for name in ("latitude", "longitude", "semi_major_km", "semi_minor_km", "strike_deg")
    )
    angle = np.linspace(0, 2 * np.pi, 61)
    offset_km = major_km * np.cos(angle) + 1j * minor_km * np.sin(angle)
    azimuth_deg = strike_deg + np.degrees(np.angle(offset_km))
    north, east = WGS84.destination(latitude, longitude, np.abs(offset_km) / KM_PER_DEGREE, azimuth_deg)
    return np.stack([wrap_longitude(east, middle), north], axis=-1)


def _frame(axes: Axes, places: pd.DataFrame, margin_deg: float) -> None:
    (west, south), (east, north) = places[["longitude", "latitude"]].agg(["min", "max"]).to_numpy()
    margin_deg += 0.05 * max(east - west, north - south)
    # Events along a meridian would leave no room for the labels.
    across_deg = max(margin_deg, (north - south) / 3 - (east - west) / 2)
    across_deg /= max(np.cos(np.radians((south + north) / 2)), 0.25)
    frame_map(axes, west - across_deg, east + across_deg, south - margin_deg, north + margin_deg)
