"""What a solve returns."""

from dataclasses import dataclass

import numpy as np

from .arrays import Complexes
from .geometry import Domain
from .records import Check, Point, Round, Samples, Unresolved


@dataclass(frozen=True)
class Result:
    """The zeros and poles of a function in a domain.

    Attributes
    ----------
    points : list of Point
        The zeros and poles, sorted by real and then imaginary part.
    unresolved : list of Unresolved
        The places that could not be settled. Points may be missing there.
    converged : bool
        True if every point is within `tol`, nothing is unresolved and the checks pass.
    notes : list of str
        What else the user should know, such as why a radius exceeds `tol`.
    checks : list of Check
        The argument principle round the whole boundary. It is empty where that does
        not apply, as when a branch cut meets the boundary.
    skipped : list of complex
        The points at which f failed, under ``on_error="skip"``.
    history : list of Round
        One entry a round.
    samples : Samples
        Every evaluation, and the final mesh.
    domain, tol, step, method, find
        The settings, with defaults filled in.
    """

    points: list[Point]
    unresolved: list[Unresolved]
    converged: bool
    notes: list[str]
    checks: list[Check]
    skipped: list[complex]
    history: list[Round]
    samples: Samples
    domain: Domain
    tol: float
    step: float
    method: str
    find: str

    @property
    def roots(self) -> Complexes:
        """The zeros, one entry each whatever its order."""
        return np.array([p.z for p in self.points if p.order > 0], dtype=complex)

    @property
    def poles(self) -> Complexes:
        """The poles, one entry each whatever its order."""
        return np.array([p.z for p in self.points if p.order < 0], dtype=complex)

    @property
    def evaluations(self) -> int:
        """How many values of f the search used, those from a checkpoint included."""
        return len(self.samples)

    @property
    def rounds(self) -> int:
        """How many batches of evaluations had to follow one another."""
        return len(self.history)
