"""Why a tile is not accounted for, where more samples alone would never settle it."""

import numpy as np

from ...geometry.plane import grain
from ..ledger import Ledger
from ..rings.probes import Probes
from ..settings import Settings
from . import leads, mistakes
from .account import Account
from .agenda import Agenda
from .cuts import Cuts
from .jumps import Jumps, Verdict
from .limits import BETTER, FAINTEST, HOPELESS, SHARP, STRING, TRUSTED
from .noise import NARROW, Noise
from .places import Cause
from .tally import Tally
from .tiles import SMALLEST, Tile

# A jump of log f under this is a solver's change of mesh or formula. It explains a misfit
# between these shares of itself.
FAINT_JUMP, EXPLAINED = 0.05, (1e-3, 30)
# Such jumps are looked for above this misfit, within this of the tile's middle, along this line.
FAINT_STEPS, MIDDLE, BLIND = 1e-9, 0.6, 0.12 + 0.07j
# A jump that a model has pointed to counts as such a one after so many stalls, or at once if none
# is above the second figure.
LONG_STALLED, NO_CUT = 2, 1e-6
# Points accumulate in a tile under the first share of the domain's radius that still has so many
# stray poles, unless other tiles as small lie one to two of the last share away: a fine row.
CROWDED, CROWD, ISOLATED = 1 / 600, 5, 1 / 25
# It takes as many points found within so many of its radii, or this range of log|f| over it.
AROUND_CROWD, WILD = 30, 60
# A tile up to so many times as large sees such a place too, if the gaps between the points round
# it shrink towards it by the second factor. Those of a row do not.
IN_VIEW, CLOSING_UP = 8, 4
# With fewer samples than this, a dozen close pairs look the same.
FAIR_TRIAL = 45
# Noise may vary by this factor across a tile, as it does towards a multiple root.
UNEVEN = 1000
# The search stops refining after so many samples, and so many more for each point found.
PATIENCE, FOR_EACH_POINT = 40_000, 100


