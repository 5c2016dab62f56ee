"""The test of every triangle: does the deflated f look free of zeros and poles on it?"""

from math import tau

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ...geometry.mesh import NEXT, Mesh, edges_of, extended
from ...geometry.plane import Neighbours, in_columns
from ..deflation import Factors
from ..ledger import Ledger
from .steps import candidate_edges, gradient, largest, skew, unwrap, wrap

# Mismatches, in radians, that make a triangle rough. A zero within 0.7 edges gives the first.
# Below the second, a candidate edge is only fast phase. The third counts only where it stands
# out from the triangles around by the contrast, as the jump across a weak cut does.
ROUGH, ROUGH_CANDIDATE, FAINT, CONTRAST = 1.3, 1.1, 0.05, 30
# Three samples in a corner of the domain can hide a multiple point by chance. It always makes
# log f steep, and gives a neighbour a mismatch of a tenth of that slope, so the test there is
# stricter: this share of the slope, within these bounds.
STEEP, CORNER_SHARE, ROUGH_CORNER = 1, 0.07, (0.2, 0.6)
# A simple zero this many edges away adds under 0.01 to the mismatch, so it is not divided out.
REACH = 8
# A ring vouches for this many of its radii: another point there would have bent its values.
HALO = 4
# Inside a halo the values may be noisy, and only a phase step above this is suspect.
HALO_STEP = 2.0
# Triangles are tested so many at a time, which bounds the memory.
CHUNK = 1 << 15


