"""Reads TOML recipes and configs into checked, immutable settings."""

import bisect
import contextlib
import re
import tomllib
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from eikonal3d.base.files import PathLike
from eikonal3d.base.text import read_text
from eikonal3d.errors import InputError

# Room for a polygon of 100,000 vertices, which is far more than any grid resolves.
MAX_CONFIG_BYTES = 2_500_000
_FAULTS_NAMED, _PARSES_TRIED = 10, 5
_STATEMENT = re.compile(r"""\s*(\[+ *[A-Za-z_"'][^,]*$|[\w"'.-][\w"'. -]*=)""")


class Settings(BaseModel):
    """Base of every config section: a misspelt key is an error, never a silent default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


_Schema = TypeVar("_Schema", bound=Settings)
_Keys = tuple[int | str, ...]


def read_toml(path: PathLike) -> dict[str, Any]:
    """The content of a TOML file, or an InputError that names the faulty line."""
    text = read_text(path, MAX_CONFIG_BYTES)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        advice = " Write a path with / or in single quotes." if "\\" in line else ""
        raise InputError(f"{path}: {error}{f': {line[:60]}' if line else ''}.{advice}") from error
    except (RecursionError, ValueError) as error:
        cause = (
            "brackets are nested too deeply" if isinstance(error, RecursionError) else "a number is too long"
        )
        raise InputError(f"{path}: {cause}. Is it the right file?") from error


def read_config(path: PathLike, schema: type[_Schema], **replaced: object) -> _Schema:
    """The TOML file at `path` as `schema`, or an InputError that names each wrong key. `replaced` keys override it."""
    content = read_toml(path) | replaced
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        faults = error.errors(include_url=False)[:_FAULTS_NAMED]
        keys, lines = _keys_present(content, faults[0]["loc"]), read_text(path).split("\n")
        place = f"{path}, line {_line_of(keys, lines)}" if keys else path
        raise InputError(f"{place}: {'; '.join(_describe(fault, content) for fault in faults)}") from error


def _describe(fault: Mapping[str, Any], content: Mapping[str, Any]) -> str:
    """Entries of a list count from 1, as the file's reader would count them."""
    # The other parts of a fault's place name pydantic's types.
    keys = fault["loc"] if fault["type"] == "missing" else _keys_present(content, fault["loc"])
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in keys)
    unknown = fault["type"] in ("extra_forbidden", "unexpected_keyword_argument")
    return f"{key}: {'unknown key' if unknown else fault['msg']}"


def _keys_present(content: Any, keys: _Keys) -> _Keys:
    """Those of `keys` that lead down through `content`."""
    present = []
    for key in keys:
        if isinstance(content, list):
            content = dict(enumerate(content))
        if isinstance(content, dict) and key in content:
            content = content[key]
            present.append(key)
    return tuple(present)


def _line_of(keys: _Keys, lines: list[str]) -> int:
    """Where the statement that gives `keys` starts. tomllib keeps no lines, so this parses the file's top."""

    starts = [place for place, line in enumerate(lines) if _STATEMENT.match(line)]

    def given_by(statement: int) -> bool:
        # A line within a long string may only look like a statement.
        for end in [*starts[statement + 1 : statement + _PARSES_TRIED], len(lines)]:
            with contextlib.suppress(tomllib.TOMLDecodeError):
                return _keys_present(tomllib.loads("\n".join(lines[:end])), keys) == keys
        return True

    return [*starts, 0][bisect.bisect_left(range(len(starts)), True, key=given_by)] + 1
