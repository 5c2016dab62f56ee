"""What the printed form of a result says."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...arrays import Complexes
from ..records import Check, Point, ResultRecord, Round, Unresolved, total_timing
from . import digits
from .digits import counted
from .layout import Block, Section, Table

# f' and residues come from differences of samples and carry no bound, so few digits are shown.
COEFFICIENT_DIGITS = 4
# Long lists of skipped samples or of like entries would push the verdict off the screen.
LISTED = 10
SECONDS_A_MINUTE = 60
SECONDS_AN_HOUR = 3600

POINT_HEADER = (
    "kind",
    "order",
    "Re z",
    "Im z",
    "radius",
    "rank",
    "Q",
    "f'",
    "residue",
    "|residue|",
)
# Candidates have no error bound, so they are shown to this share of the step.
CANDIDATE_PRECISION = 1e-5
FIRST_LOOK = (
    "tol is above step, so only the initial mesh was read. Roots and poles between its samples "
    "may be missing. Use a smaller tol for a full search."
)


def describe(result: ResultRecord, *, Q: bool = False) -> list[Block]:
    """The whole report. What is wrong comes last, where a long table cannot hide it."""
    power = digits.power_of(result.domain)
    # A stopped run also has the samples of its last, unfinished round.
    stopped = any(place.kind == "unfinished" for place in result.unresolved)
    known = 0 if stopped else result.evaluations - sum(r.evaluations for r in result.history)
    candidates = _places(result.candidates, CANDIDATE_PRECISION * result.step, power, "candidates")
    branch_points = _places(result.branch_points, result.tol, power, "branch_points")
    cost = [
        f"method {result.method}, tol {result.tol:.3g}, step {result.step:.3g}",
        *_reach(result),
        *time_spent(result.history),
    ]
    return [
        Section(headline(result)),
        Table(POINT_HEADER, point_rows(result, Q=Q)),
        *section("Candidates, NOT verified:", candidates),
        *section("Branch points:", branch_points),
        Section(effort(result.evaluations, result.rounds, known), cost),
        *([] if result.response and not result.checks else [_checks(result.checks)]),
        *section("Skipped, because f failed there:", _skipped(result.skipped)),
        *section("Notes:", notes(result)),
        *unresolved_sections((("", e) for e in result.unresolved), power, "result.unresolved"),
        *verdict(result.converged),
    ]


def headline(result: ResultRecord) -> str:
    """What was found, and whether it can be relied on."""
    roots, poles = counted(len(result.roots), "root"), counted(len(result.poles), "pole")
    found = {"roots": f"{roots} (poles not sought)", "poles": f"{poles} (roots not sought)"}
    state = "converged" if result.converged else "NOT converged"
    if result.first_look:
        look = "first look at the mesh, nothing audited"
        state = look if result.converged else f"{state}, {look}"
    if len(result.candidates):
        state += f", {counted(len(result.candidates), 'unverified candidate')}"
    if result.unresolved:
        state += f", {counted(len(result.unresolved), 'unresolved place')}"
    what = poles if result.response else found.get(result.find, f"{roots} and {poles}")
    return f"{what}: {state}"


def notes(result: ResultRecord) -> list[str]:
    """The result's notes, and what a first look leaves out."""
    return [FIRST_LOOK, *result.notes] if result.first_look else result.notes


def effort(evaluations: int, rounds: int, known: int = 0) -> str:
    """What the search cost."""
    cost = f"{counted(evaluations, 'evaluation')} in {counted(rounds, 'round')}"
    return f"{cost}: {known:,} known beforehand, {evaluations - known:,} new" if known > 0 else cost


def verdict(converged: bool) -> list[Block]:
    """The last word on a result that is not to be relied on."""
    warning = "NOT converged: roots or poles may be missing, or less accurate than asked for."
    return [] if converged else [Section(warning)]


def section(heading: str, items: Sequence[str]) -> list[Block]:
    """A section, unless there is nothing to say."""
    return [Section(heading, items)] if items else []


def kind_of(order: int) -> str:
    """The word for a point of this order."""
    return "root" if order > 0 else "pole"


def point_rows(result: ResultRecord, *, Q: bool = False) -> list[tuple[str, ...]]:
    """The cells under `POINT_HEADER`."""
    power = digits.power_of(result.domain)
    ranked = result.response or any(point.rank != 1 for point in result.points)
    return [
        (
            kind_of(point.order),
            str(point.order),
            *digits.parts(point.z, point.radius, power),
            digits.bound(point.radius),
            str(point.rank) if ranked else "",
            digits.quality(point.z, point.radius) if Q else "",
            _coefficient(point.derivative, point, result.step),
            *_residue(point, result.step),
        )
        for point in result.points
    ]


