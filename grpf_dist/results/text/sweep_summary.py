"""What the printed form of a sweep says."""

import numpy as np

from ..curves import Branch, Event, SweepRecord, quality, traced
from . import digits, summary
from .digits import counted
from .layout import Block, Section, Table

BRANCH_HEADER = ("branch", "kind", "order", "first p", "first z", "last p", "last z")
Q_HEADER = ("lowest Q", "highest Q", "at p")
EVENT_HEADER = ("event", "branches", "p", "error of p", "z", "cause")
# Enough to tell any two values apart in practice, and to hide linspace's rounding.
PARAMETER_DIGITS = 12
# The value with the highest Q is read off some hundreds along the curve.
PEAK_SHARE = 1e-3


def describe(sweep: SweepRecord, *, every_point: bool = False, Q: bool = False) -> list[Block]:
    """The whole report, with a row for each branch and, if asked, for each point."""
    cost = summary.effort(sweep.evaluations, sweep.rounds)
    return [
        Section(headline(sweep)),
        *([_points(sweep, Q)] if every_point or not sweep.joins else []),
        _branches(sweep, Q),
        _events(sweep),
        Section(cost, [*_accuracy(sweep), *summary.time_spent(sweep.history)]),
        *summary.section("Notes:", [*sweep.notes, *_remarks(sweep)]),
        *_unresolved(sweep),
        *summary.verdict(sweep.converged),
    ]


def headline(sweep: SweepRecord) -> str:
    """What was found, and whether it can be relied on."""
    count = len(sweep.branches)
    failed = sum(not result.converged for result in sweep.results)
    state = f"NOT converged at {counted(failed, 'value')}" if failed else "converged"
    if sweep.notes:
        # An ambiguous branch leaves every value converged, so the verdict alone would hide it.
        state += f", see {counted(len(sweep.notes), 'note')}"
    values = counted(len(sweep.values), "value")
    if not sweep.joins:
        points = counted(sum(len(result.points) for result in sweep.results), "point")
        return f"{points} at {values}, not joined: {state}"
    branches = f"{count:,} branch{'' if count == 1 else 'es'}"
    return f"{branches}{' followed' * sweep.followed} over {values}: {state}"


def event_radius(sweep: SweepRecord, event: Event) -> float:
    """How far an event's z may be off."""
    return max([sweep.results[0].tol, *(sweep.branches[k].error or 0 for k in event.branches)])


def branch_numbers(sweep: SweepRecord) -> dict[tuple[float, complex], int]:
    """The branch of each point, by its value and place. They count from 1, as in the plots."""
    return {
        (value, z): number
        for number, branch in enumerate(sweep.branches, 1)
        for value, z in zip(branch.values.tolist(), branch.z.tolist(), strict=True)
    }


def _power(sweep: SweepRecord) -> int:
    """The power of ten in which the parameter is written."""
    reach = float(abs(sweep.values).max(initial=0))
    return digits.power_for(reach) if reach else 0


def _parameter(value: float, power: int) -> str:
    scaled = f"{value / 10.0**power:.{PARAMETER_DIGITS}g}"
    if power and abs(float(scaled)) >= 0.1:
        return f"{scaled}e{power:+03d}"
    return (
        np.format_float_scientific(value, PARAMETER_DIGITS - 1, trim="-")
        if power and value
        else scaled
    )


def _events(sweep: SweepRecord) -> Table:
    if not sweep.events:
        return Table(EVENT_HEADER, [])
    power = digits.power_of(sweep.results[0].domain)
    p_power, finest = _power(sweep), np.ptp(sweep.values) / 10**PARAMETER_DIGITS
    rows = []
    for event in sweep.events:
        error = max(event.error, finest)
        rows.append(
            (
                event.kind,
                ", ".join(str(k + 1) for k in event.branches),
                digits.parts(event.p, error, p_power)[0],
                digits.bound(error),
                digits.place(event.z, event_radius(sweep, event), power),
                event.cause,
            )
        )
    return Table(EVENT_HEADER, rows)


def _accuracy(sweep: SweepRecord) -> list[str]:
    errors = [branch.error for branch in sweep.branches if branch.error is not None]
    if not errors:
        return []
    wanted = "" if sweep.curve_tol is None else f" (curve_tol {sweep.curve_tol:.2g})"
    return [f"estimated error of the curves between the values: {max(errors):.2g}{wanted}"]


def _points(sweep: SweepRecord, Q: bool) -> Table:
    numbers, power = branch_numbers(sweep), _power(sweep)
    rows = [
        (_parameter(value, power), str(numbers.get((value, point.z), "")), *cells)
        for value, result in zip(sweep.values, sweep.results, strict=True)
        for point, cells in zip(result.points, summary.point_rows(result, Q=Q), strict=True)
    ]
    return Table(("p", "branch", *summary.POINT_HEADER), rows)


def _branches(sweep: SweepRecord, Q: bool) -> Table:
    if not sweep.results:
        return Table(BRANCH_HEADER, [])
    power, tol = digits.power_of(sweep.results[0].domain), sweep.results[0].tol
    radii = {
        (value, point.z): point.radius
        for value, result in zip(sweep.values, sweep.results, strict=True)
        for point in result.points
    }
    rows, p_power = [], _power(sweep)
    for number, branch in enumerate(sweep.branches, 1):
        row = [str(number), summary.kind_of(branch.order), str(branch.order)]
        for end in (0, -1):
            value, z = branch.values[end], branch.z[end]
            row += [_parameter(value, p_power), digits.place(z, radii.get((value, z), tol), power)]
        rows.append(row + _range_of_Q(branch, tol, p_power) if Q else row)
    return Table(BRANCH_HEADER + Q_HEADER * Q, rows)


def _range_of_Q(branch: Branch, tol: float, power: int) -> list[str]:
    (p, z), error = traced(branch), branch.error or tol
    low, high = quality(z).argmin(), quality(z).argmax()
    at = digits.parts(p[high], PEAK_SHARE * np.ptp(p), power)[0]
    return [digits.quality(z[low], error), digits.quality(z[high], error), at]


def _remarks(sweep: SweepRecord) -> list[str]:
    first, *others = [result.notes for result in sweep.results] or [[]]
    shared = [note for note in first if all(note in notes for notes in others)]
    lines, power = list(shared), _power(sweep)
    for value, result in zip(sweep.values, sweep.results, strict=True):
        remarks = [note for note in result.notes if note not in shared]
        if result.skipped:
            remarks.append(f"f failed at {counted(len(result.skipped), 'skipped sample')}")
        if not all(check.passed for check in result.checks):
            remarks.append("the boundary checks FAILED")
        lines += [f"p = {_parameter(value, power)}: {remark}" for remark in remarks]
    return summary.shortened(lines, "the results of single values")


def _unresolved(sweep: SweepRecord) -> list[Block]:
    p_power = _power(sweep)
    entries = [
        (f"p = {_parameter(value, p_power)}: ", entry)
        for value, result in zip(sweep.values, sweep.results, strict=True)
        for entry in result.unresolved
    ]
    if not entries:
        return []
    power = digits.power_of(sweep.results[0].domain)
    return summary.unresolved_sections(entries, power, "the results of single values")
