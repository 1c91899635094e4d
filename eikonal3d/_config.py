"""Reads TOML recipes and configs into checked, immutable settings."""

import tomllib
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from eikonal3d._files import PathLike
from eikonal3d._text import read_text
from eikonal3d.errors import InputError


class Settings(BaseModel):
    """Base of every config section: a misspelt key is an error, never a silent default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


_Schema = TypeVar("_Schema", bound=Settings)


def read_config(path: PathLike, schema: type[_Schema]) -> _Schema:
    """The TOML file at `path` as `schema`, or an InputError that names each wrong key."""
    try:
        return schema.model_validate(tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from error
    except ValidationError as error:
        faults = (
            f"{'.'.join(map(str, fault['loc']))}: "
            f"{'unknown key' if fault['type'] == 'extra_forbidden' else fault['msg']}"
            for fault in error.errors()
        )
        raise InputError(f"{path}: {'; '.join(faults)}") from error
