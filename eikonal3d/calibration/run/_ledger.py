"""Remembers which stages of a run are finished, and from what."""

import hashlib
import json
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

from eikonal3d.base.files import atomic_path
from eikonal3d.base.version import VERSION
from eikonal3d.errors import InputError

_FORMAT_VERSION = 1


class Ledger:
    """stages.json in a run's folder: for each stage, a digest of its inputs and of each file that it wrote."""

    def __init__(self, folder: Path, progress: Callable[[str], object]) -> None:
        self._folder, self._path, self._progress = folder, folder / "stages.json", progress
        self._current: set[str] = set()
        try:
            content = json.loads(self._path.read_bytes())
            self._stages = dict(content["stages"]) if content["format_version"] == _FORMAT_VERSION else {}
        except (OSError, ValueError, KeyError, TypeError):
            self._stages = {}

    def run(self, stage: str, inputs: Iterable[object], work: Callable[[], Iterable[Path]]) -> list[Path]:
        """Do `work`, which returns its files, unless they are as it last left them for the same `inputs`.

        A Path among the inputs stands for its content, and anything else for its repr. Files that the stage
        wrote before and writes no longer are removed and returned, unless they have been edited.
        """
        self._current.add(stage)
        parts = [_digest(part) if isinstance(part, Path) else repr(part) for part in (VERSION, *inputs)]
        key = hashlib.sha256("\n".join(parts).encode()).hexdigest()
        if self._is_finished(stage, key):
            self._progress(f"{stage}: up to date.")
            return []
        self._progress(f"{stage}: working.")
        files = {str(path.relative_to(self._folder)): _digest(path) for path in dict.fromkeys(work())}
        removed = self._remove({name: old for name, old in self._files(stage).items() if name not in files})
        self._stages[stage] = {"inputs": key, "files": files}
        with atomic_path(self._path) as partial:
            partial.write_text(
                json.dumps({"format_version": _FORMAT_VERSION, "stages": self._stages}, indent=1)
            )
        return removed

    def left_over(self) -> list[Path]:
        """The files of stages that earlier runs had and this one has not."""
        return [
            self._folder / name
            for stage in self._stages.keys() - self._current
            for name in self._files(stage)
        ]

    def _files(self, stage: str) -> dict[str, str]:
        """The recorded digests of those of a stage's files that are still in the run's folder."""
        try:
            return {
                name: digest
                for name, digest in self._stages[stage]["files"].items()
                if (path := self._folder / name).is_file()
                and path.resolve().is_relative_to(self._folder.resolve())
            }
        except (KeyError, TypeError, AttributeError):
            return {}

    def _remove(self, files: dict[str, str]) -> list[Path]:
        removed = []
        for name, digest in files.items():
            if _digest(path := self._folder / name) == digest:
                path.unlink()
                removed.append(path)
            else:
                warnings.warn(f"{path} is out of date, but is kept since it has been edited.", stacklevel=2)
        return removed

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
