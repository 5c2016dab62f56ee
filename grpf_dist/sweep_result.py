"""What a sweep returns."""

from dataclasses import dataclass

from .arrays import Floats
from .records import Branch, Round
from .result import Result


@dataclass(frozen=True, eq=False)
class SweepResult:
    """The zeros and poles of f(z, p) over a range of p.

    Attributes
    ----------
    values : ndarray of float
        The parameter values, as given.
    results : list of Result
        The result at each value.
    branches : list of Branch
        The points, joined from value to value.
    notes : list of str
        Where the identity of branches is ambiguous, and what else the user should know.
    history : list of Round
        One entry a round. A round holds points of several values.
    """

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
