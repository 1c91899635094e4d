"""Reads TOML recipes and configs into checked, immutable settings."""

import tomllib
from collections.abc import Mapping
from typing import Any, TypeVar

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
        raise InputError(f"{path}: {'; '.join(map(_describe, error.errors()))}") from error


def _describe(fault: Mapping[str, Any]) -> str:
    """Entries of a list count from 1, as the file's reader would count them."""
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
    unknown = fault["type"] in ("extra_forbidden", "unexpected_keyword_argument")
    return f"{key}: {'unknown key' if unknown else fault['msg']}"
