"""The phase of f at every pixel, interpolated between the samples.

The zeros and poles found are divided out of the samples, and then a smooth background. What is
left is interpolated, and both are multiplied in again. So the picture agrees with the samples, it
is sharp however coarse the mesh, and a point that the list lacks still shows as a colour wheel.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_opening
from scipy.spatial import Delaunay, KDTree, QhullError

from ...arrays import Bools, Complexes, Floats, Ints
from ...geometry.plane import pairs
from ..factors import log_product
from ..records import ResultRecord
from . import background, cuts, raster
from .background import wrapped
from .view import View

# Along the longer side: about one to a dot in a figure of the default size.
PIXELS = 600
# A view narrower than this share of the step shows more in the samples than in the mesh.
ZOOM_SHARE = 0.25
# No edge of the mesh is further than this many steps from the arc that it stands for.
RIM_STEPS = 0.3
# A zoom takes the samples within this many times its size, and so many of the nearest others.
ZOOM_REACH = 3.0
ZOOM_OUTSIDERS = 32
# Far samples are drawn in to this many times the view's size, or Qhull would drop near ones.
ZOOM_HORIZON = 50.0
# Within this many radii of a point, the error in its place spoils dividing it out.
BLURRED_RADII = 2.0
# A point is well placed if dividing it out leaves the phases there this near to one another.
CENTRED_SPREAD = np.pi / 4
# With fewer pixels than this to a turn of the phase, the colours blend into grey.
FEWEST_PIXELS_A_TURN = 7
# Keeps a corner's say in a pixel that lies on the far side of its triangle.
SLIGHT = 1e-9


class Portrait(NamedTuple):
    """Three images, with the bottom row first.

    Attributes
    ----------
    phase : ndarray of float
        arg f in [0, 2π), or nan where nothing is known.
    no_value : ndarray of bool
        Where the nearest sample was nan, infinite or zero, and not because of a point.
    too_fast : ndarray of bool
        Where the phase turns too fast for the pixels.
    """

    phase: Floats
    no_value: Bools
    too_fast: Bools


def portrait(result: ResultRecord, view: View) -> Portrait:
    """Interpolate the phase over a view."""
    shape = _shape(view)
    phase, no_value = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
    zoomed = view.size < ZOOM_SHARE * result.step
    u, triangles = view.local(result.samples.z), result.samples.triangles
    places, triangles = _triangulate_near(u) if zoomed else (u, triangles)
    pixels, corners = _pixel_frame(view, shape, places[triangles])
    hits = raster.locate(corners, shape)
    if not len(hits.pixel):
        return Portrait(phase, no_value, no_value)
    # A mesh cuts across a curved boundary, on either side, and a zoom ignores boundaries.
    in_domain = result.domain.contains(view.center + view.size * pixels)
    if not zoomed:
        reach = RIM_STEPS * result.step / view.size
        hits = raster.extended(hits, pixels, np.flatnonzero(in_domain), reach)

    shown, triangle = np.unique(hits.triangle, return_inverse=True)
    nodes, corner = np.unique(triangles[shown], return_inverse=True)
    corner = corner.reshape(-1, 3)
    zeros, orders, at_point, rough = _divisors(result, view, u[nodes], result.samples.log[nodes])
    smooth_part = background.fit(result)

    def modelled(u: Complexes) -> Complexes:
        return log_product(u, zeros, orders) + smooth_part(view.center + view.size * u)

    with np.errstate(invalid="ignore"):
        rest = result.samples.log[nodes] - modelled(u[nodes])
    usable = np.isfinite(rest) & ~at_point
    rest = np.where(usable, rest, 0)[corner]

    weights = hits.weights * usable[corner][triangle]
    sound, ends = np.asarray((usable & ~rough)[corner].all(axis=1)), u[nodes][corner]
    near = sound & _on_a_cut(result, view.center + view.size * ends)
    for cut in cuts.straight_cuts(ends[near], rest[near], view.local(result.branch_points)):
        # A pixel takes its phase from its own side of a cut.
        sound &= ~(near & cuts.crosses(cut, ends, np.roll(ends, 1, axis=1)).any(axis=1))
        own = ~(near[triangle, None] & cuts.crosses(cut, pixels[hits.pixel, None], ends[triangle]))
        weights = np.where(own.all(axis=1, keepdims=True), weights, own * (weights + SLIGHT))
    smooth = np.angle((weights * np.exp(1j * rest.imag)[triangle]).sum(axis=1))
    if not zoomed:
        unwrapped, trusted = _unwrap(u[nodes], corner, rest, sound)
        smooth = np.where(trusted[triangle], (weights * unwrapped[triangle]).sum(axis=1), smooth)
    total = modelled(pixels[hits.pixel]) + 1j * smooth + (weights * rest.real[triangle]).sum(axis=1)

    inside = in_domain[hits.pixel]
    blank = (~usable & ~at_point)[corner][triangle, hits.weights.argmax(axis=1)]
    known = inside & ~blank & weights.any(axis=1)
    phase.flat[hits.pixel[known]] = total[known].imag % (2 * np.pi)
    no_value.flat[hits.pixel[inside & blank]] = True
    size = np.full(shape, np.nan)
    size.flat[hits.pixel[known]] = total[known].real
    return Portrait(phase, no_value, _too_fast(size, view))


def _on_a_cut(result: ResultRecord, corners: Complexes) -> Bools:
    """Which triangles have their middle where the result reports a cut."""
    middles, near = corners.mean(axis=1), np.zeros(len(corners), bool)
    for place in result.unresolved:
        if place.kind == "cut":
            near |= abs(middles - place.z) <= place.radius
    return near


def _too_fast(size: Floats, view: View) -> Bools:
    """Where a turn takes too few pixels. The slope of log|f| tells, since it does not wrap."""
    if min(size.shape) < FEWEST_PIXELS_A_TURN:
        return np.zeros(size.shape, bool)
    aspect = view.width / size.shape[1] / (view.height / size.shape[0])
    with np.errstate(invalid="ignore"):
        up, across = np.gradient(size)
        fast = np.hypot(up * aspect, across / aspect) > 2 * np.pi / FEWEST_PIXELS_A_TURN
    # The heart of a colour wheel and the line of a cut are steep too, but small.
    return np.asarray(binary_opening(fast, np.ones((3, 3)), iterations=FEWEST_PIXELS_A_TURN))


def _shape(view: View) -> tuple[int, int]:
    if view.is_stretched:
        return PIXELS, PIXELS
    return round(PIXELS * view.height / view.size), round(PIXELS * view.width / view.size)


def _pixel_frame(view: View, shape: tuple[int, int], u: Complexes) -> tuple[Complexes, Complexes]:
    """The pixels' centres in local coordinates, and the local points u in pixel coordinates."""
    rows, columns = shape
    dx, dy = view.width / view.size / columns, view.height / view.size / rows
    x0, y0 = (columns - 1) / 2, (rows - 1) / 2
    pixels = (np.arange(columns) - x0) * dx + 1j * (np.arange(rows)[:, None] - y0) * dy
    return pixels.astype(complex).ravel(), (u.real / dx + x0) + 1j * (u.imag / dy + y0)


