"""How busy 32 Dask slots stay with a sleeping f. Run: python benchmarks/throughput.py"""

import logging
import runpy
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster

import grpf_dist as gd

PROCESSES, THREADS = 4, 8
SLOTS = PROCESSES * THREADS
REPEATS = 5
# Points, seconds a point, and the share of the slots that must be busy.
MAPS = [(256, 0.1, 0.85), (2048, 0.02, 0.80)]
MODES_SECONDS = 0.25
# The solve may take this much longer than evaluations / slots + rounds evaluation times.
MODES_ALLOWANCE = 1.15


def slowed(f: Callable[[complex], complex], seconds: float) -> Callable[[complex], complex]:
    """A function that sleeps before each value. Each is new to the workers, its cost unknown."""
    stamp = time.time_ns()

    def slow(z: complex, _stamp: int = stamp) -> complex:
        time.sleep(seconds)
        return f(z)

    return slow


@contextmanager
def on_dask(processes: int, threads: int) -> Iterator[gd.Evaluator]:
    """An evaluator on a new LocalCluster, on loopback."""
    with (
        LocalCluster(
            n_workers=processes,
            threads_per_worker=threads,
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address="127.0.0.1:0",
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster) as client,
        gd.Evaluator(client) as evaluator,
    ):
        yield evaluator


def busy_share(evaluator: gd.Evaluator, count: int, seconds: float) -> float:
    """The ideal time of one map over its real time, sending the function included."""
    start = time.perf_counter()
    evaluator.map(slowed(complex, seconds), np.arange(count))
    return count * seconds / SLOTS / (time.perf_counter() - start)


def maps(evaluator: gd.Evaluator) -> None:
    print(f"| `map` on {SLOTS} Dask slots | Busy: median (range) of {REPEATS} | Must reach |")
    print("|---|---|---|")
    for count, seconds, target in MAPS:
        shares = [busy_share(evaluator, count, seconds) for _ in range(REPEATS)]
        print(
            f"| {count:,} points of {seconds:g} s | {statistics.median(shares):.0%} "
            f"({min(shares):.0%} to {max(shares):.0%}) | {target:.0%} |"
        )


def modes(evaluator: gd.Evaluator) -> None:
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "complex_modes.py"))

    def timed(seconds: float) -> tuple[float, gd.Result]:
        f, domain, step = slowed(example["f"], seconds), example["DOMAIN"], example["STEP"]
        start = time.perf_counter()
        result = gd.solve(f, domain, step=step, tol=1e-9, workers=evaluator, progress=False)
        return time.perf_counter() - start, result

    _, result = timed(0.0)  # the master and the workers import SciPy
    times = [timed(MODES_SECONDS)[0] for _ in range(REPEATS)]
    allowed = MODES_ALLOWANCE * MODES_SECONDS * (result.evaluations / SLOTS + result.rounds)
    print(
        f"| `solve` on {SLOTS} Dask slots | Evaluations | Rounds "
        f"| Time: median (range) of {REPEATS} | At most |"
    )
    print("|---|---|---|---|---|")
    print(
        f"| complex modes, {MODES_SECONDS} s a point | {result.evaluations} | {result.rounds} "
        f"| {statistics.median(times):.2f} s ({min(times):.2f} to {max(times):.2f}) "
        f"| {allowed:.2f} s |"
    )


def main() -> None:
    """Print the tables, in Markdown."""
    with on_dask(PROCESSES, THREADS) as evaluator:
        evaluator.map(complex, np.arange(SLOTS))  # the workers import grpf_dist
        maps(evaluator)
        print()
        modes(evaluator)


if __name__ == "__main__":
    main()
