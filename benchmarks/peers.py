"""Answers and costs of each solver on the corpus."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from statistics import geometric_mean, median
from typing import Any, NamedTuple

import numpy as np
from corpus import CASES, TRUTH
from corpus.case import Case
from threadpoolctl import threadpool_limits

from .answers import Points, Tally, tally
from .child import ChildFailure, in_child
from .markdown import print_table
from .solvers import Solver, entrants

LIMIT = 30.0  # seconds, for one setting of one solver on one case

# Gives a case and its true points. Unlike a case's f, it can be sent to a child process.
Source = Callable[[], tuple[Case, Points]]


class Outcome(NamedTuple):
    answer: Tally
    evaluations: int = 0
    rounds: int = 0
    failure: str = ""

    @property
    def exact(self) -> bool:
        return self.answer.exact and not self.failure

    def __str__(self) -> str:
        cost = f"{self.evaluations:,} / {self.rounds:,}"
        return self.failure or (cost if self.exact else f"*{self.answer.faults}*")


# By solver, then by case. A solver has no entry for a case outside its scope.
Outcomes = dict[str, dict[str, Outcome]]


def counted(solver: Solver, source: Source) -> Outcome:
    """One solve. A point asked for again is free, as it would be behind a cache."""
    (case, truth), batches = source(), []

    def f(z: Any) -> Any:
        batches.append(np.array(z, dtype=complex, ndmin=1))
        return case.f(z)

    with threadpool_limits(1):
        points = solver(replace(case, f=f))
    _, firsts = np.unique(np.concatenate(batches), return_index=True)
    calls = np.repeat(np.arange(len(batches)), [len(batch) for batch in batches])
    answer = tally(points, truth, case.tol, case.step / 2)
    return Outcome(answer, len(firsts), len(np.unique(calls[firsts])))


def best(settings: list[Solver], source: Source) -> Outcome:
    outcomes = []
    for solver in settings:
        try:
            outcomes.append(in_child(counted, solver, source, limit=LIMIT))
        except ChildFailure as failure:
            outcomes.append(Outcome(Tally(0, 0, len(source()[1]), 0), failure=str(failure)))
        if outcomes[-1].exact or outcomes[-1].failure:  # the later settings only work harder
            break
    return min(
        outcomes, key=lambda o: (bool(o.failure), o.answer.missed + o.answer.false, o.answer.rough)
    )


def typical(outcomes: Iterable[Outcome]) -> str:
    """The geometric mean of the evaluations, and the median of the rounds."""
    costs = [(outcome.evaluations, outcome.rounds) for outcome in outcomes if outcome.rounds]
    if not costs:
        return ""
    evaluations, rounds = zip(*costs, strict=True)
    return f"{geometric_mean(evaluations):,.0f} / {median(rounds):,g}"


def print_outcomes(outcomes: Outcomes, counts: dict[str, int]) -> None:
    """The table of cases, whose first solver is the one that the others are set against."""
    columns = list(outcomes.values())
    ours = columns[0]
    solved = [[name for name in column if column[name].exact] for column in columns]

    def cheaper(column: dict[str, Outcome], names: list[str]) -> int:
        return sum(column[name].evaluations < ours[name].evaluations for name in names)

    pairs = list(zip(columns, solved, strict=True))
    totals = {
        "Exact": [f"{len(names)} of {len(column)}" for column, names in pairs],
        "Typical where exact": [typical(map(column.get, names)) for column, names in pairs],
        "Default on those": ["", *(typical(map(ours.get, names)) for names in solved[1:])],
        "Exact in fewer evaluations": ["", *(cheaper(*pair) for pair in pairs[1:])],
    }
    print_table(
        ["Evaluations / rounds", "Points", *outcomes],
        [
            *([name, n, *(c.get(name, "") for c in columns)] for name, n in counts.items()),
            *([f"**{label}**", "", *cells] for label, cells in totals.items()),
        ],
    )


def from_corpus(name: str) -> tuple[Case, Points]:
    return CASES[name], TRUTH[name]


def main() -> None:
    outcomes: Outcomes = {}
    for name, truth in TRUTH.items():
        for solver, settings in entrants(CASES[name], truth).items():
            column = outcomes.setdefault(solver, {})
            if settings:
                column[name] = best(settings, partial(from_corpus, name))
    print_outcomes(outcomes, {name: len(truth) for name, truth in TRUTH.items()})
