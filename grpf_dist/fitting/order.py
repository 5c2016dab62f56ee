"""How many poles and polynomial terms the data call for."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Complexes
from .model import FEW_SAMPLES, MIXTURES, Data, Model

# More poles than this take minutes. Such a band is better fitted in parts.
MOST_POLES = 200
# The order is first chosen on at most so many rows, and on a few mixtures of the columns.
MOST_ROWS = 2000
# A model with fewer spare rows than this can fit anything, and says nothing of the noise.
LEAST_SPARE = 2.0
# Each trial has this many times the poles of the last.
GROWTH = 1.4
# Trials end after so many in a row have gained nothing.
PATIENCE = 2
# Noise alone earns a pole in about exp(-SURPRISE) of all fits.
SURPRISE = 3.0
# The noise of the entries may be shared, so at most so many count as independent.
INDEPENDENT_ENTRIES = 3
# The terms that a richer background adds.
MORE_TERMS = 2


def score(model: Model) -> float:
    """What the choice of order minimises: generalised cross-validation, with a stiffer penalty.

    A pole lowers the score if it gains more than noise would at the luckiest frequency, by
    Laurent and Massart's bound on the tail of chi-squared.
    """
    if model.spare < LEAST_SPARE:
        return np.inf
    penalty = _excess(model.data) * np.log(len(model.data.x) / model.spare)
    return float(np.log(model.variance) + penalty)


def select(data: Data, start: Model | None = None, *, afresh: bool = True) -> Model:
    """The model of the best score, sought `afresh` and from `start`, a fit of similar data."""
    rows, columns = data.values.shape
    if rows > MOST_ROWS or (rows > FEW_SAMPLES and columns > MIXTURES):
        rough = select(data.thinned(-(-rows // MOST_ROWS)), start, afresh=afresh)
        best = Model(data, rough.poles, rough.terms).refined()
        while better := next((m for m in _enlarged(best, 1, 0) if score(m) < score(best)), None):
            best = better
        return best
    trials = []
    if start and _allowed(data, len(start.poles), start.terms):
        trials.append(Model(data, start.poles, start.terms).refined())
    if afresh or not trials:
        trials.append(_grown(data))
    best = min(trials, key=score)
    while better := next((m for m in _changes(best) if score(m) < score(best)), None):
        best = better
    return best.refined()


def rivals(model: Model) -> list[Model]:
    """Models of the next higher orders, which the data cannot rule out."""
    more = [(0, MORE_TERMS), (1, 0), (2, 1)]
    return [rival for poles, terms in more for rival in _enlarged(model, poles, terms)]


def _excess(data: Data) -> float:
    unknowns = min(data.entries, INDEPENDENT_ENTRIES) + 1
    tail = (np.log(len(data.x)) + SURPRISE) / unknowns
    return float(np.sqrt(2 * tail) + tail)


def _allowed(data: Data, poles: int, terms: int) -> bool:
    spare = data.freedom(poles, terms) / data.entries
    return spare >= LEAST_SPARE and poles <= MOST_POLES


def _grown(data: Data) -> Model:
    """The best of a ladder of orders."""
    best = model = Model(data, np.empty(0, complex), 1)
    idle = 0
    # With few samples nothing is gained until every resonance has a pole.
    while best.variance > data.floor**2 and (idle < PATIENCE or len(data.x) <= FEW_SAMPLES):
        count = len(model.poles)
        steps = range(int(count * (GROWTH - 1)) + 1, 0, -1)
        larger = next((m for step in steps for m in _enlarged(model, step, 0)), None)
        if larger is None:
            break
        model = larger
        best, idle = (model, 0) if score(model) < score(best) else (best, idle + 1)
    return best


def _changes(model: Model) -> Iterator[Model]:
    """Models of nearby orders, the simpler ones first."""
    data, poles, terms = model.data, model.poles, model.terms
    importance = model.importance()
    idle = importance < model.variance * data.entries * (1 + _excess(data))
    if idle.sum() > 1:
        yield Model(data, poles[~idle], terms).refined()
    if len(poles):
        yield Model(data, np.delete(poles, importance.argmin()), terms).refined()
        yield Model(data, np.delete(poles, abs(poles).argmax()), terms + 1).refined()
    if terms > 1:
        yield Model(data, poles, terms - 1).refined()
    if model.variance > data.floor**2:
        for more in (0, 1), (1, 0), (0, MORE_TERMS):
            yield from _enlarged(model, *more)


def _enlarged(model: Model, poles: int, terms: int) -> Iterator[Model]:
    """The model with so many more poles and terms, if the data allow it."""
    if _allowed(model.data, len(model.poles) + poles, model.terms + terms):
        start = np.append(model.poles, _peaks(model, poles))
        yield Model(model.data, start, model.terms + terms).refined()


def _peaks(model: Model, count: int) -> Complexes:
    """Starting poles under the largest bumps of the residual, of whatever width."""
    x, weights = model.data.x, model.data.weights
    # Windows of 1, 4, 16, ... rows, which overlap by half.
    widths = [4**k for k in range(int(np.log(len(x) - 1) / np.log(4)) + 1)]
    first = np.concatenate([np.arange(0, len(x) - n + 1, max(1, n // 2)) for n in widths])
    last = np.concatenate([np.arange(n, len(x) + 1, max(1, n // 2)) for n in widths])
    sums = np.cumsum(np.pad(weights[:, None] * model.residual, ((1, 0), (0, 0))), axis=0)
    norms = np.cumsum(np.append(0, weights**2))
    gains = np.linalg.norm(sums[last] - sums[first], axis=1) ** 2 / (norms[last] - norms[first])
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    side = -1 if (np.sign(model.poles.imag) @ model.importance()) < 0 else 1
    found = []
    for _ in range(count):
        best = gains.argmax()
        a, b = edges[first[best]], edges[last[best]]
        found.append((a + b) / 2 + 0.5j * side * (b - a))
        gains[(first < last[best]) & (last > first[best])] /= 4
        gains[best] = -1
    return np.array(found, complex)
