"""Writes files whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias
from urllib.parse import quote

from eikonal3d.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def writable_folder(folder: PathLike) -> Path:
    """Create `folder` if need be and prove that it takes files, so that long work is not wasted."""
    return _probed(Path(folder), Path(folder))


def check_writable(folder: PathLike) -> Path:
    """As `writable_folder`, but creating nothing, so that a job that is then refused leaves no trace."""
    folder = Path(folder)
    return _probed(folder, next(filter(os.path.lexists, (folder, *folder.parents)), folder))


def _probed(folder: Path, tried: Path) -> Path:
    probe = tried / f".{uuid.uuid4().hex}.part"
    try:
        tried.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError as error:
        cause = f"{'it' if tried == folder else tried} is a file" if tried.is_file() else error.strerror
        raise InputError(f"{folder}: cannot write in this folder ({cause}). Choose another.") from error
    return folder


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A hidden path to write to, which replaces `path` only if the block succeeds."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    partial = writable_folder(path.parent) / f".{uuid.uuid4().hex}.part"
    try:
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise OSError(error.errno, f"not written ({cause})", str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def safe_file_name(text: str) -> str:
    """Users' text as one harmless part of a file name; different texts stay different."""
    name = quote(text, safe="")
    return "%2E" + name[1:] if name.startswith(".") else name
