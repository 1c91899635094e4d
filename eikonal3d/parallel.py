"""One way to spread work over stations or events: threads on a laptop, Dask on a cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol, TypeVar

from eikonal3d.errors import InputError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Executor(Protocol):
    """Runs a function on many items. For a cluster, the function and the items must pickle."""

    def map(self, function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
        """The results in the order of `items`, each as soon as it is ready."""


@dataclass(frozen=True)
class Threads:
    """Threads of this process, by default one for each core. The kernels release the GIL."""

    workers: int | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"The number of workers must be at least 1, not {self.workers}.")

    @property
    def count(self) -> int:
        """How many items run at once."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.workers or cores or 1

    def map(self, function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
        """The results in the order of `items`, each as soon as it is ready."""
        with ThreadPoolExecutor(self.count) as pool:
            yield from pool.map(function, items)


@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """The executor that --workers and --scheduler ask for."""
    if scheduler is not None:
        raise InputError("This version runs on one machine only: leave out --scheduler.")
    yield Threads(workers)
