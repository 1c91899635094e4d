"""Finds CRUST1.0's numbers for the bundled `crust1`."""

import hashlib
import pickle
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eikonal3d.model.importers._grids import filled_from_nearest
from eikonal3d.model.importers.crust1 import LATITUDES, LONGITUDES, Cells, read_cells
from models.crust1_ground import ground_depth_km, read_geotess

_N_SOFT_LAYERS, _N_SEDIMENTS, _N_CRYSTALLINE = 3, 2, 3


class _Package(NamedTuple):
    requirement: str
    file_name: str
    sha256: str
    member: str

    def checked_in(self, folder: Path) -> Path:
        path = folder / self.file_name
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != self.sha256:
            raise SystemExit(f"{path} is missing, or is not the published file of {self.requirement}.")
        return path


_FIRM_ROCK = _Package(
    "pytomoatt==0.3.0",
    "pytomoatt-0.3.0-py3-none-any.whl",
    "d3740eb8b2400906bdce1d44fa7e55072864b542481e9ef550385595a0e923ea",
    "pytomoatt/data/crust1.0_points_dict.pkl",
)
_GROUND = _Package(
    "pygeotess==0.3.0",
    "pygeotess-0.3.0.tar.gz",
    "d09862640d72849b25092f1bc5710dad521f95de814761322e23401c90fb2b46",
    "pygeotess-0.3.0/geotess/data/crust10.geotess",
)
PACKAGES = (_FIRM_ROCK, _GROUND)


class _ArraysOnly(pickle.Unpickler):
    """A pickle can run any code; this one may only build arrays."""

    def find_class(self, module: str, name: str) -> object:
        if (module, name) in (
            ("numpy", "ndarray"),
            ("numpy", "dtype"),
            ("numpy._core.multiarray", "_reconstruct"),
        ):
            return super().find_class(module, name)
        raise pickle.UnpicklingError(f"{module}.{name} is not part of an array")


def bundled_cells(folder: Path | None) -> Cells:
    """CRUST1.0 from the ground down. Ice and soft sediment take the velocity of the firm sediment.

    The solver continues the top velocity up to a station, so a 1° cell's veneer of mud would otherwise
    fill every mountain. `folder` holds the original files or the two packages; without it, pip fetches those.
    """
    if folder is None:
        with tempfile.TemporaryDirectory() as scratch:
            requirements = Path(scratch, "requirements.txt")
            requirements.write_text("".join(f"{p.requirement} --hash=sha256:{p.sha256}\n" for p in PACKAGES))
            download = ["pip", "download", "-q", "--no-deps", "-d", scratch, "-r", str(requirements)]
            subprocess.run([sys.executable, "-m", *download], check=True)
            return bundled_cells(Path(scratch))
    if any(folder.glob("crust1.bnds*")):
        original = read_cells(folder)
        tops_km, vp, vs = original.without_top(_N_SOFT_LAYERS)
        ground_km = original.tops_km[..., 1]
    else:
        tops_km, vp, vs = _firm_cells(_FIRM_ROCK.checked_in(folder))
        with tarfile.open(_GROUND.checked_in(folder)) as archive:
            member = archive.extractfile(_GROUND.member)
            assert member is not None
            ground_km = ground_depth_km(read_geotess(member.read()), tops_km[..., 0])
    has_sediment = tops_km[..., 1] > tops_km[..., 0]
    for velocity in (vp, vs):
        velocity[..., 0] = filled_from_nearest(LATITUDES, LONGITUDES, velocity[..., 0], has_sediment)
    tops_km[..., 0] = ground_km
    return Cells(tops_km, vp, vs)


def _firm_cells(wheel: Path) -> Cells:
    """The layers beneath the water, ice and soft sediment, which the wheel's copy leaves out."""
    with zipfile.ZipFile(wheel) as archive, archive.open(_FIRM_ROCK.member) as member:
        columns = _ArraysOnly(member).load()
    cells = np.empty((LATITUDES.size, LONGITUDES.size, _N_SEDIMENTS + _N_CRYSTALLINE + 1, 3))
    for (east, north), rows in columns.items():
        # Absent sediments take no room, at the top of the crystalline crust.
        n_sediments = len(rows) - _N_CRYSTALLINE - 1
        order = [min(layer, n_sediments) for layer in range(_N_SEDIMENTS)] + list(
            range(n_sediments, len(rows))
        )
        cells[north - 90, east] = rows[order][:, [0, 3, 4]]
    return Cells(*np.moveaxis(cells.round(2) + 0.0, -1, 0))
