"""Tiles with a branch point or a cut. Each step gives the tiles that take one's place, or None."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes
from ...geometry.charts import PLAIN, WEDGE, RootChart
from ..models.sheets import Sheets, near_pairs, two_sheets
from ..models.trend import FLAT
from ..settings import Settings
from . import leads
from .account import Account
from .agenda import Agenda
from .branches import Branch
from .jumps import Jumps, Verdict
from .limits import CERTAIN, HOPELESS, IN_HOLE, MOST_HOLES, NEAR, NEARLY, SMALLEST_HOLE, TRUSTED
from .places import Cause, Place
from .tally import Tally
from .tiles import FRESH, Tile

# A model with two sheets needs so many samples, and so many stray poles of a rational one to be
# worth trying. It shows a cut if it fits better by the third figure.
FOR_SHEETS, STRAY, CONVINCING = 26, 2, 100
# It is tried without the trend too, above this misfit and if log|f| varies by less than this.
EXACT, LEVEL = 1e-13, 8
# With a misfit above the first figure it tells nothing, and above the second gives no leads.
USEFUL, LEADING = 1e-3, 1e-5
# A tile under the first share of the domain's radius is left to its cut at the second misfit,
# and one under the third share at any.
SMALL, ROUGHLY, TINY = 1 / 6, 1e-7, 1 / 200
# Noise explains a misfit of so many times itself: rounding to a few digits is uneven.
NOISY_FIT = 30
# What is left unresolved with a cut must lie within this of it.
WITH_CUT = 0.65
# A string of poles this near a tile, or a chart's origin, may end in a branch point.
TIP, AT_ORIGIN = 0.02, 0.1
# A few links between samples pass round any branch point on the boundary. So many are a cut, and
# so many stray poles in a tile are worth a transect at once.
MANY_CROSSINGS = LONG_STRING = 8


class Seen(NamedTuple):
    """A model with two sheets, and the links between samples in the tile that its cut crosses."""

    sheets: Sheets
    crossings: Complexes


class Cuts:
    """Recognises branch points and cuts, and searches round them."""

    def __init__(self, settings: Settings, agenda: Agenda, jumps: Jumps, tally: Tally) -> None:
        self._settings, self._agenda, self._jumps = settings, agenda, jumps
        self._branches, self._tally = agenda.branches, tally
        self._seen = lru_cache(maxsize=1)(_two_sheets)

    def branch_beside(self, account: Account) -> list[Tile] | None:
        """Search round a branch point on the boundary or just outside, whose cut passes outside."""
        patch, tile, tip = account.patch, account.patch.tile, _tip(account)
        if tile.chart is not PLAIN:
            # If the chart leaves a branch point at its origin, that was no square root.
            wrong = tip is not None and abs(patch.w(tip)) < AT_ORIGIN * patch.scale
            return [tile.folded()] if wrong and not tile.depth else _round_origin(account)
        if len(account.string) >= STRAY and not tile.cut and self._branches.narrow_to(tile):
            return []
        if tile.cut or (tip is None and not _strung_beside(account)):
            return None
        located = []
        if self._branches.chart(tile) is None and (seen := self._seen(account)):
            crossings = seen.crossings[: None if len(seen.crossings) >= MANY_CROSSINGS else 0]
            located = self._branches.locate(account, seen.sheets, crossings, self._jumps.places)
        chart = self._branches.chart(tile)
        if chart and tile.may_unfold and not _leaves_out(tile, chart):
            touches = abs(tile.spots - chart.point).min() < 2 * NEAR * tile.radius
            if (touches and not tile.holes) or not account.settled:
                return [tile.unfolded(chart)]
        if tip is None:
            return None
        z, radius = complex(patch.z(tip)), SMALLEST_HOLE * tile.radius
        near = [branch for branch in located if abs(branch.z - z) < radius]
        alone = len(account.inner_string) < LONG_STRING and np.median(account.shortfall) < NEARLY
        if not (near or alone) or tile.in_hole(np.array([z]), 1.5)[0]:
            return None
        branch = near[0] if near else Branch(z, radius)
        if tile.shape.clearance(np.array([z]))[0] < radius:
            self._branches.record(branch)
        return self._carved(tile, branch, FRESH if near else IN_HOLE)

    def flips(self, account: Account) -> list[Tile] | None:
        """Model f² where a cut only flips the sign of f."""
        tile = account.patch.tile
        flips = not tile.doubled and len(account.inner_string) >= STRAY and self._jumps.flips(tile)
        return [tile.squared()] if flips else None

    def cut(self, account: Account) -> list[Tile] | None:
        """Prove that f jumps, find the points on both sides, and leave only the cut unresolved."""
        patch, tile = account.patch, account.patch.tile
        strung = account.occupied or account.level > TRUSTED
        if tile.doubled or not strung or not (seen := self._seen(account)):
            return None
        sheets, crossings = seen
        if not len(crossings) or not (
            tile.cut or sheets.level < max(account.level / CONVINCING, ROUGHLY, _in_noise(account))
        ):
            return None
        ends = patch.z(crossings)
        verdict = self._jumps.verdict(
            tile, *ends[abs(crossings - crossings.mean()).sum(axis=1).argmin()]
        )
        if verdict is Verdict.SMOOTH:
            return None
        if verdict is Verdict.JUMP and not tile.cut:
            return [tile.with_cut()]
        inside = self._branches_in(account, seen) if tile.cut else []
        for branch in inside:
            if not branch.chart and (tiles := self._carved(tile, branch)):
                self._jumps.extend(np.array([branch.z]))
                return tiles
        # The rational model makes up points along a cut, so it must be surer of those there.
        new = [
            lead
            for lead in leads.proposed(account)
            if CERTAIN * lead.error < lead.reach or lead.reach > NEAR * tile.radius
        ]
        # Where f only changes its sign, two sheets take its branch points for zeros.
        likely = self._jumps.persists(tile) and not self._jumps.may_flip(tile)
        if sheets.level < max(LEADING, _in_noise(account)) and (tile.cut or likely):
            new += leads.on_sheets(account, sheets, self._settings.resolution)
        followed = self._agenda.follow(tile, new)
        if verdict is Verdict.OPEN or (followed and account.vouches):
            return [tile]
        if followed:
            return None
        return self._left_to_cut(account, seen, inside)

    def string(self, account: Account) -> list[Tile] | None:
        """Cross a string of poles that two sheets cannot explain, to see whether f jumps there."""
        tile, radius = account.patch.tile, self._settings.shape.radius
        if account.at_noise or len(account.inner_string) < (STRAY if tile.stalls else LONG_STRING):
            return None
        if account.level < HOPELESS or tile.radius < TINY * radius:
            verdict = self._jumps.verdict(tile, *_across(account))
            if verdict is Verdict.OPEN and (tile.stalls > 1 or self._jumps.persists(tile)):
                return [tile]
            if verdict is Verdict.JUMP and tile.radius < TINY**2 * radius:
                return self._agenda.give_up(Cause.CUT, tile)
        return None

    def settle(self, account: Account, tile: Tile) -> None:
        """Take note of the cut and the branch points in a tile that is accounted for."""
        patch, roots = account.patch, account.roots
        self._branches.refute(account)
        if tile.doubled and roots:
            start, end = near_pairs(patch.u)
            growth = np.log((patch.u[end, None] - roots.u) / (patch.u[start, None] - roots.u))
            half = (patch.log - account.model.trend(patch.u)) / 2
            flipped = np.exp(half[end] - half[start] - growth @ roots.signs / 2).real < 0
            self._trace(patch.z(np.column_stack([patch.u[start], patch.u[end]])[flipped]), tile)
        for meeting in account.meetings:
            u = np.array([meeting.center])
            self._branches.record(Branch(patch.z(u)[0], meeting.error * abs(patch.stretch(u)[0])))

    def _branches_in(self, account: Account, seen: Seen) -> list[Branch]:
        patch, tile, hole = account.patch, account.patch.tile, SMALLEST_HOLE / 2
        self._jumps.extend(patch.z(seen.crossings.mean(axis=1)))
        located = self._branches.locate(account, *seen, self._jumps.places)
        inside = [b for b in located if tile.holds(np.array([b.z]), hole * tile.radius)[0]]
        if not inside and not tile.holes and tile.chart is PLAIN and len(account.inner_string):
            string = patch.z(account.inner_string)  # it ends where a branch point lies
            ends = [string[abs(string - b.z).argmin()] for b in self._branches.rough(tile)[:1]]
            inside = [self._branches.record(Branch(z, hole * tile.radius)) for z in ends]
        return inside

    def _left_to_cut(self, account: Account, seen: Seen, inside: list[Branch]) -> list[Tile] | None:
        patch, tile, places = account.patch, account.patch.tile, self._agenda.places
        good = seen.sheets.level < max(ROUGHLY, _in_noise(account))
        off = abs(account.waived[:, None] - seen.crossings.mean(axis=1)).min(axis=1)
        if (
            good and account.vouches and (off < WITH_CUT).all()
        ):  # two sheets could take up a pair without showing it
            self._trace(patch.z(seen.crossings), tile)
            self._tally.allow_for(account)
            z = patch.z(account.waived)
            places.append(Place(Cause.CUT, z, np.full(len(z), NEAR * tile.radius)))
        elif tile.radius < (SMALL if good else TINY) * self._settings.shape.radius:
            self._agenda.give_up(Cause.CUT, tile)
        else:
            return None
        tiles = []
        for branch in inside:
            if branch.chart and not tile.depth:
                around = tile.zoomed(branch.z, SMALLEST_HOLE * tile.radius, FRESH)
                places.append(Place.of(Cause.CUT, around))
                self._jumps.extend(np.array([branch.z]))
                tiles.append(around.unfolded(branch.chart))
        return tiles

    def _carved(self, tile: Tile, branch: Branch, least: int = FRESH) -> list[Tile] | None:
        """The tile with a hole round a branch point, and the tile in that, if it is worth one."""
        if len(tile.holes) >= MOST_HOLES or tile.in_hole(np.array([branch.z]), 1.5)[0]:
            return None
        radius = SMALLEST_HOLE * tile.radius
        tiles = list(tile.carved(branch.z, radius, least))
        return tiles if radius > self._branches.least(branch.z) else tiles[:1]

    def _trace(self, ends: Complexes, tile: Tile) -> None:
        """Leave unresolved the cut that passes between each pair of samples."""
        ends = ends[tile.box.holds(ends.mean(axis=1), NEAR / 2 * tile.radius)]
        self._agenda.places.append(Place(Cause.CUT, ends.mean(axis=1), abs(np.diff(ends)[:, 0])))


def _in_noise(account: Account) -> float:
    """The misfit that the noise of f explains, if that keeps two sheets from fitting well."""
    misfit = min(NOISY_FIT * account.noise, HOPELESS)
    return misfit if misfit > ROUGHLY else 0.0


def _two_sheets(account: Account) -> Seen | None:
    """A model with two sheets, if that is of any use."""
    patch, tile, trend = account.patch, account.patch.tile, account.model.trend
    stray = len(account.string) >= STRAY or account.level > HOPELESS
    hope = account.roots is not None or tile.stalls > 1
    if len(patch.u) < FOR_SHEETS or not stray or not hope or tile.radius >= tile.smooth_above:
        return None
    enough = _in_noise(account)
    sheets = two_sheets(patch.u, patch.log, trend, enough)
    if trend is not FLAT and sheets.level > EXACT and np.ptp(patch.log.real) < LEVEL:
        flat = two_sheets(patch.u, patch.log, FLAT, enough)
        sheets = min(sheets, flat, key=lambda model: model.level)
    if sheets.level > max(USEFUL, enough):
        return None
    crossings = sheets.crossings()
    return Seen(sheets, crossings[tile.holds(patch.w(crossings.mean(axis=1)), TIP * patch.scale)])


def _tip(account: Account) -> Complexes | None:
    """The place of the tile that a string of poles all but touches from outside, if any."""
    gaps = abs(account.string[:, None] - account.unseen)
    nearest = gaps.min(axis=1, initial=np.inf)
    if not account.trusted or not (nearest < TIP).any() or (nearest < 3 * NEAR).sum() < STRAY:
        return None
    place = account.unseen[gaps.min(axis=0).argmin()]
    return None if (abs(account.inner_string - place) < 3 * NEAR).sum() > 1 else np.array(place)


def _round_origin(account: Account) -> list[Tile] | None:
    """Give a tile of its own to the origin of a chart, if a model has roots in its blur.

    The error of the branch point leaves a pair there, which no samples on that chart take away.
    """
    tile, chart, roots = account.patch.tile, account.patch.tile.chart, account.roots
    if not isinstance(chart, RootChart) or roots is None or chart.blur <= chart.inner:
        return None
    blurred = abs(account.patch.w(roots.u[roots.within])) ** 2 < chart.blur
    if blurred.sum() < 2 or tile.in_hole(np.array([chart.point]))[0]:
        return None
    rest, inner = tile.carved(chart.point, (chart.blur * tile.radius) ** 0.5, FRESH)
    inner.depth = 0  # it is to have a better chart
    return [rest, inner]


def _strung_beside(account: Account) -> bool:
    """Whether a string of poles comes close to the tile from outside."""
    if not account.trusted or len(account.inner_string) > 1:
        return False
    return bool((abs(account.string[:, None] - account.spots) < NEAR).any(axis=1).sum() > 1)


def _across(account: Account) -> tuple[complex, complex]:
    """The samples on either side of the string, since the model may misplace it between them."""
    patch, string = account.patch, account.inner_string
    at = abs(string).argmin()
    others, offsets = np.delete(string, at) - string[at], patch.u - string[at]
    normal = 1j * np.sign(others[abs(others).argmin()])
    sides = [offsets[sign * (offsets / normal).real > 0] for sign in (-1, 1)]
    ends = [side[abs(side).argmin()] if len(side) else 0 for side in sides]
    a, b = patch.z(string[at] + np.array(ends))
    return a, b


def _leaves_out(tile: Tile, chart: RootChart) -> bool:
    """Whether the wedge that a chart leaves out meets the tile."""
    reach = np.geomspace(chart.inner, 3 * tile.radius, 200)
    z = chart.point + chart.seam * reach[:, None] * np.exp(1j * WEDGE * np.linspace(-1, 1, 5))
    return bool((tile.box.holds(z) & (tile.shape.clearance(z) > 0)).any())
