"""Judge a result against known answers."""

import json
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import grpf_dist as gd

MAY_LEAVE_UNRESOLVED = {"branch-cut", "overflow"}


_ANSWERS = json.loads(Path(__file__).with_name("truth.json").read_text())
TRUTH = {name: [(complex(x, y), q) for x, y, q in rows] for name, rows in _ANSWERS.items()}


@dataclass
class Score:
    verdict: str  # exact; flagged (imperfect, and says so); wrong (a false point or a silent miss)
    detail: str
    evaluations: int = 0
    rounds: int = 0
    seconds: float = 0.0


def make_domain(spec):
    return gd.Disk(*spec[1:]) if spec[0] == "disk" else gd.Rectangle(spec[1:3], spec[3:5])


def count_outside(spec, z):
    if spec[0] == "disk":
        return int((abs(z - spec[1]) > spec[2] + 1e-14 * (spec[2] + abs(spec[1]))).sum())
    _, x0, x1, y0, y1 = spec
    slack = 1e-14 * max(map(abs, spec[1:]))
    return int(
        (
            (z.real < x0 - slack)
            | (z.real > x1 + slack)
            | (z.imag < y0 - slack)
            | (z.imag > y1 + slack)
        ).sum()
    )


def judge(result, truth, tol, may_leave_unresolved=False):
    missed, false = list(truth), 0
    for point in result.points:
        match = next(
            (t for t in missed if t[1] == point.order and abs(t[0] - point.z) <= tol), None
        )
        if match is None:
            false += 1
        else:
            missed.remove(match)
    silent = sum(not any(abs(z - u.z) <= u.radius for u in result.unresolved) for z, _ in missed)
    detail = (
        f"{len(truth) - len(missed)}/{len(truth)} found, {false} false, "
        f"{silent} silently missed, {len(result.unresolved)} unresolved"
    )
    if false or silent:
        return Score("wrong", detail)
    if missed or (result.unresolved and not may_leave_unresolved):
        return Score("flagged", detail)
    return Score("exact", detail)


def run(case, truth, **options):
    """Solve serially, recording every point that f is given."""
    batches = []

    def counted(z):
        batches.append(np.array(z, dtype=complex, ndmin=1))
        return case.f(z)

    options = {"progress": False, "step": case.step, "tol": case.tol, **options}
    start = time.perf_counter()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = gd.solve(counted, make_domain(case.domain), vectorized=True, **options)
    except Exception as error:
        return Score("wrong", f"raised {error!r}"[:150])
    seconds = time.perf_counter() - start
    score = judge(result, truth, options["tol"], case.kind in MAY_LEAVE_UNRESOLVED)
    z = np.concatenate(batches)
    score.evaluations, score.rounds, score.seconds = len(z), result.rounds, seconds
    faults = {
        "points evaluated twice": len(z) - len(np.unique(z)),
        "points evaluated outside the domain": count_outside(case.domain, z),
        "evaluations miscounted": abs(len(z) - result.evaluations),
        "rounds more than calls of f": max(0, result.rounds - len(batches)),
    }
    for what, count in faults.items():
        if count:
            score.verdict, score.detail = "wrong", f"{score.detail}; {count} {what}"
    return score
