"""The marks on a portrait: roots, poles and unresolved places, with labels that stay legible."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...arrays import Complexes, Floats, Ints
from ..records import Point, ResultRecord, Unresolved
from ..text.digits import counted
from .figure import CROSS_ENLARGEMENT, DOUBT_COLOR
from .view import View

# With more marks in view than this, they shrink and only the multiple points are labelled.
UNCROWDED = 30
MARKER_AREA = 42.0
# The circle of a root that shows round the cross of a pole.
PAIR_ENLARGEMENT = 3.5
BRANCH_POINT_AREA = 90.0
SMALLEST_MARKER_AREA = 9.0
# As shares of the view: markers nearer than this hide each other, and so does a smaller disk.
HIDDEN = 0.015
# The size of a letter, as a share of the view in a figure of the default size.
LETTER_WIDTH, LETTER_HEIGHT = 0.018, 0.035
# Where a label may go, in order of preference, and how many points from its marker.
CORNERS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
LABEL_OFFSET = 3.5
ARC_POINTS = 200

Label = tuple[complex, str]


def draw_marks(ax: Axes, view: View, result: ResultRecord) -> None:
    """Draw the roots, poles, candidates, branch points and unresolved places that are in view."""
    points, unresolved = result.points, result.unresolved
    _draw_branch_points(ax, view, result.branch_points)
    _draw_candidates(ax, view, result.candidates)
    places = _draw_unresolved(ax, view, unresolved)
    labels = _draw_points(ax, view, points) + (places if len(places) <= UNCROWDED else [])
    markers = [point.z for point in points] + [z for z, _ in places]
    _annotate(ax, view, labels, np.array(markers, dtype=complex))


def _draw_points(ax: Axes, view: View, points: list[Point]) -> list[Label]:
    shown = view.holds(np.array([point.z for point in points], dtype=complex))
    points = [points[k] for k in np.flatnonzero(shown)]
    if not points:
        return []
    z, orders = np.array([p.z for p in points], dtype=complex), np.array([p.order for p in points])
    area = max(MARKER_AREA / math.sqrt(max(len(z) / UNCROWDED, 1)), SMALLEST_MARKER_AREA)
    if (orders > 0).any():
        x, y = view.xy(z[orders > 0]).T
        ax.scatter(x, y, area, "white", ec="black", lw=0.8, zorder=4, label="root")
        # A pole would hide the root beside it, as in every sharp resonance.
        gap, _ = KDTree(view.shares(z[orders < 0])).query(view.shares(z[orders > 0]))
        if (hidden := gap < HIDDEN / 2).any():
            wide, label = PAIR_ENLARGEMENT * area, "close pair"
            ax.scatter(
                x[hidden], y[hidden], wide, "white", ec="black", lw=0.8, zorder=4, label=label
            )
    if (orders < 0).any():
        x, y = view.xy(z[orders < 0]).T
        area *= CROSS_ENLARGEMENT
        ax.scatter(x, y, area, "black", marker="X", ec="white", lw=0.8, zorder=4, label="pole")
    wide_points = [p for p in points if HIDDEN * view.size <= p.radius < 2 * view.size]
    for k, point in enumerate(wide_points):
        circle = Circle(tuple(view.xy(np.array(point.z))), point.radius, fill=False, ec="black")
        ax.add_patch(circle).set(label="" if k else "error bound", zorder=3, in_layout=False)
    return list(_labels(view, z, orders, [point.rank for point in points]))


def _draw_branch_points(ax: Axes, view: View, z: Complexes) -> None:
    if (shown := view.holds(z)).any():
        x, y = view.xy(z[shown]).T
        # Hollow and wide, since a mode near cut-off lies within it.
        ax.scatter(
            x, y, BRANCH_POINT_AREA, "none", marker="s", ec="black", label="branch point", zorder=4
        )


def _draw_candidates(ax: Axes, view: View, z: Complexes) -> None:
    if (shown := view.holds(z)).any():
        x, y = view.xy(z[shown]).T
        label = "candidate, not verified"
        ax.scatter(x, y, MARKER_AREA, "white", marker="^", ec=DOUBT_COLOR, label=label, zorder=4)


def _draw_unresolved(ax: Axes, view: View, entries: list[Unresolved]) -> list[Label]:
    """Disks of one kind that overlap, as along a cut, get one outline and one marker."""
    labels = []
    for kind in dict.fromkeys(entry.kind for entry in entries):
        z, radius = np.array([(e.z, e.radius) for e in entries if e.kind == kind]).T
        touching = abs(z[:, None] - z) < (radius[:, None] + radius).real
        count, chain = connected_components(touching, directed=False)
        for own in (chain == k for k in range(count)):
            _draw_outline(ax, view, z[own], radius[own].real)
            if len(shown := z[own & view.holds(z)]):
                labels.append((complex(shown[abs(shown - shown.mean()).argmin()]), kind))
    if labels:
        x, y = view.xy(np.array([place for place, _ in labels])).T
        ax.scatter(
            x, y, MARKER_AREA, DOUBT_COLOR, marker="D", ec="white", label="unresolved", zorder=4
        )
    return labels


def _draw_outline(ax: Axes, view: View, z: Complexes, radius: Floats) -> None:
    for k in np.flatnonzero(radius >= HIDDEN * view.size):
        # The arc that can be in view, since a zoom may be far smaller than the disk.
        half = np.pi * min(1, view.size / radius[k])
        angles = np.angle(view.center - z[k]) + np.linspace(-half, half, ARC_POINTS)
        rim = z[k] + radius[k] * np.exp(1j * angles)
        covered = np.delete(abs(rim[:, None] - z) < radius, k, axis=1).any(axis=1)
        x, y = view.xy(np.where(covered, np.nan, rim)).T
        ax.plot(x, y, "--", color=DOUBT_COLOR, lw=1, zorder=3, in_layout=False)


def _labels(view: View, z: Complexes, orders: Ints, ranks: list[int]) -> Iterator[Label]:
    """The rank or order of each multiple point, and the count of those that hide each other."""
    tree = KDTree(view.shares(z))
    hiding = tree.sparse_distance_matrix(tree, HIDDEN if len(z) <= UNCROWDED else 0.0)
    count, heap = connected_components(hiding, directed=False)
    for k in range(count):
        place, own = complex(z[heap == k].mean()), orders[heap == k]
        if sorted(own) == [-1, 1]:
            continue  # Its marker says it.
        if len(own) > 1:
            counts = {"root": int((own > 0).sum()), "pole": int((own < 0).sum())}
            yield place, ", ".join(counted(n, noun) for noun, n in counts.items() if n)
        elif (rank := ranks[int(np.argmax(heap == k))]) > 1:
            yield place, f"rank {rank}"
        elif abs(own[0]) > 1:
            yield place, str(own[0]).replace("-", "−")


def _annotate(ax: Axes, view: View, labels: list[Label], markers: Complexes) -> None:
    """Write each label at the corner of its marker where it covers least, within the axes."""
    room = view.shares(np.array([view.center + complex(view.width, view.height) / 2]))[0]
    # Boxes, by their middles and half sides.
    middles = view.shares(markers)
    halves = np.full(middles.shape, HIDDEN / 2)
    for z, text in labels:
        half = np.array([LETTER_WIDTH * len(text), LETTER_HEIGHT]) / 2
        options = view.shares(np.array([z])) + CORNERS * (half + HIDDEN)
        overlap = np.maximum(half + halves - abs(options[:, None] - middles), 0)
        outside = (abs(options) + half > room).any(axis=1)
        best = (overlap.prod(axis=2).sum(axis=1) + outside).argmin()
        if overlap[best, len(markers) :].prod(axis=1).any():
            continue  # Two labels on top of each other would both be lost.
        middles, halves = np.vstack([middles, options[best]]), np.vstack([halves, half])
        place, (across, up) = z - view.origin, CORNERS[best]
        ax.annotate(
            text,
            (place.real, place.imag),
            xytext=(LABEL_OFFSET * across, LABEL_OFFSET * up),
            textcoords="offset points",
            ha="left" if across > 0 else "right",
            va="bottom" if up > 0 else "top",
            fontsize="small",
            path_effects=[withStroke(linewidth=2, foreground="white")],
            zorder=5,
        )
