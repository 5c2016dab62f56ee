"""Local refinement that keeps the triangles well shaped."""

import numpy as np

from ..arrays import Bools, Ints
from .domain import THIN
from .mesh import NEXT, PREVIOUS, Mesh, edges_of
from .plane import cross, grain

# A triangle with a smaller angle is skinny. A stricter bound costs more nodes at each halving.
SMALLEST_ANGLE = np.radians(12)
# Edges under this share of their triangle's longest are short enough already.
LONG_EDGE = 0.7
# Mending takes a few passes. More would only chase a domain thinner than its triangles.
MOST_MENDING_PASSES = 40
# Below this many spacings of doubles, rounding would distort the new triangles.
FINEST_EDGE = 32


def divisible(mesh: Mesh, triangles: Ints) -> Bools:
    """Whether doubles can still resolve the halves of each triangle."""
    finest = FINEST_EDGE * grain(mesh.z[mesh.triangles[triangles, 0]])
    return np.asarray(mesh.lengths(triangles).max(axis=1) > finest)


def refine(mesh: Mesh, triangles: Ints) -> None:
    """Halve the long edges of the triangles, and mend what that leaves skinny."""
    if len(triangles):
        lengths = mesh.lengths(triangles)
        row, corner = np.nonzero(lengths >= LONG_EDGE * lengths.max(axis=1, keepdims=True))
        mend(mesh, mesh.split(_along_ladders(mesh, 3 * triangles[row] + corner)))


def _along_ladders(mesh: Mesh, edges: Ints) -> Ints:
    """The edges, with each diagonal of a thin strip replaced by the two sides that it joins."""
    twins = mesh.twin[edges]
    diagonal, sides = twins >= 0, []
    for triangles in (edges // 3, twins // 3):
        lengths, outer = mesh.lengths(triangles), mesh.twin[edges_of(triangles)] < 0
        longest = lengths.max(axis=1)
        diagonal &= (lengths * outer).max(axis=1) > LONG_EDGE * longest
        diagonal &= lengths.min(axis=1) < THIN * longest
        sides.append(3 * triangles + (lengths * outer).argmax(axis=1))
    return np.concatenate([edges[~diagonal], *(side[diagonal] for side in sides)])


def mend(mesh: Mesh, triangles: Ints) -> None:
    """Split edges until none of the triangles is skinny: the paper's "extra zone"."""
    for _ in range(MOST_MENDING_PASSES):
        triangles = triangles[skinny(mesh, triangles)]
        if not len(triangles):
            return
        triangles = np.union1d(triangles, mesh.split(_terminal_edges(mesh, triangles)))


def skinny(mesh: Mesh, triangles: Ints) -> Bools:
    """Whether each triangle has a small angle that the domain's shape does not force."""
    nodes = mesh.triangles[triangles]
    z = mesh.z[nodes]
    sides = z[:, NEXT] - z
    lengths = abs(sides)
    row, shortest = np.arange(len(z)), lengths.argmin(axis=1)
    others = lengths[row, NEXT[shortest]] * lengths[row, PREVIOUS[shortest]]
    thin = cross(sides[:, 0], sides[:, 1]) < np.sin(SMALLEST_ANGLE) * others
    # The short edge may span a sharp corner or a narrow neck, or cut off a corner.
    outer = mesh.on_boundary[nodes]
    spans = outer[row, shortest] & outer[row, NEXT[shortest]]
    forced = spans & ((mesh.twin[3 * triangles + shortest] >= 0) | outer.all(axis=1))
    return np.asarray(thin & ~forced & (lengths.max(axis=1) > FINEST_EDGE * grain(z[:, 0])))


def _terminal_edges(mesh: Mesh, triangles: Ints) -> Ints:
    """Follow longest edges until one is the longest on both sides (Rivara's path)."""
    ends = []
    while len(triangles):
        lengths = mesh.lengths(triangles)
        edges = 3 * triangles + lengths.argmax(axis=1)
        twins = mesh.twin[edges]
        # The margin ends the path among edges that are equal but for rounding.
        longer = mesh.lengths(twins // 3).max(axis=1) > 1.01 * lengths.max(axis=1)
        onward = (twins >= 0) & longer
        ends.append(edges[~onward])
        triangles = twins[onward] // 3
    return np.concatenate(ends)
