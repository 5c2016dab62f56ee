"""Round by round: how the search closed in, and what the workers did."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..records import Round, total_timing
from .figure import axes, legend_below

# With more rounds than this, a figure over each bar would run into the next.
LABELLED_ROUNDS = 16
# Room above and below the radii, so that the axis always spans whole powers of ten.
RADIUS_MARGIN = 10.0
BAR_COLOR = "0.85"


def plot_convergence(history: Sequence[Round], tol: float | None, ax: Axes | None) -> Axes:
    """Draw the largest open region, the evaluations and the points verified, by round."""
    ax = axes(ax)
    rounds = np.arange(1, len(history) + 1)
    counts = ax.twinx()
    bars = counts.bar(rounds, [round_.evaluations for round_ in history], color=BAR_COLOR)
    counts.set_ylabel("evaluations in the round")
    counts.yaxis.set_major_locator(MaxNLocator(integer=True))
    # The lines belong in front of the bars, which a twin would cover.
    ax.set_zorder(counts.get_zorder() + 1)
    ax.patch.set_visible(False)

    # A round that leaves nothing open has no radius to show on a logarithmic scale.
    radii = [round_.radius or np.nan for round_ in history]
    ax.plot(rounds, radii, "o-", markersize=4, label="largest open region")
    if tol is not None:
        ax.axhline(tol, color="black", linestyle="--", linewidth=1, label="tol")
        if closed := [k for k, round_ in enumerate(history, 1) if not round_.regions]:
            ax.plot(closed, [tol] * len(closed), "v", color="C2", label="none open")
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.set_ylim(low / RADIUS_MARGIN, high * RADIUS_MARGIN)
    ax.set_ylabel("radius")
    ax.fill_between([], [], color=bars[0].get_facecolor() if history else None, label="evaluations")
    _round_axis(ax, len(history))

    verified = ax.secondary_xaxis("top")
    verified.set_xlabel("roots and poles verified")
    ticks = rounds[:: -max(1, -(-len(history) // LABELLED_ROUNDS))]
    verified.set_xticks(ticks, [str(history[k - 1].points) for k in ticks])
    legend_below(ax)
    return ax


def plot_workers(history: Sequence[Round], ax: Axes | None) -> Axes:
    """Draw each round's wall time, split by what the workers were doing."""
    ax = axes(ax)
    rounds = np.arange(1, len(history) + 1)
    timings = [round_.timing for round_ in history]
    waiting = np.array([timing.waiting for timing in timings])
    busy = waiting * [timing.busy for timing in timings]
    ax.bar(rounds, busy, color="C0", label="workers in $f$")
    ax.bar(rounds, waiting - busy, bottom=busy, color=BAR_COLOR, label="workers idle")
    master = [timing.master for timing in timings]
    tops = ax.bar(rounds, master, bottom=waiting, color="C1", label="on the master")
    if len(history) <= LABELLED_ROUNDS:
        # Of the whole bar, so that the figure says what the eye sees.
        shares = [
            f"{part / (timing.waiting + timing.master or 1.0):.0%}" if timing.available else ""
            for part, timing in zip(busy, timings, strict=True)
        ]
        ax.bar_label(tops, shares, fontsize="small", padding=2)
    ax.use_sticky_edges = False
    ax.margins(y=0.08)
    ax.set_ylim(bottom=0)
    ax.set_ylabel("wall time (s)")
    if (total := total_timing(history)).available:
        share = busy.sum() / (total.waiting + total.master or 1.0)
        ax.set_title(f"workers busy for {share:.0%} of the wall time", fontsize="medium")
    _round_axis(ax, len(history))
    legend_below(ax)
    return ax


def _round_axis(ax: Axes, count: int) -> None:
    ax.set(xlabel="round", xlim=(0.4, count + 0.6))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
