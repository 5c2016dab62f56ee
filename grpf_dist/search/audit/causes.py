"""Why a tile is not accounted for, where more samples alone would never settle it."""

from collections.abc import Callable

import numpy as np

from ...arrays import Complexes
from ...geometry.charts import PLAIN, WEDGE, RootChart
from ...geometry.plane import grain
from ..ledger import Ledger
from ..models.clusters import clusters
from ..models.sheets import Sheets
from ..models.trend import FLAT
from ..points import Lead
from ..settings import Settings
from . import mistakes
from .account import CERTAIN, FAINTEST, HOPELESS, LOCATED, NEAR, TRUSTED, Account
from .branches import Branch, Branches
from .jumps import Jumps, Verdict
from .noise import NARROW, Noise
from .places import Cause, Place
from .sampling import MOST_HOLES, NEARLY, SMALLEST_HOLE
from .tiles import FRESH, SMALLEST, Tile

# A model with two sheets needs so many samples, and so many stray poles of a rational one to be
# worth trying. It shows a cut if it fits better by the third figure.
FOR_SHEETS, STRAY, CONVINCING = 26, 2, 100
# It is tried without the trend too, above this misfit and if log|f| varies by less than this.
EXACT, LEVEL = 1e-13, 8
# With a misfit above this it tells nothing.
USEFUL = 1e-3
# A tile under the first share of the domain's radius is left to a cut at the second misfit, and
# one under the third share at any.
SMALL, ROUGHLY, TINY = 1 / 6, 1e-7, 1 / 200
# A string of poles within this of a chart's origin, in radii, belongs to its branch point.
AT_ORIGIN = 0.1
# A few links between samples pass round any branch point on the boundary. So many are a cut.
MANY_CROSSINGS = 8
# So many stray poles in a tile are worth a transect at once.
LONG_STRING = 8
# A jump of log f under this is a solver's change of mesh or formula. It explains a misfit
# between these shares of itself.
FAINT_JUMP, EXPLAINED = 0.05, (1e-3, 30)
# They are looked for above this misfit, along this line, in radii.
FAINT_STEPS, BLIND = 1e-9, 0.12 + 0.07j
# Points accumulate in a tile under the first share of the domain's radius that still has so many
# stray poles, unless other such tiles lie between one and two of the last share away: a fine row.
CROWDED, CROWD, ISOLATED = 1 / 900, 5, 1 / 25
# It takes as many points found within so many of its radii, or this range of log|f| over it.
AROUND_CROWD, WILD = 30, 60

Follow = Callable[[Tile, list[Lead]], bool]


