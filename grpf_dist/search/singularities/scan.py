"""Line scans, which tell a jump of f from a row of close zeros and poles.

From afar both look like a step. The scan closes in on the step along a line. A jump keeps its
height however short the interval, and a row's step spreads out.
"""

import numpy as np

from ...arrays import Complexes, Floats
from ...geometry import Shape
from ..classic.steps import wrap
from .stencil import Residual

# The scan ends at this share of its first length or, if that saves a round, of its tile's radius.
# A row that is finer passes for a cut.
SHORTEST = 1.1e-3
# Each round divides the interval into so many parts,
PARTS = 10
# or into this share of the slots of a wide cluster.
OF_WIDTH = 0.5
# A jump keeps its height within this factor from one round to the next.
STEADY = 2.5
# In the end it stands this far above the other differences.
SHARP = 10


class LineScan:
    """A scan between two samples. `residual` takes one smooth function off log f along it.

    When it has ended, it has found a `jump` of that height at z, or else 0. It is `aimed` if a
    model with two sheets has shown the step, and `branched` if that has a branch point too.
    """

    def __init__(
        self,
        shape: Shape,
        a: complex,
        b: complex,
        scale: float,
        residual: Residual,
        width: int | None,
        aimed: bool,
        branched: bool,
    ) -> None:
        self._shape, self._residual, self.scale = shape, residual, scale
        self._parts = int(np.clip(OF_WIDTH * (width or 0), PARTS, 1 / SHORTEST))
        self._shortest, self.aimed = SHORTEST * abs(b - a), aimed
        if self._parts > PARTS:
            self._shortest = max(self._shortest, SHORTEST * min(scale, shape.radius))
        self.branched = branched
        self.active, self.jump = True, 0.0
        self.height = 0.0
        self._divide(a, b)

    def advance(self, log: Complexes) -> None:
        """Take log f at the `wanted` samples."""
        size = _outstanding(self._residual(self.wanted))
        at, before = int(np.nan_to_num(size).argmax()), self.height
        a, b = self.wanted[at : at + 2]
        self.height = float(size[at])
        sharp = self.height > SHARP * np.delete(size, at).max()
        if not np.isfinite(size).all() or (STEADY * self.height <= before and not sharp):
            self.active = False
        elif abs(b - a) > self._shortest or not (before or sharp):
            self._divide(a, b)
        else:
            self.active, self.z = False, complex(a + b) / 2
            # A model with two sheets has cuts of its own, so f itself must jump.
            real = STEADY * _outstanding(log)[at] > self.height
            self.jump = (
                self.height if sharp and real and not 0 < STEADY * before < self.height else 0.0
            )

    def _divide(self, a: complex, b: complex) -> None:
        self.z = complex(a + b) / 2
        inner = a + (b - a) * np.arange(1, self._parts) / self._parts
        self.wanted: Complexes = np.concatenate([[a], self._shape.pulled_in(inner), [b]])


def _outstanding(log: Complexes) -> Floats:
    """How far each step of a logarithm is from the usual step."""
    steps = np.diff(log)
    steps.imag = wrap(steps.imag)
    return np.asarray(abs(steps - complex(np.median(steps.real), np.median(steps.imag))))
