"""The plain records that a sweep is made of. Its text, files and plots stand on these."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats
from .records import Round
from .result import Result


@dataclass(frozen=True, eq=False)
class Branch:
    """One zero or pole, followed through a sweep.

    Attributes
    ----------
    values : ndarray of float
        The parameter values at which it lies in the domain, consecutive in the sweep.
    z : ndarray of complex
        Its place at each.
    order : int
        Its multiplicity, negative for a pole.
    """

    values: Floats
    z: Complexes
    order: int

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Branch)
            and self.order == other.order
            and np.array_equal(self.values, other.values)
            and np.array_equal(self.z, other.z)
        )


@dataclass(frozen=True, eq=False, repr=False)
class SweepRecord:
    """The data of a `SweepResult`, which describes them and adds the ways to show and save them."""

    values: Floats
    results: list[Result]
    branches: list[Branch]
    notes: list[str]
    history: list[Round]

    @property
    def converged(self) -> bool:
        """Whether the solve converged at every value."""
        return all(result.converged for result in self.results)

    @property
    def evaluations(self) -> int:
        """How many values of f the sweep used, those from a checkpoint included."""
        return sum(round_.evaluations for round_ in self.history)

    @property
    def rounds(self) -> int:
        """How many batches of evaluations had to follow one another."""
        return len(self.history)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, SweepRecord)
            and np.array_equal(self.values, other.values)
            and (self.results, self.branches) == (other.results, other.branches)
            and (self.notes, self.history) == (other.notes, other.history)
        )
