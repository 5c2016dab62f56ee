"""The picture of one result: the phase portrait, with what was found on top."""

import cmath
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.patches import Rectangle

from ..expansion import Expansion
from ..records import Point, ResultRecord, Unresolved
from ..text.summary import headline
from . import marks, overlays, phase
from .figure import axes, legend_below, title
from .view import View

# The usual colours of a phase portrait, softened so that markers and lines stand out.
COLOR_MAP = "hsv"
OPACITY = 0.7
OPACITY_UNDER_DOTS = 0.35
NO_VALUE_COLOR = "0.75"
HATCH = "///"
NORM_COLOR_MAP = "viridis"
# A norm is smooth, and each pixel costs a whole array, so there are only so many along a side.
NORM_PIXELS = 160
# The colours span all but this share of the pixels at each end, which a pole would stretch.
NORM_CLIPPED = 0.002
# A zoom on a point or an unresolved disk is this many radii wide.
ZOOM_RADII = 5.0
# Nothing can be seen in a view narrower than this many spacings of doubles.
NARROWEST_ULPS = 8


def plot_result(
    result: ResultRecord,
    ax: Axes | None,
    *,
    mesh: bool,
    quadrants: bool,
    candidates: bool,
    zoom: Point | Unresolved | complex | None,
    width: float | None,
    key: bool,
    labels: tuple[str | None, str | None],
) -> Axes:
    """Draw `Result.plot`."""
    view = _view(result, zoom, width)
    ax = axes(ax)
    draw = _draw_norm if result.response else _draw_phase
    draw(ax, view, result, OPACITY_UNDER_DOTS if quadrants else OPACITY, key)
    if mesh:
        overlays.draw_mesh(ax, view, result.samples)
    if candidates:
        overlays.draw_candidates(ax, view, result.samples)
    if quadrants:
        overlays.draw_quadrants(ax, view, result.samples)
    marks.draw_marks(ax, view, result)
    view.frame(ax, result.domain, *labels)
    title(ax, headline(result), converged=result.converged)
    if key:
        legend_below(ax)
    return ax


def _view(
    result: ResultRecord, zoom: Point | Unresolved | complex | None, width: float | None
) -> View:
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
            found: list[Point | Unresolved] = [*result.points, *result.unresolved]
            if not found:
                raise ValueError("the result has no point to zoom on: give a width too")
            zoom = min(found, key=lambda mark: abs(mark.z - center))
        center, width = zoom.z, ZOOM_RADII * (zoom.radius or result.tol)
    elif not 0 < width < math.inf:
        raise ValueError(f"width must be positive and finite, not {width}")
    return View.around(center, max(width, NARROWEST_ULPS * math.ulp(abs(center))))


def _draw_phase(ax: Axes, view: View, result: ResultRecord, opacity: float, key: bool) -> None:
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
    if portrait.too_fast.any():
        fast = portrait.too_fast.astype(float)
        ax.contourf(fast, [0.5, 1.5], colors="white", hatches=[HATCH], extent=view.extent)
        label = "phase too fast to draw: zoom in"
        ax.add_artist(Rectangle(view.extent[::2], 0, 0, fc="white", lw=0, hatch=HATCH, label=label))
    if key:
        bar = ax.figure.colorbar(image, ax=ax, label="arg $f$", pad=0.03)
        bar.set_ticks(np.linspace(0, 2 * np.pi, 5).tolist(), labels=["0", "π/2", "π", "3π/2", "2π"])


def _draw_norm(ax: Axes, view: View, result: ResultRecord, opacity: float, key: bool) -> None:
    """An array has no phase, so a `Response` is drawn by the norm of its expansion."""
    try:
        expansion = Expansion(result)
    except ValueError:  # too few values
        return
    steps = (np.arange(NORM_PIXELS) + 0.5) / NORM_PIXELS - 0.5
    z = view.center + view.width * steps + 1j * view.height * steps[:, None]
    norms = np.full(z.shape, np.nan)
    for row, places, inside in zip(norms, z, result.domain.contains(z), strict=True):
        row[inside] = expansion.unit * np.linalg.norm(expansion.values(places[inside]), axis=1)
    if not (shown := norms[np.isfinite(norms) & (norms > 0)]).size:
        return
    scale = LogNorm(*np.quantile(shown, [NORM_CLIPPED, 1 - NORM_CLIPPED]))
    image = ax.imshow(norms, NORM_COLOR_MAP, scale, origin="lower", extent=view.extent)
    image.set(alpha=opacity, interpolation="bilinear")
    if key:
        label = "norm of the sketch of $f$" if expansion.sketched else "‖$f$‖"
        ax.figure.colorbar(image, ax=ax, label=label, pad=0.03)
