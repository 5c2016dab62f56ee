"""How busy 32 Dask slots stay with a sleeping f. Run: python benchmarks/throughput.py"""

import logging
import runpy
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import dask
import numpy as np
from distributed import Client, LocalCluster, get_worker

import grpf_dist as gd

PROCESSES, THREADS = 4, 8
SLOTS = PROCESSES * THREADS
REPEATS = 5
# Points, and seconds a point.
MAPS = [(256, 0.1), (2048, 0.02)]
MODES_SECONDS = 0.25
# The same for a cluster with one more worker, and how many times slower that is.
UNEVEN, SLOWNESS = [(64, 0.5), (256, 0.1), (256, 0.5)], 10


def slowed(f: Callable[[complex], complex], seconds: float) -> Callable[[complex], complex]:
    """A function that sleeps before each value. Each is new to the workers, its cost unknown."""
    stamp = time.time_ns()

    def slow(z: complex, _stamp: int = stamp) -> complex:
        time.sleep(seconds)
        return f(z)

    return slow


@contextmanager
def dask_client(processes: int, threads: int) -> Iterator[Client]:
    """A client of a new LocalCluster, on loopback."""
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
    ):
        yield client


@contextmanager
def on_dask(processes: int, threads: int) -> Iterator[gd.Evaluator]:
    """An evaluator on such a cluster."""
    with dask_client(processes, threads) as client, gd.Evaluator(client) as evaluator:
        yield evaluator


def busy_share(evaluator: gd.Evaluator, count: int, seconds: float) -> float:
    """The ideal time of one map over its real time, sending the function included."""
    start = time.perf_counter()
    evaluator.map(slowed(complex, seconds), np.arange(count))
    return count * seconds / SLOTS / (time.perf_counter() - start)


def maps(evaluator: gd.Evaluator) -> None:
    print(f"| `map` on {SLOTS} Dask slots | Busy: median (range) of {REPEATS} |")
    print("|---|---|")
    for count, seconds in MAPS:
        shares = [busy_share(evaluator, count, seconds) for _ in range(REPEATS)]
        print(
            f"| {count:,} points of {seconds:g} s | {statistics.median(shares):.0%} "
            f"({min(shares):.0%} to {max(shares):.0%}) |"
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
    ideal = MODES_SECONDS * (result.evaluations / SLOTS + result.rounds)
    print(
        f"| `solve` on {SLOTS} Dask slots | Evaluations | Rounds "
        f"| Time: median (range) of {REPEATS} | (evaluations / slots + rounds) × time a point |"
    )
    print("|---|---|---|---|---|")
    print(
        f"| complex modes, {MODES_SECONDS} s a point | {result.evaluations} | {result.rounds} "
        f"| {statistics.median(times):.2f} s ({min(times):.2f} to {max(times):.2f}) "
        f"| {ideal:.2f} s |"
    )


def uneven(client: Client, evaluator: gd.Evaluator) -> None:
    even, cluster = list(client.nthreads()), client.cluster
    spec = cluster.worker_spec[0]
    cluster.worker_spec["slow"] = {**spec, "options": {**spec["options"], "nthreads": 1}}
    cluster.scale(len(cluster.worker_spec))
    client.wait_for_workers(len(cluster.worker_spec))
    with dask.annotate(workers="slow"):
        evaluator.map(complex, [0])  # it imports grpf_dist

    def timed(count: int, seconds: float) -> float:
        def f(z: complex) -> complex:
            time.sleep((SLOWNESS - 1) * seconds * (get_worker().name == "slow"))
            return z

        start = time.perf_counter()
        evaluator.map(slowed(f, seconds), np.arange(count))
        return time.perf_counter() - start

    print(f"| With a further slot, {SLOWNESS} times slower | Time over that without it |")
    print("|---|---|")
    for count, seconds in UNEVEN:
        ratios = []
        for _ in range(REPEATS):
            with dask.annotate(workers=even):
                without = timed(count, seconds)
            ratios.append(timed(count, seconds) / without)
            time.sleep(SLOWNESS * seconds)  # for the call that was overtaken
        print(
            f"| {count:,} points of {seconds:g} s | {statistics.median(ratios):.2f} "
            f"({min(ratios):.2f} to {max(ratios):.2f}) |"
        )


def main() -> None:
    """Print the tables, in Markdown."""
    with dask_client(PROCESSES, THREADS) as client, gd.Evaluator(client) as evaluator:
        evaluator.map(complex, np.arange(SLOTS))  # the workers import grpf_dist
        maps(evaluator)
        print()
        modes(evaluator)
        print()
        uneven(client, evaluator)


if __name__ == "__main__":
    main()
