"""The paper's global checks: moments of f′/f round the boundary against the points found."""

from math import pi, tau

import numpy as np

from ...arrays import Complexes, Floats, Ints
from ...geometry.plane import distance_to_segment
from ...results.records import Check
from ..deflation import Factor, in_domain
from .survey import REACH, Survey

MOMENTS = np.arange(3)
# The error of the quadrature is estimated with this margin, and never put below the floor,
# which covers a weak branch point on the boundary that the estimate cannot see.
MARGIN, LEAST_TOLERANCE = 2, 1e-4
_NODES, _WEIGHTS = (np.array(v) / 2 for v in np.polynomial.legendre.leggauss(3))


def boundary_checks(survey: Survey, found: list[Factor]) -> tuple[list[Check], Ints]:
    """The checks, and the boundary edges that limit their accuracy.

    There are none if the boundary's phase is not resolved everywhere.
    """
    mesh = survey.mesh
    edges = np.flatnonzero(mesh.twin < 0)
    if survey.rough[edges // 3].any() or any(f.status == "boundary" for f in found):
        return [], edges[:0]
    center, radius = mesh.domain._disk()
    inside = in_domain(found)
    order = np.array([f.order for f in inside])
    u = (np.array([f.z for f in inside], complex) - center) / radius
    blur = sum(abs(f.order) * f.radius for f in inside) / radius

    integrals, errors = _edge_moments(survey, edges, center, radius)
    moments = integrals.sum(axis=0) / (1j * tau)
    moments[0] = round(moments[0].real)
    tolerance = MOMENTS * (MARGIN * errors.sum() / tau + blur + LEAST_TOLERANCE)
    checks = [
        Check(int(m), complex(moments[m]), complex((order * u**m).sum()), float(tolerance[m]))
        for m in MOMENTS
    ]
    return checks, edges[errors > errors.max() / 4]


def _edge_moments(
    survey: Survey, edges: Ints, center: complex, radius: float
) -> tuple[Complexes, Floats]:
    """∫ u^m d log f along each edge, and its error. Known points nearby are integrated exactly."""
    mesh, factors = survey.mesh, survey.factors
    start, end = mesh.ends(edges)
    by_start = np.argsort(start)
    after = by_start[np.searchsorted(start, end, sorter=by_start)]
    before = np.argsort(after)
    z = mesh.z[np.stack([start[before], start, end, end[after]], axis=1)]
    steps = survey.steps(edges)
    steps = np.stack([steps[before], steps, steps[after]], axis=1)

    row, factor = factors.near(z[:, 1], REACH * abs(np.diff(z)).max(axis=1))
    known = factors.steps(z, row, factor)
    steps -= factors.total(known, row, factor, len(z))
    along = known[:, 1] + 1j * _detour(survey, z[row, 1], z[row, 2], factors.z[factor], known[:, 1])
    u, p = (z - center) / radius, (factors.z[factor] - center) / radius
    a, b = u[row, 1], u[row, 2]
    exact = [along, p * along + (b - a), p * p * along + p * (b - a) + (b * b - a * a) / 2]
    moments = factors.total(np.stack(exact, axis=1), row, factor, len(z))

    # The rest of log f, from the edge's start, as Newton's cubic through four nodes.
    first = steps / np.diff(u)
    second = np.diff(first) / (u[:, 2:] - u[:, :2])
    span = u[:, 3:] - u[:, :1]  # 0 round a hole of three nodes
    third = np.where(span == 0, 0, np.diff(second) / span)
    a, b, side = u[:, 1:2], u[:, 2:3], u[:, 2:3] - u[:, 1:2]
    x = (a + b) / 2 + side * _NODES
    rest = (x - a) * (first[:, 1:2] + (x - b) * (second[:, :1] + (x - u[:, :1]) * third))
    for m in MOMENTS:  # by parts
        integral = (side * _WEIGHTS * m * x ** max(m - 1, 0) * rest).sum(axis=1)
        moments[:, m] += b[:, 0] ** m * steps[:, 1] - integral
    # The parabolas through the first three and the last three nodes bracket the truth.
    return moments, abs(np.diff(second) * side**3)[:, 0] / 12


def _detour(survey: Survey, a: Complexes, b: Complexes, p: Complexes, step: Complexes) -> Floats:
    """The turn that a point between a chord and its arc adds to the phase step along the arc."""
    domain = survey.mesh.domain
    bulge = abs(domain._midpoint(a, b) - (a + b) / 2)
    between = (abs(step.imag) > pi / 2) & (distance_to_segment(p, a, b) <= 1.01 * bulge)
    side = np.where(domain._clearance(p) > 0, 1, -1)
    return np.where(between & (side * step.imag < 0), side * tau, 0.0)
