"""Choose the frequencies at which a solver is sampled, and say when there are enough."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Floats
from ..errors import whole_number
from ..results.records import Round
from . import sources
from .estimate import Estimate, estimate
from .report import nothing_yet, report
from .result import FitResult
from .support import Support, support

# The default for max_evaluations.
BUDGET = 400
# The samples of the first round, and the fewest of a later one.
FIRST_ROUND = 12
LATER_ROUND = 4
# A later round adds at least this share of the samples so far.
GROWTH = 0.15
# Fresh samples that are predicted to this share of the typical value end the sampling.
EXACT = 1e-9
# Otherwise they must be predicted to this many times the noise.
PREDICTED = 4.0
# A misfit is noise if it has fallen by less than a factor STEADY while the samples grew by LONGER.
STEADY = 2.0
LONGER = 1.4
# A misfit above this share of the typical value may be many resonances that are not yet resolved,
# so it must hold for so many samples.
LOUD = 0.03
LOUD_SAMPLES = 120
# The first two samples are this close. Noise differs between them, and unresolved resonances do
# not. A misfit that differs by under the share below must hold for half as many samples.
TWINS = 1e-4
ROUGH = 0.1
# A pole is sampled until its error is under this share of its depth.
SHARP = 0.05
# No sample goes nearer to a pole than this share of the half band, nor to a branch point than that.
NEAREST = 1e-9
NEAREST_BRANCH = 1e-3
# Gaps are split off-centre, since even samples alias a delay or a comb of modes.
SPLIT = 0.45
GOLDEN = (5**0.5 - 1) / 2


class FitSearch:
    """The adaptive sampling of `fit`, for a caller who gets the values from wherever they come.

    The arguments are those of `fit`. The order in which values are told changes nothing.

    Examples
    --------
    >>> search = FitSearch((1, 2))
    >>> while len(x := search.ask()):
    ...     search.tell(x, 1 / (x - 1.5 + 0.01j))
    >>> search.result().Q.round()
    array([75.])
    """

    def __init__(
        self,
        band: tuple[float, float],
        *,
        noise: float | None = None,
        width: int | None = None,
        max_evaluations: int | None = None,
    ) -> None:
        self._band, self._noise = sources.checked_band(band), sources.checked_noise(noise)
        self._width = 1 if width is None else whole_number("width", width, least=1)
        budget = BUDGET if max_evaluations is None else max_evaluations
        self._budget = whole_number("max_evaluations", budget, least=sources.FEWEST)
        self.history: list[Round] = []
        self._told: dict[float, Complexes] = {}
        self._shape: tuple[int, ...] | None = None
        self._noises: list[tuple[int, float]] = []
        self._fit: Estimate | None = None
        self._result = nothing_yet(self._band)
        self._settled = False
        count = min(max(FIRST_ROUND, min(self._width, self._budget // 4)), self._budget)
        self._round = np.unique(self._band.unscaled(_first(count - 1)))

    def ask(self) -> Floats:
        """The frequencies of this round that still need values. None are left when it is done."""
        return np.array([x for x in self._round.tolist() if x not in self._told])

    def tell(self, frequencies: ArrayLike, values: Any) -> None:
        """Take a number or an array for any of the frequencies, given exactly as `ask` gave them.

        Use nan where f has no value. A frequency that was not asked for, or a change of shape,
        raises ValueError, and then nothing is taken.
        """
        x, y = sources.checked_samples(frequencies, values if np.ndim(frequencies) else [values])
        if len(unasked := np.setdiff1d(x, self.ask())):
            raise ValueError(f"the frequency {unasked[0]} was not asked for, or has its value")
        if np.isfinite(y).any():
            if self._shape not in (None, y.shape[1:]):
                raise ValueError(f"f's shape has changed from {self._shape} to {y.shape[1:]}")
            self._shape = y.shape[1:]
        self._told.update(zip(x.tolist(), y, strict=True))
        if len(x) and not len(self.ask()):
            self._advance()

    def result(self) -> FitResult:
        """The fit of the rounds that are complete. Until the sampling is done, it warns of that."""
        warnings = list(self._result.warnings)
        if not self._settled:
            cause = "is not finished" if len(self._round) else "has reached max_evaluations"
            warnings.append(f"The sampling {cause}, so resonances may be missing or false.")
        if failed := sum(not np.isfinite(value).all() for value in self._told.values()):
            warnings.append(f"f has no value at {failed} of the frequencies.")
        told, history = len(self._told), list(self.history)
        return replace(self._result, warnings=warnings, evaluations=told, history=history)

    def _advance(self) -> None:
        """Fit all the samples, and choose the next round."""
        finite = {x: value for x, value in self._told.items() if np.isfinite(value).all()}
        frequencies, values = sources.usable(np.array([*finite]), np.array([*finite.values()]))
        x, last = self._band.scaled(frequencies), self._fit
        taken = self._band.scaled(np.sort([*self._told]))
        with np.errstate(all="ignore"):
            fit = estimate(x, values.reshape(len(x), -1), self._noise, last.model if last else None)
            judged = support(fit)
            self._fit = fit
            self._result = report(self._band, frequencies, values, fit, judged, self._noise)
            self._noises.append((len(x), fit.noise))
            wanted = _beside_poles(fit, judged, taken)
            self._settled = bool(last and not len(wanted) and self._predicts(last, fit, judged))
            count = max(LATER_ROUND, int(GROWTH * len(x)), min(self._width, self._budget // 4))
            wanted = np.append(wanted, _in_gaps(fit, judged, taken, wanted, count))
        found = self._result
        self.history.append(Round(len(self._round), len(found.poles), len(found.candidates), 0.0))
        room = 0 if self._settled else self._budget - len(taken)
        self._round = np.setdiff1d(self._band.unscaled(wanted[:room]), [*self._told])

    def _predicts(self, last: Estimate, fit: Estimate, judged: Support) -> bool:
        """Whether the last fit foresaw this round's samples, as well as the noise allows."""
        fresh = ~np.isin(fit.x, last.x)
        if not fresh.any():
            return False
        misses = np.linalg.norm(last(fit.x[fresh]) - fit.values[fresh], axis=1)
        noisier = np.median(fit.trust) / np.interp(fit.x[fresh], fit.rows[0], fit.trust)
        misses /= np.maximum(fit.size * noisier.clip(1), np.linalg.norm(fit.values[fresh], axis=1))
        if misses.max() < max(EXACT, self._noise):
            return True
        noise = max(fit.noise, self._noise)
        earlier = [level for count, level in self._noises if count * LONGER <= len(fit.x)]
        steady = bool(earlier) and earlier[-1] < STEADY * noise
        steady &= noise < LOUD or len(fit.x) >= LOUD_SAMPLES
        misfit = fit.misfit()
        rough = np.mean(abs(misfit[0] - misfit[1]) ** 2) > ROUGH**2 * np.mean(abs(misfit) ** 2)
        steady &= bool(rough) or len(fit.x) >= LOUD_SAMPLES / 2
        known = fit.noise < STEADY * self._noise
        return bool((steady or known) and misses.max() < PREDICTED * noise)


