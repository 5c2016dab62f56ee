"""What a wide cluster gives one solve, and how well a sweep or many solves fill it."""

import time
import warnings
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from math import ceil
from statistics import geometric_mean

import numpy as np
from field import waves

import grpf_dist as gd
from examples import mode_sweep

from .markdown import print_table

WIDTHS = (16, 64, 256)
SLOTS = 64
# f sleeps for a lognormal time with this mean in seconds, which hides most of the master's time.
MEAN_SECONDS = 0.4
SWEEP_SIGMA, THREADS_SIGMA = 1.0, 0.5
THREADS = 16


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


def shared(
    sigma: float, run: Callable[[Callable[..., None], gd.Evaluator], object]
) -> list[object]:
    """The cost of ``run(sleep, evaluator)``, whose f calls ``sleep`` with its arguments."""
    slept = []

    def sleep(*sample: complex) -> None:
        # Seeded by the sample, so that the order of the calls does not matter.
        rng = np.random.default_rng(zlib.crc32(np.array(sample).tobytes()))
        slept.append(seconds := MEAN_SECONDS * rng.lognormal(-(sigma**2) / 2, sigma))
        time.sleep(seconds)

    with ThreadPoolExecutor(SLOTS) as pool, gd.Evaluator(pool) as evaluator:
        began = time.perf_counter()
        run(sleep, evaluator)
        wall = time.perf_counter() - began
    return [sigma, len(slept), round(wall / MEAN_SECONDS), f"{wall / (sum(slept) / SLOTS):.2f}"]


def sweep(sleep: Callable[..., None], workers: gd.Evaluator, width: int | None = None) -> None:
    """The dispersion diagram."""

    def f(z: complex, p: float) -> complex:
        sleep(z, p)
        return mode_sweep.f(z, p)

    options = {"between": mode_sweep.BAND, "curve_tol": 1e-6, "progress": False, "width": width}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gd.UnresolvedWarning)  # it has exceptional points
        gd.sweep(f, mode_sweep.DOMAIN, workers=workers, **options)


def threads(sleep: Callable[..., None], workers: gd.Evaluator) -> None:
    """The same guide at several frequencies, each solved from a thread of its own."""

    def solve(p: float) -> gd.Result:
        def f(z: complex) -> complex:
            sleep(z, p)
            return mode_sweep.f(z, p)

        return gd.solve(f, mode_sweep.DOMAIN, workers=workers, progress=False)

    with ThreadPoolExecutor(THREADS) as pool:
        assert all(r.converged for r in pool.map(solve, np.linspace(*mode_sweep.BAND, THREADS)))


def main() -> None:
    head = ["Slots", "Evaluation times", "Evaluations", "Times with `width`", "Evaluations"]
    print_table([*head, "Wrong"], map(solves, WIDTHS))
    runs = [
        ("A sweep", SWEEP_SIGMA, sweep),
        (f"The same with `width={SLOTS}`", SWEEP_SIGMA, partial(sweep, width=SLOTS)),
        (f"{THREADS} solves on one `Evaluator`", THREADS_SIGMA, threads),
    ]
    head = [f"On {SLOTS} slots", "σ", "Evaluations", "Evaluation times"]
    rows = ([name, *shared(sigma, run)] for name, sigma, run in runs)
    print_table([*head, "Wall time over work / slots"], rows)
