"""A sweep's branches, against the parameter and in the plane."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from ...arrays import Floats
from ..curves import Branch, SweepRecord
from ..text.summary import kind_of
from ..text.sweep_summary import headline
from .figure import CROSS_ENLARGEMENT, DOUBT_COLOR, axes, legend_below, title
from .view import TICK_INTERVALS, View

PARTS = ("real", "imag", "plane")
# matplotlib's cycle has ten colours. Beyond that a legend could not tell the branches apart.
NAMED_BRANCHES = 10
DOT_AREA = 18.0
# An axis spans at least so many times tol, so that an error of tol is thinner than a marker.
FLATTEST_TOLS = 100


def plot_branches(sweep: SweepRecord, ax: Axes | None, part: str) -> Axes:
    """Draw `SweepResult.plot`."""
    if part not in PARTS:
        raise ValueError(f"part must be one of {', '.join(map(repr, PARTS))}, not {part!r}")
    ax = axes(ax)
    if part == "plane":
        _in_plane(ax, sweep)
    else:
        _against_parameter(ax, sweep, part)
    if len(sweep.branches) > NAMED_BRANCHES:
        for order in sorted({int(np.sign(branch.order)) for branch in sweep.branches})[::-1]:
            marker = _marker(order) if part == "plane" else ""
            ax.plot([], [], _line_style(order), marker=marker, color="0.3", label=kind_of(order))
    title(ax, headline(sweep), converged=sweep.converged)
    legend_below(ax)
    return ax


def _against_parameter(ax: Axes, sweep: SweepRecord, part: str) -> None:
    for number, branch in enumerate(sweep.branches, 1):
        _draw_branch(ax, sweep, number, branch.values, getattr(branch.z, part), marker=".")
    label = "not converged"
    for value, result in zip(sweep.values, sweep.results, strict=True):
        if not result.converged:
            ax.axvline(value, color=DOUBT_COLOR, linestyle=":", linewidth=1, label=label, zorder=1)
            label = ""
    # The axis spans the whole sweep, so that the stretches with no branch show as such.
    ax.update_datalim(np.column_stack([sweep.values, sweep.values]), updatey=False)
    ax.autoscale_view()
    if sweep.results:
        _hide_scatter(ax, sweep.results[0].tol)
    ax.set(xlabel="$p$", ylabel="Re $z$" if part == "real" else "Im $z$")
    ax.locator_params(nbins=TICK_INTERVALS)
    ax.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    ax.grid(alpha=0.3)


def _hide_scatter(ax: Axes, tol: float) -> None:
    """Do not blow up errors within tol, as in the imaginary parts of real roots, into curves."""
    low, high = ax.get_ylim()
    least = FLATTEST_TOLS * tol
    if high - low < least:
        ax.set_ylim((low + high - least) / 2, (low + high + least) / 2)


def _in_plane(ax: Axes, sweep: SweepRecord) -> None:
    if not sweep.results:
        return
    domain = sweep.results[0].domain
    view = View.of_domain(domain)
    scale = Normalize(sweep.values.min(), sweep.values.max())
    dots = None
    for number, branch in enumerate(sweep.branches, 1):
        x, y = view.xy(branch.z).T
        _draw_branch(ax, sweep, number, x, y, marker="")
        marker = _marker(branch.order)
        area = DOT_AREA * (1 if branch.order > 0 else CROSS_ENLARGEMENT)
        dots = ax.scatter(x, y, area, branch.values, marker=marker, norm=scale, zorder=3)
        # The dots may hide the line, so their rims tell the branch.
        dots.set(edgecolor=f"C{number - 1}", linewidth=0.5)
    if dots is not None:
        ax.figure.colorbar(dots, ax=ax, label="$p$", pad=0.03)
    if doubts := [entry.z for result in sweep.results for entry in result.unresolved]:
        x, y = view.xy(np.array(doubts, dtype=complex)).T
        ax.scatter(x, y, DOT_AREA, DOUBT_COLOR, marker="D", label="unresolved", zorder=4)
    view.frame(ax, domain)


def _draw_branch(
    ax: Axes, sweep: SweepRecord, number: int, x: Floats, y: Floats, marker: str
) -> None:
    branch = sweep.branches[number - 1]
    label = _name(number, branch) if len(sweep.branches) <= NAMED_BRANCHES else ""
    style = _line_style(branch.order)
    along = np.argsort(branch.values)
    ax.plot(
        x[along], y[along], style, marker=marker, markersize=4, color=f"C{number - 1}", label=label
    )


def _name(number: int, branch: Branch) -> str:
    multiple = f" of order {abs(branch.order)}" if abs(branch.order) > 1 else ""
    return f"{number}: {kind_of(branch.order)}{multiple}"


def _marker(order: int) -> str:
    return "o" if order > 0 else "X"


def _line_style(order: int) -> str:
    return "-" if order > 0 else "--"