def _first(count: int) -> Floats:
    """So many uneven samples with both ends, a little denser there, and a twin of the first."""
    even = np.linspace(-1, 1, count)
    even[1:-1] += (np.arange(1, count - 1) * GOLDEN % 1 - 0.5) / count
    return np.append((even + np.sin(np.pi / 2 * even)) / 2, TWINS - 1)


def _beside_poles(fit: Estimate, judged: Support, taken: Floats) -> Floats:
    """A sample on each flank of each pole that is not sharp, unless there is one already."""
    poles, errors = fit.model.poles, judged.errors
    depth = abs(poles.imag)
    blunt = (errors > np.maximum(SHARP * depth, NEAREST)) & ~judged.on_cut
    wanted: list[float] = []
    for at in np.flatnonzero(blunt)[np.argsort(-fit.model.importance()[blunt])]:
        # The error bar is several deviations, and the pole is likely to be well within it.
        gap = abs(taken - poles[at].real).min()
        reach = max(depth[at], min(errors[at], gap) / 4)
        for x in poles[at].real - reach, poles[at].real + reach:
            clear = abs(x - judged.branch_points).min(initial=1) > NEAREST_BRANCH
            if abs(x) < 1 and clear and abs(x - np.append(taken, wanted)).min() > reach:
                wanted.append(x)
    return np.array(wanted)


def _in_gaps(fit: Estimate, judged: Support, taken: Floats, wanted: Floats, count: int) -> Floats:
    """Samples that fill a round: in turn in the widest gap, and where rival models differ most."""
    edges = np.sort(np.append(taken, wanted))
    added: list[float] = []
    doubt = np.zeros(len(edges) - 1)
    inner = edges[:-1] + SPLIT * np.diff(edges)
    for rival in judged.rivals:
        doubt += np.linalg.norm(fit(inner, rival) - fit(inner), axis=1) * np.diff(edges)
    doubt[abs(inner[:, None] - judged.branch_points).min(axis=1, initial=1) < NEAREST_BRANCH] = 0
    for turn in range(max(count - len(wanted), 2)):
        widths = np.diff(edges)
        at = int(np.argmax(doubt if turn % 2 and doubt.any() else widths))
        added.append(edges[at] + SPLIT * widths[at])
        edges, doubt = np.insert(edges, at + 1, added[-1]), np.insert(doubt, at, 0)
        doubt[at + 1] = 0
    return np.array(added)
