"""The plain records that a sweep is made of. Its text, files and plots stand on these."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebval
from numpy.typing import ArrayLike

from ..arrays import Complexes, Floats
from .records import Round, same_fields
from .result import Result

# A branch answers for a value beyond its span by this share of the span. So its true end can be
# asked for, though that is known only to a tolerance.
OVERHANG = 1e-6
# A curve is traced in about so many steps, and in more where its pieces are more.
TRACED_STEPS = 400


@dataclass(frozen=True, eq=False)
class Curve:
    """z as a function of p: a Chebyshev series on each interval between two breaks.

    Attributes
    ----------
    breaks : ndarray of float
        In ascending order.
    series : list of ndarray of complex
        The coefficients on each interval, which is mapped to [-1, 1].
    error : float
        The largest error in z, as judged from solved values that were held out.
    """

    breaks: Floats
    series: list[Complexes] = field(repr=False)
    error: float

    def __call__(self, p: Floats) -> Complexes:
        """z at each p."""
        return self._sum(self._padded, p)

    def derivative(self, p: Floats) -> Complexes:
        """dz/dp at each p."""
        return self._sum(np.asarray(chebder(self._padded) * 2 / np.diff(self.breaks), complex), p)

    def _sum(self, table: Complexes, p: Floats) -> Complexes:
        k = np.searchsorted(self.breaks[1:-1], p)
        low, high = self.breaks[k], self.breaks[k + 1]
        x = np.clip(2 * (p - low) / (high - low) - 1, -1, 1)
        return np.asarray(chebval(x, table[:, k], tensor=False), complex)

    @cached_property
    def _padded(self) -> Complexes:
        table = np.zeros((max(map(len, self.series)), len(self.series)), complex)
        for column, series in zip(table.T, self.series, strict=True):
            column[: len(series)] = series
        return table

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Curve)
            and self.error == other.error
            and np.array_equal(self.breaks, other.breaks)
            and np.array_equal(self._padded, other._padded)
        )


@dataclass(frozen=True, eq=False)
class Branch:
    """One root or pole, followed through a sweep. ``branch(p)`` is its place at any p in its span.

    Attributes
    ----------
    values : ndarray of float
        Those of the sweep's values at which it lies in the domain, which are consecutive.
    z : ndarray of complex
        Its place at each.
    order : int
        Its multiplicity, negative for a pole.
    curve : Curve or None
        Its interpolant. There is none for a single value, or in a file of version 1.
    """

    values: Floats
    z: Complexes
    order: int
    curve: Curve | None = field(default=None, repr=False)

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest p: where it enters and leaves, or the ends of the sweep."""
        p = self.values if self.curve is None else self.curve.breaks
        return float(p.min()), float(p.max())

    @property
    def error(self) -> float | None:
        """How far ``branch(p)`` may be off, as judged from solved values that were held out."""
        return None if self.curve is None else self.curve.error

    @property
    def Q(self) -> Floats:
        """The quality factor |Re z| / (2 |Im z|) at each of `values`."""
        return quality(self.z)

    def __call__(self, p: ArrayLike) -> Any:
        """Its place at any values of the parameter.

        Parameters
        ----------
        p : float or array_like of float
            Within `span`.

        Returns
        -------
        complex or ndarray of complex
            In the shape of p. At one of `values`, it is the point that was verified there.

        Raises
        ------
        ValueError
            If a value lies outside `span`.
        """
        at, order = self._within(p), np.argsort(self.values)
        nearest = order[np.searchsorted(self.values[order][:-1], at)]
        z, between = self.z[nearest], self.values[nearest] != at
        if self.curve is not None:
            z[between] = self.curve(at[between])
        elif between.any():
            raise ValueError(
                f"p={at[between][0]:.12g} is not one of this branch's values, and it was saved "
                "without a curve between them: run the sweep again"
            )
        return z.reshape(np.shape(p))[()]

    def derivative(self, p: ArrayLike) -> Any:
        """dz/dp at any values of the parameter, such as a group velocity or a sensitivity.

        Parameters
        ----------
        p : float or array_like of float
            Within `span`.

        Returns
        -------
        complex or ndarray of complex
            In the shape of p. Its error is about `error` over the spacing of the solved values.

        Raises
        ------
        ValueError
            If a value lies outside `span`, or the branch has no `curve`.
        """
        at = self._within(p)
        if self.curve is None:
            raise ValueError(
                "this branch has no curve to differentiate: sweep over two values or more"
            )
        return self.curve.derivative(at).reshape(np.shape(p))[()]

    def _within(self, p: ArrayLike) -> Floats:
        if (asked := np.asarray(p)).dtype.kind not in "iuf":
            raise TypeError(f"p must be real, not of type {asked.dtype.name}")
        at, (low, high) = asked.astype(float).ravel(), self.span
        outside = ~(abs(at - np.clip(at, low, high)) <= OVERHANG * (high - low))
        if outside.any():
            raise ValueError(
                f"p={at[outside][0]:.12g} lies outside this branch, which runs from {low:.12g} to "
                f"{high:.12g}: see branch.span"
            )
        return at

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Branch) and same_fields(self, other)


def quality(z: Complexes, error: float = 0.0) -> Floats:
    """|Re z| / (2 |Im z|), where an Im z below `error` counts as that."""
    loss = 2 * np.maximum(abs(z.imag), error)
    return np.asarray(np.divide(abs(z.real), loss, np.full(z.shape, np.inf), where=loss != 0))


def traced(branch: Branch) -> tuple[Floats, Complexes]:
    """Ascending values that lie close enough to draw a branch by straight lines, and z at each."""
    p = np.sort(branch.values)
    if branch.curve is not None:
        breaks = branch.curve.breaks
        steps = -(-TRACED_STEPS // (len(breaks) - 1))
        p = np.union1d(np.append(p, breaks), np.linspace(breaks[:-1], breaks[1:], steps, False))
    return p, branch(p)


@dataclass(frozen=True)
class Event:
    """A place at which a branch begins or ends, or at which branches meet.

    Attributes
    ----------
    kind : str
        "enters" or "leaves", as p grows, or "meets".
    p : float
        The parameter there.
    z : complex
        The place.
    branches : list of int
        Those concerned, as indices into the sweep's branches.
    error : float
        How far `p` may be off.
    cause : str
        "boundary", "branch point", "cancellation" of a root and a pole, "crossing" or
        "exceptional point". It is empty if that is not known.
    """

    kind: str
    p: float
    z: complex
    branches: list[int]
    error: float
    cause: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class SweepRecord:
    """The data of a `SweepResult`, which describes them and adds the ways to show and save them."""

    values: Floats
    results: list[Result]
    branches: list[Branch]
    notes: list[str]
    history: list[Round]
    events: list[Event] = field(default_factory=list)
    curve_tol: float | None = None
    joins: bool = True
    followed: bool = False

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
        return isinstance(other, SweepRecord) and same_fields(self, other)
