"""What a wide cluster gives one solve, and how well a sweep fills it."""

import time
import warnings
import zlib
from concurrent.futures import ThreadPoolExecutor
from math import ceil
from statistics import geometric_mean

import numpy as np
from field import waves

import grpf_dist as gd
from examples import mode_sweep

from .markdown import print_table

WIDTHS = (16, 64, 256)
SWEEP_SLOTS = 64
# The sweep's f sleeps for a lognormal time with this σ,
SIGMA = 1.0
# and with this mean in seconds, which is long enough to hide most of the master's time.
MEAN_SECONDS = 0.4


def solves(slots: int) -> list[object]:
    """Evaluation times and evaluations of the wave problems, without `width` and with it."""
    row: list[object] = [slots]
    for options in ({}, {"width": slots}):
        results = [problem.solve(**options) for problem in waves.PROBLEMS.values()]
        times = (sum(ceil(r.evaluations / slots) for r in result.history) for result in results)
        evaluations = geometric_mean(result.evaluations for result in results)
        row += [f"{geometric_mean(times):.1f}", round(evaluations)]
    verdicts = [p.judge(r)[0] for p, r in zip(waves.PROBLEMS.values(), results, strict=True)]
    return [*row, verdicts.count("wrong")]


def sweep(width: int | None) -> list[object]:
    """The dispersion diagram on threads that sleep, and its wall time over work / slots."""
    slept = []

    def f(z: complex, p: float) -> complex:
        # Seeded by the sample, so that the order of the calls does not matter.
        rng = np.random.default_rng(zlib.crc32(np.array([z, p]).tobytes()))
        slept.append(seconds := MEAN_SECONDS * rng.lognormal(-(SIGMA**2) / 2, SIGMA))
        time.sleep(seconds)
        return mode_sweep.f(z, p)

    options = {"between": mode_sweep.BAND, "curve_tol": 1e-6, "progress": False, "width": width}
    with ThreadPoolExecutor(SWEEP_SLOTS) as pool, warnings.catch_warnings():
        warnings.simplefilter("ignore", gd.UnresolvedWarning)  # it has exceptional points
        began = time.perf_counter()
        result = gd.sweep(f, mode_sweep.DOMAIN, workers=pool, **options)
        wall = time.perf_counter() - began
    ratio = wall / (sum(slept) / SWEEP_SLOTS)
    return [width or "none", result.evaluations, round(wall / MEAN_SECONDS), f"{ratio:.2f}"]


def main() -> None:
    head = ["Slots", "Evaluation times", "Evaluations", "Times with `width`", "Evaluations"]
    print_table([*head, "Wrong"], map(solves, WIDTHS))
    head = [f"Sweep on {SWEEP_SLOTS} slots: `width`", "Evaluations", "Evaluation times"]
    print_table([*head, "Wall time over work / slots"], map(sweep, (None, SWEEP_SLOTS)))
