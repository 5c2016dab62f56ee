"""What the tiles that are accounted for add up to."""

import numpy as np

from ...geometry.charts import PLAIN
from ..points import Factor
from ..rings.probes import Probes
from .account import Account
from .tiles import Tile

# In noise, the resolution that is stated is this multiple of the widest pair that could hide.
MARGIN = 10
# Between its samples a model is good to this multiple of its misfit.
BETWEEN = 100
# Roots outside the domain are kept up to so many radii of a tile away.
OUTSIDE = 1.5


class Tally:
    """The `resolution` reached, the `misfits` of the models, and their certain roots `outside`."""

    def __init__(self, resolution: float, probes: Probes) -> None:
        self._probes = probes
        self.resolution = resolution
        self.misfits: list[float] = []
        self.outside: list[Factor] = []

    def allow_for(self, account: Account) -> None:
        """Widen the resolution to what the noise has left an account able to vouch for."""
        if account.at_noise:
            audited = ~account.short & ~np.isin(account.spots, account.waived)
            widest = float(account.widths[audited].max(initial=0))
            self.resolution = max(self.resolution, MARGIN * widest)

    def add(self, account: Account, tile: Tile) -> None:
        """Take a tile, which is the account's own or a part of it."""
        patch, roots = account.patch, account.roots
        self.misfits.append(account.level)
        self.allow_for(account)
        if tile.doubled or roots is None:
            return
        if tile.chart is PLAIN:
            z = patch.z(roots.u)
            kept = ~roots.stray & (abs(roots.u) < OUTSIDE) & (tile.shape.clearance(z) < 0)
            pairs = zip(z[kept].tolist(), roots.signs[kept].tolist(), strict=True)
            self.outside += [Factor(place, order, "outside") for place, order in pairs]
        # The model of what is left gives residues better than a tiny ring does.
        inside = np.flatnonzero(tile.holds(patch.w(patch.places)))
        u, orders = patch.places[inside], patch.orders.real[inside]
        leads = account.model(u) + patch.known_part(u) - orders * np.log(patch.stretch(u))
        for at, lead in zip(patch.factors[inside], leads.tolist(), strict=True):
            factor = self._probes.found[at]
            if BETWEEN * account.level < factor.lead_error:
                factor.lead, factor.lead_error = lead, BETWEEN * account.level
