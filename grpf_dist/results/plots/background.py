"""What is left of f when its points are divided out, as a formula: a trend and outer factors.

Straight lines between a few dozen nodes would show the triangles. The formula bends as f does,
and only what it misses is interpolated. A fit has a zero or pole in the domain only where the
result leaves room for one, so it paints no false colour wheel.
"""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.interpolate import AAA

from ...arrays import Complexes, Floats, Ints
from ...geometry.plane import cross
from ..factors import SAMPLES_A_TERM, harmonics, log_product, trend
from ..records import ResultRecord
from .view import View

# A mesh with more nodes than this is fine enough for straight lines.
FINE_MESH = 50_000
# A fit takes one sample from each cell of a grid with so many cells along a side.
CELLS = 24
# Within this many radii of a point, the error in its place would spoil a fit.
CLEAR_RADII = 100.0
# The rational fit: its accuracy is far beyond the eye's, and each term costs a pass of the pixels.
RTOL = 1e-6
MOST_TERMS = 40
# A rational fit cannot follow log|f| over a wider range than this.
WIDEST_RANGE = 30.0
# A fit that gains less than this has not caught f, and would only stain the picture.
LEAST_GAIN = 5.0
# A point on the boundary is not in the list, and roots that accumulate have a pole behind them.
POINT_LIKE = ("boundary", "accumulation")
# A factor further off than this many sizes of the domain is left to the trend.
FAR = 100.0


class Background(NamedTuple):
    """The log of exp(trend(u)) times the product of (u - place)**order, with u local to a view."""

    view: View
    places: Complexes
    orders: Ints
    trend: Complexes

    def __call__(self, z: Complexes) -> Complexes:
        u = self.view.local(z)
        log: Complexes = log_product(u, self.places, self.orders) + polynomial.polyval(
            u, self.trend
        )
        return log


def fit(result: ResultRecord) -> Background:
    """Of a few fits, the one that leaves least to interpolate over the mesh, if any is good."""
    view, samples = View.of_domain(result.domain), result.samples
    nothing = Background(view, np.empty(0, complex), np.empty(0, np.intp), np.zeros(1, complex))
    if not 0 < len(samples.triangles) < 2 * FINE_MESH:
        return nothing
    z, rest = samples.z, _without_points(result, view)
    usable = np.flatnonzero(np.isfinite(rest) & result.domain.contains(z))
    corners = samples.triangles[np.isin(samples.triangles, usable).all(axis=1)]
    area = abs(cross(*np.diff(view.local(z[corners])).T))
    _, first = np.unique(np.round(view.shares(z[usable]) * CELLS), axis=0, return_index=True)
    spread = usable[first]
    if len(spread) < 2 * SAMPLES_A_TERM or not len(corners):
        return nothing

    def with_trend(factors: Background) -> Background:
        left = rest[spread] - factors(z[spread])
        return factors._replace(trend=trend(view.local(z[spread]), left.real))

    def roughness(background: Background) -> float:
        step = np.diff((rest - background(z))[corners])
        return float(
            np.nan_to_num(area @ np.hypot(step.real, wrapped(step.imag)).sum(axis=1), nan=np.inf)
        )

    with np.errstate(all="ignore"):
        places, orders = _hidden(result, view, z[spread], rest[spread].real)
        bases = [nothing]
        if orders.any():
            bases.append(nothing._replace(places=places, orders=orders))
        bases += [with_trend(base) for base in bases]
        fits = list(bases)
        for base in bases:
            places, orders = _factors(view.local(z[spread]), rest[spread] - base(z[spread]))
            # The kind of point that was not sought is still there, for the fit to show.
            unsought = {"roots": -1, "poles": 1}.get(result.find, 0) if result.converged else 0
            at = view.center + view.size * places
            keep = ~result.domain.contains(at) | (orders == unsought)
            for place in result.unresolved:
                keep |= (place.kind == "unfinished") & (abs(at - place.z) <= place.radius)
            factors = base._replace(
                places=np.append(base.places, places[keep]),
                orders=np.append(base.orders, orders[keep]),
            )
            fits += [factors, with_trend(factors._replace(trend=nothing.trend))]
        best = min(fits, key=roughness)
        return best if LEAST_GAIN * roughness(best) < roughness(nothing) else nothing


def wrapped(phase: Floats) -> Floats:
    """The same phase, between -π and π."""
    return (phase + np.pi) % (2 * np.pi) - np.pi


def _without_points(result: ResultRecord, view: View) -> Complexes:
    """log f at the samples with the points divided out, or nan too near one."""
    z = result.samples.z
    places = np.array([point.z for point in result.points], dtype=complex)
    orders = np.array([point.order for point in result.points], dtype=np.intp)
    with np.errstate(invalid="ignore"):
        rest = result.samples.log - log_product(view.local(z), view.local(places), orders)
    for point in result.points:
        rest[abs(z - point.z) < CLEAR_RADII * point.radius] = np.nan
    return rest


def _hidden(result: ResultRecord, view: View, z: Complexes, size: Floats) -> tuple[Complexes, Ints]:
    """The unresolved places that act as points from afar, with the orders that fit log|f|."""
    centers = [entry.z for entry in result.unresolved if entry.kind in POINT_LIKE]
    places, u = view.local(np.array(centers, dtype=complex)), view.local(z)
    logs = np.log(abs(u[:, None] - places))
    clear = np.isfinite(logs).all(axis=1)
    columns = np.hstack([logs, harmonics(u, len(u) // 2)])
    orders = np.linalg.lstsq(columns[clear], size[clear])[0][: len(places)]
    return places, np.round(orders).astype(np.intp)


def _factors(u: Complexes, log: Complexes) -> tuple[Complexes, Ints]:
    """The places and orders of the zeros and poles of a rational fit to exp(log)."""
    zeros = poles = np.empty(0, complex)
    if np.ptp(log.real) < WIDEST_RANGE:
        terms = min(MOST_TERMS, len(u) // SAMPLES_A_TERM)
        with warnings.catch_warnings(action="ignore"):  # A rough fit is judged like any other.
            model = AAA(u, np.exp(log - log.real.max()), rtol=RTOL, max_terms=terms, clean_up=False)
            zeros, poles = model.roots(), model.poles()
    places, orders = np.concatenate([zeros, poles]), np.repeat([1, -1], [len(zeros), len(poles)])
    return places[abs(places) < FAR], orders[abs(places) < FAR]
