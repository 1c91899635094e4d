"""Decodes users' text files, however they were saved."""

from pathlib import Path

from eikonal3d._files import PathLike
from eikonal3d.errors import InputError


def read_text(path: PathLike) -> str:
    """The file's text with plain line ends."""
    try:
        return Path(path).read_text(encoding="utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from error
