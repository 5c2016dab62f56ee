"""What a sweep saves over solving each value by itself."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import grpf_dist as gd
from examples import complex_modes
from grpf_dist.arrays import Floats
from grpf_dist.geometry import Domain

from .answers import points_of, tally
from .markdown import print_table

VALUES = 41
TOL = 1e-9


def moving(z: Any, p: float) -> Any:
    """Four roots and a pole that move with p in [0, 1], times a factor that is not rational."""
    circling = 0.6 * np.exp(1j * (0.3 + 2 * p))
    roots = (circling, -circling, -0.7 + 1.3 * p - 0.75j, 0.1 + 0.3 * p**2 + 0.2j * p)
    pole = -0.8 + 0.8j - 0.9j * p + 0.1 * p
    return np.prod([z - root for root in roots], axis=0) / (z - pole) * np.exp(2j * z)


def compare(f: Callable[..., Any], domain: Domain, step: float, values: Floats) -> list[object]:
    options = {"step": step, "tol": TOL, "vectorized": True, "progress": False}
    with warnings.catch_warnings():
        # Branches that meet draw a warning. The answers are compared below.
        warnings.simplefilter("ignore", gd.UnresolvedWarning)
        swept = gd.sweep(f, domain, values, **options)
        alone = [gd.solve(lambda z, p=p: f(z, p), domain, **options) for p in values]
    same = sum(
        a.converged and b.converged and tally(points_of(a), points_of(b), 2 * TOL, 0).exact
        for a, b in zip(swept.results, alone, strict=True)
    )
    separate = sum(result.evaluations for result in alone)
    return [
        alone[0].history[0].evaluations,
        f"{same} of {len(values)}",
        separate,
        swept.evaluations,
        f"{swept.evaluations / separate:.2f}",
    ]


def main() -> None:
    problems = {
        "complex modes, 4 to 6 GHz": (
            complex_modes.f,
            complex_modes.DOMAIN,
            0.095,
            np.linspace(4e9, 6e9, VALUES),
        ),
        "five moving points": (
            moving,
            gd.Rectangle((-1, 1), (-1, 1)),
            0.1,
            np.linspace(0, 1, VALUES),
        ),
    }
    counts = ["Initial nodes", "Same answer", "Separate solves", "Sweep", "Share"]
    print_table(
        [f"Evaluations for {VALUES} values", *counts, "Must reach", "Aim"],
        [[name, *compare(*problem), "at most 0.4", "0.2"] for name, problem in problems.items()],
    )
