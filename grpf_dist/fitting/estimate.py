"""From values at real frequencies to the best model of them, whatever form their noise has."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import comb

import numpy as np

from ..arrays import Complexes, Floats
from .model import FEW_SAMPLES, Data, Model, basis, triangle
from .order import MOST_ROWS, score, select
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
WINDOW = 21
# A pole is faint if it adds less than this share to every value.
FAINT = 0.01
# The step of the difference that gives a slope.
SHIFT = 1e-9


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
        """The model's score, made comparable between unlike weights as a marginal likelihood is.

        Occam's factor charges each column for the digits that it fits. Without it, poles on the
        noisiest rows would beat the weights that account for them.
        """
        model, entries = self.model, self.model.data.entries
        gains = np.linalg.norm(model.q.conj().T @ model.data.values, axis=1) ** 2
        occam = np.log1p(gains / (entries * model.variance)).sum() * (1 + 1 / entries)
        jacobian = np.log(self.trust).mean() - np.log(self.levels).mean()
        return score(model) + float(occam / len(self.trust) - 2 * jacobian)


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
    # The second turn by entry sees the noise that the first one's missing poles had hidden.
    for weigh in _by_entry, _by_entry, _by_size, _by_frequency:
        for levels, trust in weigh(best, floor):
            data = _data(best.rows, levels, trust, floor)
            model = Model(data, best.model.poles, best.model.terms)
            trial = replace(best, levels=levels, trust=trust, model=model)
            # In a long trace the misfit shows at once whether the weights are worth a new fit.
            if len(x) <= MOST_ROWS or weigh is _by_frequency or trial.score() < best.score():
                trial = replace(trial, model=select(data, _outline(model), afresh=False))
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


def _outline(model: Model) -> Model:
    """The model without its faint poles, which may only fit the noise of the worst rows."""
    data = model.data
    sizes = np.linalg.norm(data.values, axis=1) / data.weights
    reach = (abs(data.x[:, None] - model.poles) * sizes[:, None]).min(axis=0)
    strong = np.linalg.norm(model.residues, axis=1) > FAINT * reach
    return model if strong.all() else Model(data, model.poles[strong], model.terms).refined()


def _by_entry(fit: Estimate, floor: float) -> Iterator[tuple[Floats, Floats]]:
    """Some entries may be far quieter than others, as S21 is than S11."""
    misfits = np.maximum(np.sqrt(np.mean(abs(fit.misfit()) ** 2, axis=0)), floor / fit.levels)
    if (quiet := UNEVEN * misfits < misfits.max()).any():
        yield fit.levels * np.where(quiet, misfits / misfits.max(), 1), fit.trust


def _by_size(fit: Estimate, floor: float) -> Iterator[tuple[Floats, Floats]]:
    """The noise may grow with the value, as an iterative solver's does, or with the slope.

    That comes of rounded frequencies, and of a mesh that changes from sample to sample.
    """
    x, model = fit.rows[0], _outline(fit.model)
    here, beside = (basis(x + shift, model.poles, model.terms) for shift in (0, SHIFT))
    for columns in here, beside - here:
        norms = np.linalg.norm(columns @ model.coefficients, axis=1)
        knee = np.quantile(norms, 0.25)
        if norms.max() > UNEVEN * knee > 0:
            yield fit.levels, knee / np.maximum(norms, knee)


def _by_frequency(fit: Estimate, floor: float) -> Iterator[tuple[Floats, Floats]]:
    """The noise may change over the band, as it does between an analyser's ranges.

    It is read from the values, since poles may have fitted it. Where they are smooth to the last
    digit, the misfit stands in.
    """
    if len(fit.x) > FEW_SAMPLES:
        low, high = (_roughness(fit.values / fit.levels, order) for order in (2, 4))
        misfit = np.median(np.linalg.norm(fit.model.residual, axis=1))
        local = np.maximum(np.where(2 * high > low, high, misfit), floor)
        local = np.interp(fit.rows[0], fit.x, local)
        if local.max() > UNEVEN * local.min():
            yield fit.levels, np.median(local) / local


def _roughness(values: Complexes, order: int) -> Floats:
    """The running median of the differences of an even order, scaled to be the size of noise."""
    norms = np.linalg.norm(np.diff(values, order, axis=0), axis=1) / comb(2 * order, order) ** 0.5
    padded = np.pad(norms, (WINDOW + order) // 2, "reflect")
    return np.asarray(np.median(np.lib.stride_tricks.sliding_window_view(padded, WINDOW), axis=1))
