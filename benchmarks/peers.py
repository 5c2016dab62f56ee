"""Answers and costs of each solver on the corpus."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from corpus import CASES, TRUTH
from threadpoolctl import threadpool_limits

from .answers import Points, Tally, tally, total
from .child import ChildFailure, in_child
from .markdown import duration, print_table
from .solvers import Solver, entrants

LIMIT = 30.0  # seconds, for one setting of one solver on one case
# A quick solve is repeated, so that its time is not that of its first imports.
REPEATS, REPEAT_SECONDS = 3, 1.0
PEERS = ("grpfpy", "cxroots", "AAA")


class Cost(NamedTuple):
    evaluations: int
    rounds: int
    seconds: float

    def __str__(self) -> str:
        return f"{self.evaluations:,} / {self.rounds:,} / {duration(self.seconds)}"


class Outcome(NamedTuple):
    answer: Tally
    cost: Cost | None = None
    failure: str = ""

    @property
    def exact(self) -> bool:
        return self.answer.exact and not self.failure


# By solver, then by case. A solver has no entry for a case outside its scope.
Outcomes = dict[str, dict[str, Outcome]]


def counted(solver: Solver, name: str) -> tuple[Points, Cost]:
    """One solve. A point asked for again is free, as it would be behind a cache."""
    case, batches = CASES[name], []

    def f(z: Any) -> Any:
        batches.append(np.array(z, dtype=complex, ndmin=1))
        return case.f(z)

    start = time.perf_counter()
    points = solver(replace(case, f=f))
    seconds = time.perf_counter() - start
    _, firsts = np.unique(np.concatenate(batches), return_index=True)
    calls = np.repeat(np.arange(len(batches)), [len(batch) for batch in batches])
    return points, Cost(len(firsts), len(np.unique(calls[firsts])), seconds)


def fastest(solver: Solver, name: str) -> tuple[Points, Cost]:
    runs: list[tuple[Points, Cost]] = []
    with threadpool_limits(1):
        while len(runs) < REPEATS and sum(cost.seconds for _, cost in runs) < REPEAT_SECONDS:
            runs.append(counted(solver, name))
    return min(runs, key=lambda run: run[1].seconds)


def attempt(solver: Solver, name: str) -> Outcome:
    case, truth = CASES[name], TRUTH[name]
    try:
        points, cost = in_child(fastest, solver, name, limit=LIMIT)
    except ChildFailure as failure:
        return Outcome(Tally(0, 0, len(truth), 0), failure=str(failure))
    return Outcome(tally(points, truth, case.tol, case.step / 2), cost)


def best(settings: list[Solver], name: str) -> Outcome:
    outcomes = []
    for solver in settings:
        outcomes.append(attempt(solver, name))
        if outcomes[-1].exact or outcomes[-1].failure:  # the later settings only work harder
            break
    return min(
        outcomes, key=lambda o: (bool(o.failure), o.answer.missed + o.answer.false, o.answer.rough)
    )


def cells(outcomes: Outcomes, name: str, show: Callable[[Outcome], object]) -> list[object]:
    return [show(column[name]) if name in column else "" for column in outcomes.values()]


def print_answers(outcomes: Outcomes) -> None:
    columns = [column.values() for column in outcomes.values()]
    print_table(
        ["Points found", "True", *outcomes],
        [
            *(
                [name, len(truth), *cells(outcomes, name, lambda o: o.failure or o.answer)]
                for name, truth in TRUTH.items()
            ),
            [
                "**Total**",
                sum(map(len, TRUTH.values())),
                *(total(o.answer for o in column) for column in columns),
            ],
            ["**Cases exact**", "", *(f"{sum(o.exact for o in c)} of {len(c)}" for c in columns)],
        ],
    )


def summed(outcomes: Iterable[Outcome]) -> Cost:
    return Cost(*map(sum, zip(Cost(0, 0, 0), *(o.cost for o in outcomes if o.cost), strict=True)))


def print_costs(outcomes: Outcomes) -> None:
    def show(outcome: Outcome) -> object:
        return outcome.failure or (outcome.cost if outcome.exact else f"({outcome.cost})")

    solved = {s: [name for name, o in column.items() if o.exact] for s, column in outcomes.items()}
    print_table(
        ["Evaluations / rounds / time", *outcomes],
        [
            *([name, *cells(outcomes, name, show)] for name in TRUTH),
            ["**Total where exact**", *(summed(map(outcomes[s].get, solved[s])) for s in solved)],
            [
                "**Guided on those**",
                *(summed(map(outcomes["guided"].get, names)) for names in solved.values()),
            ],
        ],
    )


def print_wins(outcomes: Outcomes) -> None:
    def wins(peer: str, measure: int) -> str:
        names = [
            name
            for name, theirs in outcomes[peer].items()
            if theirs.exact
            and (
                not (ours := outcomes["guided"][name]).exact
                or theirs.cost[measure] < ours.cost[measure]
            )
        ]
        return ", ".join(names) or "none"

    print_table(
        ["Exact, and beats guided", "In evaluations", "In rounds", "In time"],
        [[peer, *(wins(peer, measure) for measure in range(len(Cost._fields)))] for peer in PEERS],
    )


def main() -> None:
    outcomes: Outcomes = {}
    for name, truth in TRUTH.items():
        for solver, settings in entrants(CASES[name], truth).items():
            column = outcomes.setdefault(solver, {})
            if settings:
                column[name] = best(settings, name)
    print_answers(outcomes)
    print_costs(outcomes)
    print_wins(outcomes)
