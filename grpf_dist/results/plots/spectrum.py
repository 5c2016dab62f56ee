"""|f| along a line of frequencies, with its poles and each one's share."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ...arrays import Complexes, Floats
from ...geometry import Domain
from ..expansion import Entry, Expansion
from ..records import Point, ResultRecord
from ..text.summary import headline
from .figure import axes, legend_below, title

STEPS = 600
# A resonance gets samples at these offsets, in half widths, however narrow it is.
ACROSS_A_PEAK = np.sinh(np.linspace(-7, 7, 40))
# The axis spans the spectrum and this factor beyond. The shares fall off further than that.
BELOW, ABOVE = 10.0, 4.0
# A zero on the line must not stretch the axis, so its floor is this quantile.
FLOOR_QUANTILE = 0.02
# Lines are tried at so many heights, if the real axis misses the domain.
HEIGHTS = 41


def plot_expansion(
    result: ResultRecord,
    expansion: Expansion,
    ax: Axes | None,
    entry: Entry,
    labels: tuple[str | None, str | None],
) -> Axes:
    """Draw `Result.plot_expansion`."""
    poles = [point for point in result.points if point.order < 0]
    z = _line(result.domain, result.poles)
    inside, total = result.domain.contains(z), np.full(len(z), np.nan)
    total[inside] = expansion.sizes(z[inside], entry)
    ax, label = axes(ax), "poles' terms only" if expansion.sketched else "expansion"
    ax.plot(z.real, total, color="black", linewidth=1.4, label=label, zorder=3)
    _draw_shares(ax, z, poles, entry)
    shown = total[np.isfinite(total) & (total > 0)]
    if len(shown):
        ax.set_yscale("log")
        ax.set_ylim(np.quantile(shown, FLOOR_QUANTILE) / BELOW, shown.max() * ABOVE)
    index = ", ".join(map(str, np.atleast_1d(entry or 0)))
    size = f"|$f$[{index}]|" if entry is not None else "‖$f$‖" if result.response else "|$f$|"
    along = f"Re $z$, at Im $z$ = {z[0].imag:.3g}" if z[0].imag else "$z$"
    ax.set(xlim=(z[0].real, z[-1].real), xlabel=labels[0] or along, ylabel=labels[1] or size)
    title(ax, headline(result), converged=result.converged)
    legend_below(ax)
    return ax


def _draw_shares(ax: Axes, z: Complexes, poles: Sequence[Point], entry: Entry) -> None:
    label = "one pole's share"
    colors = [f"C{k % 10}" for k in range(len(poles))]
    for pole, color in zip(poles, colors, strict=True):
        if pole.residue is not None:
            residue = np.asarray(pole.residue)[() if entry is None else entry]
            share = np.linalg.norm(np.ravel(residue)) / np.maximum(abs(z - pole.z), pole.radius)
            ax.plot(z.real, share, color=color, linewidth=0.9, linestyle="--", label=label)
            label = ""
    if poles:
        x, on_the_axis = [pole.z.real for pole in poles], ax.get_xaxis_transform()
        marks = ax.scatter(x, np.zeros(len(x)), c=colors, marker="X", transform=on_the_axis)
        marks.set(label="pole", clip_on=False, zorder=4)


def _line(domain: Domain, poles: Complexes) -> Complexes:
    """Points along the real axis, or along the nearest level line that runs through the domain."""
    outline = np.concatenate(domain.outline())
    x: Floats = np.linspace(outline.real.min(), outline.real.max(), STEPS)
    heights = np.append(0.0, np.linspace(outline.imag.min(), outline.imag.max(), HEIGHTS))
    lengths = domain.contains(x + 1j * heights[:, None]).sum(axis=1)
    # A line that only grazes the domain would show next to nothing.
    y = min(heights[lengths >= lengths.max() / 4], key=abs)
    peaks = poles.real[:, None] + abs(poles.imag - y)[:, None] * ACROSS_A_PEAK
    return np.asarray(np.union1d(x, peaks[(x[0] < peaks) & (peaks < x[-1])]) + 1j * y)
