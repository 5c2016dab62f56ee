"""Where probes have been tried, so that a place that defeats them is left to the mesh."""

import numpy as np

from ..arrays import Bools, Complexes, Floats
from ..geometry.plane import Neighbours

# A nested cluster takes a few attempts. Beyond these, each needs the mesh there to have been
# halved one time more than the last did, so a branch point draws about ten in all.
FREE_ATTEMPTS = 4


class Attempts:
    """The places of all probes so far, each with the mesh's size there and its number in turn."""

    def __init__(self) -> None:
        self._z, self._size = np.empty(0, complex), np.empty(0)
        self._number = np.empty(0, np.intp)

    def allow(self, z: Complexes, size: Floats) -> Bools:
        """Which probes may start, given the size of the triangles at each. Those are counted."""
        tried, finest = np.zeros(len(z), np.intp), np.full(len(z), np.inf)
        if len(self._z):
            earlier, now = Neighbours(z).within(self._z, self._size / 2)
            np.maximum.at(tried, now, self._number[earlier])
            np.minimum.at(finest, now, self._size[earlier])
        allowed: Bools = (tried < FREE_ATTEMPTS) | (
            size < finest * 0.5 ** (tried - FREE_ATTEMPTS + 0.5)
        )
        self._z = np.concatenate([self._z, z[allowed]])
        self._size = np.concatenate([self._size, size[allowed]])
        self._number = np.concatenate([self._number, tried[allowed] + 1])
        return allowed
