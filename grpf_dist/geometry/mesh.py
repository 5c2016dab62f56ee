"""A conforming triangular mesh, in arrays, that is changed locally."""

from typing import Any

import numpy as np

from ..arrays import Complexes, Floats, Ints
from .domain import Domain

NEXT, PREVIOUS = np.array([1, 2, 0]), np.array([2, 0, 1])
# Four points on one circle must not flip back and forth through rounding.
FLIP_MARGIN = 1e-6
# Flips settle in a few passes. Only triangles degenerate through rounding could go on.
MOST_FLIP_PASSES = 32


def edges_of(triangles: Ints) -> Ints:
    """The three half-edges of each of the triangles, a row each."""
    return 3 * triangles[:, None] + np.arange(3)


def turned(edges: Ints, by: Ints) -> Ints:
    """The NEXT or PREVIOUS half-edge in the same triangle."""
    corner = edges % 3
    return edges - corner + by[corner]


def extended(array: Any, length: int, fill: Any) -> Any:
    """`array` with rows of `fill` added up to `length`."""
    if length == len(array):
        return array
    return np.concatenate(
        [array, np.full((length - len(array), *array.shape[1:]), fill, array.dtype)]
    )


class Mesh:
    """Nodes and anticlockwise triangles that cover a domain.

    Half-edge ``3 t + k`` runs from corner k of triangle t to its next corner, and `twin`
    gives the half-edge that runs back, or -1 on the boundary. Nodes keep their numbers.
    A triangle's number may pass to a new triangle, which `take_changed` then reports.
    """

    def __init__(self, domain: Domain, step: float, z: Complexes, triangles: Ints) -> None:
        self.domain, self.step, self.z = domain, step, z
        self.triangles = self._room = triangles
        self.twin = self._twin_room = find_twins(triangles.ravel(), triangles[:, NEXT].ravel())
        self.on_boundary = np.zeros(len(z), bool)
        self.on_boundary[triangles.ravel()[self.twin < 0]] = True
        self._changed: list[Ints] = []

    def ends(self, edges: Ints) -> tuple[Ints, Ints]:
        """The nodes at which the half-edges start and end."""
        nodes = self.triangles.ravel()
        return nodes[edges], nodes[turned(edges, NEXT)]

    def lengths(self, triangles: Ints) -> Floats:
        """The lengths of the three half-edges of each triangle."""
        z = self.z[self.triangles[triangles]]
        return np.asarray(abs(z[:, NEXT] - z))

    def touching(self, nodes: Ints) -> Ints:
        """The triangles that have a corner among the nodes."""
        marked = np.zeros(len(self.z), bool)
        marked[nodes] = True
        corners = marked[self.triangles]
        return np.flatnonzero(corners[:, 0] | corners[:, 1] | corners[:, 2])

    def take_changed(self) -> Ints:
        """The triangles made since the last call."""
        changed, self._changed = self._changed, []
        return np.unique(np.concatenate(changed)) if changed else np.empty(0, np.intp)

    def split(self, edges: Ints) -> Ints:
        """Put a node halfway along each edge, and return the triangles that this changes."""
        edges = np.unique(np.maximum(edges, self.twin[edges]))
        twins = self.twin[edges]
        outer = twins < 0
        a, b = (self.z[end] for end in self.ends(edges))
        middle = (a + b) / 2
        if outer.any():
            middle[outer] = self.domain._midpoint(a[outer], b[outer])
        nodes = len(self.z) + np.arange(len(edges))
        self.z = np.concatenate([self.z, middle])
        self.on_boundary = np.concatenate([self.on_boundary, outer])

        halves = np.concatenate([edges, twins[~outer]])
        old, row = np.unique(halves // 3, return_inverse=True)
        midpoints = np.full((len(old), 3), -1)
        midpoints[row, halves % 3] = np.concatenate([nodes, nodes[~outer]])
        return self._flip(self._replace(old, self._bisect(self.triangles[old], midpoints)))

    def _bisect(self, corners: Ints, midpoints: Ints) -> Ints:
        """Cut triangles at their edges' midpoints (-1 for none), the longest edge first."""
        done = []
        while len(corners):
            z = self.z[corners]
            longest = np.where(midpoints < 0, -1, abs(z[:, NEXT] - z)).argmax(axis=1)
            rotation = np.arange(len(corners))[:, None], (longest[:, None] + np.arange(3)) % 3
            (a, b, c), (ab, bc, ca) = corners[rotation].T, midpoints[rotation].T
            none = np.full(len(a), -1)
            corners = np.concatenate([[a, ab, c], [ab, b, c]], axis=1).T
            midpoints = np.concatenate([[none, none, ca], [none, bc, none]], axis=1).T
            more = midpoints.max(axis=1) >= 0
            done.append(corners[~more])
            corners, midpoints = corners[more], midpoints[more]
        return np.concatenate(done)

    def _flip(self, triangles: Ints) -> Ints:
        """Flip edges until the triangles are Delaunay again. Return all that changed."""
        changed = [triangles]
        for _ in range(MOST_FLIP_PASSES):
            edges = edges_of(triangles).ravel()
            edges = edges[self.twin[edges] >= 0]
            edges = np.unique(np.maximum(edges, self.twin[edges]))
            twins, nodes, z = self.twin[edges], self.triangles.ravel(), self.z
            a, b = nodes[edges], nodes[twins]
            c, d = nodes[turned(edges, PREVIOUS)], nodes[turned(twins, PREVIOUS)]
            facing = abs(np.angle((z[b] - z[c]) * (z[a] - z[c]).conj()))
            facing += abs(np.angle((z[a] - z[d]) * (z[b] - z[d]).conj()))
            # An edge above the step would have to be split, and so on across the honeycomb.
            bad = np.flatnonzero((facing > np.pi + FLIP_MARGIN) & (abs(z[c] - z[d]) <= self.step))
            if not len(bad):
                break
            # A triangle can take part in one flip a pass.
            sides = np.stack([edges[bad] // 3, twins[bad] // 3], axis=1)
            triangles, first = np.unique(sides, return_index=True)
            free = np.bincount(first // 2, minlength=len(bad)) == 2
            a, b, c, d = (corner[bad[free]] for corner in (a, b, c, d))
            flipped = np.concatenate([[c, a, d], [d, b, c]], axis=1).T
            changed.append(self._replace(sides[free].ravel(), flipped))
        return np.unique(np.concatenate(changed))

    def _replace(self, old: Ints, corners: Ints) -> Ints:
        """Put new triangles in the place of the `old` ones that cover the same area."""
        around = self.twin[edges_of(old)].ravel()
        before = len(self.triangles)
        count = before + len(corners) - len(old)
        if count > len(self._room):  # spare room keeps small changes to a large mesh cheap
            self._room = extended(self._room, count + count // 8 + 1024, 0)
            self._twin_room = extended(self._twin_room, self._room.size, -1)
        self.triangles, self.twin = self._room[:count], self._twin_room[: 3 * count]
        new = np.concatenate([old, np.arange(before, count)])
        self.triangles[new] = corners
        edges = np.unique(np.concatenate([edges_of(new).ravel(), around[around >= 0]]))
        partner = find_twins(*self.ends(edges))
        self.twin[edges] = np.where(partner < 0, -1, edges[partner])
        self._changed.append(new)
        return new


def find_twins(start: Ints, end: Ints) -> Ints:
    """For each edge, the position of the other one between the same nodes, or -1."""
    key = np.minimum(start, end).astype(np.int64, copy=False)
    key <<= 32
    key |= np.maximum(start, end)
    order = np.argsort(key, kind="stable")
    key = key[order]
    same = np.flatnonzero(key[1:] == key[:-1])
    del key
    first, second = order[same], order[1:][same]
    order[:] = -1
    order[first], order[second] = second, first
    return order
