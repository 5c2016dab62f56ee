"""The plain records that a result is made of. Its text, files and plots stand on these."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..arrays import Complexes, Ints
from ..geometry import Domain

# A stored sketch is told from a whole array by ending in more axes of length 1 than any f gives.
SKETCH_AXES = (1,) * 8


def is_sketch(array: Complexes) -> bool:
    """Whether what came with a `Response`'s value stands for a larger array."""
    return array.shape[2:] == SKETCH_AXES


def _same(a: Any, b: Any) -> bool:
    """Equality that also holds for arrays, in which nan equals nan."""
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return np.array_equal(a, b, equal_nan=True)
    return not (isinstance(a, np.ndarray) or isinstance(b, np.ndarray)) and bool(a == b)


def same_fields(a: Any, b: Any) -> bool:
    """Whether two dataclasses are equal, though they hold arrays."""
    return all(_same(getattr(a, f.name), getattr(b, f.name)) for f in fields(a))


@dataclass(frozen=True, eq=False)
class Point:
    """A root or a pole, verified by a ring of samples round it.

    Attributes
    ----------
    z : complex
        Its place.
    order : int
        Its multiplicity, negative for a pole.
    radius : float
        A bound on the error of `z`. It exceeds ``tol`` only if the result's notes say why.
    residue : complex, ndarray or None
        The residue of a simple pole, if the samples give it. It is an estimate with no bound.
        For a `Response` it has f's shape.
    derivative : complex or None
        f′ at a simple root, likewise.
    rank : int
        How many modes share the point: the rank of a `Response`'s residue, or the nullity of a
        `Determinant`'s matrix. It is 1 for a scalar f.
    """

    z: complex
    order: int
    radius: float
    residue: complex | Complexes | None = None
    derivative: complex | None = None
    rank: int = 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Point) and same_fields(self, other)

    def __hash__(self) -> int:
        return hash((self.z, self.order, self.radius))

    @property
    def Q(self) -> float:
        """The quality factor |Re z| / (2 |Im z|), where z is a complex frequency.

        It is infinite on the real axis. Its relative error is about ``radius / |Im z|``.
        """
        return abs(self.z.real) / (2 * abs(self.z.imag)) if self.z.imag else math.inf


@dataclass(frozen=True)
class Unresolved:
    """A disk in which the search could not settle what f has.

    Attributes
    ----------
    z : complex
        Its centre.
    radius : float
        Its radius.
    reason : str
        What was seen there and what to try, in plain words.
    kind : str
        A word for programs: "boundary", "cut", "no-value", "noise", "not-analytic",
        "accumulation", "unfinished" or "mismatch".
    """

    z: complex
    radius: float
    reason: str
    kind: str


@dataclass(frozen=True)
class Check:
    """The argument principle round the whole boundary, for one moment.

    Both sums are of ``order * u**moment`` over the zeros and poles, where u is z shifted
    and scaled so that the domain lies in the unit disk. Moment 0 is the winding number.

    Attributes
    ----------
    moment : int
        The power of u.
    boundary : complex
        The sum according to the samples on the boundary.
    found : complex
        The sum over the points found.
    tolerance : float
        The difference that the spacing of the boundary's samples can explain.
    """

    moment: int
    boundary: complex
    found: complex
    tolerance: float

    @property
    def passed(self) -> bool:
        """Whether the two sums agree."""
        return abs(self.boundary - self.found) <= self.tolerance


@dataclass(frozen=True)
class Timing:
    """Where the time of one round went, in seconds.

    Attributes
    ----------
    master : float
        Deciding where to sample.
    waiting : float
        From handing out the samples to having all their values. The first round also bears
        the start of the workers.
    in_f : float
        Inside f, summed over the workers.
    available : float
        What the workers could have spent in f: their slots, integrated over `waiting`.
    reused : int
        How many values came from the checkpoint.
    """

    master: float = 0.0
    waiting: float = 0.0
    in_f: float = 0.0
    available: float = 0.0
    reused: int = 0

    @property
    def busy(self) -> float:
        """The share of the workers' time that was spent in f."""
        return min(1.0, self.in_f / self.available) if self.available else 0.0


@dataclass(frozen=True)
class Round:
    """One batch of evaluations, and the state of the search after it.

    Attributes
    ----------
    evaluations : int
        The size of the batch.
    points : int
        The roots and poles verified so far.
    regions : int
        The places still being worked on.
    radius : float
        The radius of the largest of those places, or 0 if there is none.
    timing : Timing
        Where the time went. It takes no part in comparisons.
    """

    evaluations: int
    points: int
    regions: int
    radius: float
    timing: Timing = field(default=Timing(), compare=False)


def total_timing(history: Sequence[Round]) -> Timing:
    """The timings of the rounds, added up."""
    return Timing(*(sum(getattr(r.timing, f.name) for r in history) for f in fields(Timing)))


@dataclass(frozen=True, eq=False)
class Samples:
    """Every evaluation of a search, in the order asked for.

    Attributes
    ----------
    z : ndarray of complex
        Where f was evaluated. Values known beforehand may lie outside the domain.
    log : ndarray of complex
        log|f| + i arg f at each. It is not finite where f was 0, infinite or nan.
    triangles : ndarray of int, shape (n, 3)
        The final mesh, as anticlockwise indices into `z`. Not every sample is a mesh node.
    extra : sequence of ndarray or None, optional
        What came with each value: a `Response`'s array, or the sketch of a large array or of a
        `Determinant`'s inverse. For a `Response`, `log` is of one fixed sum of the entries.
    """

    z: Complexes
    log: Complexes
    triangles: Ints
    extra: Sequence[Complexes | None] | None = None

    @property
    def values(self) -> Complexes:
        """f at each sample, to rounding. It overflows where f exceeds a double."""
        with np.errstate(all="ignore"):
            return np.exp(self.log)

    def __len__(self) -> int:
        return len(self.z)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Samples)
            and np.array_equal(self.z, other.z)
            and np.array_equal(self.log, other.log, equal_nan=True)
            and np.array_equal(self.triangles, other.triangles)
            and all(map(_same, self.extra or [None] * len(self), other.extra or [None] * len(self)))
        )


@dataclass(frozen=True, eq=False, repr=False)
class ResultRecord:
    """The data of a `Result`, which describes them and adds the ways to show and save them."""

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
    noise: float | None = None
    resolution: float | None = None
    branch_points: Complexes = field(default_factory=lambda: np.empty(0, dtype=complex))
    candidates: Complexes = field(default_factory=lambda: np.empty(0, dtype=complex))
    response: bool = False

    @property
    def first_look(self) -> bool:
        """Whether only the initial mesh was read, because the given `tol` is above `step`."""
        return self.tol > self.step and self.resolution in (None, self.step)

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
        """How many values of f the search used, those known or from a checkpoint included."""
        return len(self.samples)

    @property
    def rounds(self) -> int:
        """How many batches of evaluations had to follow one another."""
        return len(self.history)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ResultRecord):
            return NotImplemented
        return same_fields(self, other)
