"""The picture of a fit."""

from typing import Any, Protocol

import numpy as np

from ..arrays import Complexes, Floats
from ..results.plots import figure

# isort: split
# Second, so that a missing matplotlib gets the message of the import above.
from matplotlib.axes import Axes

# The curve has so many even points, and so many more across each pole's peak.
EVEN_POINTS = 600
PEAK_POINTS = 41
# The values that are held at once while the curve is computed.
CHUNK = 2**22
# With more samples than this, the dots are small.
DENSE = 150


class Drawn(Protocol):
    """What the picture needs of a result."""

    @property
    def frequencies(self) -> Floats: ...
    @property
    def values(self) -> Complexes: ...
    @property
    def poles(self) -> Complexes: ...
    @property
    def converged(self) -> bool: ...
    def expansion(self, z: Any) -> Any: ...


def plot_fit(
    fit: Drawn, headline: str, ax: Axes | None, labels: tuple[str | None, str | None]
) -> Axes:
    """Draw the norms of the data, the fit and the misfit."""
    ax, x, poles = figure.axes(ax), fit.frequencies, fit.poles
    if len(x):
        angles = np.linspace(-1.5, 1.5, PEAK_POINTS)
        peaks = poles.real[:, None] + poles.imag[:, None] * np.tan(angles + 1 / PEAK_POINTS)
        fine = np.unique(np.append(np.linspace(x[0], x[-1], EVEN_POINTS), peaks).clip(x[0], x[-1]))
        chunks = np.array_split(fine, min(len(fine), len(fine) * fit.values[0].size // CHUNK + 1))
        curve = np.concatenate([_decibels(fit.expansion(chunk)) for chunk in chunks])
        dots: dict[str, Any] = {"markersize": 2 if len(x) > DENSE else 6}
        ax.plot(x, _decibels(fit.values), ".", label="data", **dots)
        ax.plot(fine, curve, linewidth=1, label="fit")
        ax.plot(x, _decibels(fit.values - fit.expansion(x)), ".", c="grey", label="misfit", **dots)
    for at, z in enumerate(poles):
        ax.axvline(z.real, c="black", ls=":", lw=0.7, label=None if at else "resonance")
    ax.set_xlabel(labels[0] or "frequency")
    ax.set_ylabel(labels[1] or ("norm of all entries (dB)" if fit.values[:1].size > 1 else "dB"))
    figure.title(ax, headline, converged=fit.converged)
    figure.legend_below(ax)
    return ax


def _decibels(values: Complexes) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(20 * np.log10(np.linalg.norm(values.reshape(len(values), -1), axis=1)))
