from eikonal3d.base.arrays import Floats, Integers

def trace(
    times: Floats, slowness: Floats, spacing: Floats, source: Floats, receivers: Floats, keep_paths: bool
) -> tuple[Integers, Integers, Floats, Integers, Floats, Floats]: ...