class Survey:
    """The mesh, its samples, and what each triangle shows.

    Attributes
    ----------
    sample : the ledger's index of each node.
    size : each triangle's longest edge.
    mismatch : how far its phase steps are from what the modulus predicts; inf without values.
    slope : the change of the deflated log f across it.
    winding : its unwrapped, deflated phase steps summed, in turns.
    turns : for each half-edge, the whole turns to add to the difference of the stored phases.
    failed : whether it fails the test by itself.
    rough : whether the triangle may hold something unexplained.
    """

    def __init__(self, mesh: Mesh, ledger: Ledger) -> None:
        self.mesh, self.ledger = mesh, ledger
        self.sample = ledger.request(mesh.z)
        self.factors = Factors([])
        self._corners = np.flatnonzero(mesh.on_boundary)
        self._corners = self._corners[np.isin(mesh.z[self._corners], mesh.domain._corners())]
        self.size, self.mismatch, self.slope = np.empty(0), np.empty(0), np.empty(0, np.float32)
        self.winding, self.turns = np.empty(0, np.int8), np.empty((0, 3), np.int32)
        self.center = np.empty(0, complex)
        self.rough, self.failed = np.empty(0, bool), np.empty(0, bool)

    def request(self, moved: Ints) -> None:
        """Ask for the values at the mesh's new nodes, and at those that have moved."""
        new = np.concatenate([moved, np.arange(len(self.sample), len(self.mesh.z))])
        self.sample = extended(self.sample, len(self.mesh.z), -1)
        self.sample[new] = self.ledger.request(self.mesh.z[new])

    def log(self, nodes: Ints) -> Complexes:
        """log f at the nodes."""
        return self.ledger.log[self.sample[nodes]]

    def update(self, factors: Factors) -> None:
        """Test the triangles that are new, or near a factor that is."""
        stale = self._stale(factors)
        self.factors = factors
        if not len(stale):
            return
        count = len(self.mesh.triangles)
        for name in ("size", "mismatch", "slope", "winding", "turns", "center", "failed"):
            setattr(self, name, extended(getattr(self, name), count, 0))
        for start in range(0, len(stale), CHUNK):
            self._test(stale[start : start + CHUNK])
        # Neighbours that disagree on the turns along their edge have a row of points there.
        turns, twin = self.turns.ravel(), self.mesh.twin
        disputed = ((turns + turns[twin] != 0) & (twin >= 0)).reshape(-1, 3)
        valued = np.isfinite(self.mismatch)
        if not valued.all():
            disputed &= valued[twin // 3].reshape(-1, 3)
        self.rough = self.failed | largest(disputed)
        self.rough[self._outstanding()] = self.rough[self._cornered()] = True

    def least(self, values: Floats, nodes: Ints) -> Floats:
        """For each of the nodes, the least of `values` over the triangles that meet there."""
        around = self.mesh.touching(nodes.ravel())
        least, values = np.full(len(self.mesh.z), np.inf), values[around].astype(float, copy=False)
        for corner in range(3):
            np.minimum.at(least, self.mesh.triangles[around, corner], values)
        return least[nodes]

    def steps(self, edges: Ints) -> Complexes:
        """The change of log f along half-edges, unwrapped as their own triangles have it."""
        start, end = self.mesh.ends(edges)
        return np.asarray(self.log(end) - self.log(start) + 1j * tau * self.turns.ravel()[edges])

    def _stale(self, factors: Factors) -> Ints:
        stale = np.ones(len(self.mesh.triangles), bool)
        old, tested = self.factors, len(self.size)
        stale[:tested] = False
        stale[self.mesh.take_changed()] = True
        if factors is not old and tested:
            changed = np.setxor1d(old.z + old.radius, factors.z + factors.radius)
            if len(changed):
                halo = (HALO + 1) * max(old.radius.max(initial=0), factors.radius.max(initial=0))
                order = abs(np.concatenate([old.order, factors.order])).max()
                reach = REACH * np.sqrt(order)
                near = in_columns(self.center, changed, reach * self.mesh.step + halo)
                distance = Neighbours(changed).nearest(self.center[near], 1)[0][:, 0]
                stale[near] |= distance <= reach * self.size[near] + halo
        return np.flatnonzero(stale)

    def _test(self, triangles: Ints) -> None:
        nodes = self.mesh.triangles[triangles]
        z, raw = self.mesh.z[nodes], self.log(nodes)
        sides, center = z[:, NEXT] - z, (z[:, 0] + z[:, 1] + z[:, 2]) / 3
        size = largest(abs(sides))
        void = ~np.isfinite(raw)
        raw[void] = 0
        log, known, haloed = self._deflate(z, raw, void, center, size)
        steps = log[:, NEXT] - log
        slope = np.where(haloed, 0, gradient(sides, steps.real))
        phase, mismatch = unwrap(steps.imag, (slope[:, None] * sides).imag)
        # No neighbour guards a triangle in a corner, or one that spans a strip.
        alone = np.flatnonzero(~largest(~self.mesh.on_boundary[nodes]) & ~haloed)
        if len(alone):
            residual = phase[alone] - (slope[alone, None] * sides[alone]).imag
            mismatch[alone] = np.maximum(mismatch[alone], skew(sides[alone], residual))
        failed = mismatch > np.where(haloed, HALO_STEP, ROUGH)
        doubtful = np.flatnonzero((mismatch > ROUGH_CANDIDATE) & ~haloed)
        failed[doubtful] |= largest(candidate_edges(log.imag[doubtful]))
        mismatch[haloed] = FAINT  # neither stands out, nor makes its neighbours do so
        mismatch[largest(void)] = np.inf

        turns = (phase + known - (raw.imag[:, NEXT] - raw.imag)) / tau
        self.turns[triangles] = np.rint(turns).clip(-(2**30), 2**30)
        self.winding[triangles] = np.rint((phase[:, 0] + phase[:, 1] + phase[:, 2]) / tau)
        self.size[triangles], self.center[triangles] = size, center
        self.mismatch[triangles], self.slope[triangles] = mismatch, abs(slope) * size
        self.failed[triangles] = failed | largest(void)

    def _deflate(
        self, z: Complexes, raw: Complexes, void: Bools, center: Complexes, size: Floats
    ) -> tuple[Complexes, Floats, Bools]:
        """The deflated log f, the phase steps taken out, and which triangles lie in a halo."""
        factors, haloed = self.factors, np.zeros(len(z), bool)
        row, factor = factors.near(center, REACH * size, HALO)
        if not len(row):
            return raw, np.zeros(raw.shape), haloed
        logs, radius = factors.logs(z, row, factor), factors.radius[factor]
        log = raw.copy()
        # Within a point's radius, the samples say less than its ring did.
        pair, corner = np.nonzero(logs.real < np.log(radius)[:, None])
        inner = factor[pair]
        log[row[pair], corner] = factors.lead[inner] + factors.order[inner] * logs[pair, corner]
        void[row[pair], corner] = False
        close = abs(center[row] - factors.z[factor]) < HALO * radius
        haloed[row[close & (size[row] < HALO * radius)]] = True
        known = factors.total(wrap(logs.imag[:, NEXT] - logs.imag), row, factor, len(z))
        return log - factors.total(logs, row, factor, len(z)), known.real, haloed

    def _outstanding(self) -> Ints:
        """Triangles with a faint mismatch that none of their corners shows elsewhere."""
        faint = np.flatnonzero((self.mismatch > FAINT) & ~self.rough)
        if not len(faint):
            return faint
        curvature = self.mismatch / self.size**2
        nodes = self.mesh.triangles[faint]
        # A cut may run along the boundary, whose nodes then have no side that is free of it.
        outer = self.mesh.on_boundary[nodes]
        outer &= largest(~outer)[:, None]
        around = largest(np.where(outer, 0, self.least(curvature, nodes)))
        return np.asarray(faint[curvature[faint] > CONTRAST * around])

    def _cornered(self) -> Ints:
        """Steep triangles in the domain's corners, unless their neighbours too are very smooth."""
        triangles = self.mesh.touching(self._corners)
        triangles = triangles[self.slope[triangles] > STEEP]
        twins = self.mesh.twin[edges_of(triangles)]
        around = largest(self.mismatch[np.where(twins < 0, triangles[:, None], twins // 3)])
        allowed = np.clip(CORNER_SHARE * self.slope[triangles], *ROUGH_CORNER)
        return np.asarray(triangles[np.maximum(around, self.mismatch[triangles]) > allowed])
