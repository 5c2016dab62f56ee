"""The picture of a fit."""

from collections.abc import Callable

import numpy as np

from ..arrays import Complexes, Floats
from ..results.plots import figure
from ..results.text import digits

# isort: split
# Second, so that a missing matplotlib gets the message of the import above.
from matplotlib.axes import Axes

# The curves have so many even points, and these across each peak, in half widths.
EVEN_POINTS = 600
ACROSS_PEAK = np.tan(np.linspace(-1.5, 1.5, 40))
# Of an array, so many entries are drawn: those whose size varies most.
MOST_CURVES = 4
# With more samples than this, the dots are small.
DENSE = 150
# The picture reaches so many dB below the largest value, as a network analyser does. A misfit at
# the level of rounding would flatten the curves.
DYNAMIC_RANGE = 120


def plot_fit(
    ax: Axes, x: Floats, values: Complexes, poles: Complexes, model: Callable[[Floats], Complexes]
) -> None:
    """Draw the data as dots, the model as curves, and the norm of the misfit."""
    rows, size = values.reshape(len(x), -1), 2 if len(x) > DENSE else 6
    peaks = poles.real[:, None] + poles.imag[:, None] * ACROSS_PEAK
    fine = np.unique(np.append(np.linspace(x[0], x[-1], EVEN_POINTS), peaks).clip(x[0], x[-1]))
    shown = np.sort(np.argsort(-abs(rows).std(axis=0))[:MOST_CURVES])
    curves = np.array([np.ravel(model(one))[shown] for one in fine])
    for entry, curve in zip(shown, curves.T, strict=True):
        index = f" {list(map(int, np.unravel_index(entry, values.shape[1:])))}".removesuffix(" []")
        (line,) = ax.plot(fine, _decibels(curve), linewidth=1, label=f"fit{index}")
        ax.plot(x, _decibels(rows[:, entry]), ".", c=line.get_color(), ms=size)
    misfit = _decibels(np.linalg.norm(rows - model(x).reshape(rows.shape), axis=1))
    ax.plot([], ".", c="black", label="data")
    floor = _decibels(rows).max() - DYNAMIC_RANGE
    low = misfit < floor
    for some, marker, label in (~low, "x", "misfit"), (low, "v", "misfit, off the scale"):
        if some.any():
            ax.plot(x[some], misfit[some].clip(floor), marker, c="grey", ms=size, label=label)
    for at, z in enumerate(poles):
        ax.axvline(z.real, c="black", ls=":", lw=0.7, label=None if at else "resonance")
    power = digits.power_for(abs(x).max())  # that of the table, so that hertz read as GHz
    ax.ticklabel_format(axis="x", scilimits=(power, power) if power else (-3, 5), useMathText=True)
    figure.legend_below(ax)


@np.errstate(divide="ignore")
def _decibels(values: Complexes) -> Floats:
    return np.asarray(20 * np.log10(abs(values)))
