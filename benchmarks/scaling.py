"""How a solve speeds up with more workers: on cores, on Dask slots, and by projection."""

import math
import time
from contextlib import ExitStack
from functools import partial
from statistics import median
from unittest.mock import patch

from corpus import CASES, make_domain

import grpf_dist as gd
from examples import fem_resonator

from .markdown import duration, print_table
from .throughput import on_dask, slowed
from .timing import race

FEM_REFINEMENTS = 5  # for about 0.1 s a point
FEM_PAIRS = 9
SLOTS = (1, 2, 4, 8, 16, 32, 64)
THREADS = 16  # at most, in one Dask worker
SLEEP = 0.1
PROJECTED = (1, 16, 64, 256, 1024)


def on_cores() -> None:
    f, domain = fem_resonator.f, fem_resonator.DOMAIN
    solve = partial(gd.solve, f, domain, step=fem_resonator.STEP, tol=1e-6, progress=False)
    with ExitStack() as stack:
        # The workers get the example's globals as they stand here.
        stack.enter_context(patch.object(fem_resonator, "REFINEMENTS", FEM_REFINEMENTS))
        evaluators = [stack.enter_context(gd.Evaluator(count)) for count in (1, 2)]
        for evaluator in evaluators:
            solve(workers=evaluator)  # starts the workers
        # A shared host's cores change speed, so each ratio is of two runs back to back.
        pairs = [race([partial(solve, workers=e) for e in evaluators], 1) for _ in range(FEM_PAIRS)]
    ratios = [one / two for (one, _), (two, _) in pairs]
    serial, parallel = ([pair[side][1] for pair in pairs] for side in (0, 1))
    each = median(in_f(result) / result.evaluations for result in serial)
    busy = median(
        in_f(result) / 2 / pair[1][0] for result, pair in zip(parallel, pairs, strict=True)
    )
    label = f"{serial[0].evaluations} evaluations of {duration(each)}, {serial[0].rounds} rounds"
    speed_up = f"{median(ratios):.2f}× ({min(ratios):.2f} to {max(ratios):.2f})"
    head = f"2 workers against 1: median (range) of {FEM_PAIRS}"
    print_table(
        ["FEM determinant", head, "2 workers' time in f"],
        [[label, speed_up, f"{busy:.0%}"]],
    )


def in_f(result: gd.Result) -> float:
    return sum(round_.timing.in_f for round_ in result.history)


def evaluation_times(result: gd.Result, workers: int) -> int:
    """How many evaluations must follow one another, if all take equally long."""
    return sum(math.ceil(round_.evaluations / workers) for round_ in result.history)


def solve_case(name: str, sleep: float = 0.0, **options: object) -> gd.Result:
    case = CASES[name]
    f, domain = slowed(case.f, sleep) if sleep else case.f, make_domain(case.domain)
    return gd.solve(f, domain, step=case.step, tol=case.tol, progress=False, **options)


def sleeping(slots: int) -> tuple[float, gd.Result]:
    with on_dask(math.ceil(slots / THREADS), min(slots, THREADS)) as evaluator:
        solve_case("modes", workers=evaluator)  # the master and the workers import SciPy
        start = time.perf_counter()
        result = solve_case("modes", SLEEP, workers=evaluator)
        return time.perf_counter() - start, result


def on_slots() -> None:
    runs = {slots: sleeping(slots) for slots in SLOTS}
    serial, _ = runs[1]
    rows = []
    for slots, (seconds, result) in runs.items():
        ideal = SLEEP * evaluation_times(result, slots)
        speed_up, share = f"{serial / seconds:.1f}×", f"{ideal / seconds:.0%}"
        rows.append([slots, duration(seconds), speed_up, duration(ideal), share])
    print_table([f"Dask slots, {SLEEP} s a point", "Time", "Speed-up", "Ideal", "Efficiency"], rows)


def projection() -> None:
    rows = []
    for name in ("modes", "multilayer", "graphene"):
        for method in ("guided", "classic"):
            result = solve_case(name, method=method, vectorized=True)
            rows.append([f"{name}, {method}", *(evaluation_times(result, w) for w in PROJECTED)])
    head = [f"{workers:,} worker{'s' * (workers > 1)}" for workers in PROJECTED]
    print_table(["Projection, not measured: evaluation times", *head], rows)


def main() -> None:
    on_cores()
    on_slots()
    projection()
