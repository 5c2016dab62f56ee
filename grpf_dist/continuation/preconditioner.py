"""The smooth part of f, which one value learns and its neighbours need not learn again.

A search must sample until it can account for f's smooth factor. That factor changes little from
value to value, so a search between solved ones runs on f divided by a neighbour's. The divisor has
no zero or pole near the domain, so it changes the cost and cannot change the points.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Ints
from ..results.records import Point, Round
from ..results.result import Result
from ..search import Engine, Extra, Factor, Hint, Known, Settings
from .deflation import deflated, zeros_and_poles
from .diagram import Solved

# Zeros and poles count as smooth this far outside the domain's disk, in radii.
FAR = 0.4
# Nearer ones may move, so they are left in f. With more than so many, the fit is no help.
MOST_NEAR = 2


class Preconditioner(NamedTuple):
    """A rational function, by its zeros and poles, that is 1 at `center`."""

    z: Complexes
    order: Ints
    center: complex

    @classmethod
    def of(cls, solved: Solved, settings: Settings) -> "Preconditioner":
        """The smooth factor that the samples at a value show. An array has none."""
        result, shape = solved.result, settings.shape
        if settings.response or not result.converged or len(result.branch_points):
            return IDENTITY
        with np.errstate(all="ignore"):
            zeros, poles = zeros_and_poles(*deflated(solved, shape), shape)
        z, order = np.append(zeros, poles), np.repeat([1, -1], [len(zeros), len(poles)])
        far = np.isfinite(z) & (abs(z - shape.center) > (1 + FAR) * shape.radius)
        return cls(z[far], order[far], shape.center) if (~far).sum() <= MOST_NEAR else IDENTITY

    def log(self, z: Complexes | complex) -> Complexes:
        """Its logarithm."""
        ratios = (np.asarray(z)[..., None] - self.z) / (self.center - self.z)
        return np.asarray(np.log(np.prod(ratios**self.order, axis=-1)))


IDENTITY = Preconditioner(np.empty(0, complex), np.empty(0, np.intp), 0j)


class ValueSearch:
    """The search at one value. It runs on the preconditioned f, but takes and gives f itself."""

    def __init__(
        self,
        settings: Settings,
        hints: Sequence[Hint],
        known: Known | None,
        preconditioner: Preconditioner,
    ) -> None:
        self._preconditioner, self._told = preconditioner, dict[complex, complex]()
        if known is not None:
            known = known._replace(log=self._divided(known.z, known.log))
        hints = [
            hint._replace(lead=hint.lead - complex(preconditioner.log(hint.z))) for hint in hints
        ]
        self._engine = Engine(settings, hints, known)

    @property
    def history(self) -> list[Round]:
        """The rounds that are complete."""
        return self._engine.history

    def ask(self) -> Complexes:
        """The samples of this round."""
        return self._engine.ask()

    def tell(self, z: Complexes, log: Complexes, extra: Extra) -> None:
        """Take log f at some of them."""
        self._engine.tell(z, self._divided(z, log), log=True, extra=extra)

    def found(self) -> list[Factor]:
        """The points in the domain, whether or not they are reported."""
        log = self._preconditioner.log
        return [replace(f, lead=f.lead + complex(log(f.z))) for f in self._engine.found()]

    def result(self) -> Result:
        """What is known so far."""
        result = self._engine.result()
        if self._preconditioner is IDENTITY:
            return result
        log = np.array([self._told[z] for z in result.samples.z.tolist()], complex)
        points = list(map(self._restored, result.points))
        return replace(result, points=points, samples=replace(result.samples, log=log))

    def _divided(self, z: Complexes, log: Complexes) -> Complexes:
        if self._preconditioner is IDENTITY:
            return log
        self._told |= zip(z.tolist(), log.tolist(), strict=True)
        with np.errstate(all="ignore"):  # a known value may lie anywhere
            return log - self._preconditioner.log(z)

    def _restored(self, point: Point) -> Point:
        factor = complex(np.exp(self._preconditioner.log(point.z)))
        residue, derivative = (
            None if part is None else part * factor for part in (point.residue, point.derivative)
        )
        return replace(point, residue=residue, derivative=derivative)  # type: ignore[arg-type]
