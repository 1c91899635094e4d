"""Remembers which stages of a run are finished, and from what."""

import hashlib
import json
from collections.abc import Callable, Iterable
from pathlib import Path

from eikonal3d._files import atomic_path
from eikonal3d._version import VERSION
from eikonal3d.errors import InputError

_FORMAT_VERSION = 1


class Ledger:
    """stages.json in a run's folder: for each stage, a digest of its inputs and of each file that it wrote."""

    def __init__(self, folder: Path, progress: Callable[[str], object]) -> None:
        self._folder, self._path, self._progress = folder, folder / "stages.json", progress
        try:
            content = json.loads(self._path.read_bytes())
            self._stages = dict(content["stages"]) if content["format_version"] == _FORMAT_VERSION else {}
        except (OSError, ValueError, KeyError, TypeError):
            self._stages = {}

    def run(self, stage: str, inputs: Iterable[object], work: Callable[[], Iterable[Path]]) -> None:
        """Do `work`, which returns its files, unless they are as it last left them for the same `inputs`.

        A Path among the inputs stands for its content, and anything else for its repr.
        """
        parts = [_digest(part) if isinstance(part, Path) else repr(part) for part in (VERSION, *inputs)]
        key = hashlib.sha256("\n".join(parts).encode()).hexdigest()
        if self._is_finished(stage, key):
            self._progress(f"{stage}: up to date.")
            return
        self._progress(f"{stage}: working.")
        files = {str(path.relative_to(self._folder)): _digest(path) for path in dict.fromkeys(work())}
        self._stages[stage] = {"inputs": key, "files": files}
        with atomic_path(self._path) as partial:
            partial.write_text(
                json.dumps({"format_version": _FORMAT_VERSION, "stages": self._stages}, indent=1)
            )

    def _is_finished(self, stage: str, key: str) -> bool:
        try:
            done = self._stages[stage]
            return done["inputs"] == key and all(
                _digest(self._folder / name) == digest for name, digest in done["files"].items()
            )
        except (InputError, KeyError, TypeError, AttributeError):
            return False


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
