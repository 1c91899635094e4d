from eikonal3d.base.arrays import Floats, Integers

def propagate(
    medium: object,
    zone: object,
    times: Floats,
    marched: Floats,
    slack_known: Integers,
    slack: Floats,
    starts: Integers,
    tolerance_s: float,
) -> None: ...
