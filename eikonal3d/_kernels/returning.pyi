import numpy as np
from numpy.typing import NDArray

from eikonal3d._arrays import Floats, Integers

def propagate(
    medium: object,
    zone: object,
    times: Floats,
    marched: Floats,
    slack_known: NDArray[np.uint8],
    slack: Floats,
    starts: Integers,
    tolerance_s: float,
) -> None: ...
