"""One way to spread work over stations or events: threads on a laptop, Dask on a cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, TypeVar

from eikonal3d.errors import InputError

if TYPE_CHECKING:
    from eikonal3d.parallel.cluster import BatchCluster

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


def local_threads(executor: Executor) -> Threads:
    """For work on data that are too large to send: `executor` itself, unless it is a cluster's."""
    return executor if isinstance(executor, Threads) else Threads()


@contextmanager
def open_executor(
    workers: int | None = None, scheduler: str | None = None, cluster: "BatchCluster | None" = None
) -> Iterator[Executor]:
    """The Dask scheduler at an address; or else the batch jobs of a config's `cluster`; or else threads."""
    if scheduler is None and cluster is None:
        yield Threads(workers)
        return
    from eikonal3d.parallel._dask import connected

    if scheduler is not None:
        with connected(scheduler) as executor:
            yield executor
    elif cluster is not None:
        with cluster.submitted() as address, connected(address) as executor:
            yield executor
