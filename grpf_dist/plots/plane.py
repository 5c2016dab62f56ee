"""The picture of one result: the phase portrait, with what was found on top."""

from __future__ import annotations

import cmath
import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, Rectangle
from matplotlib.patheffects import withStroke

from ..records import Point, Unresolved
from ..report.summary import headline
from . import overlays, phase
from .figure import CROSS_ENLARGEMENT, DOUBT_COLOR, axes, legend_below, title
from .view import View

if TYPE_CHECKING:
    from ..result import Result

# The usual colours of a phase portrait, softened so that markers and lines stand out.
COLOR_MAP = "hsv"
OPACITY = 0.7
OPACITY_UNDER_DOTS = 0.35
NO_VALUE_COLOR = "0.75"
# A zoom on a point or an unresolved disk is this many radii wide.
ZOOM_RADII = 5.0
# Nothing can be seen in a view narrower than this many spacings of doubles.
NARROWEST_ULPS = 8
# With more marks in view than this, they shrink and only the unusual ones are labelled.
UNCROWDED = 30
MARKER_AREA = 42.0
SMALLEST_MARKER_AREA = 9.0
# A disk smaller than this share of the view would hide behind its marker.
VISIBLE_RADIUS = 0.015


def plot_result(
    result: Result,
    ax: Axes | None,
    *,
    mesh: bool,
    quadrants: bool,
    candidates: bool,
    zoom: Point | Unresolved | complex | None,
    width: float | None,
    key: bool,
) -> Axes:
    """Draw `Result.plot`."""
    view = _view(result, zoom, width)
    ax = axes(ax)
    _draw_phase(ax, view, result, OPACITY_UNDER_DOTS if quadrants else OPACITY, key)
    if mesh:
        overlays.draw_mesh(ax, view, result.samples)
    if candidates:
        overlays.draw_candidates(ax, view, result.samples)
    if quadrants:
        overlays.draw_quadrants(ax, view, result.samples)
    _draw_points(ax, view, result.points)
    _draw_unresolved(ax, view, result.unresolved)
    view.frame(ax, result.domain)
    title(ax, headline(result), converged=result.converged)
    if key:
        legend_below(ax)
    return ax


def _view(result: Result, zoom: Point | Unresolved | complex | None, width: float | None) -> View:
    if zoom is None:
        if width is not None:
            raise ValueError("width is the width of a zoom: give zoom too")
        return View.of_domain(result.domain)
    if isinstance(zoom, str):
        raise TypeError(f"zoom must be a point of the result or a number, not {zoom!r}")
    center = complex(zoom.z if isinstance(zoom, Point | Unresolved) else zoom)
    if not cmath.isfinite(center):
        raise ValueError(f"zoom must be finite, not {center}")
    if width is None:
        if not isinstance(zoom, Point | Unresolved):
            marks: list[Point | Unresolved] = [*result.points, *result.unresolved]
            if not marks:
                raise ValueError("the result has no point to zoom on: give a width too")
            zoom = min(marks, key=lambda mark: abs(mark.z - center))
        center, width = zoom.z, ZOOM_RADII * (zoom.radius or result.tol)
    elif not 0 < width < math.inf:
        raise ValueError(f"width must be positive and finite, not {width}")
    return View.around(center, max(width, NARROWEST_ULPS * math.ulp(abs(center))))


def _draw_phase(ax: Axes, view: View, result: Result, opacity: float, key: bool) -> None:
    portrait = phase.portrait(result, view)
    image = ax.imshow(
        portrait.phase,
        cmap=COLOR_MAP,
        vmin=0,
        vmax=2 * np.pi,
        alpha=opacity,
        origin="lower",
        extent=view.extent,
        # Blend colours, not phases: the mean of 0 and 2π would be the opposite colour.
        interpolation_stage="rgba",
    )
    if portrait.no_value.any():
        gaps = np.where(portrait.no_value, 0.0, np.nan)
        ax.imshow(gaps, cmap=ListedColormap([NO_VALUE_COLOR]), origin="lower", extent=view.extent)
        corner = view.extent[::2]
        ax.add_artist(Rectangle(corner, 0, 0, fc=NO_VALUE_COLOR, lw=0, label="no value"))
    if key:
        bar = ax.figure.colorbar(image, ax=ax, label="arg $f$", pad=0.03)
        bar.set_ticks(np.linspace(0, 2 * np.pi, 5).tolist(), labels=["0", "π/2", "π", "3π/2", "2π"])


def _draw_points(ax: Axes, view: View, points: list[Point]) -> None:
    z = np.array([point.z for point in points], dtype=complex)
    orders = np.array([point.order for point in points])
    shown = view.holds(z)
    crowding = max(np.count_nonzero(shown) / UNCROWDED, 1)
    area = max(MARKER_AREA / math.sqrt(crowding), SMALLEST_MARKER_AREA)
    if (roots := shown & (orders > 0)).any():
        x, y = view.xy(z[roots]).T
        ax.scatter(x, y, area, "white", ec="black", lw=0.8, zorder=4, label="root")
    if (poles := shown & (orders < 0)).any():
        x, y = view.xy(z[poles]).T
        area *= CROSS_ENLARGEMENT
        ax.scatter(x, y, area, "black", marker="X", ec="white", lw=0.8, zorder=4, label="pole")
    label = "error bound"
    for point in (points[k] for k in np.flatnonzero(shown)):
        if crowding == 1 or abs(point.order) > 1:
            # A root's order goes above it and a pole's below, since they often come in pairs.
            _annotate(ax, view, point.z, str(point.order).replace("-", "−"), point.order > 0)
        if _draw_disk(ax, view, point, "-", label):
            label = ""


def _draw_unresolved(ax: Axes, view: View, entries: list[Unresolved]) -> None:
    z = np.array([entry.z for entry in entries], dtype=complex)
    shown = view.holds(z)
    if shown.any():
        x, y = view.xy(z[shown]).T
        ax.scatter(
            x, y, MARKER_AREA, DOUBT_COLOR, marker="D", ec="white", label="unresolved", zorder=4
        )
    for entry, is_shown in zip(entries, shown, strict=True):
        _draw_disk(ax, view, entry, "--", "")
        if is_shown and np.count_nonzero(shown) <= UNCROWDED:
            _annotate(ax, view, entry.z, entry.kind, above=True)


def _draw_disk(ax: Axes, view: View, mark: Point | Unresolved, style: str, label: str) -> bool:
    """Draw the circle of a mark's radius, if it is large enough and its rim is in view."""
    off_rim = abs(abs(mark.z - view.center) - mark.radius)
    if mark.radius < VISIBLE_RADIUS * view.size or not off_rim < view.size:
        return False
    center = mark.z - view.origin
    color = "black" if isinstance(mark, Point) else DOUBT_COLOR
    circle = Circle((center.real, center.imag), mark.radius, fill=False, ec=color, ls=style)
    circle.set(label=label, zorder=3, in_layout=False)
    ax.add_patch(circle)
    return True


def _annotate(ax: Axes, view: View, z: complex, text: str, above: bool) -> None:
    place = z - view.origin
    # Toward the middle, so that the text of a mark on the boundary stays within the axes.
    leftward = (z - view.center).real > view.width / 4
    ax.annotate(
        text,
        (place.real, place.imag),
        xytext=(-4 if leftward else 4, 3 if above else -4),
        textcoords="offset points",
        ha="right" if leftward else "left",
        va="bottom" if above else "top",
        fontsize="small",
        path_effects=[withStroke(linewidth=2, foreground="white")],
        zorder=5,
    )
