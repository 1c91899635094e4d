from eikonal3d.base.arrays import Floats

def interpolate(
    grid_latitudes: Floats,
    grid_longitudes: Floats,
    periodic: bool,
    field: Floats,
    latitudes: Floats,
    longitudes: Floats,
    out: Floats,
) -> None: ...
