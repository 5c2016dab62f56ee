"""Points just outside the domain, which may enter and leave again between two solved values.

No search verifies them, but its samples show them: they are the zeros and poles of a rational fit
to f with the points inside divided out. They only say where to solve.
"""

import numpy as np

from .deflation import deflated, zeros_and_poles
from .diagram import Diagram, Solved
from .intervals import SAFETY, Fit, stencil
from .tolerances import MIN_SEPARATION, Tolerances
from .tracks import Chain, Column

# Points are followed this far outside, as a share of the radius, if two fits agree on them to
# this share of their distance.
SIGHT, AGREEMENT = 0.75, 0.01
# The second fit leaves out one sample in so many.
LEFT_OUT = 8
# For curves, a path outside must be known to this share of its distance. So a short swerve
# towards the domain is noticed by its tails.
SWERVE = 1e-4
# An interval is halved on suspicion down to this share of the range, and for a predicted visit to
# this.
SUSPECTED, FORETOLD = 1 / 32, 1e-5
# With more values than this to begin with, the intervals leave too little room to be worth the
# fits.
MOST_VALUES = 300
_GRID = np.linspace(0, 1, 257)


class Exterior:
    """Follows the points outside through a diagram's values."""

    def __init__(self, diagram: Diagram) -> None:
        self._diagram, self._tols = diagram, diagram.tols
        self._chain = Chain(diagram.tols, SIGHT * diagram.tols.shape.radius)
        self._idle = len(diagram.values) > MOST_VALUES

    def requests(self) -> list[float]:
        """The values at which one of them may be inside."""
        if self._idle:
            return []
        chain, solved = self._chain, self._diagram.solved
        with np.errstate(all="ignore"):
            new = {p: _column(solved[p], self._tols) for p in solved.keys() - set(chain.values)}
            chain.insert(new, set(chain.values))
            return [p for k in range(len(chain.links)) for p in self._in_interval(k)]

    def _in_interval(self, k: int) -> list[float]:
        tols, ends = self._tols, self._chain.values[k : k + 2]
        axis = tols.axis.part(*ends)
        share, window = tols.axis.share(*ends), self._chain.window(k)
        at_ends = window.ends().table("z")
        outside = ~(tols.shape.clearance(at_ends) > 0).any(axis=1)
        if share < FORETOLD or not outside.any():
            return []
        nodes = stencil(window.t, 0.5)
        fit = Fit(window.t[nodes], window.table("z")[outside][:, nodes])
        noise = np.fmax.reduce(window.table("radius")[outside][:, nodes[:4]], axis=1)[:, None]
        depth, error = tols.shape.clearance(fit(_GRID)), fit.error(_GRID)
        both = ~np.isnan(at_ends[outside]).any(axis=1)
        visits = both & (depth > np.maximum(noise, MIN_SEPARATION * tols.tol)).any(axis=1)
        t = _GRID[depth[visits].argmax(axis=1)].tolist()
        allowed = -depth * np.where(both & tols.curves, SWERVE, 1)[:, None]
        if not t and share > SUSPECTED and (error > np.maximum(allowed, SAFETY * noise)).any():
            return axis.cuts(2)
        return list(axis.p(np.array(t)).tolist())


def _column(solved: Solved, tols: Tolerances) -> Column:
    """The points inside, and those that the samples show outside."""
    shape = tols.shape
    found = [(point.z, point.order, point.radius) for point in solved.result.points]
    z, log = deflated(solved, shape)
    fewer = np.arange(len(z)) % LEFT_OUT != LEFT_OUT - 1
    fits = zeros_and_poles(z, log, shape), zeros_and_poles(z[fewer], log[fewer], shape)
    for order, places, others in zip((1, -1), *fits, strict=True):
        error = abs(places[:, None] - others).min(axis=1, initial=np.inf)
        depth = shape.clearance(places) / shape.radius
        seen = (depth > -SIGHT) & (error < -AGREEMENT * depth * shape.radius)
        if tols.reports(order):
            found += [(w, order, e) for w, e in zip(places[seen], error[seen], strict=True)]
    table = np.array(found, complex).reshape(-1, 3).T
    return Column.of(
        table[0], table[1].real.astype(int), table[2].real, np.zeros(len(found), complex)
    )