class Causes:
    """Each method returns the tiles that take the place of the account's, or None if it has no say."""

    def __init__(self, settings: Settings, ledger: Ledger, follow: Follow) -> None:
        self._settings, self._follow = settings, follow
        self.noise, self.jumps = Noise(settings, ledger), Jumps(settings, ledger)
        self.branches = Branches(settings)
        self.places: list[Place] = []
        self._last: Account | None = None
        self._seen: tuple[Sheets, Complexes] | None = None
        self.stalled = np.empty(0, complex)  # the centres of the smallest tiles that keep failing

    def explain(self, account: Account) -> list[Tile] | None:
        """Try each cause in turn."""
        for cause in (
            self._not_analytic,
            self._steps,
            self._flips,
            self._two_sheets,
            self._string,
            self._crowd,
        ):
            if (tiles := cause(account)) is not None:
                return tiles
        return None

    def give_up(self, cause: Cause, tile: Tile) -> list[Tile]:
        self.places.append(Place.of(cause, tile))
        return []

    def settle(self, account: Account, tile: Tile) -> None:
        """Take note of what is left in a tile that is accounted for."""
        patch = account.patch
        self.branches.refute(account)
        if tile.doubled:
            self._trace(patch.z(account.flips()), tile)
        for meeting in account.meetings:
            u = np.array([meeting.center])
            self.branches.record(Branch(patch.z(u)[0], meeting.error * abs(patch.stretch(u)[0])))

    def _trace(self, ends: Complexes, tile: Tile) -> None:
        """Leave unresolved the cut that passes between each pair of samples."""
        ends = ends[tile.box.holds(ends.mean(axis=1), 0.05 * tile.radius)]
        if len(ends):
            self.places.append(Place(Cause.CUT, ends.mean(axis=1), abs(np.diff(ends)[:, 0])))

    def listen(self, account: Account) -> None:
        """Measure the noise, if it may be what keeps a tile open."""
        tile, patch = account.patch.tile, account.patch
        first = not self.noise.stations and np.median(account.shortfall) > 1
        if (first or tile.stalls) and self.noise.near(tile) is None:
            self.noise.measure(tile, patch.z(patch.u)[abs(account.model.misfit).argmax()])

    def _not_analytic(self, account: Account) -> list[Tile] | None:
        tile = account.patch.tile
        station = self.noise.near(tile)
        if station is None:
            return None
        if station.pilots:
            doubt = station.share != NARROW or station.measures
            return [tile] if doubt or tile.stalls > 1 else None
        if not station.gross:
            return None
        if station.tile is tile or station.tile.box.holds(tile.bounds.center):
            return self.give_up(mistakes.named(station.measures), tile)
        self.noise.measure(tile, tile.bounds.center)
        return [tile]

    def branch_beside(self, account: Account) -> list[Tile] | None:
        """Search round a branch point on the boundary or just outside, whose cut passes outside."""
        patch, tile = account.patch, account.patch.tile
        tip = account.tip
        if tile.chart is not PLAIN:
            # If the chart leaves a branch point at its origin, that was no square root.
            wrong = tip is not None and abs(patch.w(tip)) < AT_ORIGIN * patch.scale
            return [tile.folded()] if wrong and not tile.depth else None
        if tile.cut or (tip is None and not account.strung_beside):
            return None
        located = []
        if self.branches.chart(tile) is None and (seen := self._sheets(account)):
            located = self.branches.locate(
                account,
                seen[0],
                seen[1][: len(seen[1]) * (len(seen[1]) >= MANY_CROSSINGS)],
                self.jumps.places,
            )
        chart = self.branches.chart(tile)
        if chart and tile.may_unfold and not _leaves_out(tile, chart):
            touches = abs(tile.spots - chart.point).min() < 2 * NEAR * tile.radius
            if (touches and not tile.holes) or not account.settled:
                return [tile.unfolded(chart)]
        if tip is None or len(tile.holes) >= MOST_HOLES:
            return None
        z, radius = complex(patch.z(tip)), SMALLEST_HOLE * tile.radius
        near = [branch for branch in located if abs(branch.z - z) < radius]
        if not near and (
            len(account.inner_string) >= LONG_STRING or np.median(account.shortfall) > NEARLY
        ):
            return None
        if tile.in_hole(np.array([z, *(branch.z for branch in near)]), 1.5).any():
            return None
        branch = near[0] if near else Branch(z, radius)
        if tile.shape.clearance(np.array([z]))[0] < radius:
            self.branches.record(branch)
        return self._carved(tile, branch)

    def _carved(self, tile: Tile, branch: Branch) -> list[Tile]:
        """The tile with a hole round a branch point, and the tile in that, if it is worth one."""
        radius = SMALLEST_HOLE * tile.radius
        tiles = list(tile.carved(branch.z, radius))
        return tiles if radius > self.branches.least(branch.z) else tiles[:1]

    def _sheets(self, account: Account) -> tuple[Sheets, Complexes] | None:
        """A model with two sheets and its crossings in the tile, if that is of any use."""
        patch, trend = account.patch, account.model.trend
        if self._last is not account:
            self._last, self._seen = account, None
            stray = len(patch.u) >= FOR_SHEETS and (
                len(account.string) >= STRAY or account.level > HOPELESS
            )
            if (
                stray
                and account.model.level < HOPELESS
                and patch.tile.radius < patch.tile.smooth_above
            ):
                sheets = Sheets(patch.u, patch.log, trend)
                if trend is not FLAT and sheets.level > EXACT and np.ptp(patch.log.real) < LEVEL:
                    sheets = min(sheets, Sheets(patch.u, patch.log, FLAT), key=lambda s: s.level)
                if sheets.level < USEFUL:
                    crossings = sheets.crossings()
                    middle = patch.w(crossings.mean(axis=1))
                    self._seen = sheets, crossings[patch.tile.holds(middle, 0.02 * patch.scale)]
        return self._seen

    def _two_sheets(self, account: Account) -> list[Tile] | None:
        tile, seen = account.patch.tile, self._sheets(account)
        if tile.doubled or seen is None:
            return None
        if not tile.cut and seen[0].level > max(account.level / CONVINCING, ROUGHLY):
            return None
        if len(seen[1]) and (account.occupied or account.level > TRUSTED):
            return self._cut(account, *seen)
        return None

    def _cut(self, account: Account, sheets: Sheets, crossings: Complexes) -> list[Tile] | None:
        tile, patch, settings = account.patch.tile, account.patch, self._settings
        ends = patch.z(crossings)
        verdict = self.jumps.verdict(
            tile, *ends[abs(crossings - crossings.mean()).sum(axis=1).argmin()]
        )
        if verdict is Verdict.SMOOTH:
            return None
        if verdict is Verdict.JUMP and not tile.cut:
            return [tile.with_cut()]
        located = []
        if verdict is Verdict.JUMP:
            self.jumps.extend(ends.mean(axis=1))
            located = self.branches.locate(account, sheets, crossings, self.jumps.places)
        inside = [
            b for b in located if tile.holds(np.array([b.z]), SMALLEST_HOLE / 2 * tile.radius)[0]
        ]
        rough = [b for b in inside if not b.chart and not tile.in_hole(np.array([b.z]), 1.5)[0]]
        if (
            tile.cut
            and not rough
            and not tile.holes
            and tile.chart is PLAIN
            and len(account.inner_string)
        ):
            for branch in self.branches.rough(tile)[:1]:  # the string ends where it lies
                string = patch.z(account.inner_string)
                z = string[abs(string - branch.z).argmin()]
                rough = [self.branches.record(Branch(z, SMALLEST_HOLE / 2 * tile.radius))]
        if rough and len(tile.holes) < MOST_HOLES:
            self.jumps.extend(np.array([rough[0].z]))
            return self._carved(tile, rough[0])
        leads = [
            lead
            for lead in account.leads
            if account.apart(lead) and CERTAIN * lead.error < lead.reach
        ]
        if sheets.level < 100 * ROUGHLY and (tile.cut or self.jumps.persists(tile)):
            leads += _leads(account, sheets, settings)
        if self._follow(tile, leads) or verdict is Verdict.OPEN:
            return [tile]
        # Only the rational model can vouch that no pair hides beside the cut.
        size = tile.radius / settings.shape.radius
        if sheets.level < ROUGHLY and account.vouches:
            self._trace(ends, tile)
            z = patch.z(account.waived)
            self.places.append(Place(Cause.CUT, z, np.full(len(z), NEAR * tile.radius)))
        elif size < (SMALL if sheets.level < ROUGHLY else TINY):
            self.give_up(Cause.CUT, tile)
        else:
            return None
        tiles = []
        for branch in inside:
            if branch.chart and not tile.depth:
                around = tile.zoomed(branch.z, SMALLEST_HOLE * tile.radius, FRESH)
                self.places.append(Place.of(Cause.CUT, around))
                tiles.append(around.unfolded(branch.chart))
        return tiles

    def _flips(self, account: Account) -> list[Tile] | None:
        """Model f² where a cut only flips the sign of f."""
        tile = account.patch.tile
        if tile.doubled or len(account.inner_string) < STRAY or not self.jumps.flips(tile):
            return None
        return [tile.squared()]

    def _steps(self, account: Account) -> list[Tile] | None:
        """Faint jumps all over, which a line across the emptiest place of the tile would meet."""
        tile, patch = account.patch.tile, account.patch
        if not tile.stalls or account.at_noise or not FAINT_STEPS < account.level < HOPELESS:
            return None
        roots = np.append(patch.places, account.model.zeros)
        inner = account.spots[abs(account.spots) < 0.6]
        if len(inner) and not tile.depth:
            middle = inner[abs(inner[:, None] - roots).min(axis=1, initial=1).argmax()]
            self.jumps.cross_blindly(tile, *patch.z(middle + BLIND * np.array([-1, 1])))

        def explained_by(verdict: Verdict) -> bool:
            low, high = EXPLAINED
            faint = (h for h in self.jumps.heights(verdict) if h < FAINT_JUMP)
            return any(low * h < account.level < high * h for h in faint)

        if explained_by(Verdict.JUMP):
            leads = Account(patch, self._settings, account.level).leads
            return [tile] if self._follow(tile, leads) else self.give_up(Cause.STEPS, tile)
        return [tile] if explained_by(Verdict.OPEN) else None

    def _string(self, account: Account) -> list[Tile] | None:
        """Cross a string of poles that two sheets cannot explain, to see whether f jumps there."""
        tile, radius = account.patch.tile, self._settings.shape.radius
        if account.at_noise or len(account.inner_string) < (STRAY if tile.stalls else LONG_STRING):
            return None
        if account.level < HOPELESS or tile.radius < TINY * radius:
            verdict = self.jumps.verdict(tile, *_across(account))
            if verdict is Verdict.OPEN and (tile.stalls > 1 or self.jumps.persists(tile)):
                return [tile]
            if verdict is Verdict.JUMP and tile.radius < TINY**2 * radius:
                return self.give_up(Cause.CUT, tile)
        return None

    def _crowd(self, account: Account) -> list[Tile] | None:
        tile, settings = account.patch.tile, self._settings
        center, radius = tile.bounds.center, settings.shape.radius
        if tile.radius < CROWDED * radius and (
            len(account.inner_string) > CROWD or account.level > HOPELESS
        ):
            around = (
                (abs(account.patch.places) < AROUND_CROWD) & (abs(account.patch.places) > 1)
            ).sum()
            wild = (
                np.ptp(account.patch.log.real) > WILD and not tile.depth and account.power is None
            )
            distance = abs(self.stalled - center) / radius
            alone = not ((distance > ISOLATED) & (distance < 2 * ISOLATED)).any()
            if alone and (around > CROWD or wild):
                return self.give_up(Cause.ACCUMULATION, tile)
        if tile.radius < max(FAINTEST * settings.finest, SMALLEST * grain(center)):
            return self.give_up(Cause.STUCK, tile)
        return None