class Causes:
    """Each step gives the tiles that take the place of an account's, or None if it has no say."""

    def __init__(
        self, settings: Settings, ledger: Ledger, probes: Probes, agenda: Agenda, tally: Tally
    ) -> None:
        self._settings, self._agenda = settings, agenda
        self.noise, self.jumps = Noise(settings, ledger), Jumps(settings, ledger, probes)
        self.cuts = Cuts(settings, agenda, self.jumps, tally)

    def explain(self, account: Account) -> list[Tile] | None:
        """Try each cause in turn."""
        cuts = self.cuts
        for step in self._not_analytic, self._steps, cuts.flips, cuts.cut, cuts.string, self._crowd:
            if (tiles := step(account)) is not None:
                return tiles
        return None

    def listen(self, account: Account) -> None:
        """Measure the noise, if it may be what keeps a tile open."""
        tile, patch = account.patch.tile, account.patch
        first = not self.noise.stations and np.median(account.shortfall) > 1
        worst = patch.z(patch.u)[abs(account.model.misfit).argmax()]
        station = self.noise.near(tile)
        # Cancellation can make f far noisier in one place than in the next.
        local = (
            account.level < max(SHARP, min(UNEVEN * account.noise, HOPELESS))
            and not account.at_noise
            and len(account.inner_string) < STRING
            and np.median(account.shortfall) > 1 / BETTER
        )
        far = (
            station
            and station.tile is not tile
            and abs(station.places[0] - worst) > tile.radius / 2
        )
        if ((first or tile.stalls) and station is None) or (tile.stalls and local and far):
            self.noise.measure(tile, worst)

    def _not_analytic(self, account: Account) -> list[Tile] | None:
        tile = account.patch.tile
        station = self.noise.near(tile)
        if station is None:
            return None
        if station.pilots:
            doubt = station.share != NARROW or station.measures
            # Waiting costs a round, so a misfit that is unlikely to be noise waits later.
            unlikely = account.level > TRUSTED or len(account.inner_string) >= STRING
            return [tile] if doubt or tile.stalls > unlikely else None
        if not station.gross:
            return None
        if station.tile is tile or station.tile.box.holds(tile.bounds.center):
            return self._agenda.give_up(mistakes.named(station.measures), tile)
        self.noise.measure(tile, tile.bounds.center)
        return [tile]

    def _steps(self, account: Account) -> list[Tile] | None:
        """Faint jumps all over, which a line across the emptiest place of the tile would meet."""
        tile, patch = account.patch.tile, account.patch
        proved = self.jumps.heights(Verdict.JUMP)
        large = tile.radius > ISOLATED * self._settings.shape.radius
        if proved and max(proved) < NO_CUT and large and (account.occupied or tile.stalls):
            return self._left_to_steps(account, max(proved))
        if account.at_noise or not FAINT_STEPS < account.level < HOPELESS:
            return None
        inner = account.spots[abs(account.spots) < MIDDLE]
        if tile.stalls and len(inner) and not tile.depth:
            roots = np.append(patch.places, account.model.zeros)
            middle = inner[abs(inner[:, None] - roots).min(axis=1, initial=1).argmax()]
            self.jumps.cross_blindly(tile, *patch.z(middle + BLIND * np.array([-1, 1])))

        # A jump that a model has shown may be a cut, until two sheets have long failed to fit it.
        aimed = tile.stalls > LONG_STALLED and not tile.cut

        def explained_by(verdict: Verdict) -> bool:
            low, high = EXPLAINED
            faint = (h for h in self.jumps.heights(verdict, aimed=aimed) if h < FAINT_JUMP)
            return any(low * h < account.level < high * h for h in faint)

        if explained_by(Verdict.JUMP):
            return self._left_to_steps(account, account.level)
        pending = tile.stalls > 1 and account.level > 10 * FAINT_STEPS and self.jumps.blind_pending
        return [tile] if pending or explained_by(Verdict.OPEN) else None

    def _left_to_steps(self, account: Account, error: float) -> list[Tile]:
        """Prove the points that show above such an error, and then give the tile up."""
        tile, new = (
            account.patch.tile,
            leads.proposed(Account(account.patch, self._settings, error)),
        )
        return [tile] if self._agenda.follow(tile, new) else self._agenda.give_up(Cause.STEPS, tile)

    def _crowd(self, account: Account) -> list[Tile] | None:
        patch, tile, settings = account.patch, account.patch.tile, self._settings
        center, radius = tile.bounds.center, settings.shape.radius
        full = len(account.inner_string) > CROWD or account.level > HOPELESS
        full &= tile.stalls > 0 or len(patch.u) >= FAIR_TRIAL
        if (focus := _focus(account, CROWDED * radius)) is not None:
            return self._agenda.keep_out(focus, CROWDED * radius, tile)
        if tile.radius < CROWDED * radius and full:
            around = ((abs(patch.places) < AROUND_CROWD) & (abs(patch.places) > 1)).sum()
            wild = np.ptp(patch.log.real) > WILD and not tile.depth and account.power is None
            small = [
                t.bounds.center
                for t in self._agenda.earlier
                if len(t.spots) and t.radius < 8 * tile.radius
            ]
            distance = abs(np.array(small) - center) / radius / ISOLATED
            if (around > CROWD or wild) and not ((distance > 1) & (distance < 2)).any():
                return self._agenda.keep_out(_thickest(account), CROWDED * radius, tile)
        if tile.radius < max(FAINTEST * settings.finest, SMALLEST * grain(center)):
            return self._agenda.give_up(Cause.STUCK, tile)
        return None


def _focus(account: Account, radius: float) -> complex | None:
    """The middle of a small disk of stray poles, if the known points close up towards it."""
    patch, string = account.patch, account.patch.z(account.inner_string)
    if len(string) <= CROWD or account.level > TRUSTED or patch.tile.radius > IN_VIEW * radius:
        return None
    focus = complex(np.median(string.real), np.median(string.imag))
    crowd = string[abs(string - focus) < radius]
    known = patch.z(patch.places)
    known = known[np.argsort(abs(known - focus))]
    known = known[abs(known - focus) < AROUND_CROWD * radius]
    if len(crowd) <= CROWD or 2 * len(crowd) < len(string) or len(known) <= CROWD:
        return None
    gaps = np.sort(abs(known[:, None] - known), axis=1)[:, 2]  # past the other of a pair
    return focus if gaps[-1] > max(CLOSING_UP * gaps[0], radius) else None


def _thickest(account: Account) -> complex:
    """Where a crowd is, as far as the model knows. A steep power stands for all of it."""
    patch, string, power = account.patch, account.inner_string, account.model.trend.power
    if power and abs(power.place) < 1:
        return complex(patch.z(np.array(power.place)))
    if account.level > HOPELESS:
        return patch.tile.bounds.center
    gaps = np.sort(abs(string[:, None] - string), axis=1)[:, CROWD // 2]
    return complex(patch.z(string[gaps.argmin()]))
