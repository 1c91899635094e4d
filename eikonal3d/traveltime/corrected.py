"""The hook by which empirical corrections adjust a model's travel times."""

from typing import Protocol

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.stations import Station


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
