"""Points that are expected before any sample is taken, as between two values of a sweep."""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from .ledger import Ledger
from .models.agreement import SURE
from .proof.placement import SAFETY, limits
from .proof.probe import Prediction
from .settings import Settings


class Hint(NamedTuple):
    """Near z, log f should be ``lead + order * log(· - z)``. The next hint is `gap` away."""

    z: complex
    order: int
    error: float
    lead: complex
    lead_error: float
    gap: float


class Sightings:
    """Turns hints into predictions. A simple point first gets one sample, for a Newton step.

    Attributes
    ----------
    ready : the predictions that are good enough for a ring in the first round.
    samples : those taken at the other hints, which also help the models.
    """

    def __init__(self, settings: Settings, ledger: Ledger, hints: Sequence[Hint]) -> None:
        self._ledger, self._step = ledger, settings.step
        inside = settings.domain._clearance(np.array([hint.z for hint in hints], complex)) > 0
        self.ready: list[Prediction] = []
        self._waiting: list[Hint] = []
        for hint in (hint for hint, ok in zip(hints, inside, strict=True) if ok):
            z, order, error = hint[:3]
            exact = SAFETY * error < limits(settings, z, order).last
            if SURE * error < self._reach(hint) and (exact or abs(order) > 1):
                self.ready.append(Prediction(z, order, error, self._reach(hint)))
            else:
                self._waiting.append(hint)
        self.samples: Ints = ledger.request(np.array([hint.z for hint in self._waiting], complex))

    def predictions(self) -> list[Prediction]:
        """What the samples give, once."""
        waiting, self._waiting, predictions = self._waiting, [], []
        for hint, log in zip(waiting, self._ledger.log[self.samples].tolist(), strict=False):
            power, reach = (log - hint.lead) * hint.order, self._reach(hint)
            if abs(hint.order) == 1 and power.real < np.log(reach):
                step = cmath.exp(power) if cmath.isfinite(power) else 0j
                error = abs(step) * (hint.lead_error + abs(step) / reach)
                if SURE * error < reach:
                    sighted = (hint.z, log) if step else None
                    predictions.append(Prediction(hint.z - step, hint.order, error, reach, sighted))
        return predictions

    def _reach(self, hint: Hint) -> float:
        return min(hint.gap, self._step)
