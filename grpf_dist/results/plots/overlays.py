"""The layers of the paper's figures: the mesh, the quadrants and the candidate edges."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ...arrays import Bools, Complexes, Ints
from ..records import Samples
from .view import View

# Quadrants 1 to 4, as in the paper.
QUADRANT_COLORS = ("#e6191e", "#ffe100", "#19a032", "#1e46e6")
NO_QUADRANT = -1
# The area that all the dots share, and the limits for one, in square points.
DOTS_AREA = 8000.0
DOT_AREAS = (1.5, 30.0)
# The corners at the ends of a triangle's three sides.
SIDES = np.array([[0, 1], [1, 2], [2, 0]])


def draw_mesh(ax: Axes, view: View, samples: Samples) -> None:
    """Draw the edges of the final mesh."""
    edges, _ = _edges(samples.triangles)
    _draw_edges(ax, view, samples.z[edges], "mesh", color="0.2", width=0.4)


def draw_quadrants(ax: Axes, view: View, samples: Samples) -> None:
    """Draw each sample in the colour of the quadrant in which its value lies."""
    shown, quadrant = view.holds(samples.z), _quadrants(samples.log)
    area = float(np.clip(DOTS_AREA / max(int(shown.sum()), 1), *DOT_AREAS))
    for index, color in enumerate(QUADRANT_COLORS):
        x, y = view.xy(samples.z[shown & (quadrant == index)]).T
        label = f"quadrant {index + 1}"
        ax.scatter(x, y, area, color, edgecolors="black", linewidths=0.3, label=label, zorder=3)


def draw_candidates(ax: Axes, view: View, samples: Samples) -> None:
    """Draw the edges between opposite quadrants, and the boundaries of the regions round them."""
    quadrant = _quadrants(samples.log)
    edges, _ = _edges(samples.triangles)
    ends = samples.z[edges[_are_opposite(quadrant[edges])]]
    _draw_edges(ax, view, ends, "candidate edge", color="black", width=2.0)
    touching = _are_opposite(quadrant[samples.triangles[:, SIDES]]).any(axis=1)
    edges, uses = _edges(samples.triangles[touching])
    ends = samples.z[edges[uses == 1]]
    _draw_edges(ax, view, ends, "candidate region", color="black", width=1.2, style=":")


def _quadrants(log: Complexes) -> Ints:
    """0 to 3 for the paper's quadrants 1 to 4."""
    finite = np.isfinite(log)
    quarter = np.floor(np.where(finite, log.imag, 0) / (np.pi / 2)).astype(np.intp) % 4
    return np.where(finite, quarter, NO_QUADRANT)


def _are_opposite(ends: Ints) -> Bools:
    opposite: Bools = (np.ptp(ends, axis=-1) == 2) & (ends.min(axis=-1) != NO_QUADRANT)
    return opposite


def _edges(triangles: Ints) -> tuple[Ints, Ints]:
    """The distinct edges, and how many of the triangles have each."""
    return np.unique(np.sort(triangles[:, SIDES].reshape(-1, 2)), axis=0, return_counts=True)


def _draw_edges(
    ax: Axes, view: View, ends: Complexes, label: str, *, color: str, width: float, style: str = "-"
) -> None:
    xy = view.xy(ends)
    left, right, bottom, top = view.extent
    seen = ((xy.max(axis=1) >= (left, bottom)) & (xy.min(axis=1) <= (right, top))).all(axis=1)
    if seen.any():
        lines = LineCollection(list(xy[seen]), colors=color, linewidths=width, linestyles=style)
        lines.set_label(label)
        ax.add_collection(lines, autolim=False)
