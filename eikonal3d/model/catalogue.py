"""Finds a model by its name or its file."""

import functools
from pathlib import Path

from eikonal3d.base.files import PathLike
from eikonal3d.errors import InputError, did_you_mean
from eikonal3d.model._file import read_model
from eikonal3d.model.ump import Model

BUNDLED_MODELS = ("asia", "asia-1", "crust1", "iasp91", "ak135")
DATA_FOLDER = Path(__file__).parent / "data"
# The models that earlier releases called "asia", by their checksums.
_EARLIER_ASIA = {"a0b96fc2d9006fc19509fbadcab6e6602c1b6ed5e5519ee1e60feee36e29d7c3": "asia-1"}


def load_model(name_or_path: PathLike | Model = "asia") -> Model:
    """A bundled model by its name, the one in a model file, or a QUILT recipe's.

    The names are "asia", "asia-1" (that of release 1.0), "crust1", "iasp91" and "ak135". A bundled name wins
    over a file of the same name; write "./asia" for the file.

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


def model_made_for(model: PathLike | Model, checksum: str | None) -> Model:
    """`load_model`, except that `asia` gives way to the earlier `asia` with this checksum, if there is one."""
    loaded = load_model(model)
    if checksum in _EARLIER_ASIA and loaded.checksum == _bundled("asia").checksum:
        return _bundled(_EARLIER_ASIA[checksum])
    return loaded


def names_provinces(name_or_path: PathLike) -> bool:
    """Whether this is "provinces" or a TOML file of provinces. Any other TOML file is a QUILT recipe."""
    if Path(name_or_path).suffix.lower() != ".toml":
        return str(name_or_path).lower() == "provinces"
    from eikonal3d.base.config import read_toml

    return "province" in read_toml(name_or_path)


@functools.cache
def _bundled(name: str) -> Model:
    return read_model(DATA_FOLDER / f"{name}.h5", bundled_as=name)
