"""Where a cut runs: between the neighbouring samples that lie on different sheets of a model."""

from collections.abc import Callable

import numpy as np

from ...arrays import Bools, Complexes, Floats
from ...geometry.mesh import NEXT
from ...geometry.plane import cross, pairs
from ..models.model import Model, Values

# The unresolved disks along a cut are refined down to this share of the domain's radius.
HUGGING = 0.09
# A triangle this flat only joins samples along one side of the domain.
FLAT = 1e-9
# A cut is taken to stay within this multiple of the disks that hold the edges across it.
CURVING = 1.15


class Crossings:
    """The edges of the samples' Delaunay triangulation that a cut crosses, from `a` to `b`.

    `centers` and `radii` are disks that cover the cut, one for each triangle that it passes.
    It `ends` in some of those, and f `jumps` by some share across each edge.
    """

    def __init__(
        self, model: Model, values: Values, holds: Callable[[Complexes, Floats], Bools]
    ) -> None:
        from scipy.spatial import Delaunay  # slow to import, and workers never need it

        # Joggling lets samples on one line, as in a thin strip, be triangulated too.
        corners = Delaunay(pairs(values.u), qhull_options="QJ").simplices
        sides = values.u[corners] - values.u[corners[:, NEXT]]
        corners = corners[abs(cross(sides[:, 0], sides[:, 1])) > FLAT * abs(sides).max(axis=1) ** 2]
        a, b = values.take(corners.ravel()), values.take(corners[:, NEXT].ravel())
        crossed = model.crosses(a, b) & holds((a.u + b.u) / 2, abs(a.u - b.u) / 4)
        once = np.unique((a.u + b.u)[crossed], return_index=True)[1]
        self.a, self.b = (end.take(np.flatnonzero(crossed)[once]) for end in (a, b))
        once_only = values.u[corners[crossed.reshape(-1, 3).sum(axis=1) == 1]]
        self.ends: Complexes = once_only.mean(axis=1)
        self.jumps: Floats = abs(np.expm1(model.log(self.b.u, self.a) - self.b.first().log))
        u = values.u[corners[crossed.reshape(-1, 3).any(axis=1)]]
        longest = abs(u - u[:, NEXT]).argmax(axis=1)[:, None]
        self.centers: Complexes = np.take_along_axis(u + u[:, NEXT], longest, 1)[:, 0] / 2
        self.radii: Floats = CURVING * abs(u - self.centers[:, None]).max(axis=1, initial=0)

    @property
    def middles(self) -> Complexes:
        return np.asarray((self.a.u + self.b.u) / 2)

    def cover(self, u: Complexes) -> Bools:
        """Whether each place is in one of the disks."""
        return np.asarray((abs(u[:, None] - self.centers) < self.radii).any(axis=1))
