from collections.abc import Sequence
from typing import Any

from eikonal3d.base.arrays import Floats, Integers

POLISH: int
ALL_DEPTHS: int
WHOLE_GRID: int

def ring_chords_km(count: int) -> Floats: ...

class TableSet:
    def __init__(self, tables: Sequence[Any], levels: Any) -> None: ...
    def times(self, table: Integers, directions: Floats, depths_km: Floats) -> Floats: ...
    def search(
        self,
        spans: Integers,
        tables: Integers,
        picks: Floats,
        axes: Floats,
        limits: Floats,
        guesses: Floats,
        efforts: Integers,
        is_final: bool,
        rungs_km: Floats,
        tail_sigmas: tuple[float, float],
        depth_prior_km: tuple[float, float, float],
        precisions: Floats | None = None,
    ) -> Floats: ...
