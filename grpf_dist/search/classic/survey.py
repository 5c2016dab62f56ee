"""The test of every triangle: does f look free of zeros and poles on it?"""

from math import tau

import numpy as np

from ...arrays import Complexes, Ints
from ...geometry.mesh import NEXT, Mesh, extended
from ..ledger import Ledger
from .steps import candidate_edges, gradient, largest, skew, unwrap

# Mismatches, in radians, that make a triangle rough. A zero within 0.7 edges gives the first.
# Below the second, a candidate edge is only fast phase.
ROUGH, ROUGH_CANDIDATE = 1.3, 1.1
# Triangles are tested so many at a time, which bounds the memory.
CHUNK = 1 << 15


class Survey:
    """The mesh, its samples, and what each triangle shows.

    Attributes
    ----------
    sample : the ledger's index of each node.
    size : each triangle's longest edge.
    mismatch : how far its phase steps are from what the modulus predicts; inf without values.
    winding : its unwrapped phase steps summed, in turns.
    turns : for each half-edge, the whole turns to add to the difference of the stored phases.
    failed : whether it fails the test by itself.
    rough : whether the triangle may hold a zero or a pole.
    """

    def __init__(self, mesh: Mesh, ledger: Ledger) -> None:
        self.mesh, self.ledger = mesh, ledger
        self.sample = ledger.request(mesh.z)
        self.size, self.mismatch = np.empty(0), np.empty(0)
        self.winding, self.turns = np.empty(0, np.int8), np.empty((0, 3), np.int32)
        self.rough, self.failed = np.empty(0, bool), np.empty(0, bool)

    def request(self) -> None:
        """Ask for the values at the mesh's new nodes."""
        self.sample = np.append(self.sample, self.ledger.request(self.mesh.z[len(self.sample) :]))

    def log(self, nodes: Ints) -> Complexes:
        """log f at the nodes."""
        return self.ledger.log[self.sample[nodes]]

    def update(self) -> None:
        """Test the triangles that are new."""
        count = len(self.mesh.triangles)
        stale = np.union1d(self.mesh.take_changed(), np.arange(len(self.size), count))
        for name in ("size", "mismatch", "winding", "turns", "failed"):
            setattr(self, name, extended(getattr(self, name), count, 0))
        for start in range(0, len(stale), CHUNK):
            self._test(stale[start : start + CHUNK])
        # Neighbours that disagree on the turns along their edge have a row of points there.
        turns, twin = self.turns.ravel(), self.mesh.twin
        disputed = ((turns + turns[twin] != 0) & (twin >= 0)).reshape(-1, 3)
        disputed &= np.isfinite(self.mismatch)[twin // 3].reshape(-1, 3)
        self.rough = self.failed | largest(disputed)

    def steps(self, edges: Ints) -> Complexes:
        """The change of log f along half-edges, unwrapped as their own triangles have it."""
        start, end = self.mesh.ends(edges)
        return np.asarray(self.log(end) - self.log(start) + 1j * tau * self.turns.ravel()[edges])

    def _test(self, triangles: Ints) -> None:
        nodes = self.mesh.triangles[triangles]
        z, log = self.mesh.z[nodes], self.log(nodes)
        void = ~np.isfinite(log)
        log[void] = 0
        sides, steps = z[:, NEXT] - z, log[:, NEXT] - log
        predicted = (gradient(sides, steps.real)[:, None] * sides).imag
        phase, mismatch = unwrap(steps.imag, predicted)
        # No neighbour guards a triangle in a corner, or one that spans a strip.
        alone = np.flatnonzero(~largest(~self.mesh.on_boundary[nodes]))
        mismatch[alone] = np.maximum(
            mismatch[alone], skew(sides[alone], (phase - predicted)[alone])
        )
        mismatch[largest(void)] = np.inf
        candidate = largest(candidate_edges(log.imag))
        self.failed[triangles] = mismatch > np.where(candidate, ROUGH_CANDIDATE, ROUGH)
        self.turns[triangles] = np.rint((phase - steps.imag) / tau).clip(-(2**30), 2**30)
        self.winding[triangles] = np.rint((phase[:, 0] + phase[:, 1] + phase[:, 2]) / tau)
        self.size[triangles], self.mismatch[triangles] = largest(abs(sides)), mismatch