def _leads(account: Account, sheets: Sheets, settings: Settings) -> list[Lead]:
    """The points of either sheet. A ring soon dismisses those that f does not take."""
    patch, leads = account.patch, []
    roots, signs, shifts = sheets.points()
    wanted = patch.tile.holds(patch.w(roots), LOCATED * patch.scale) & (abs(shifts) < LOCATED)
    shifts = np.diag(abs(shifts) + 1e-15).astype(complex)
    for cluster in clusters(roots, signs, shifts, wanted):
        if sheets.flips and cluster.order % 2:  # f vanishes as a square root there
            continue
        u = np.array([cluster.center])
        stretch, count = abs(patch.stretch(u)[0]), len(cluster.members)
        # Dividing by a point of one sheet leaves its opposite on the other.
        known = abs(patch.places - u).min(initial=1.0)
        faint = not cluster.order and cluster.width * stretch < 10 * FAINTEST * settings.resolution
        if (
            CERTAIN * cluster.error < min(cluster.gap, 1)
            and known > 30 * (cluster.error + cluster.width)
            and not faint
        ):
            order = int(np.sign(cluster.order)) * ((abs(cluster.order) + 1) // 2)
            reach = min(known, max(cluster.gap, 30 * (cluster.error + cluster.width)))
            error, width = cluster.error * stretch, cluster.width * stretch
            z = complex(patch.z(u)[0])
            leads.append(
                Lead(
                    z,
                    order,
                    error,
                    reach * stretch,
                    members=count,
                    width=width,
                    doubtful=count > 1,
                    flips=sheets.flips,
                    noise=sheets.level,
                )
            )
    return leads


def _across(account: Account) -> tuple[complex, complex]:
    """The ends of a short line across the string of stray poles."""
    patch, string = account.patch, account.inner_string
    at = abs(string).argmin()
    others = np.delete(string, at) - string[at]
    along = others[abs(others).argmin()]
    half = 1j * along / abs(along) * np.sort(abs(patch.u - string[at]))[1] * 0.7
    ends = string[at] + np.array([-half, half])
    for k, sign in enumerate((-1, 1)):  # the model may misplace the line
        beyond = patch.u[sign * ((patch.u - string[at]) / half).real > 0]
        ends[k] = beyond[abs(beyond - string[at]).argmin()] if len(beyond) else ends[k]
    a, b = patch.z(ends)
    return a, b


def _leaves_out(tile: Tile, chart: RootChart) -> bool:
    """Whether the wedge that a chart leaves out meets the tile."""
    reach = np.geomspace(chart.inner, 3 * tile.radius, 200)
    z = chart.point + chart.seam * reach[:, None] * np.exp(1j * WEDGE * np.linspace(-1, 1, 5))
    return bool((tile.box.holds(z) & (tile.shape.clearance(z) > 0)).any())
