"""Recognises a published model's format and imports it."""

import dataclasses
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, TypeAlias, get_args

import h5py
import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.base.files import PathLike
from eikonal3d.earth.geodesy import SPHERE, wrap_longitude
from eikonal3d.errors import InputError
from eikonal3d.model.catalogue import BUNDLED_MODELS, load_model
from eikonal3d.model.importers import crust1
from eikonal3d.model.importers._completion import completed, moho_from_contour
from eikonal3d.model.importers._gridded import gridded_model
from eikonal3d.model.importers._volume import Volume, depths_in_km, find_name
from eikonal3d.model.importers.layered import read_layered
from eikonal3d.model.importers.netcdf import read_netcdf
from eikonal3d.model.importers.table import read_surface, read_table
from eikonal3d.model.modify import with_shear
from eikonal3d.model.shear import ShearRule
from eikonal3d.model.ump import Model

Format: TypeAlias = Literal["crust1", "netcdf", "table", "tvel", "nd"]
Datum: TypeAlias = Literal["sea-level", "surface"]
_NEAR_DEG = 1.0
_SUFFIXES = re.compile(r"(\.(nc4?|csv|geocsv|txt|dat|xyz|tvel|nd))?(\.gz)?$", re.IGNORECASE)


def import_model(
    source: PathLike,
    *,
    format: Format | None = None,
    name: str | None = None,
    shear: ShearRule = "own",
    columns: Sequence[str] | None = None,
    vp: str | None = None,
    vs: str | None = None,
    depth_unit: Literal["km", "m"] | None = None,
    datum: Datum | None = None,
    moho: PathLike | Model | float | None = None,
    moho_vp: float | None = None,
    fill_holes: bool = False,
    extend: bool = True,
) -> Model:
    """A model from CRUST1.0's files, EMC netCDF or GeoCSV, a table of nodes, or a .tvel or .nd file.

    Whatever has to be guessed, such as a unit, is reported as a warning.

    Parameters
    ----------
    source
        The file, or CRUST1.0's folder.
    format, name
        Found from the file unless given.
    shear
        "own", "china" or a Poisson's ratio. A file with no Vs has a ratio of 0.26.
    columns
        A table's columns, such as ("latitude", "longitude", "depth", "-", "vp"). "-" skips one.
    vp, vs
        The variables to use, where their names are unusual.
    depth_unit, datum
        What a grid's depths are measured in, and from. The surface is `crust1`'s.
    moho, moho_vp
        Put a discontinuity in a grid: at a depth in km, a model's Moho, a surface given as a table of
        longitude, latitude and depth, or where Vp first reaches `moho_vp`. With neither, the velocities stay
        as they are, and the 7.6 km/s contour only marks where the crust ends.
    fill_holes
        Take each missing value from the nearest node at its depth, instead of refusing the file.
    extend
        Continue a grid that ends above 760 km with iasp91. Otherwise its deepest values hold.
    """
    path = Path(source)
    format = _format(path, format)
    if moho is not None and moho_vp is not None:
        raise InputError("Give --moho or --moho-vp, not both.")
    for option, value, choices in (
        ("datum", datum, get_args(Datum)),
        ("depth_unit", depth_unit, ("km", "m")),
    ):
        if value not in (None, *choices):
            raise InputError(f'{option} must be {" or ".join(choices)}, not "{value}".')
    name = name or ("crust1.0" if format == "crust1" else _SUFFIXES.sub("", path.name, count=1))
    if format in ("netcdf", "table"):
        volume = read_netcdf(path) if format == "netcdf" else read_table(path, columns)
        try:
            grid = gridded_model(volume, vp_name=vp, vs_name=vs, depth_unit=depth_unit, fill_holes=fill_holes)
            grid = _from_sea_level(grid, volume, datum)
            moho_km = _moho_km(grid, volume, moho) if moho_vp is None else moho_from_contour(grid, moho_vp)
            model = completed(grid, moho_km, extend=extend)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        description = volume.description
    elif any(option is not None for option in (columns, vp, vs, depth_unit, datum, moho, moho_vp)):
        raise InputError(f"{path} is layered already. Columns, units, datum and Moho are options for grids.")
    else:
        model = (
            _read_crust1(path) if format == "crust1" else read_layered(path, name, is_tvel=format == "tvel")
        )
        description = model.description
    model = dataclasses.replace(model, name=name, description=description or f"Imported from {path.name}.")
    return model if shear == "own" else with_shear(model, shear)


