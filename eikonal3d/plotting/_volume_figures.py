"""Depth slices and cross-sections of a volume, with the seismicity. What the picks hardly decide is grey."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import CenteredNorm, Colormap, Normalize
from matplotlib.figure import Figure
from scipy.interpolate import interpn

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, KM_PER_DEGREE, WGS84, wrap_longitude
from eikonal3d.plotting._tomography_figures import panels
from eikonal3d.plotting.maps import frame_map
from eikonal3d.tomography.results import Checkerboard, Tomography
from eikonal3d.tomography.volume.image import RESOLVED, VolumeImage

SHOWN = 0.25
"""The least resolution that is drawn. Its root, 0.5, is the correlation with the truth to expect."""

_SLICES, _SECTIONS = 6, (0.15, 0.5, 0.85)
_MOST_EVENTS, _SECTION_POINTS = 8000, 200
_UNRESOLVED = "0.82"
# The figures hold the events, all but this share of the picks' stations on each side, and then a margin.
_OUTER, _MARGIN = 0.1, 0.1
_SURFACES = {
    "moho_change": "Change in the Moho's depth (km)",
    "moho_deviation": "Its deviation (km)",
    "pg_group_velocity": "Pg group velocity (km/s)",
    "lg_group_velocity": "Lg group velocity (km/s)",
}


@dataclass(frozen=True)
class _Section:
    name: str
    along_km: Floats
    latitude: Floats
    longitude: Floats
    events: Floats
    """Rows of km along it and depth, for the events that are nearer to it than to the next."""


@dataclass(frozen=True, eq=False)
class VolumeFigures:
    """The sections run across the long axis of the seismicity, as they would across a trench or a range."""

    result: Tomography
    image: VolumeImage

    def slices(self, wave: str) -> Figure:
        change, depths = self._masked(self.image[f"dv{wave.lower()}"], wave), self._slice_depths(wave)
        figure, cells = panels(len(depths), 2, 3.2 * self._tallness)
        for axes, depth in zip(cells, depths, strict=True):
            title = f"Change in V{wave.lower()} at {self.image.depths_km[depth]:.3g} km (%)"
            self._map(axes, change[depth], title, _centred(change[depth]))
            _outline(axes, self.image.longitudes, self.image.latitudes, self._resolution(wave)[depth])
            nearest = np.abs(self._events[:, 2:] - self.image.depths_km[depths]).argmin(axis=1)
            axes.plot(*self._events[depths[nearest] == depth, 1::-1].T, "k.", ms=1.2, mew=0, alpha=0.6)
        for section in self._sections:
            cells[0].plot(section.longitude, section.latitude, color="green", lw=0.9)
            cells[0].annotate(
                section.name,
                (section.longitude[0], section.latitude[0]),
                color="green",
                annotation_clip=False,
            )
        return figure

    def sections(self, wave: str) -> Figure:
        change, resolution = self.image[f"dv{wave.lower()}"], self._resolution(wave)
        cuts = [
            np.where(self._cut(resolution, s) >= SHOWN, self._cut(change, s), np.nan) for s in self._sections
        ]
        figure, cells = panels(len(cuts), 1, 2.8)
        # By area, so that a thin crust with large changes does not wash out the mantle.
        rows = np.searchsorted(
            self.image.depths_km, np.linspace(self.image.depths_km[0], self._bottom_km, 100)
        )
        norm = _centred(np.array(cuts)[:, rows], 0.9)
        for axes, section, values in zip(cells, self._sections, cuts, strict=True):
            self._section(
                axes,
                section,
                values,
                f"Section {section.name}: change in V{wave.lower()} (%)",
                norm,
            )
            _outline(axes, section.along_km, self.image.depths_km, self._cut(resolution, section))
        return figure

    def errors(self, wave: str) -> Figure:
        figure, cells = panels(2, 1, 2.8)
        section = self._sections[len(self._sections) // 2]
        for axes, name, title in zip(
            cells, ("deviation", "resolution"), ("deviation (%)", "resolution"), strict=True
        ):
            values = self._cut(self.image[f"v{wave.lower()}_{name}"], section)
            norm = Normalize(0, 1 if name == "resolution" else None)
            self._section(
                axes, section, values, f"Section {section.name}: V{wave.lower()} {title}", norm, "YlGnBu"
            )
        return figure

    def checkerboard(self, test: Checkerboard) -> Figure:
        figure, cells = panels(4, 2, 3.2 * self._tallness)
        strength = np.nansum(self._masked(test.true_percent, test.wave) ** 2, axis=(1, 2))
        depth, norm = int(strength.argmax()), CenteredNorm(halfrange=float(np.nanmax(test.true_percent)))
        section = max(self._sections, key=lambda each: np.nansum(self._cut(test.true_percent, each) ** 2))
        for column, (name, values) in enumerate(
            {"Pattern": test.true_percent, "Recovered": test.recovered_percent}.items()
        ):
            self._map(
                cells[column], values[depth], f"{name} at {self.image.depths_km[depth]:.3g} km (%)", norm
            )
            self._section(
                cells[2 + column],
                section,
                self._cut(values, section),
                f"Section {section.name}",
                norm,
                events=False,
            )
        return figure

    def surfaces(self) -> Figure | None:
        names = [name for name in _SURFACES if name in self.image.arrays]
        if not names:
            return None
        figure, cells = panels(len(names), 2, 3.2 * self._tallness)
        for axes, name in zip(cells, names, strict=True):
            values = self.image[name]
            self._map(axes, values, _SURFACES[name], _centred(values) if "change" in name else Normalize())
        return figure

    def _resolution(self, wave: str) -> Floats:
        return self.image.arrays.get(f"v{wave.lower()}_resolution", np.ones(self.image["vp"].shape))

    def _masked(self, values: Floats, wave: str) -> Floats:
        return np.where((self._resolution(wave) >= SHOWN), values, np.nan)

    @cached_property
    def _events(self) -> Floats:
        """Rows of latitude, longitude and depth."""
        used = self.result.events[self.result.events["n_picks"] > 0]
        rows = np.array(
            used[["latitude", "longitude", "depth_km"]].iloc[:: 1 + len(used) // _MOST_EVENTS], float
        )
        rows[:, 1] = self._on_map(rows[:, 1])
        return rows

    @cached_property
    def _window(self) -> Floats:
        """South and north, then west and east."""
        given = self.result.given
        stations = given.stations.iloc[given.station_index()[self.result.picks["status"] == "ok"]]
        ends = (
            self._events[:, :2],
            np.column_stack([stations["latitude"], self._on_map(stations["longitude"])]),
        )
        bounds = (
            np.quantile(ends[0], [0, 1], axis=0),
            np.quantile(ends[1], [_OUTER, 1 - _OUTER], axis=0),
        )
        low, high = np.min(bounds, axis=(0, 1)), np.max(bounds, axis=(0, 1))
        margin = _MARGIN * (high - low).max() + self.result.grid.spacing_deg
        axes = self.image.latitudes, self.image.longitudes
        return np.array(
            [
                np.clip([a - margin, b + margin], *axis[[0, -1]])
                for a, b, axis in zip(low, high, axes, strict=True)
            ]
        )

    @property
    def _tallness(self) -> float:
        cosine = max(np.cos(np.radians(self._window[0].mean())), 0.25)
        return float(np.clip(np.ptp(self._window[0]) / np.ptp(self._window[1]) / cosine, 0.35, 1.2))

    @cached_property
    def _bottom_km(self) -> float:
        """Beneath nearly all the events, and the part that is broadly resolved."""
        counts = (self._resolution("P") >= SHOWN).sum(axis=(1, 2))
        resolved_km = self.image.depths_km[counts >= counts.max() / 3].max()
        deepest_km = max(1.5 * np.quantile(self._events[:, 2], 0.99), resolved_km)
        return float(np.clip(deepest_km, self.image.depths_km[3], self.image.depths_km[-1]))

    def _slice_depths(self, wave: str) -> Integers:
        counts = (self._resolution(wave) >= SHOWN).sum(axis=(1, 2)) * (
            self.image.depths_km <= self._bottom_km
        )
        shown = np.flatnonzero(counts >= counts.max() / 4)
        return np.unique(shown[np.linspace(0, len(shown) - 1, _SLICES + 2)[1:-1].round().astype(int)])

    @cached_property
    def _sections(self) -> list[_Section]:
        directions = WGS84.direction(*self._events.T[:2])
        axes = WGS84.local_axes(*WGS84.coordinates(directions.mean(axis=0)))
        short, long = np.linalg.eigh(np.cov(axes[1:] @ directions.T))[1].T
        short, long = (np.sign(way[np.abs(way).argmax()]) * way @ axes[1:] for way in (short, long))
        across_km, along_km = (EARTH_RADIUS_KM * directions @ way for way in (short, long))
        margin_km = 2 * _MARGIN * np.ptp(across_km) + 2 * self.result.grid.spacing_deg * KM_PER_DEGREE
        steps_km = np.linspace(across_km.min() - margin_km, across_km.max() + margin_km, _SECTION_POINTS)
        half_width_km = np.ptp(along_km) / (4 * len(_SECTIONS))
        sections = []
        for name, offset_km in zip("ABC", np.quantile(along_km, _SECTIONS), strict=True):
            latitude, longitude = WGS84.coordinates(
                axes[0] + (steps_km[:, None] * short + offset_km * long) / EARTH_RADIUS_KM
            )
            near = np.abs(along_km - offset_km) <= half_width_km
            events = np.column_stack([across_km - steps_km[0], self._events[:, 2]])[near]
            sections.append(_Section(name, steps_km - steps_km[0], latitude, self._on_map(longitude), events))
        return sections

    def _on_map(self, longitude: Floats) -> Floats:
        return wrap_longitude(longitude, self.image.longitudes[[0, -1]].mean())

    def _cut(self, values: Floats, section: _Section) -> Floats:
        """Shape (depth, point)."""
        axes, places = (
            (self.image.latitudes, self.image.longitudes),
            np.column_stack([section.latitude, section.longitude]),
        )
        return interpn(axes, np.moveaxis(values, 0, -1).astype(float), places, bounds_error=False).T

    def _map(self, axes: Axes, values: Floats, title: str, norm: Normalize) -> None:
        mesh = axes.pcolormesh(
            self.image.longitudes, self.image.latitudes, values, norm=norm, cmap=_colours("RdBu")
        )
        frame_map(axes, *self._window[1], *self._window[0])
        _finish(axes, mesh, title)

    def _section(
        self,
        axes: Axes,
        section: _Section,
        values: Floats,
        title: str,
        norm: Normalize,
        colours: str = "RdBu",
        events: bool = True,
    ) -> None:
        mesh = axes.pcolormesh(
            section.along_km, self.image.depths_km, values, norm=norm, cmap=_colours(colours)
        )
        if events:
            axes.plot(*section.events.T, "k.", ms=2, mew=0, alpha=0.7)
        if "moho" in self.image.arrays:
            axes.plot(section.along_km, self._cut(self.image["moho"][None], section)[0], color="0.3", lw=0.7)
        axes.set(
            xlim=section.along_km[[0, -1]],
            ylim=(self._bottom_km, self.image.depths_km[0]),
            ylabel="Depth (km)",
            xlabel=f"Km from {section.name}",
        )
        _finish(axes, mesh, title)


def _outline(axes: Axes, across: Floats, up: Floats, resolution: Floats) -> None:
    known = np.nan_to_num(resolution)
    if known.min() < RESOLVED < known.max():
        axes.contour(across, up, known, [RESOLVED], colors="black", linewidths=0.6, linestyles="dashed")


def _finish(axes: Axes, mesh: QuadMesh, title: str) -> None:
    ends = "both" if isinstance(mesh.norm, CenteredNorm) else "neither"
    axes.figure.colorbar(mesh, ax=axes, fraction=0.12, pad=0.03, extend=ends).minorticks_off()
    axes.set_title(title, y=1)


def _colours(name: str) -> Colormap:
    return colormaps[name].with_extremes(bad=_UNRESOLVED)


def _centred(values: Floats, share: float = 0.97) -> CenteredNorm:
    known = np.abs(values[np.isfinite(values)])
    return CenteredNorm(halfrange=max(np.quantile(known, share), 0.1) if known.size else 1)
