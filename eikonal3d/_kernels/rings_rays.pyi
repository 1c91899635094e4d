from eikonal3d.base.arrays import Floats, Integers

def trace(
    rising: object, incident: object, sources: Floats, step_km: float
) -> tuple[Integers, Integers, Floats, list[Floats]]: ...
