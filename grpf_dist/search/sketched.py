"""Leads from the sketches that come with a determinant's values."""

import numpy as np

from .ledger import Ledger
from .models.sketch import eigenvalues
from .points import Lead
from .proof.probes import Probes
from .settings import Settings

# An eigenvalue is worth a ring if its error is this much less than the gap round it.
SURE = 100


class Sketched:
    """Proposes the eigenvalues, before the audit spends anything."""

    def __init__(self, settings: Settings, ledger: Ledger, probes: Probes) -> None:
        self._settings, self._ledger, self._probes = settings, ledger, probes
        self._begun = False

    def advance(self) -> bool:
        """Launch what the sketches show. Return whether the audit should wait for that."""
        ledger, shape = self._ledger, self._settings.shape
        if self._begun or not ledger.extra:
            return False
        self._begun, index = True, list(ledger.extra)
        sketches = [ledger.extra[at] for at in index]
        z, order, error = eigenvalues(
            ledger.z[index],
            sketches,
            shape.center,
            shape.radius,
            wanted=self._settings.tol,
            inside=self._settings.domain.contains,
        )
        gap = (abs(z[:, None] - z) + shape.radius * np.eye(len(z))).min(
            axis=1, initial=shape.radius
        )
        good = (SURE * error < gap) & (shape.clearance(z) > -error)
        self._probes.launch(map(Lead, *(v[good].tolist() for v in (z, order, error, gap))))
        return bool(self._probes.active)
