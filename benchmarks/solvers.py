"""Each solver behind one signature, with the settings that suit it.

A solver takes a case of the corpus and gives the points that it reports in the case's domain.
"""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
from corpus import make_domain
from corpus.case import Case
from scipy.interpolate import AAA

import grpf_dist as gd
from grpf_dist.arrays import Complexes
from grpf_dist.geometry.initial import step_for

from .answers import Points, points_of

Solver = Callable[[Case], Points]

GRPFPY_ROUNDS = 200  # its default of 100 stops some cases short of tol
AAA_SAMPLES = 500
# cxroots gets a strip in pieces of this many widths: its quadrature fails past hundreds of roots.
CXROOTS_ASPECT = 10


def box(case: Case) -> tuple[float, float, float, float]:
    """The domain's bounding box, as xmin, xmax, ymin, ymax."""
    if case.domain[0] == "rect":
        return case.domain[1:]
    _, center, radius = case.domain
    return center.real - radius, center.real + radius, center.imag - radius, center.imag + radius


def inside(case: Case, points: Points) -> Points:
    domain = make_domain(case.domain)
    return [(z, order) for z, order in points if np.isfinite(z) and domain.contains(z)]


def noisy(case: Case) -> bool:
    return case.kind == "solver-noise"


def grpf_dist(case: Case, method: str = "guided", given_step: bool = True) -> Points:
    step = case.step if given_step else None
    options = {"step": step, "tol": case.tol, "vectorized": True, "progress": False}
    return points_of(gd.solve(case.f, make_domain(case.domain), method=method, **options))


def grpfpy(case: Case, tighter: int = 1) -> Points:
    """Its tol is an edge's length, so an error within ours may take a `tighter` one."""
    from grpfpy import AnalyseParams, GRPFAnalyse

    # Its disk domain does not work, so a disk is searched as its bounding square.
    params = AnalyseParams(case.step, *box(case), case.tol / tighter, it_max=GRPFPY_ROUNDS)
    result = GRPFAnalyse(case.f, params, "rect", False).self_adaptive_run()
    orders = map(round, [*result.z_roots_multiplicity, *result.z_poles_multiplicity])
    return inside(case, list(zip([*result.z_roots, *result.z_poles], orders, strict=True)))


def cxroots(case: Case, most: int) -> Points:
    """`most` is the number of roots above which it divides a contour."""
    from cxroots import Circle, Rectangle

    x0, x1, y0, y1 = box(case)
    pieces = max(1, int((x1 - x0) / (y1 - y0) / CXROOTS_ASPECT))
    contours = (
        [Circle(*case.domain[1:])]
        if case.domain[0] == "disk"
        else [Rectangle(x, (y0, y1)) for x in _intervals(x0, x1, pieces)]
    )
    # Its test of a root is an absolute bound on |f|, so it is told the size of f.
    rng = np.random.default_rng(0)
    size = np.nanmedian(abs(case.f(rng.uniform(x0, x1, 25) + 1j * rng.uniform(y0, y1, 25))))
    h = case.step * (1e-2 if noisy(case) else 1e-5)

    def derivative(z: complex) -> complex:
        """Several times cheaper than the adaptive difference that it uses by default."""
        ahead, behind = case.f(np.array([z + h, z - h]))
        return (ahead - behind) / (2 * h)

    # The integrals only start Newton's method. At their default accuracy most cases time out.
    options = {"abs_tol": 1e-5, "rel_tol": 1e-5, "newton_step_tol": case.tol / 1000, "M": most}
    results = [
        contour.roots(case.f, derivative, root_err_tol=case.tol * size, **options)
        for contour in contours
    ]
    return [point for r in results for point in zip(r.roots, r.multiplicities, strict=True)]


def aaa_whole(case: Case) -> Points:
    """One fit to evenly spread samples, however large the domain is in steps."""
    domain = make_domain(case.domain)
    z = gd.Search(domain, step=step_for(domain, AAA_SAMPLES)).ask()
    return inside(case, _rational_points(case, z, case.f(z)))


def aaa_tiled(case: Case) -> Points:
    """Fits to overlapping tiles of the case's initial mesh, which is made finer if it is small."""
    domain = make_domain(case.domain)
    z = gd.Search(domain, step=min(case.step, step_for(domain, 4 * AAA_SAMPLES))).ask()
    values = case.f(z)
    x0, x1, y0, y1 = box(case)
    tiles = 2 * len(z) / AAA_SAMPLES  # the margins double a tile's samples
    rows = max(1, round(np.sqrt(tiles * (y1 - y0) / (x1 - x0))))
    points = []
    for (left, right), (bottom, top) in itertools.product(
        _intervals(x0, x1, max(1, round(tiles / rows))), _intervals(y0, y1, rows)
    ):
        # A fit is poor near the edge of its samples, so a tile takes a margin from the next.
        near = abs(z.real - (left + right) / 2) < 0.7 * (right - left)
        near &= abs(z.imag - (bottom + top) / 2) < 0.7 * (top - bottom)
        fitted = _rational_points(case, z[near], values[near])
        points += [(w, q) for w, q in fitted if left <= w.real < right and bottom <= w.imag < top]
    return inside(case, points)


def _intervals(low: float, high: float, count: int) -> list[tuple[float, float]]:
    """Nearly equal parts. Their seams avoid round numbers, where roots tend to lie."""
    ends = np.linspace(low, high, count + 1)
    ends[1:-1] += 0.0137 * (high - low) / count
    return list(itertools.pairwise(ends))


def _rational_points(case: Case, z: Complexes, values: Complexes) -> Points:
    usable = np.isfinite(values)
    if usable.sum() < 2:
        return []
    z, values = z[usable], values[usable]
    center, radius = z.mean(), abs(z - z.mean()).max()
    # The default rtol stops a digit or two short of tol, and would fit the noise.
    rtol = case.tol / 10 if noisy(case) else 1e-13
    fit = AAA((z - center) / radius, values / np.median(abs(values)), rtol=rtol)
    roots, poles = center + radius * fit.roots(), center + radius * fit.poles()
    # A root and a pole within tol of each other are an artefact of the fit.
    paired = abs(roots[:, None] - poles) <= case.tol
    roots, poles = roots[~paired.any(axis=1)], poles[~paired.any(axis=0)]
    return [(root, 1) for root in roots] + [(pole, -1) for pole in poles]


def entrants(case: Case, truth: Points) -> dict[str, list[Solver]]:
    """Each solver's settings, to be tried in turn. It has none for a case outside its scope."""
    orders = [order for _, order in truth] or [1]
    analytic = case.kind != "branch-cut" and min(orders) > 0
    return {
        "default": [partial(grpf_dist, given_step=False)],
        "guided": [grpf_dist],
        "classic": [partial(grpf_dist, method="classic")],
        "grpfpy": [grpfpy, partial(grpfpy, tighter=4)],
        # The least that it allows, which is also its fastest and most accurate here.
        "cxroots": [partial(cxroots, most=max(orders))] if analytic else [],
        "AAA": [aaa_whole, aaa_tiled],
    }
