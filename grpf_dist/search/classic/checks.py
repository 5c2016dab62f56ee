"""The paper's global checks: moments of f′/f round the boundary against the points found.

They use only the samples on the boundary, and none of the audit's models, so they are a second
opinion. With the points divided out, what is left of each moment must vanish.
"""

from math import tau

import numpy as np

from ...arrays import Complexes, Floats, Ints
from ...geometry import Shape
from ...geometry.plane import distance_to_segment, grain
from ...results.records import Check
from ..models.trend import polynomial_trend
from ..points import Factor
from .steps import logarithm, wrap

MOMENTS = np.arange(3)
# Each edge is integrated with a polynomial through so many nodes. Two fewer give its error.
NODES = 6
# That error is taken with this margin, and never put below the floor, which covers a weak branch
# point on the boundary that the estimate cannot see.
MARGIN, LEAST_TOLERANCE = 6, 1e-4
# The checks are left out if log f changes by more than this between neighbours on the boundary.
RESOLVED = 1.5
# Longer boundaries are thinned to about so many samples.
MOST_SAMPLES = 2000
# A loop with too few gets a sample at up to so many of its corners.
MOST_CORNERS = 16
# Samples this share of the radius apart count as one.
SAME = 1e-6
_GAUSS, _WEIGHTS = (np.array(v) / 2 for v in np.polynomial.legendre.leggauss(4))


def boundary_checks(
    shape: Shape, z: Complexes, log: Complexes, found: list[Factor], noise: float
) -> list[Check]:
    """The checks, or none if the samples do not resolve the phase all round the boundary."""
    outer = _outer(shape, z)
    outer = outer[np.isfinite(log[outer])][:: len(outer) // MOST_SAMPLES + 1]
    if len(outer) < NODES or any(factor.status == "boundary" for factor in found):
        return []
    z, log = z[outer], log[outer]
    u = (z - shape.center) / shape.radius
    for factor in found:
        log = log - factor.order * logarithm(z - factor.z)
    log = log - polynomial_trend(u, log.real)(u)  # which has no moments

    rest, error = np.zeros(len(MOMENTS), complex), 0.0
    loop, position = _along(shape.loops, z)
    for number, corners in enumerate(shape.loops):
        on = np.flatnonzero(loop == number)
        on = on[np.argsort(position[on], kind="stable")]
        on = on[abs(u[on] - np.roll(u[on], 1)) > SAME]
        steps = np.roll(log[on], -1) - log[on]
        steps.imag = wrap(steps.imag)
        if len(on) < NODES or abs(steps).max() > RESOLVED or not _follows(corners, z[on], shape):
            return []
        fine, coarse = (_moments(u[on], steps, count) for count in (NODES, NODES - 2))
        rest, error = rest + fine.sum(axis=0), error + abs(fine - coarse)[:, 1].sum()

    inside = [factor for factor in found if factor.status != "outside"]
    order = np.array([factor.order for factor in inside])
    places = (np.array([factor.z for factor in inside], complex) - shape.center) / shape.radius
    blur = sum(abs(factor.order) * factor.radius for factor in inside) / shape.radius
    tolerance = MARGIN * error / tau + LEAST_TOLERANCE + 10 * noise
    sums, rest = [complex((order * places**m).sum()) for m in MOMENTS], rest / (1j * tau)
    rest[0] = round(rest[0].real)
    return [
        Check(int(m), complex(sums[m] + rest[m]), sums[m], float(m * (tolerance + 2 * blur)))
        for m in MOMENTS
    ]


def wanted_for_checks(shape: Shape, z: Complexes) -> Complexes:
    """More samples on those loops of the boundary, such as a hole's, that z follows too loosely."""
    z, wanted = z[_outer(shape, z)], [z[:0]]
    loop, position = _along(shape.loops, z)
    for number, corners in enumerate(shape.loops):
        on = z[loop == number][np.argsort(position[loop == number], kind="stable")]
        if len(on) < NODES or not _follows(corners, on, shape):
            new = corners[:: -(-len(corners) // MOST_CORNERS)]
            if len(corners) < NODES:
                new = np.append(new, shape.midpoint(np.roll(corners, 1), corners))
            wanted.append(
                new[abs(new[:, None] - on).min(axis=1, initial=np.inf) > SAME * shape.radius]
            )
    return shape.pulled_in(np.concatenate(wanted))


def _outer(shape: Shape, z: Complexes) -> Ints:
    """The indices of the points on the boundary."""
    slack = 1e-9 * shape.radius + 16 * grain(abs(shape.center) + shape.radius)
    return np.flatnonzero(abs(shape.clearance(z)) < min(slack, 1e-3 * shape.area / shape.perimeter))


def _along(loops: list[Complexes], z: Complexes) -> tuple[Floats, Floats]:
    """For each point of the boundary, its loop and how far along that it lies."""
    a, b = np.concatenate(loops), np.concatenate([np.roll(loop, -1) for loop in loops])
    side = distance_to_segment(z[:, None], a, b).argmin(axis=1)
    loop = np.repeat(np.arange(len(loops)), [len(corners) for corners in loops])[side]
    return loop, side + ((z - a[side]) / (b - a)[side]).real.clip(0, 1)


def _follows(corners: Complexes, z: Complexes, shape: Shape) -> bool:
    """Whether the chords between the samples keep close to the boundary, and to the domain."""
    chords = np.roll(z, -1) - z
    middles = shape.clearance(z + chords / 2)
    return bool(
        (abs(middles) < 0.3 * abs(chords)).all()
        and abs(chords).max() < np.ptp(corners.real) + np.ptp(corners.imag)
    )


def _moments(u: Complexes, steps: Complexes, count: int) -> Complexes:
    """∫ u^m d log f along each chord of a loop, from the `count` nodes round it."""
    offsets = np.arange(count) - (count // 2 - 1)
    index = (np.arange(len(u))[:, None] + offsets) % len(u)
    logs = np.cumsum(steps[index], axis=1) - steps[index]
    logs -= logs[:, [count // 2 - 1]]
    a, b, nodes = u, np.roll(u, -1), u[index]
    x = ((a + b) / 2)[:, None] + (b - a)[:, None] * _GAUSS
    apart = nodes[:, :, None] - nodes[:, None, :] + np.eye(count)
    gaps = x[:, :, None] - nodes[:, None, :]
    rest = gaps.prod(axis=2) * (logs[:, None] / apart.prod(axis=2)[:, None] / gaps).sum(axis=2)
    by_parts = [
        b**m * steps - (b - a) * ((m * x ** max(int(m) - 1, 0) * rest) @ _WEIGHTS) for m in MOMENTS
    ]
    return np.column_stack(by_parts)
