"""The field problems: f and a domain as a user would pose them, with no step."""

from collections import Counter
from functools import partial
from statistics import geometric_mean, median

import numpy as np
from corpus.case import Case
from field import families, matrices, waves
from field.problem import VERDICTS, Problem

import grpf_dist as gd
from grpf_dist.geometry.initial import step_for

from . import solvers
from .answers import Points
from .markdown import print_table
from .peers import best

PEERS = ("grpfpy", "AAA")
# The peers have no default mesh, so they get one of this many nodes.
PEER_NODES = 500
# Our default tol, as a share of the domain's radius.
PEER_TOL = 1e-9
SEEDS = 30


def as_case(name: str) -> tuple[Case, Points]:
    problem = waves.PROBLEMS[name]
    domain = problem.domain
    if isinstance(domain, gd.Disk):
        spec, size = ("disk", domain.center, domain.radius), domain.radius
    else:
        spec = ("rect", *domain.x, *domain.y)
        size = np.hypot(np.ptp(domain.x), np.ptp(domain.y)) / 2
    tol = PEER_TOL * size + problem.slack

    def f(z):
        with np.errstate(all="ignore"):
            return problem.f(np.asarray(z, dtype=complex))

    return Case(f, spec, step_for(domain, PEER_NODES), "field", tol), problem.truth


def peers(name: str) -> list[object]:
    if waves.PROBLEMS[name].ignore:  # its points have no end, so there is no list to score by
        return [""] * len(PEERS)
    settings = solvers.entrants(*as_case(name))
    return [best(settings[peer], partial(as_case, name)) for peer in PEERS]


def ours(problem: Problem) -> list[object]:
    result = problem.solve()
    cost = f"{result.evaluations:,} / {result.rounds}"
    return [len(problem.truth), problem.judge(result)[0], cost]


def family(name: str) -> list[object]:
    problems = [families.FAMILIES[name](np.random.default_rng(seed)) for seed in range(SEEDS)]
    results = [problem.solve() for problem in problems]
    verdicts = Counter(p.judge(result)[0] for p, result in zip(problems, results, strict=True))
    evaluations = geometric_mean(result.evaluations for result in results)
    return [
        ", ".join(f"{verdicts[word]} {word}" for word in VERDICTS[::-1] if verdicts[word]),
        f"{evaluations:,.0f} / {median(result.rounds for result in results):g}",
    ]


def main() -> None:
    head = ["Points", "Answer", "Evaluations / rounds"]
    print_table(
        ["Waves", *head, *PEERS],
        [[name, *ours(problem), *peers(name)] for name, problem in waves.PROBLEMS.items()],
    )
    quick = {name: problem for name, problem in matrices.PROBLEMS.items() if not problem.slow}
    print_table(
        ["Steep factors, clusters and matrices", *head],
        [[name, *ours(problem)] for name, problem in quick.items()],
    )
    print_table(
        [f"Random, {SEEDS} seeds each", "Answers", "Typical evaluations / rounds"],
        [[name, *family(name)] for name in families.FAMILIES],
    )
