"""The derivatives of the picks by a volume's unknowns, as an operator."""

import functools
from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from eikonal3d.base.arrays import Floats
from eikonal3d.parallel.executors import Threads
from eikonal3d.tomography.volume._scales import Field

_MOST_BLOCKS, _LEAST_BLOCK_ENTRIES = 8, 2_000_000


class RowBlocks:
    """A large matrix in blocks of rows, which threads multiply. The blocks do not depend on the threads."""

    def __init__(self, batches: list[sparse.csr_array], threads: Threads) -> None:
        """Takes the `batches` out of their list as it goes, so that there is never a second whole copy."""
        entries = np.cumsum([batch.nnz for batch in batches])
        count = int(np.clip(entries[-1] // _LEAST_BLOCK_ENTRIES, 1, _MOST_BLOCKS))
        sizes = np.bincount(entries * count // (entries[-1] + 1))
        self._blocks = [
            sparse.vstack([batches.pop(0) for _ in range(size)], format="csr") for size in sizes if size
        ]
        self._ends = np.cumsum([block.shape[0] for block in self._blocks])
        self._map = threads.map if min(threads.count, len(self._blocks)) > 1 else map

    def __matmul__(self, values: Floats) -> Floats:
        return np.concatenate(list(self._map(lambda block: block @ values, self._blocks)))

    def transposed(self, values: Floats) -> Floats:
        parts = zip(self._blocks, np.split(values, self._ends[:-1]), strict=True)
        return functools.reduce(np.add, self._map(lambda part: part[0].T @ part[1], parts))


class VolumeDesign(LinearOperator):
    """∂T/∂unknown, as the product of the rays' rows, the slopes of the bounds and the fields' bumps."""

    def __init__(
        self,
        rows: RowBlocks,
        terms: sparse.csr_array,
        fields: Mapping[str, Field],
        gains: Mapping[str, Floats],
    ) -> None:
        super().__init__(float, terms.shape)
        self.rows, self._terms, self._fields, self._gains = rows, terms, fields, gains
        self._ends = np.cumsum([field.size for field in fields.values()])

    def slots(self, unknowns: Floats) -> Floats:
        """What a small change in the unknowns does to the slots."""
        parts = np.split(unknowns, self._ends)
        return as_slots(
            {
                name: self._gains[name] * field.values(part)
                for (name, field), part in zip(self._fields.items(), parts, strict=False)
            }
        )

    def _matvec(self, unknowns: Floats) -> Floats:
        return self.rows @ self.slots(unknowns).ravel() + self._terms @ unknowns

    def _rmatvec(self, values: Floats) -> Floats:
        n_nodes, count = self._gains["velocity"].shape
        slots = self.rows.transposed(values.astype(np.float32)).reshape(n_nodes, -1)
        shear = slots[:, count : 2 * count]
        by_field = {"velocity": slots[:, :count] + shear, "ratio": shear, "moho": slots[:, 2 * count :]}
        found = self._terms.T @ values
        found[: self._ends[-1]] = np.concatenate(
            [field.transposed(self._gains[name] * by_field[name]) for name, field in self._fields.items()]
        )
        return found


def as_slots(values: Mapping[str, Floats]) -> Floats:
    """The slots of `NodeRows`, from each field's values."""
    moho = [values["moho"]] if "moho" in values else []
    return np.hstack([values["velocity"], values["velocity"] + values["ratio"], *moho])
