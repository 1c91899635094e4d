"""What the loop needs to know of the unknowns that describe the earth: maps, or a volume."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol, TypeAlias

from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.model.ump import Model
from eikonal3d.parallel.executors import Threads
from eikonal3d.traveltime.table import TravelTimeTable

Parts: TypeAlias = Mapping[tuple[str, str], Floats]
"""The unknowns by (wave, field)."""
Design: TypeAlias = sparse.csr_array | LinearOperator
"""∂T/∂unknown, with a row for each pick."""
Derivatives: TypeAlias = Callable[[TravelTimeTable, Floats], tuple[Floats, sparse.csr_array]]
"""For sources in a table: the time's slopes north, east and down, and rows for `Parameterisation.design`."""


class Range(NamedTuple):
    """Where the search for a strength of the regularisation begins, and its limits."""

    first: float
    least: float
    most: float


class Parameterisation(Protocol):
    """Its `str` describes the grid."""

    @property
    def start(self) -> Model:
        """The starting model over the grid."""

    @property
    def sizes(self) -> dict[tuple[str, str], int]:
        """How many unknowns each (wave, field) has."""

    @property
    def most_unknown(self) -> float:
        """The bound on the size of any unknown."""

    @property
    def derivatives(self) -> Derivatives:
        """It is sent to the workers."""

    @property
    def ranges(self) -> dict[str, Range]:
        """The strengths of the regularisation, by their keys in the config."""

    def moves(self, free: list[str]) -> list[list[str]]:
        """The sets of `free` strengths that cross-validation doubles or halves together."""

    def handicap(self, strengths: Mapping[str, float]) -> float:
        """A factor on the held-out misfit."""

    def is_free(self, field: str) -> Booleans:
        """Which of a field's unknowns may change."""

    def density(self, design: Design, usable: Booleans) -> Floats:
        """How densely the rays sample the grid."""

    def penalty(
        self, wave: str, field: str, strengths: Mapping[str, float], density: Floats
    ) -> sparse.sparray:
        """R, such that a field's penalty is |R unknowns|²."""

    def design(
        self,
        batches: list[sparse.csr_array],
        wave: Integers,
        terms: sparse.csr_array,
        parts: Parts,
        threads: Threads,
    ) -> Design:
        """From the `derivatives` of every pick in the model of these `parts`, and the rows of its terms."""

    def model(self, parts: Parts, *, whole: bool = False) -> Model:
        """The model over the grid, or if `whole` with the starting model around it."""
