"""3-D eikonal travel times, tomography and source-specific station corrections.

The names listed here are the public interface. Each is imported on first use, to keep start-up short.
"""

import importlib
from typing import Any

from eikonal3d._version import VERSION

__version__ = VERSION

_HOMES = {
    "InputError": "errors",
    "Model": "model.ump",
    "SsscTable": "calibration.sssc_table",
    "TraceSettings": "calibration.source_grid",
    "load_table": "calibration.sssc_table",
    "sssc_table": "calibration.sssc",
    "solve": "traveltime.cartesian.solver",
    "solve_many": "traveltime.cartesian.solver",
    "box_table": "traveltime.flattened_box",
    "TimeField": "traveltime.cartesian.field",
    "CellRays": "traveltime.cartesian.rays",
    "RayStatus": "traveltime.ray_status",
    "Rays": "traveltime.rays",
    "import_model": "model.importers.front",
    "quilt": "model.quilt",
    "Submodel": "model.quilt",
    "Outline": "model.outline",
    "quilt_recipe": "model.recipe",
    "load_provinces": "model.provinces",
    "province_table": "traveltime.province_times",
    "Station": "earth.stations",
    "TravelTimeTable": "traveltime.table",
    "load_model": "model.catalogue",
    "travel_time_table": "traveltime.table",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'eikonal3d' has no attribute '{name}'")
    return getattr(importlib.import_module(f"eikonal3d.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
