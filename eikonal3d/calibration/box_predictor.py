"""Predicts times through the earth-flattened box, as a check on the station-centred solver."""

from dataclasses import dataclass

from eikonal3d.base.arrays import Floats
from eikonal3d.calibration.predictors import Sources
from eikonal3d.calibration.source_grid import TraceSettings
from eikonal3d.calibration.sssc_table import Provenance
from eikonal3d.earth.stations import Station
from eikonal3d.model.ump import Model
from eikonal3d.traveltime.flattened_box import box_table, check_box_solver


@dataclass(frozen=True)
class BoxPredictor:
    """A 3-D model through one of the Cartesian solvers."""

    model: Model
    solver: str

    @property
    def provenance(self) -> Provenance:
        return Provenance.of(self.model, self.solver)

    def check(self, phase: str) -> None:
        check_box_solver(self.solver, phase)

    def predict(
        self, station: Station, phase: str, sources: Sources, settings: TraceSettings
    ) -> tuple[Floats, Floats]:
        table = box_table(
            self.model,
            station,
            phase,
            settings.radius_deg,
            settings.earth,
            self.solver,
            max_depth_km=settings.max_depth_km,
            accuracy=settings.accuracy,
        )
        times_s = table.time(*sources[:3])
        return times_s, sources.errors_s(self.model, station, phase, times_s)
