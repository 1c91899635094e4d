"""The executor for a Dask scheduler."""

import io
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from eikonal3d.base.version import VERSION
from eikonal3d.errors import InputError, InstallationError, import_extra

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_SHARED_BYTES = 64_000
_CONNECT_TIMEOUT_S = 10
_HOW_TO_START = (
    "Start one with `dask scheduler`, and give the address that it prints, such as tcp://node1:8786."
)


@contextmanager
def connected(address: str) -> Iterator["DaskExecutor"]:
    """An executor on the scheduler at `address`, which is left running afterwards."""
    distributed = import_extra("distributed", "cluster")
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) < 2**16:
        raise InputError(f'The scheduler\'s address "{address}" is not HOST:PORT. {_HOW_TO_START}')
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). {_HOW_TO_START}") from error
    try:
        if not client.nthreads():
            warnings.warn(f"The scheduler at {address} has no workers yet. Waiting for them.", stacklevel=2)
        yield DaskExecutor(client)
    finally:
        client.close()


@dataclass(frozen=True)
class DaskExecutor:
    """Runs tasks on a `distributed.Client`. An array that tasks share, such as a model's, is sent once."""

    client: Any

    def map(self, function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
        """The results in the order of `items`, each as soon as it is ready."""
        shared: dict[int, tuple[np.ndarray, Any]] = {}
        pending = deque(self._submit((function, item), shared) for item in items)
        try:
            while pending:
                yield _result(pending.popleft())
        finally:
            for future in pending:
                future.release()

    def _submit(self, call: object, shared: dict[int, tuple[np.ndarray, Any]]) -> Any:
        payload, arrays = _pack(call)
        for array in arrays:
            # Unlike scattered data, a task's result is made again if the workers that hold it die.
            if id(array) not in shared:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    future = self.client.submit(pickle.loads, pickle.dumps(array, protocol=5), pure=False)
                shared[id(array)] = array, future
        futures = [shared[id(array)][1] for array in arrays]
        return self.client.submit(_run_task, VERSION, payload, *futures, pure=False)


def _result(future: Any) -> Any:
    distributed = import_extra("distributed", "cluster")
    try:
        return future.result()
    except distributed.KilledWorker as error:
        raise OSError("Several workers died on one task. Give them more memory, and run again.") from error
    except distributed.CancelledError as error:
        raise OSError("The connection to the Dask scheduler was lost. Start it, and run again.") from error


def _pack(call: object) -> tuple[bytes, list[np.ndarray]]:
    """`call` pickled without its large arrays, and those arrays."""
    arrays: list[np.ndarray] = []

    class Packer(import_extra("cloudpickle", "cluster").Pickler):  # type: ignore[misc]
        def persistent_id(self, value: object) -> int | None:
            if type(value) is not np.ndarray or value.nbytes < _SHARED_BYTES or value.dtype.hasobject:
                return None
            arrays.append(value)
            return len(arrays) - 1

    payload = io.BytesIO()
    Packer(payload, protocol=5).dump(call)
    return payload.getvalue(), arrays


def _run_task(version: str, payload: bytes, *arrays: np.ndarray) -> Any:
    if version != VERSION:
        raise InstallationError(
            f"A worker has eikonal3d {VERSION}, not {version}. Install the same everywhere."
        )

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int) -> np.ndarray:
            return arrays[place]

    function, item = Unpacker(io.BytesIO(payload)).load()
    return function(item)
