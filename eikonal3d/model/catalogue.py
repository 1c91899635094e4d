"""Finds a model by its name or its file."""

import functools
from pathlib import Path

from eikonal3d.base.files import PathLike
from eikonal3d.errors import InputError, did_you_mean
from eikonal3d.model._file import read_model
from eikonal3d.model.ump import Model

BUNDLED_MODELS = ("asia", "crust1", "iasp91", "ak135")
DATA_FOLDER = Path(__file__).parent / "data"


def load_model(name_or_path: PathLike | Model = "asia") -> Model:
    """A bundled model ("asia", "crust1", "iasp91" or "ak135"), the one in a model file, or a QUILT recipe's.

    A bundled name wins over a file of the same name; write "./asia" for the file.

    >>> load_model("iasp91")
    <Model 'iasp91': 1 x 1 nodes, 13 knots>
    """
    if isinstance(name_or_path, Model):
        return name_or_path
    if isinstance(name_or_path, str) and name_or_path.lower() in BUNDLED_MODELS:
        return _bundled(name_or_path.lower())
    path = Path(name_or_path)
    if names_provinces(name_or_path):
        raise InputError(
            f"{path} is not a velocity model. Provinces serve `trace` alone, with its usual solver."
        )
    if path.suffix.lower() == ".toml":
        from eikonal3d.model.recipe import quilt_recipe

        return quilt_recipe(path)
    if not path.exists():
        raise InputError(
            f'model "{name_or_path}" is neither a file nor one of {", ".join(BUNDLED_MODELS)}.'
            + did_you_mean(str(name_or_path), BUNDLED_MODELS)
        )
    if path.is_dir() or path.suffix.lower() in (".nc", ".csv", ".txt", ".tvel", ".nd"):
        raise InputError(
            f"{path} is not an eikonal3d model file. Convert it first: "
            f"eikonal3d model import {path} --out FILE.h5"
        )
    return read_model(path)


def names_provinces(name_or_path: PathLike) -> bool:
    """Whether this is "provinces" or a TOML file of provinces. Any other TOML file is a QUILT recipe."""
    if Path(name_or_path).suffix.lower() != ".toml":
        return str(name_or_path).lower() == "provinces"
    from eikonal3d.base.config import read_toml

    return "province" in read_toml(name_or_path)


@functools.cache
def _bundled(name: str) -> Model:
    return read_model(DATA_FOLDER / f"{name}.h5", bundled=True)