def _triangulate_near(u: Complexes) -> tuple[Complexes, Ints]:
    """Places for the samples, and triangles on those near the view, mesh nodes or not."""
    distance = np.abs(u)
    places = u * (ZOOM_HORIZON / np.maximum(distance, ZOOM_HORIZON))
    near = np.argsort(distance)[: np.count_nonzero(distance < ZOOM_REACH) + ZOOM_OUTSIDERS]
    # One sample a pixel is all that can be seen. The outermost is least blurred by a point.
    _, first = np.unique(np.round(places[near[::-1]] * PIXELS), return_index=True)
    near = near[::-1][first]
    try:
        return places, near[Delaunay(pairs(places[near])).simplices]
    except (QhullError, ValueError):
        # Too few samples, or all in a line.
        return places, np.empty((0, 3), dtype=np.intp)


def _divisors(
    result: ResultRecord, view: View, nodes: Complexes, log: Complexes
) -> tuple[Complexes, Ints, Bools, Bools]:
    """The places and orders to divide out, the nodes on those points, and those near others."""
    zeros = view.local(np.array([point.z for point in result.points], dtype=complex))
    orders = np.array([point.order for point in result.points], dtype=np.intp)
    radii = np.array([point.radius for point in result.points]) / view.size
    tree = KDTree(pairs(nodes))
    at_point, rough = np.zeros((2, len(nodes)), dtype=bool)
    divide = np.ones(len(zeros), dtype=bool)
    for k, near in enumerate(tree.query_ball_point(pairs(zeros), BLURRED_RADII * radii)):
        if radii[k] * PIXELS < 1:
            at_point[near] = True
        elif near:
            # Where the samples place a point better than the result does, they alone show it.
            rest = log[near].imag - orders[k] * np.angle(nodes[near] - zeros[k])
            divide[k] = np.ptp(wrapped(rest - rest[0])) < CENTRED_SPREAD
            rough[near] |= not divide[k]
    return zeros[divide], orders[divide], at_point, rough


def _unwrap(nodes: Complexes, corner: Ints, log: Complexes, whole: Bools) -> tuple[Floats, Bools]:
    """The phases at each triangle's corners with their whole turns, and where they add up.

    By Cauchy-Riemann the gradient of log|f| gives the phase steps, so a phase that turns
    faster than the mesh can follow is still drawn right. `log` has a row for each triangle,
    and those are `whole` in which it is smooth.
    """
    side, rise = np.roll(nodes[corner], -1, axis=1) - nodes[corner], np.roll(log, -1, axis=1) - log
    # The derivative of log f for which Re(slope * side) = Re(rise), times the triangle's area.
    moment = 1j * (rise[:, 0].real * side[:, 1].conj() - rise[:, 1].real * side[:, 0].conj())
    area = (side[:, 0].conj() * side[:, 1]).imag
    moments, areas = np.zeros_like(nodes), np.zeros(len(nodes))
    np.add.at(moments, corner[whole], (moment * np.sign(area))[whole, None])
    np.add.at(areas, corner[whole], abs(area)[whole, None])
    slope = (moments / np.where(areas > 0, areas, 1))[corner]
    # An edge gains a turn only if both its ends ask for it: a zero just outside the domain
    # makes the slope steep at one node alone.
    ends = (slope * side).imag, (np.roll(slope, -1, axis=1) * side).imag
    predicted = np.clip(wrapped(rise.imag), np.minimum(*ends), np.maximum(*ends))
    steps = predicted + wrapped(rise.imag - predicted)
    closed = abs(steps.sum(axis=1)) < np.pi
    return log.imag[:, :1] + steps.cumsum(axis=1) - steps, whole & closed
