"""One station's corrections for one phase, and the HDF5 file that holds them."""

from dataclasses import asdict, dataclass

import h5py
import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.base.files import PathLike
from eikonal3d.base.hdf5 import create_hdf5, open_hdf5
from eikonal3d.calibration.source_grid import TraceSettings
from eikonal3d.earth.stations import Station
from eikonal3d.errors import InputError
from eikonal3d.model.ump import Model
from eikonal3d.traveltime.model_error import errors_of

FORMAT_VERSION = 1
_DESCRIPTIONS = {
    "travel_time": "source to the station at its elevation, with any empirical correction",
    "reference_time": "iasp91 with ellipticity and station elevation",
    "sssc": "source-specific station correction: travel_time - reference_time",
    "model_error": "one standard deviation of travel_time",
}


@dataclass(frozen=True)
class Provenance:
    """What a table's times were computed from, under the names of the file's attributes."""

    model: str
    model_checksum: str
    solver: str
    corrections_checksum: str = ""
    errors_checksum: str = ""

    @classmethod
    def of(cls, model: Model, solver: str) -> "Provenance":
        """That of a velocity model without corrections."""
        return cls(model.name, model.checksum, solver, errors_checksum=errors_of(model).checksum)


@dataclass(frozen=True, eq=False)
class SsscTable:
    """Times in seconds on (depth, latitude, longitude); NaN beyond the radius and where the phase is absent."""

    station: Station
    phase: str
    settings: TraceSettings
    provenance: Provenance
    latitudes: Floats
    longitudes: Floats
    travel_time: Floats
    reference_time: Floats
    model_error: Floats

    @property
    def depths_km(self) -> Floats:
        return np.array(self.settings.depths_km)

    @property
    def sssc(self) -> Floats:
        """What a locator adds to its own iasp91 time."""
        return self.travel_time - self.reference_time

    def save(self, path: PathLike) -> None:
        """Write a file that `load_table` and `xarray.open_dataset` read."""
        with create_hdf5(path, "table", FORMAT_VERSION) as file:
            settings = {name: value for name, value in asdict(self.settings).items() if name != "depths_km"}
            file.attrs.update(
                station=self.station.code, phase=self.phase, **asdict(self.provenance), **settings
            )
            file.attrs.update(
                station_latitude=self.station.latitude,
                station_longitude=self.station.longitude,
                station_elevation_km=self.station.elevation_km,
            )
            axes = [
                _axis(file, "depth", self.depths_km, "km"),
                _axis(file, "latitude", self.latitudes, "degrees_north"),
                _axis(file, "longitude", self.longitudes, "degrees_east"),
            ]
            axes[0].attrs["positive"] = "down"
            for name, description in _DESCRIPTIONS.items():
                values = getattr(self, name)
                dataset = file.create_dataset(
                    name, data=values, chunks=(1, *values.shape[1:]), fletcher32=True
                )
                dataset.attrs.update(units="s", long_name=description)
                for dimension, axis in zip(dataset.dims, axes, strict=True):
                    dimension.attach_scale(axis)


def load_table(path: PathLike) -> SsscTable:
    """Read a table that `trace` wrote."""
    with open_hdf5(path, "table", FORMAT_VERSION) as file:
        about = dict(file.attrs)
        axes = [file[name][()] for name in ("depth", "latitude", "longitude")]
        grids = {name: file[name][()] for name in _DESCRIPTIONS}
        for name, grid in grids.items():
            if grid.shape != (shape := tuple(axis.size for axis in axes)):
                raise InputError(f"{name} has shape {grid.shape}, but its axes have {shape}.")
        position = (about[f"station_{name}"] for name in ("latitude", "longitude", "elevation_km"))
        return SsscTable(
            Station(about["station"], *position),
            about["phase"],
            TraceSettings(
                axes[0],
                float(about["radius_deg"]),
                float(about["step_deg"]),
                about["accuracy"],
                about["earth"],
            ),
            Provenance(
                about["model"],
                about["model_checksum"],
                about["solver"],
                about["corrections_checksum"],
                about.get("errors_checksum", ""),
            ),
            axes[1],
            axes[2],
            grids["travel_time"],
            grids["reference_time"],
            grids["model_error"],
        )


def _axis(file: h5py.File, name: str, values: Floats, units: str) -> h5py.Dataset:
    axis = file.create_dataset(name, data=values, fletcher32=True)
    axis.attrs["units"] = units
    axis.make_scale(name)
    return axis