def is_model_file(path: Path) -> bool:
    """Whether the file is meant to be one of our own, even if it is damaged."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            return str(file.attrs.get("format", "")).startswith("eikonal3d")
    except OSError:
        return path.suffix.lower() in (".h5", ".hdf5")


def _format(path: Path, given: Format | None) -> Format:
    if not path.exists():
        raise InputError(f"{path}: no such file.")
    if given is not None:
        if given not in get_args(Format):
            raise InputError(f'format must be one of {", ".join(get_args(Format))}, not "{given}".')
        return given
    name = path.name.lower().removesuffix(".gz")
    if path.is_dir() or name in ("crust1.bnds", "crust1.vp", "crust1.vs", "crust1.rho"):
        return "crust1"
    if name.endswith((".tvel", ".nd")):
        return "tvel" if name.endswith(".tvel") else "nd"
    if is_model_file(path):
        raise InputError(f"{path} needs no import, if it is an eikonal3d model: give it to --model as it is.")
    with path.open("rb") as file:
        is_netcdf = file.read(4) in (b"CDF\x01", b"CDF\x02", b"\x89HDF")
    return "netcdf" if is_netcdf or name.endswith((".nc", ".nc4")) else "table"


def _read_crust1(path: Path) -> Model:
    cells = crust1.read_cells(path).without_top(1)
    try:
        return crust1.crust1_model(
            cells, "crust1.0", f"{crust1.CREDIT}, over iasp91 with its Pn and Sn anomalies."
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _from_sea_level(grid: Model, volume: Volume, datum: Datum | None) -> Model:
    if datum is None and "surface" in volume.depth.attributes.get("long_name", "").lower():
        warnings.warn(
            f'The file calls its depths "{volume.depth.attributes["long_name"]}", but they are read as '
            "from sea level. Settle it with --datum surface or --datum sea-level.",
            stacklevel=3,
        )
    if datum != "surface":
        return grid
    ground_km = load_model("crust1").profiles_at(grid.latitudes[:, None], grid.longitudes).depths_km[..., :1]
    # At sea the earth's surface is the water's, which is at sea level already.
    depths_km = grid.depths_km + np.minimum(ground_km, 0)
    return Model.from_profiles(grid.latitudes, grid.longitudes, depths_km, grid.vp, grid.vs)


def _moho_km(grid: Model, volume: Volume, moho: PathLike | Model | float | None) -> Floats | None:
    """The Moho at the grid's nodes, from what the user gave or else from the file's own variable."""
    if isinstance(moho, int | float):
        return np.full(grid.vp.shape[:2], float(moho))
    if isinstance(moho, Model) or moho in BUNDLED_MODELS or (moho is not None and is_model_file(Path(moho))):
        other = load_model(moho)
        return other.profiles_at(grid.latitudes[:, None], grid.longitudes).depths_km[
            ..., other.require_moho("--moho")
        ]
    if moho is not None:
        return _surface_at(grid, *read_surface(Path(moho)))
    if (name := find_name("moho", volume.variables)) is None:
        return None
    depth_km = depths_in_km(volume.variables[name])
    depth_km = np.fmax.reduce(depth_km, axis=-1) if depth_km.ndim == 3 else depth_km
    latitude, longitude = np.meshgrid(volume.latitudes, volume.longitudes, indexing="ij")
    known = np.isfinite(depth_km)
    return _surface_at(grid, latitude[known], longitude[known], depth_km[known])


def _surface_at(grid: Model, latitude: Floats, longitude: Floats, depth_km: Floats) -> Floats:
    """A surface at the grid's nodes: linear between its points, and the nearest point's beyond them."""
    from scipy.interpolate import griddata
    from scipy.spatial import KDTree, QhullError

    rows, columns = np.meshgrid(grid.latitudes, grid.longitudes, indexing="ij")
    chord, nearest = KDTree(SPHERE.direction(latitude, longitude)).query(SPHERE.direction(rows, columns))
    centre = grid.longitudes[[0, -1]].mean()
    try:
        linear = griddata((latitude, wrap_longitude(longitude, centre)), depth_km, (rows, columns))
    except (QhullError, ValueError):
        linear = np.full(rows.shape, np.nan)
    if (beyond := np.isnan(linear) & (np.degrees(chord) > _NEAR_DEG)).any():
        warnings.warn(
            f"The Moho surface does not reach {beyond.sum():,} of {beyond.size:,} nodes. "
            "They take its nearest depth.",
            stacklevel=4,
        )
    return np.where(np.isnan(linear), depth_km[nearest], linear)
