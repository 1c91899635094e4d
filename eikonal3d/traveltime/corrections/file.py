"""Reads, writes and combines corrections files."""

import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace

import h5py
import numpy as np

from eikonal3d.base.files import PathLike
from eikonal3d.base.hdf5 import create_hdf5, open_hdf5
from eikonal3d.earth.stations import Station
from eikonal3d.errors import InputError
from eikonal3d.model.catalogue import model_made_for
from eikonal3d.model.ump import Model
from eikonal3d.traveltime.corrections.fixed import StationSurfaces, StationTerms, Surface
from eikonal3d.traveltime.corrections.kriged import Covariance, Kriged, Residuals
from eikonal3d.traveltime.corrections.stack import Corrections, Layer, fingerprint

FORMAT_VERSION = 1
_STATION_NUMBERS = ("latitude", "longitude", "elevation_km")
_SURFACE_ARRAYS = ("latitudes", "longitudes", "correction_s")


def load_corrections(paths: PathLike | Sequence[PathLike], model: Model | None = None) -> Corrections:
    """One or several corrections files as one set, refused unless they were all made for `model`.

    A layer that several files hold counts once. Residuals that are kriged alike are pooled, each path once,
    under the covariance of the file with the most. Terms or surfaces for one station from separate fits
    cannot be told apart, and are refused.
    """
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not paths:
        raise InputError("Give at least one corrections file.")
    files = {str(path): _read(path) for path in paths}
    first = files[str(paths[0])]
    model = model and model_made_for(model, first.model_checksum)
    name, checksum = (
        (first.model_name, first.model_checksum) if model is None else (model.name, model.checksum)
    )
    for path, corrections in files.items():
        try:
            corrections.check_model(name, checksum)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
    return combine(files)


def combine(named: Mapping[str, Corrections]) -> Corrections:
    """Corrections of one model as one set, as `load_corrections` describes. The names are for messages."""
    fixed: dict[str, tuple[StationTerms | StationSurfaces, list[str]]] = {}
    kriged: dict[tuple[str, str], list[Kriged]] = {}
    for name, corrections in named.items():
        for layer in corrections.layers:
            if isinstance(layer, Kriged):
                kriged.setdefault((layer.method, layer.phase), []).append(layer)
            else:
                fixed.setdefault(fingerprint(layer), (layer, []))[1].append(name)
    for (one, holders), (other, others) in itertools.combinations(fixed.values(), 2):
        if set(holders).isdisjoint(others):
            for station, phase in zip(one.stations, one.phases, strict=True):
                if other.entry(station, phase) is not None:
                    raise InputError(
                        f"{holders[0]} and {others[0]} both correct {phase} at {station.code}, and neither was "
                        "fitted with the other applied, so together they would count it twice. Give one of them."
                    )
    layers: list[Layer] = [fixed[key][0] for key in sorted(fixed)]
    return replace(next(iter(named.values())), layers=[*layers, *map(_pooled, kriged.values())])


def _pooled(layers: list[Kriged]) -> Kriged:
    pooled, *others = sorted(layers, key=lambda layer: (-len(layer.residuals.site), fingerprint(layer)))
    for layer in others:
        pooled = replace(pooled, residuals=pooled.residuals.pooled_with(layer.residuals))
    return pooled


def save_corrections(corrections: Corrections, path: PathLike) -> None:
    """Write a group for each layer, in the order in which they apply."""
    with create_hdf5(path, "corrections", FORMAT_VERSION) as file:
        file.attrs.update(model=corrections.model_name, model_checksum=corrections.model_checksum)
        file.attrs["layers"] = len(corrections.layers)
        for number, layer in enumerate(corrections.layers):
            _write_layer(file.create_group(f"layer{number}"), layer)


def _write_layer(group: h5py.Group, layer: Layer) -> None:
    stations = layer.residuals.stations if isinstance(layer, Kriged) else layer.stations
    group["station"] = np.array([station.code for station in stations], h5py.string_dtype())
    for name in _STATION_NUMBERS:
        _write(group, f"station_{name}", np.array([getattr(station, name) for station in stations]))
    if isinstance(layer, Kriged):
        group.attrs.update(kind="kriged", phase=layer.phase, method=layer.method, **asdict(layer.covariance))
        for name, values in layer.residuals.columns.items():
            _write(group, name, values)
        return
    group["phase"] = np.array(layer.phases, h5py.string_dtype())
    if isinstance(layer, StationTerms):
        group.attrs["kind"] = "terms"
        _write(group, "term_s", layer.terms_s)
        return
    group.attrs["kind"] = "surfaces"
    for number, surface in enumerate(layer.surfaces):
        own = group.create_group(f"surface{number}")
        own.attrs["max_depth_km"] = surface.max_depth_km
        for name in _SURFACE_ARRAYS:
            _write(own, name, getattr(surface, name))


def _write(group: h5py.Group, name: str, values: np.ndarray) -> None:
    group.create_dataset(name, data=values, fletcher32=values.size > 0)


def _read(path: PathLike) -> Corrections:
    with open_hdf5(path, "corrections", FORMAT_VERSION) as file:
        layers = [_read_layer(file[f"layer{number}"]) for number in range(file.attrs["layers"])]
        return Corrections(file.attrs["model"], file.attrs["model_checksum"], layers)


def _read_layer(group: h5py.Group) -> Layer:
    numbers = (group[f"station_{name}"][()].tolist() for name in _STATION_NUMBERS)
    stations = [Station(*row) for row in zip(group["station"].asstr()[()], *numbers, strict=True)]
    kind = group.attrs["kind"]
    if kind == "kriged":
        covariance = Covariance(*(group.attrs[field.name] for field in fields(Covariance)))
        residuals = Residuals(stations, *(group[field.name][()] for field in fields(Residuals)[1:]))
        return Kriged(group.attrs["phase"], group.attrs["method"], covariance, residuals)
    phases = group["phase"].asstr()[()]
    if kind == "terms":
        return StationTerms(stations, phases, group["term_s"][()])
    if kind != "surfaces":
        raise InputError(f'a layer is of the unknown kind "{kind}".')
    surfaces = [_read_surface(group[f"surface{number}"]) for number in range(len(stations))]
    return StationSurfaces(stations, phases, surfaces)


def _read_surface(group: h5py.Group) -> Surface:
    latitudes, longitudes, correction_s = (group[name][()] for name in _SURFACE_ARRAYS)
    return Surface(latitudes, longitudes, correction_s, group.attrs["max_depth_km"])
