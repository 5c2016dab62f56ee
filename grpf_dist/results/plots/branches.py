"""A sweep's branches and events, against the parameter and in the plane."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patheffects import withStroke

from ...arrays import Complexes, Floats
from ..curves import Branch, SweepRecord, quality, traced
from ..text.summary import kind_of
from ..text.sweep_summary import headline
from .figure import CROSS_ENLARGEMENT, DOUBT_COLOR, axes, legend_below, title
from .view import TICK_INTERVALS, View

LABELS = {"real": "Re $z$", "imag": "Im $z$", "Q": "$Q$"}
PARTS = (*LABELS, "plane")
# matplotlib's cycle has ten colours. Beyond that, the numbers stand on the curves.
NAMED_BRANCHES = 10
# A number is tried at so many places on its curve.
NUMBER_PLACES = 41
# It wants this share of the axes to itself.
NUMBER_ROOM = 0.05
DOT_AREA = 18.0
STAR_SIZE = 12
# The dots of more values than this would hide the curves.
DOTTED_VALUES = 100
EVENT_MARKERS = {"enters": ">", "leaves": "s", "meets": "o", "root and pole cancel": "*"}
# An axis spans at least so many times tol, so that an error of tol is thinner than a marker.
FLATTEST_TOLS = 100
# Values whose ends are in this ratio, and most of which crowd at the low one, are drawn in decades.
DECADES = 1e3


def plot_branches(
    sweep: SweepRecord, ax: Axes | None, part: str, labels: tuple[str | None, str | None]
) -> Axes:
    """Draw `SweepResult.plot`."""
    if part not in PARTS:
        raise ValueError(f"part must be one of {', '.join(map(repr, PARTS))}, not {part!r}")
    ax = axes(ax)
    lines, events = _in_plane(ax, sweep) if part == "plane" else _against_parameter(ax, sweep, part)
    if len(sweep.branches) > NAMED_BRANCHES:
        _number(ax, lines, events)
        for order in sorted({int(np.sign(branch.order)) for branch in sweep.branches})[::-1]:
            marker = _marker(order) if part == "plane" else ""
            ax.plot([], [], _line_style(order), marker=marker, color="0.3", label=kind_of(order))
    xlabel, ylabel = labels
    if xlabel is not None:
        ax.set_xlabel("\n".join([xlabel, *ax.get_xlabel().splitlines()[1:]]))
    if ylabel is not None:
        ax.set_ylabel(ylabel)
    title(ax, headline(sweep), converged=sweep.converged)
    legend_below(ax)
    return ax


def _against_parameter(ax: Axes, sweep: SweepRecord, part: str) -> tuple[list[Floats], Floats]:
    """Draw, and give the places of the lines and of the events."""
    if decades := _in_decades(sweep):
        ax.set_xscale("log")
    if part == "Q":
        ax.set_yscale("log")
    lines = []
    for number, branch in enumerate(sweep.branches, 1):
        p, z = traced(branch)
        lines.append(np.column_stack([p, _height(sweep, z, part)]))
        dotted = len(sweep.values) <= DOTTED_VALUES or len(p) == 1
        dots = np.searchsorted(p, branch.values).tolist() if dotted else None
        _draw_branch(ax, sweep, number, lines[-1], dots)
    for order, p, z in () if sweep.joins else _points(sweep):
        ax.plot(p, _height(sweep, z, part), _marker(order), label=kind_of(order))
    places = np.array([event.z for event in sweep.events], complex)
    events = np.column_stack([[event.p for event in sweep.events], _height(sweep, places, part)])
    _mark_events(ax, sweep, events)
    label = "not converged"
    for value, result in zip(sweep.values, sweep.results, strict=True):
        if not result.converged:
            ax.axvline(value, color=DOUBT_COLOR, linestyle=":", linewidth=1, label=label, zorder=1)
            label = ""
    # The axis spans the whole sweep, so that the stretches with no branch show as such.
    ax.update_datalim(np.column_stack([sweep.values, sweep.values]), updatey=False)
    ax.autoscale_view()
    if sweep.results and part != "Q":
        _hide_scatter(ax, max(FLATTEST_TOLS * sweep.results[0].tol, sweep.curve_tol or 0))
    ax.set(xlabel="$p$", ylabel=LABELS[part])
    if not decades:
        ax.locator_params("x", nbins=TICK_INTERVALS)
        ax.ticklabel_format(axis="x", scilimits=(-3, 4), useMathText=True)
    if part != "Q":
        ax.locator_params("y", nbins=TICK_INTERVALS)
        ax.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True)
    ax.grid(alpha=0.3)
    return lines, events


def _height(sweep: SweepRecord, z: Complexes, part: str) -> Floats:
    """What is drawn of z. Q goes no higher than `tol` can tell."""
    if part == "Q":
        return quality(z, sweep.results[0].tol if sweep.results else 0)
    return z.real if part == "real" else z.imag


def _points(sweep: SweepRecord) -> Iterator[tuple[int, Floats, Complexes]]:
    """The roots and then the poles of all values, each with its value."""
    for order, kind in ((1, "roots"), (-1, "poles")):
        places = [getattr(result, kind) for result in sweep.results]
        if any(map(len, places)):
            yield order, np.repeat(sweep.values, list(map(len, places))), np.concatenate(places)


def _in_decades(sweep: SweepRecord) -> bool:
    p = sweep.values
    return len(p) > 2 and 0 < DECADES * p.min() <= p.max() and np.median(p) < p.max() / 10


def _hide_scatter(ax: Axes, least: float) -> None:
    """Do not blow up errors within tol, as in the imaginary parts of real roots, into curves."""
    low, high = ax.get_ylim()
    if high - low < least:
        ax.set_ylim((low + high - least) / 2, (low + high + least) / 2)


def _in_plane(ax: Axes, sweep: SweepRecord) -> tuple[list[Floats], Floats]:
    if not sweep.results:
        return [], np.empty((0, 2))
    domain = sweep.results[0].domain
    view = View.of_domain(domain)
    scale = (LogNorm if _in_decades(sweep) else Normalize)(sweep.values.min(), sweep.values.max())
    dots, lines = None, []
    for number, branch in enumerate(sweep.branches, 1):
        lines.append(view.xy(traced(branch)[1]))
        _draw_branch(ax, sweep, number, lines[-1], None)
        x, y = view.xy(branch.z).T
        marker = _marker(branch.order)
        area = DOT_AREA * (1 if branch.order > 0 else CROSS_ENLARGEMENT)
        dots = ax.scatter(x, y, area, branch.values, marker=marker, norm=scale, zorder=3)
        # The dots may hide the line, so their rims tell the branch.
        dots.set(edgecolor=f"C{number - 1}", linewidth=0.5 * (len(x) <= DOTTED_VALUES))
    for order, p, z in () if sweep.joins else _points(sweep):
        x, y = view.xy(z).T
        dots = ax.scatter(x, y, c=p, marker=_marker(order), norm=scale, label=kind_of(order))
    if dots is not None:
        ax.figure.colorbar(dots, ax=ax, label="$p$", pad=0.03)
    events = view.xy(np.array([event.z for event in sweep.events], complex))
    _mark_events(ax, sweep, events)
    if doubts := [entry.z for result in sweep.results for entry in result.unresolved]:
        x, y = view.xy(np.array(doubts, dtype=complex)).T
        ax.scatter(x, y, DOT_AREA, DOUBT_COLOR, marker="D", label="unresolved", zorder=4)
    view.frame(ax, domain)
    return lines, events


def _draw_branch(
    ax: Axes, sweep: SweepRecord, number: int, line: Floats, dots: list[int] | None
) -> None:
    branch = sweep.branches[number - 1]
    ax.plot(
        *line.T,
        _line_style(branch.order),
        marker="" if dots is None else ".",
        markevery=dots,
        markersize=4,
        color=f"C{number - 1}",
        label=_name(number, branch) if len(sweep.branches) <= NAMED_BRANCHES else "",
    )


def _mark_events(ax: Axes, sweep: SweepRecord, places: Floats) -> None:
    kinds = ["root and pole cancel" if e.cause == "cancellation" else e.kind for e in sweep.events]
    for kind, marker in EVENT_MARKERS.items():
        if some := [k for k, one in enumerate(kinds) if one == kind]:
            size = STAR_SIZE if marker == "*" else None
            ax.plot(*places[some].T, f"k{marker}", fillstyle="none", label=kind, zorder=5, ms=size)


def _number(ax: Axes, lines: list[Floats], events: Floats) -> None:
    """Write each branch's number on its curve, clear of the other numbers, curves and events."""
    from scipy.spatial import KDTree

    to_axes = ax.transScale + ax.transLimits
    places = [_spread(to_axes.transform(line)) for line in lines]
    everywhere = KDTree(np.concatenate(places))
    taken = np.vstack([[np.inf, np.inf], to_axes.transform(events)])
    # Short branches have the least choice, so they come first.
    for k in sorted(range(len(lines)), key=lambda k: np.ptp(places[k], axis=0).sum()):
        room = np.linalg.norm(places[k][:, None] - taken, axis=2).min(axis=1)
        crowd = everywhere.query_ball_point(places[k], NUMBER_ROOM / 2, return_length=True)
        crowd -= KDTree(places[k]).query_ball_point(places[k], NUMBER_ROOM / 2, return_length=True)
        off_middle = abs(np.linspace(-1, 1, len(room)))
        best = places[k][np.lexsort([off_middle, crowd, -np.minimum(room, NUMBER_ROOM)])[0]]
        taken = np.vstack([taken, best])
        x, y = to_axes.inverted().transform(best)
        halo = [withStroke(linewidth=2.5, foreground="white")]
        text = ax.text(x, y, str(k + 1), color=f"C{k}", size="small", weight="bold", zorder=6)
        text.set(ha="center", va="center", path_effects=halo, clip_on=True, in_layout=False)


def _spread(line: Floats) -> Floats:
    """Places evenly spaced along a line, short of its ends."""
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    at = np.linspace(0, along[-1], NUMBER_PLACES + 4)[2:-2]
    return np.column_stack([np.interp(at, along, coordinate) for coordinate in line.T])


def _name(number: int, branch: Branch) -> str:
    multiple = f" of order {abs(branch.order)}" if abs(branch.order) > 1 else ""
    return f"{number}: {kind_of(branch.order)}{multiple}"


def _marker(order: int) -> str:
    return "o" if order > 0 else "X"


def _line_style(order: int) -> str:
    return "-" if order > 0 else "--"