def unresolved_sections(
    entries: Iterable[tuple[str, Unresolved]], power: int, where: str
) -> list[Block]:
    """Each reason once, with its places. Every entry comes after a prefix for its line."""
    places: dict[tuple[str, str], list[str]] = {}
    for prefix, entry in entries:
        line = prefix + digits.disk(entry.z, entry.radius, power)
        places.setdefault((entry.kind, entry.reason), []).append(line)
    return [
        Section(f"Unresolved ({kind}):", [reason, *shortened(lines, where)])
        for (kind, reason), lines in places.items()
    ]


def time_spent(history: Sequence[Round]) -> list[str]:
    """Where the time went. A search driven by hand has no timings, and gets no lines."""
    total = total_timing(history)
    lines = []
    if total.master or total.waiting:
        lines.append(
            f"time {_duration(total.master + total.waiting)}: {_duration(total.master)} on the "
            f"master, {_duration(total.waiting)} waiting for values"
        )
    if total.available:
        lines.append(
            f"{_duration(total.in_f)} in f over all workers, "
            f"which were {total.busy:.0%} busy during the wait"
        )
    if total.reused:
        lines.append(f"{counted(total.reused, 'value')} came from the checkpoint")
    return lines


def shortened(items: Sequence[str], where: str) -> list[str]:
    """The first few items, and where the rest can be found."""
    rest = len(items) - LISTED
    return [*items[:LISTED], f"and {rest:,} more in {where}"] if rest > 0 else list(items)


def _reach(result: ResultRecord) -> list[str]:
    """How good f is, and what could be seen with it."""
    lines = []
    if result.noise is not None:
        lines.append(f"noise {digits.bound(result.noise)}: the relative error of f, as measured")
    if result.resolution is not None:
        hidden = "a root and a pole closer than this"
        if result.response:
            hidden = "a pole with a zero this near it in every entry"
        lines.append(f"resolution {digits.bound(result.resolution)}: {hidden} could go unseen")
    return lines


def _places(z: Complexes, precision: float, power: int, field: str) -> list[str]:
    return shortened([digits.place(one, precision, power) for one in z.tolist()], f"result.{field}")


def _residue(point: Point, step: float) -> tuple[str, str]:
    """The cells for a residue that is a number, and for the norm of one that is an array."""
    if isinstance(point.residue, np.ndarray):
        return "", f"{np.linalg.norm(point.residue.ravel()):.2e}"
    return _coefficient(point.residue, point, step), ""


def _coefficient(value: complex | None, point: Point, step: float) -> str:
    if value is None:
        return ""
    # f changes on the scale of the step, so an error in z costs about radius / step of f'.
    supported = math.log10(step / point.radius) if point.radius else COEFFICIENT_DIGITS
    return digits.significant(value, int(min(max(supported, 1), COEFFICIENT_DIGITS)))


def _skipped(points: Sequence[complex]) -> list[str]:
    # In full, so that the failure can be repeated.
    return shortened([repr(complex(z)).strip("()") for z in points], "result.skipped")


def _checks(checks: Sequence[Check]) -> Section:
    if not checks:
        return Section("Boundary checks: none could be made")
    lines = []
    for check in checks:
        if check.moment == 0:
            lines.append(
                f"winding number {round(check.boundary.real, 2):zg}, sum of the orders "
                f"{round(check.found.real, 2):zg}: {'passed' if check.passed else 'FAILED'}"
            )
        elif not check.passed:
            lines.append(
                f"moment {check.moment} is {check.boundary:.4g} on the boundary but "
                f"{check.found:.4g} over the points (tolerance {check.tolerance:.2g}): FAILED"
            )
    if higher := [str(check.moment) for check in checks if check.moment and check.passed]:
        lines.append(f"moment{'s' if len(higher) > 1 else ''} {', '.join(higher)}: passed")
    return Section("Boundary checks:", lines)


def _duration(seconds: float) -> str:
    if seconds >= SECONDS_AN_HOUR:
        return f"{seconds / SECONDS_AN_HOUR:,.1f} h"
    if seconds >= SECONDS_A_MINUTE:
        return f"{seconds / SECONDS_A_MINUTE:.1f} min"
    return f"{seconds:.2g} s"
