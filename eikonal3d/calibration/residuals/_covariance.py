"""The covariance of each event's residuals under a model's errors, in batches of equal size."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.model.error_law import PathCorrelation

# Larger events are cut into parts of about this size, since the work grows as its cube.
_MOST_PICKS = 30
# As in PathCorrelation: it keeps the logarithm of a path of no length finite.
_SHORTEST_DEG = 0.05


@dataclass(frozen=True, eq=False)
class Batch:
    """Events with equally many picks. Pairs of picks have the shape (event, pick, pick)."""

    rows: Integers
    """Positions in the table of paths, shape (event, pick)."""
    azimuth_gap2: Floats
    length_gap2: Floats
    same_site: Booleans
    same_phase: Booleans

    @classmethod
    def of(cls, paths: pd.DataFrame, rows: Integers) -> "Batch":
        def gaps(values: ArrayLike) -> Floats:
            own = np.asarray(values)[rows]
            return own[:, :, None] - own[:, None]

        return cls(
            rows,
            (2 * np.sin(np.radians(gaps(paths["azimuth_deg"])) / 2)) ** 2,
            gaps(np.log(paths["distance_deg"] + _SHORTEST_DEG)) ** 2,
            gaps(paths["site"]) == 0,
            gaps(pd.factorize(paths["phase_used"])[0]) == 0,
        )

    def correlation(self, law: PathCorrelation) -> Floats:
        """Of the model's errors."""
        gap = np.sqrt(self.azimuth_gap2 + law.length_weight**2 * self.length_gap2)
        of_paths = np.where(self.same_site, 1, law.share * np.exp(-gap / law.radians))
        return of_paths * np.where(self.same_phase, 1, law.unlike_phases)

    def correlation_slopes(self, law: PathCorrelation) -> Floats:
        """The derivatives of ln(correlation) by the logarithm of each of the law's four numbers."""
        along2 = law.length_weight**2 * self.length_gap2
        gap, apart = np.sqrt(self.azimuth_gap2 + along2) + 1e-12, ~self.same_site
        return np.array(
            [apart, apart * gap / law.radians, apart * along2 / (-gap * law.radians), ~self.same_phase]
        )


def batches_of(paths: pd.DataFrame) -> Iterator[Batch]:
    """Of events with two picks or more. A large event's parts each hold stations drawn at random."""
    event, site = paths["event"].to_numpy(), paths["site"].to_numpy()
    _, reading = np.unique(event * (site.max(initial=0) + 1) + site, return_inverse=True)
    order = np.lexsort((np.random.default_rng(0).permutation(len(paths))[reading], event))
    _, starts, counts = np.unique(event[order], return_index=True, return_counts=True)
    by_size: dict[int, list[Integers]] = {}
    for start, count in zip(starts, counts, strict=True):
        for rows in np.array_split(order[start : start + count], -(-count // _MOST_PICKS)):
            by_size.setdefault(len(rows), []).append(rows)
    return (Batch.of(paths, np.array(parts)) for size, parts in by_size.items() if size > 1)


def outer(values: Floats) -> Floats:
    """The products of all pairs along the last axis."""
    return values[..., :, None] * values[..., None, :]


def diagonal(values: Floats) -> Floats:
    """Matrices with the last axis along their diagonals."""
    return values[..., None] * np.eye(values.shape[-1])
