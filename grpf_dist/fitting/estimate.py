"""From values at real frequencies to the best model of them, whatever form their noise has."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Complexes, Floats
from .model import Data, Model, basis, triangle
from .order import score, select
from .prepare import condensed, delays

# No misfit under this share of the typical value is sought: it is rounding.
ROUNDING = 1e-13
# A delay of more radians than this, from mid-band to the edge, is surely a cable's. A shorter one
# may be a filter's own, so the fit is also tried with it left in.
LONG_DELAY = 60.0
# Noise levels within this factor of each other count as equal.
UNEVEN = 5.0
# Other weights must lower the score by this much, which chance rarely does.
CLEAR_GAIN = 0.2
# The rows from which the noise at one frequency is read.
WINDOW = 41


@dataclass(frozen=True, eq=False)
class Estimate:
    """A model of `values` at `x`, and how they were made ready for it.

    Entry m was divided by ``levels[m] * exp(1j * delays[m] * x)``. The `rows` are the condensed
    frequencies, weights and values. `trust` multiplies those weights.
    """

    x: Floats
    values: Complexes
    size: float
    delays: Floats
    rows: tuple[Floats, Floats, Complexes]
    levels: Floats
    trust: Floats
    model: Model

    def coefficients(self, model: Model | None = None) -> Complexes:
        """Each entry's residues and polynomial coefficients, as a column."""
        model = model or self.model
        data = replace(model.data, values=model.data.weights[:, None] * self.rows[2])
        return np.asarray(Model(data, model.poles, model.terms).coefficients, complex)

    def __call__(self, x: Floats, model: Model | None = None) -> Complexes:
        """The values that the model, or a rival of it, predicts."""
        model = model or self.model
        smooth = basis(x, model.poles, model.terms) @ self.coefficients(model)
        return np.asarray(smooth * np.exp(1j * x[:, None] * self.delays))

    def misfit(self) -> Complexes:
        """The residual at every x, scaled so that its noise is the same everywhere."""
        trust = np.interp(self.x, self.rows[0], self.trust)
        return (self.values - self(self.x)) * trust[:, None] / self.levels

    @property
    def noise(self) -> float:
        """The norm of one value's error, as a share of the typical value's."""
        deviation = np.sqrt(self.model.squares / self.model.freedom) / np.median(self.trust)
        return float(deviation * np.linalg.norm(self.levels) / self.size)

    def score(self) -> float:
        """The model's score, with the Jacobian that makes those of unlike weights comparable."""
        spare = np.maximum(1 - np.linalg.norm(self.model.q, axis=1) ** 2, 0)
        jacobian = np.average(np.log(self.trust), weights=spare) - np.log(self.levels).mean()
        return score(self.model) - 2 * float(jacobian)


def estimate(x: Floats, values: Complexes, noise: float, start: Model | None = None) -> Estimate:
    """Fit a row of values for each x, which ascend in [-1, 1]. `noise` is the least to assume."""
    norms = np.linalg.norm(values, axis=1)
    size = float(np.median(norms) or norms.max() or 1)
    entries = values.shape[1]
    floor = max(noise, ROUNDING) * size / np.sqrt(entries)
    found = delays(x, values)
    trials = []
    for delay in [found, 0 * found] if 0 < abs(found).max() < LONG_DELAY else [found]:
        rows = condensed(x, values * np.exp(-1j * x[:, None] * delay), ROUNDING * size)
        levels, trust = np.ones(entries), np.ones(len(rows[0]))
        model = select(_data(rows, levels, trust, floor), start)
        trials.append(Estimate(x, values, size, delay, rows, levels, trust, model))
    best = min(trials, key=Estimate.score)
    for weigh in _by_entry, _by_size, _by_frequency:
        for levels, trust in weigh(best, floor):
            model = select(_data(best.rows, levels, trust, floor), best.model, afresh=False)
            trial = replace(best, levels=levels, trust=trust, model=model)
            best = trial if trial.score() < best.score() - CLEAR_GAIN else best
    return best


def _data(
    rows: tuple[Floats, Floats, Complexes], levels: Floats, trust: Floats, floor: float
) -> Data:
    x, weights, values = rows
    values = (weights * trust)[:, None] * values / levels
    if len(levels) > len(x):  # A rotation of the entries leaves only so many columns.
        values = triangle(values.T).T
    return Data(x, weights * trust, values, len(levels), floor)


def _by_entry(fit: Estimate, floor: float) -> Iterator[tuple[Floats, Floats]]:
    """Some entries may be far quieter than others, as S21 is than S11."""
    levels = np.maximum(np.sqrt(np.mean(abs(fit.misfit()) ** 2, axis=0)), floor)
    if levels.max() > UNEVEN * levels.min():
        yield np.minimum(1, UNEVEN * levels / levels.max()), fit.trust


def _by_size(fit: Estimate, floor: float) -> Iterator[tuple[Floats, Floats]]:
    """The noise may grow with the value, as that of rounding or of an iterative solver does."""
    norms = np.linalg.norm(fit.rows[2] / fit.levels, axis=1)
    knee = np.quantile(norms, 0.25)
    if norms.max() > UNEVEN * knee > 0:
        yield fit.levels, knee / np.maximum(norms, knee)


def _by_frequency(fit: Estimate, floor: float) -> Iterator[tuple[Floats, Floats]]:
    """The noise may change over the band, as it does between an analyser's ranges."""
    if len(fit.trust) > 3 * WINDOW:
        norms = np.pad(np.linalg.norm(fit.model.residual, axis=1), WINDOW // 2, "reflect")
        local = np.median(np.lib.stride_tricks.sliding_window_view(norms, WINDOW), axis=1)
        local = np.maximum(local, floor)
        if local.max() > UNEVEN * local.min():
            yield fit.levels, fit.trust * np.median(local) / local
