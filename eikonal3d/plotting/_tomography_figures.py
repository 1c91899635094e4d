"""The figures of the tomography report."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import KM_PER_DEGREE, wrap_longitude
from eikonal3d.model.ump import Model
from eikonal3d.plotting.maps import frame_map, new_figure
from eikonal3d.tomography.results import WELL_SAMPLED, Checkerboard, Tomography
from eikonal3d.traveltime.phases import wave_of

_WIDTH_IN = 9.5
_MARGINS_IN = (0.75, 0.2, 0.5, 0.35)
_MOST_POINTS = 20_000
_MOST_ARROWS = 1500
_BARS_ACROSS = 20
_DISTANCE_BINS = 15


def convergence(result: Tomography) -> Figure:
    figure, cells = panels(2, 2, 2.0)
    labels = {"objective": "Objective", "rms_s": "Rms residual (s)"}
    for axes, (column, label) in zip(cells, labels.items(), strict=True):
        axes.plot(result.history[column], "o-")
        axes.set(xlabel="Iteration", ylabel=label, ylim=(0, 1.1 * result.history[column].max() + 1e-3))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def before_and_after(result: Tomography, wave: str) -> Figure:
    def beneath_moho(model: Model) -> Floats:
        profiles = model.profiles_at(*result.grid.nodes())
        return (profiles.vp if wave == "P" else profiles.vs)[:, model.moho_knot]

    figure, cells = _map_panels(result, 4)
    before, after = beneath_moho(result.start), beneath_moho(result.model)
    low, high = np.percentile([before, after], [0.2, 99.8])
    norm = Normalize(low - 0.01, high + 0.01)
    _draw(cells[0], result, before, f"{wave}n before (km/s)", norm)
    _draw(cells[1], result, after, f"{wave}n after (km/s)", norm)
    _draw_change(cells[2], result, wave, result.maps[wave, "mantle"], "Change (%)")
    density = result.maps[wave, "path_density"]
    norm = LogNorm(1, max(density.max(), 10))
    _draw(cells[3], result, np.where(density >= 1, density, np.nan), "Path density", norm, "YlGnBu")
    stations = result.given.stations[
        result.given.stations.index.isin(result.given.picks["station"][_used(result)])
    ]
    size = 4 if len(stations) < 500 else 1
    cells[3].plot(
        _on_map(result, stations["longitude"]), stations["latitude"], "^", color="orangered", ms=size
    )
    return figure


def further_maps(result: Tomography, wave: str) -> Figure:
    titles = {"crust": "Crust (%)", "gradient": "Change at 210 km less that at the Moho (%)"}
    scalars = [field for field in titles if (wave, field) in result.maps]
    orders = [order for order in (2, 4) if (wave, f"cos{order}psi") in result.maps]
    figure, cells = _map_panels(result, len(scalars) + len(orders))
    for axes, field in zip(cells, scalars, strict=False):
        _draw_change(axes, result, wave, result.maps[wave, field], titles[field])
    for axes, order in zip(cells[len(scalars) :], orders, strict=True):
        harmonic = result.maps[wave, f"cos{order}psi"] + 1j * result.maps[wave, f"sin{order}psi"]
        size, fast = np.abs(harmonic), np.angle(harmonic) / order
        largest = max(size.max(), 0.1)
        _draw(axes, result, size, f"{order}ψ anisotropy (%)", Normalize(0, largest), "Oranges")
        every = slice(None, None, max(max(result.grid.shape) // _BARS_ACROSS, 1))
        for azimuth in (fast + turn * np.pi / 2 for turn in range(order // 2)):
            parts = *result.grid.nodes()[::-1], size * np.sin(azimuth), size * np.cos(azimuth)
            bars = (part.reshape(result.grid.shape)[every, every] for part in parts)
            plain_ends: dict[str, Any] = {
                "headwidth": 0,
                "headlength": 0,
                "headaxislength": 0,
                "minlength": 0,
            }
            axes.quiver(*bars, pivot="middle", scale=_BARS_ACROSS * largest, **plain_ends)
    return figure


def checkerboard(result: Tomography, test: Checkerboard) -> Figure:
    figure, cells = _map_panels(result, 2)
    reach = 1.3 * np.abs(test.true_percent).max()
    _draw_change(cells[0], result, test.wave, test.true_percent, "Pattern (%)", reach)
    _draw_change(cells[1], result, test.wave, test.recovered_percent, "Recovered (%)", reach)
    return figure


def residuals(result: Tomography, waves: Sequence[str]) -> Figure:
    figure, cells = panels(2 * len(waves), 2, 2.3)
    for *row, wave in zip(cells[::2], cells[1::2], waves, strict=True):
        row[1].sharey(row[0])
        picks = result.picks[_used(result) & (result.given.picks["phase"].map(wave_of) == wave)]
        bin_deg = np.clip(picks["distance_deg"].max() / _DISTANCE_BINS, 1e-3, 1)
        shown = picks.iloc[:: 1 + len(picks) // _MOST_POINTS]
        for axes, column, title in zip(
            row, ("start_residual_s", "residual_s"), ("before", "after"), strict=True
        ):
            axes.plot(shown["distance_deg"], shown[column], ".", ms=2, color="0.45", alpha=0.3, mew=0)
            bins = picks[column].groupby(bin_deg * (picks["distance_deg"] // bin_deg + 0.5))
            for share, style in ((0.16, "--"), (0.5, "-"), (0.84, "--")):
                axes.plot(bins.quantile(share).where(bins.count() >= 10), style, color="crimson", lw=1.2)
            axes.axhline(0, color="black", lw=0.5)
            rms_s = np.sqrt((picks[column] ** 2).mean())
            axes.set(title=f"{wave} {title}: rms {rms_s:.2f} s", xlabel="Distance (°)")
        row[0].set_ylabel("Residual (s)")
    return figure


def distance_terms(result: Tomography) -> Figure:
    figure, (axes,) = panels(1, 2, 2.0)
    for wave, terms_s in result.distance_terms.loc[int(result.settings.distances_deg[0]) :].items():
        axes.plot(terms_s, label=wave)
    axes.set(xlabel="Distance (°)", ylabel="Term (s)")
    axes.legend()
    return figure


def profiles(result: Tomography) -> Figure:
    """A 1-D result beside its starting model, down to where they join."""
    figure, cells = panels(2, 2, 3.2)
    events, after = result.events[result.events["n_picks"] > 0], result.model.profiles_at(0, 0)
    before = [
        field.mean(axis=0) for field in result.start.profiles_at(events["latitude"], events["longitude"])
    ]
    changed = np.abs(after.vp / np.interp(after.depths_km, before[0], before[1]) - 1) > 1e-3
    bottom_km = min(after.depths_km[changed].max(initial=0), 3 * events["depth_km"].max() + 10) + 1
    for axes, name, column in zip(cells, ("Vp", "Vs"), (1, 2), strict=True):
        for label, profile in (("Given", before), ("Best", after)):
            shown = slice(np.searchsorted(profile[0], bottom_km) + 1)
            axes.plot(profile[column][shown], profile[0][shown], label=label)
        axes.set(xlabel=f"{name} (km/s)", ylabel="Depth (km)", ylim=(bottom_km, after.depths_km[0]))
    cells[0].legend()
    return figure


def shift_sizes(result: Tomography) -> Figure:
    events = result.events.dropna(subset="shift_km")
    labels = {"shift_km": "Epicentre (km)", "depth_shift_km": "Depth (km)", "time_shift_s": "Origin time (s)"}
    moved = {name: label for name, label in labels.items() if events[name].any()} or labels
    figure, cells = panels(len(moved), 3, 2.0)
    for axes, (name, label) in zip(cells, moved.items(), strict=True):
        axes.stairs(*np.histogram(events[name], bins=31), fill=True)
        axes.set(xlabel=label, title=f"Median size {events[name].abs().median():.2f}")
    cells[0].set_ylabel("Events")
    return figure


def shift_map(result: Tomography) -> Figure:
    events = result.events.dropna(subset="shift_km")
    shown = events.iloc[:: 1 + len(events) // _MOST_ARROWS]
    before = result.given.events.loc[shown.index]
    typical_deg = max(events["shift_km"].quantile(0.9), 1) / KM_PER_DEGREE
    factor = max(round(np.ptp(result.grid.latitudes) / 25 / typical_deg), 1)
    step = wrap_longitude(shown["longitude"] - before["longitude"]), shown["latitude"] - before["latitude"]
    place = _on_map(result, before["longitude"]), before["latitude"]
    figure, (axes,) = panels(1, 1, min(8 * _tallness(result), 6))
    _frame(axes, result)
    axes.quiver(*place, *step, angles="xy", scale_units="xy", scale=1 / factor, width=0.002, color="crimson")
    axes.set_title(f"Drawn at {factor} times their length")
    return figure


def _used(result: Tomography) -> np.ndarray:
    return (result.picks["status"] == "ok").to_numpy()


def _on_map(result: Tomography, longitude: Floats) -> Floats:
    return wrap_longitude(longitude, result.grid.longitudes.mean())


def panels(count: int, across: int, height_in: float) -> tuple[Figure, list[Axes]]:
    """Panels at fixed margins, since automatic layout would take as long as a small tomography."""
    n_rows, n_columns, cell_in = math.ceil(count / across), min(count, across), _WIDTH_IN / across
    left, right, below, above = _MARGINS_IN
    size_in = np.array([n_columns * cell_in, n_rows * (height_in + below + above)])
    figure = new_figure(*size_in)
    figure.set_layout_engine("none")
    cells = []
    for row, column in (divmod(number, across) for number in range(count)):
        corner_in = column * cell_in + left, (n_rows - 1 - row) * (height_in + below + above) + below
        box = np.array([corner_in, (cell_in - left - right, height_in)]) / size_in
        cells.append(figure.add_axes(tuple(box.ravel())))
    return figure, cells


def _map_panels(result: Tomography, count: int) -> tuple[Figure, list[Axes]]:
    return panels(count, 2, 3.2 * _tallness(result))


def _tallness(result: Tomography) -> float:
    grid = result.grid
    cosine = max(np.cos(np.radians(grid.latitudes.mean())), 0.25)
    return float(np.clip(np.ptp(grid.latitudes) / np.ptp(grid.longitudes) / cosine, 0.35, 1.2))


def _frame(axes: Axes, result: Tomography) -> None:
    frame_map(axes, *result.grid.longitudes[[0, -1]], *result.grid.latitudes[[0, -1]])


def _draw(
    axes: Axes, result: Tomography, values: Floats, title: str, norm: Normalize, colours: str = "RdBu"
) -> None:
    grid = result.grid
    mesh = axes.pcolormesh(
        grid.longitudes, grid.latitudes, values.reshape(grid.shape), norm=norm, cmap=colours
    )
    axes.figure.colorbar(mesh, ax=axes, fraction=0.15, pad=0.03).minorticks_off()
    _frame(axes, result)
    axes.set_title(title, y=1)


def _draw_change(
    axes: Axes, result: Tomography, wave: str, percent: Floats, title: str, reach: float = 0
) -> None:
    _draw(axes, result, percent, title, CenteredNorm(halfrange=reach or max(np.abs(percent).max(), 0.1)))
    grid, density = result.grid, result.maps[wave, "path_density"]
    if density.max() > WELL_SAMPLED:
        axes.contour(
            grid.longitudes,
            grid.latitudes,
            density.reshape(grid.shape),
            [WELL_SAMPLED],
            colors="green",
            linewidths=0.9,
        )
