"""What every figure shares: maps with coastlines, and saving."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from eikonal3d.base.arrays import Floats
from eikonal3d.base.files import PathLike, atomic_path
from eikonal3d.earth.geodesy import WGS84, wrap_longitude
from eikonal3d.earth.stations import Station
from eikonal3d.errors import InputError

_COAST_STYLE: dict[str, Any] = {"color": "0.25", "linewidth": 0.5, "zorder": 3}


def new_figure(width_in: float, height_in: float) -> Figure:
    """A figure that needs no display, and that pyplot does not keep."""
    return Figure(figsize=(width_in, height_in), dpi=110, layout="constrained")


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write `figure` whole or not at all, in the format that the name's ending asks for."""
    kind = Path(path).suffix.lstrip(".").lower() or "png"
    if kind not in figure.canvas.get_supported_filetypes():
        raise InputError(f"{path}: cannot draw a .{kind} file. End the name with .png, .pdf or .svg.")
    with atomic_path(path) as partial:
        figure.savefig(partial, format=kind)


def plain(text: str) -> str:
    """Users' text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def frame_map(axes: Axes, west: float, east: float, south: float, north: float) -> None:
    """Make `axes` a longitude-latitude map with coastlines. Longitudes may continue past 180."""
    longitudes, latitudes = _coastlines()
    for turn in range(int((west + 180) // 360), int((east + 180) // 360) + 1):
        shifted = longitudes + 360 * turn
        near = (np.abs(shifted - (west + east) / 2) < (east - west) / 2 + 5) & (
            np.abs(latitudes - (south + north) / 2) < (north - south) / 2 + 5
        )
        axes.plot(np.where(near, shifted, np.nan), latitudes, **_COAST_STYLE)
    axes.set(xlim=(west, east), ylim=(max(south, -90), min(north, 90)))
    axes.set_aspect(1 / max(np.cos(np.radians((south + north) / 2)), 0.25))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 3, 5, 10]))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda value, _: _degrees(float(wrap_longitude(value)), "WE"))
    )
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _degrees(value, "SN")))


def around_station(station: Station, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
    """Degrees east and north on a map that keeps distance and azimuth from the station true."""
    distance, azimuth = WGS84.distance_azimuth(station.latitude, station.longitude, latitude, longitude)
    return distance * np.sin(np.radians(azimuth)), distance * np.cos(np.radians(azimuth))


def frame_station_map(axes: Axes, station: Station, radius_deg: float) -> None:
    """Make `axes` a map for `around_station`, with coastlines, a graticule and the station."""

    def draw(latitude: ArrayLike, longitude: ArrayLike, **style: Any) -> None:
        east, north = around_station(station, latitude, longitude)
        axes.plot(np.where(np.hypot(east, north) <= radius_deg, east, np.nan), north, **style)

    draw(*_coastlines()[::-1], **_COAST_STYLE)
    spacing = 10 if radius_deg > 8 else 2
    along = np.append(np.linspace(0, 1, 3600 // spacing), np.nan)
    faint: dict[str, Any] = {"color": "0.5", "linewidth": 0.3, "alpha": 0.6}
    parallels, meridians = np.arange(-80, 81, spacing)[:, None], np.arange(0, 360, spacing)[:, None]
    draw(*(grid.ravel() for grid in np.broadcast_arrays(parallels, 360 * along)), **faint)
    draw(*(grid.ravel() for grid in np.broadcast_arrays(160 * along - 80, meridians)), **faint)
    _label_graticule(axes, station, radius_deg, spacing)
    circle = radius_deg * np.exp(2j * np.pi * along)
    axes.plot(circle.real, circle.imag, color="0.25", linewidth=0.8)
    axes.plot(0, 0, "^", color="black", markeredgecolor="white", markersize=9, zorder=4)
    edge = 1.02 * radius_deg
    axes.set(xlim=(-edge, edge), ylim=(-edge, edge), aspect=1)
    axes.set_axis_off()


def _label_graticule(axes: Axes, station: Station, radius_deg: float, spacing: int) -> None:
    """Name parallels west of the station and meridians on its equator side, where they are widest apart."""
    step = spacing if radius_deg <= 2.5 * spacing else 2 * spacing
    equatorward = 180 if station.latitude >= 0 else 0
    row = WGS84.destination(station.latitude, station.longitude, 0.72 * radius_deg, equatorward)[0]
    column = WGS84.destination(station.latitude, station.longitude, 0.62 * radius_deg, 270)[1]
    labels = [(float(north), float(column), _degrees(north, "SN")) for north in range(-80, 81, step)]
    labels += [(float(row), float(east), _degrees(east, "WE")) for east in range(-180, 180, step)]
    taken = [0j]
    for latitude, longitude, text in labels:
        place = complex(*map(float, around_station(station, latitude, longitude)))
        if abs(place) < 0.93 * radius_deg and min(abs(place - other) for other in taken) > 0.22 * radius_deg:
            taken.append(place)
            backing = {"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.8}
            axes.text(place.real, place.imag, text, size=7, ha="center", va="center", bbox=backing, zorder=4)


def _degrees(value: float, hemispheres: str) -> str:
    return f"{abs(round(value, 6)):g}°{hemispheres[int(value > 0)] if abs(value) % 180 > 1e-9 else ''}"


@functools.cache
def _coastlines() -> tuple[Floats, Floats]:
    """Longitudes and latitudes from Natural Earth, with NaN between lines."""
    with np.load(Path(__file__).with_name("coastlines.npz")) as file:
        longitudes, latitudes = np.insert(
            file["centidegrees"] / 100, np.cumsum(file["counts"]), np.nan, axis=0
        ).T
    return longitudes, latitudes
