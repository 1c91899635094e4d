"""Refuses work that cannot fit in memory before it starts."""

import os
import resource
from pathlib import Path

from eikonal3d.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit_bytes() -> int:
    """The least of the machine's memory, the container's limit and the process's own."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space)
    for path in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


def require_memory(needed_bytes: float, what: str, advice: str) -> None:
    """Raise InputError if `what` needs more than 80% of the memory there is."""
    limit = memory_limit_bytes()
    if needed_bytes > 0.8 * limit:
        raise InputError(
            f"{what} needs {needed_bytes / 1e9:,.1f} GB of memory, too much of the {limit / 1e9:,.1f} GB "
            f"available. {advice}"
        )
