"""The master's own time and memory, with an f that costs next to nothing."""

import resource
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from corpus import CASES, TRUTH, make_domain
from corpus.case import Case
from scipy.special import jn_zeros
from threadpoolctl import threadpool_limits

from grpf_dist.geometry.initial import step_for

from . import solvers
from .answers import Points, tally
from .child import ChildFailure, in_child
from .markdown import duration, print_table
from .timing import race

CHEAP = ("rational", "multilayer", "graphene")
LIMIT = 300.0  # seconds, for one child process
MILLION = 1_000_000


def cpu_race(calls: list[Callable[[], Points]], repeats: int) -> list[tuple[float, Points]]:
    """In CPU time on one thread, which other work on the machine changes least."""
    with threadpool_limits(1):
        return race(calls, repeats, time.process_time)


def strip(length: int) -> tuple[Case, Points]:
    """J0 on a strip of that length, and its roots."""
    case = replace(CASES["thin_bessel"], domain=("rect", 0, length, -0.5, 0.5))
    return case, [(root, 1) for root in jn_zeros(0, length // 3) if root < length]


def fine_mesh(nodes: int) -> tuple[Case, Points]:
    """The rational function on about that many initial nodes, and its points."""
    case = CASES["rational"]
    return replace(case, step=step_for(make_domain(case.domain), nodes)), TRUTH["rational"]


def duel(name: str) -> list[tuple[float, Points]]:
    return cpu_race(
        [partial(s, CASES[name]) for s in (solvers.grpf_dist, solvers.grpfpy)], repeats=5
    )


def against_grpfpy(name: str) -> list[Any]:
    case, truth = CASES[name], TRUTH[name]
    try:
        runs = in_child(duel, name, limit=LIMIT)
    except ChildFailure as failure:
        return [name, "", "", failure]
    (ours, _), (theirs, _) = runs
    cells = [
        f"{duration(seconds)}, {tally(points, truth, case.tol, 0).found} of {len(truth)} points"
        for seconds, points in runs
    ]
    return [name, *cells, f"{theirs / ours:.1f}×"]


def growth(small: tuple[Case, Points], large: tuple[Case, Points]) -> list[str]:
    runs = cpu_race([partial(solvers.grpf_dist, case) for case, _ in (small, large)], repeats=2)
    cells = []
    for (case, truth), (seconds, points) in zip((small, large), runs, strict=True):
        answer = tally(points, truth, case.tol, 0)
        cells.append(duration(seconds) + ("" if answer.exact else f" ({answer.faults})"))
    return [*cells, f"{runs[1][0] / runs[0][0]:.1f}×"]


def peak_megabytes(nodes: int) -> float:
    solvers.grpf_dist(fine_mesh(nodes)[0])
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main() -> None:
    print_table(
        ["Cheap f", "guided", "grpfpy", "Speed-up"],
        [against_grpfpy(name) for name in CHEAP],
    )
    # Before this process grows: on Linux a child starts with its parent's peak.
    peak = in_child(peak_megabytes, MILLION, limit=LIMIT, start="spawn")
    short, long = strip(1000), strip(10_000)
    sizes = {
        f"J0 on a strip, {len(short[1]):,} to {len(long[1]):,} roots": (short, long),
        "rational, 100,000 to a million nodes": (fine_mesh(MILLION // 10), fine_mesh(MILLION)),
    }
    print_table(
        ["Ten times the work", "Small", "Large", "Ratio"],
        [[label, *growth(*pair)] for label, pair in sizes.items()],
    )
    print_table(
        ["Memory", "Peak"],
        [["rational, a million nodes", f"{peak:,.0f} MB"]],
    )
