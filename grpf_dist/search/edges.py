"""Sides of the domain along which a cut runs, as one along the real axis often does.

On such a side f may take the value from beyond the cut. So the models do without the samples on
it, and get others from just inside.
"""

import numpy as np

from ..arrays import Bools, Complexes
from ..geometry import Shape
from ..geometry.plane import grain

# Samples move inside by this share of the domain's radius, which is well under the resolution,
# and by at least so many spacings of doubles.
INSET, SPACINGS = 1e-11, 8
# Only a side that is parallel to an axis can lie on a cut to the last bit.
_INWARD = np.array([1, 1j, -1, -1j])


class Edges:
    """Those found so far, each as a place on it and the step from there to the inside."""

    def __init__(self) -> None:
        self._lines: list[tuple[complex, complex]] = []

    def add(self, shape: Shape, outer: complex, inner: complex) -> bool:
        """Take note of a jump between two close samples, if only the outer lies on such a side."""
        inset = max(INSET * shape.radius, SPACINGS * float(grain(outer)))
        step = inset * _INWARD[shape.clearance(outer + inset * _INWARD).argmax()]
        along = outer + 1j * step / inset * abs(inner - outer) * np.array([-1, 0, 1])
        on_side = bool((abs(shape.clearance(along)) < inset / 2).all())
        on_side &= ((inner - outer) / step).real > 1  # or else a cut only crosses the side there
        if on_side:
            self._lines.append((outer, step))
        return bool(on_side)

    def hold(self, z: Complexes) -> Bools:
        """Whether each point lies on one."""
        return np.asarray(self.avoided(z) != z)

    def avoided(self, z: Complexes) -> Complexes:
        """The points, with those on an edge moved just inside."""
        for place, step in self._lines:
            z = np.where(abs(((z - place) / step).real) < 0.5, z + step, z)
        return z
