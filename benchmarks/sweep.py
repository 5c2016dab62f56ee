"""What a sweep costs, with values of its own and with given ones."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import newton

import grpf_dist as gd
from examples import complex_modes
from grpf_dist.arrays import Floats
from grpf_dist.geometry import Domain

from .answers import points_of, tally
from .markdown import print_table

TOL, CURVE_TOL = 1e-9, 1e-6
OPTIONS = {"tol": TOL, "vectorized": True, "progress": False}
# Each curve is compared with Newton's method at so many values.
CHECKS = 50
SQUARE = gd.Rectangle((-1, 1), (-1, 1))


def three(z: Any, p: float) -> Any:
    """Two roots that avoid each other by 2e-3, and one that leaves, for p in [-1, 1]."""
    a, b = 0.4 * np.sin(p - 0.1) + 0.1j * p, -0.3 * (p - 0.1) + 0.1j * p
    c = 0.5 + 0.7 * p + 0.1 * p * p - 0.5j * np.cos(p)
    return ((z - a) * (z - b) - 1e-6) * (z - c) * np.exp((1 + 0.3j * p) * z)


def chosen(
    f: Callable[..., Any], domain: Domain, between: tuple[float, float], **more: Any
) -> list[object]:
    result = gd.sweep(f, domain, between=between, curve_tol=CURVE_TOL, **OPTIONS, **more)
    error = max(
        abs(newton(f, branch(p), args=(p,), x1=branch(p) + CURVE_TOL, tol=1e-13) - branch(p))
        for branch in result.branches
        if branch.order == 1
        for p in np.linspace(*branch.span, CHECKS)
    )
    counts = len(result.branches), len(result.events), len(result.values)
    return [*counts, result.evaluations, result.rounds, f"{error:.0e}"]


def given(f: Callable[..., Any], domain: Domain, values: Floats) -> list[object]:
    swept = gd.sweep(f, domain, values, **OPTIONS)
    alone = [gd.solve(lambda z, p=p: f(z, p), domain, **OPTIONS) for p in values]
    same = sum(
        a.converged and b.converged and tally(points_of(a), points_of(b), 2 * TOL, 0).exact
        for a, b in zip(swept.results, alone, strict=True)
    )
    separate = sum(result.evaluations for result in alone)
    return [f"{same} of {len(values)}", separate, swept.evaluations, swept.rounds]


def main() -> None:
    problems = {
        "three roots": (three, SQUARE, (-1, 1), 401),
        "loaded guide, 2.5 to 6 GHz": (complex_modes.f, complex_modes.DOMAIN, (2.5e9, 6e9), 141),
    }
    with warnings.catch_warnings():
        # Branches that meet draw a warning. The answers are compared above.
        warnings.simplefilter("ignore", gd.UnresolvedWarning)
        print_table(
            ["Chosen values", "Branches", "Events", "Values", "Evaluations", "Rounds", "Error"],
            [[name, *chosen(f, domain, ends)] for name, (f, domain, ends, _) in problems.items()]
            + [
                [
                    "`follow` the root that leaves",
                    *chosen(three, SQUARE, (-1, 1), follow=-0.1 - 0.27j),
                ]
            ],
        )
        print_table(
            ["Given values", "Same answer", "Evaluations, one by one", "In a sweep", "Rounds"],
            [
                [name, *given(f, domain, np.linspace(*ends, count))]
                for name, (f, domain, ends, count) in problems.items()
            ],
        )
