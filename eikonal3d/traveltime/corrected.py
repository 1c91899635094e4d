"""What every prediction does to a model's times and errors, whether for a table or for picks."""

from typing import Protocol

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.stations import Station

# Shallow rock is seldom further than this from a model's velocity.
_MOST_ERROR_SHARE = 0.15


class PathCorrections(Protocol):
    """Corrections that depend on the station, the phase and where the source is."""

    def at(
        self,
        station: Station,
        phase: str,
        latitude: Floats,
        longitude: Floats,
        depth_km: Floats,
        model_time_s: Floats,
        model_error_s: Floats,
    ) -> tuple[Floats, Floats]:
        """The seconds to add to the model's time, and one standard deviation of the corrected time.

        The arrays all have one shape, and so do the results. Where nothing is known, the results are zero
        and `model_error_s`. A first arrival's `phase` is "P" or "S", whatever a bulletin called it.
        """


def check_corrections(corrections: PathCorrections | None, model_name: str, model_checksum: str) -> None:
    """Raise InputError if the corrections are tied to a model, as `Corrections` are, and to another than this."""
    if (check_model := getattr(corrections, "check_model", None)) is not None:
        check_model(model_name, model_checksum)


def bounded_by_time(error_s: Floats, time_s: Floats) -> Floats:
    """A model's error for paths that may be very short, where it is that of the velocity."""
    return np.fmin(error_s, _MOST_ERROR_SHARE * time_s)
