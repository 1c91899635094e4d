"""What became of a ray."""

from enum import IntEnum


class RayStatus(IntEnum):
    """Each ray has its own status, so one that fails costs no other. The kernels use these numbers."""

    OK = 0
    """It reached the source."""
    OUTSIDE = 1
    """Its starting point is outside the grid or table."""
    STALLED = 2
    """It came to a place from which no step leads to an earlier time."""
    TOO_LONG = 3
    """It used up its steps."""
