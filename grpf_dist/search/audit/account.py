"""The audit of one tile: does a model with no zero or pole in it match every sample?"""

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ...geometry.charts import WEDGE
from ..models.clusters import Cluster, clusters
from ..settings import Settings
from . import blind
from .fitting import fitted
from .limits import AT_NOISE, BETTER, CERTAIN, ERRORS, HOPELESS, LOCATED, NEAR, SHARP, TRUSTED
from .patch import Patch
from .roots import Roots
from .tiles import Tile

# The worst spot is audited to this share of the resolution, since there may be worse between the
# spots. This share of them is held to the stricter figure.
WITH_MARGIN, MOSTLY = 0.7, 0.8
# In noise, samples cover a spot if a pair as wide as the tile would leave this misfit there.
COVERED = 0.03
# A point's error is this much less than the gap round it, or the second figure where more samples
# would not help. Its cluster is narrower than the gap by the third.
SURE, SURE_IN_NOISE, NARROW = 60, 8, 4
# A blunt model must be surer by this power of its misfit, and any model by this factor of a pair,
# which it makes up more readily.
BLUNT, SURE_OF_PAIR = 0.4, 8
# Every point of f is a double one of f², which a model splits. Only a smaller tile can tell that
# from two branch points as close as this.
SPLIT = 1e-3
# Any model may split a double point by this multiple of its misfit's square root, and understate
# the errors of the parts. Roots further apart than the second figure are judged by those errors.
SPLIT_BY, MOST_SPLIT = 10, 1e-5
# What is in doubt within this of a cut is left unresolved with it. The second figure holds once
# so many samples have not been enough.
BESIDE_CUT, MANY = (0.25, 0.6), 64
# A sample contradicts a model if it is off by this multiple of the misfit.
CONTRADICTS = 100
# Such samples join the model so many at a time, so many times, and this far apart.
JOINING, REFITS, APART = 6, 2, 1e-3
# Poles further out than this say nothing of the tile.
STRUNG_WITHIN = 1.3
# The other samples are compared so many at a time, which bounds the memory.
CHUNK = 1 << 15

_NOWHERE = np.empty(0, complex)


class Account:
    """A rational model of a patch, and what it leaves open. Places are in the patch's variable u.

    Attributes
    ----------
    level : the error of f for which the misfit would speak.
    roots : those of the model, or None if it says nothing.
    power : a point of high order that the trend has in the tile.
    sure, meetings : the points in the tile of which the model is sure, and the branch points.
    occupied : whether the model has any zero or pole in the tile.
    string, inner_string : the poles that are no points, near the tile and in it. They line up
        along a cut, or along a row that the samples do not resolve.
    spots, widths : places all over the tile, and the widest pair that could hide at each.
    shortfall, blind : by what factor that is too wide, and whether even that is not certain.
    unseen : the spots beside a string that comes close from outside.
    waived : what is in doubt in a tile with a cut, and left unresolved with that.
    """

    def __init__(self, patch: Patch, settings: Settings, noise: float) -> None:
        self.patch, self.noise, self._resolution = patch, noise, settings.resolution
        self.occupied = True
        for refit in range(REFITS + 1):
            self._audit()
            claims = self.vouches and (patch.tile.cut or not self.occupied)
            joining = _distinct(patch.others, self._wrong() if claims else self._wanting())
            self._contradicted = claims and len(joining) > 0
            if not len(joining) or refit == REFITS:
                break
            patch.include(joining)

    @property
    def at_noise(self) -> bool:
        """Whether more samples would not lower the misfit."""
        return self.level <= min(AT_NOISE * self.noise, HOPELESS)

    @property
    def trusted(self) -> bool:
        """Whether the model is good, or as good as the noise lets any be."""
        return self.level <= TRUSTED or self.at_noise

    @property
    def short(self) -> Bools:
        """Whether a pair could hide at each spot."""
        return self.blind | ~(self.shortfall <= 1)

    @property
    def vouches(self) -> bool:
        """Whether no pair can hide anywhere, but for what is `waived`."""
        return not (self._contradicted or self.short.any())

    @property
    def settled(self) -> bool:
        """Whether the tile is accounted for."""
        return self.vouches and not self.occupied and not len(self.waived)

    def clears(self, part: Tile) -> bool:
        """Whether the model accounts for a part of the tile, though not for all of it."""
        patch = self.patch
        if self.roots is None or self.level > TRUSTED or self.power or len(patch.voids):
            return False

        def near(u: Complexes) -> Bools:
            return np.asarray(part.window.holds(patch.w(u), NEAR * patch.scale))

        doubts = np.concatenate(
            [self.spots[self.short], self.waived, self.roots.u[self.roots.within]]
        )
        if near(doubts).any() or not near(self.spots).any():
            return False
        return not near(patch.others[self._wrong()]).any()

    def _audit(self) -> None:
        patch = self.patch
        self.model, self.power = fitted(patch, self.noise)
        self.level, self._contradicted = self.model.level, False
        self.sure: list[Cluster] = []
        self.meetings: list[Cluster] = []
        self.unseen = self.waived = _NOWHERE
        spots = patch.at(patch.tile.spots)
        self.spots = spots[patch.clear(spots)]
        self.roots: Roots | None = None
        self.occupied = self.level > HOPELESS or self.power is not None
        if self.level > HOPELESS:
            self._keep_string(self.model.poles)
            self.widths: Floats = np.full(len(self.spots), np.inf)
            self.shortfall, self.blind = self.widths, np.zeros(len(self.spots), bool)
            return
        self.roots = roots = Roots(patch, self.model, self.noise, self._resolution)
        self.level = roots.level
        self._find_points(roots)
        self._check_spots(roots)
        if patch.tile.cut:
            beside = self._from_string(self.spots) < BESIDE_CUT[len(patch.u) > MANY]
            self.waived = np.append(self.spots[beside & self.short], roots.u[roots.within])
            self.shortfall[beside] = self.shortfall[beside].clip(max=1 / BETTER**2)
            self.blind[beside] = False

    def _find_points(self, roots: Roots) -> None:
        patch, strung = self.patch, roots.stray & (roots.signs < 0)
        blur = SPLIT if patch.tile.doubled else min(SPLIT_BY * np.sqrt(self.level), MOST_SPLIT)
        for cluster in clusters(roots.u, roots.signs, roots.shifts, roots.within, blur):
            place = patch.w(np.array([cluster.center]))
            near = (ERRORS * min(cluster.error, LOCATED) + cluster.width) * patch.scale
            if not patch.tile.holds(place, near, 2 * WEDGE)[0]:
                continue
            sure, single = self._is_sure(cluster, roots), len(cluster.members) == 1
            if sure and single and patch.tile.doubled:  # a simple point of f² is none of f
                self.meetings.append(cluster)
                continue
            self.occupied |= bool(patch.tile.chart.admits(place)[0])
            if sure:
                self.sure.append(cluster)
                strung[cluster.members] &= single
        self._keep_string(roots.u[strung])

    def _is_sure(self, cluster: Cluster, roots: Roots) -> bool:
        room = min(cluster.gap, 1.0)
        around = (abs(roots.u[roots.stray] - cluster.center) < 3 * room).sum()
        if around > len(cluster.members) + 2 and not (self.at_noise and self.level > SHARP):
            factor: float = CERTAIN  # it may be one of a string
        elif self.at_noise:
            factor = SURE_IN_NOISE
        else:
            factor = min(SURE * max(1, self.level / SHARP) ** BLUNT, CERTAIN)
        factor *= 1 if cluster.order else SURE_OF_PAIR
        return factor * cluster.error < room and NARROW * cluster.width < room

    def _keep_string(self, poles: Complexes) -> None:
        self.string = poles[abs(poles) < STRUNG_WITHIN]
        self.inner_string = self.string[self.patch.tile.holds(self.patch.w(self.string))]

    def _from_string(self, u: Complexes) -> Floats:
        return np.asarray(abs(u[:, None] - self.inner_string).min(axis=1, initial=1))

    def _check_spots(self, roots: Roots) -> None:
        patch = self.patch
        more, unseen = blind.beside_roots(patch, roots, self._resolution)
        self.blind = np.append(np.zeros(len(self.spots), bool), unseen)
        self.spots, self.unseen = np.append(self.spots, more), more[unseen]
        telling = not (self.at_noise and self.level > SHARP)  # noise scatters strays everywhere
        strays = roots.u[roots.stray & telling]
        self.blind |= blind.on_open_sides(patch, self.spots, strays)
        self.blind |= blind.exposed(patch, self.spots, strays)
        self.blind |= blind.round_outlier(patch, self.spots, roots, self.noise)

        strength, stretch = roots.sensitivity.to_pair(self.spots), abs(patch.stretch(self.spots))
        self.widths = roots.left / strength * stretch
        self.shortfall = share = self.widths / (WITH_MARGIN * self._resolution)
        if not patch.tile.cut:
            self.shortfall = np.maximum(share, BETTER * share.clip(max=np.quantile(share, MOSTLY)))
        if self.at_noise:
            noisy = AT_NOISE * max(self.level, self.noise) / strength * stretch
            self.widths = np.where(share > 1, np.maximum(self.widths, noisy), self.widths)
            self.shortfall = np.minimum(self.shortfall, COVERED / strength)
        else:
            self.shortfall = np.maximum(self.shortfall, self.level / TRUSTED)

    def _wrong(self) -> Ints:
        """The other samples in the tile that are too far from the model, the furthest first."""
        patch, tile = self.patch, self.patch.tile
        log, off = patch.log_of_others(), np.empty(len(patch.others))
        for start in range(0, len(off), CHUNK):
            part = slice(start, start + CHUNK)
            off[part] = abs(np.expm1(self.model(patch.others[part]) - log[part]))
        for meeting in self.meetings:  # the error of its place is all of the model's, beside it
            off *= (abs(patch.others - meeting.center) / NEAR).clip(max=1)
        harmless = min(self._resolution / BETTER / tile.radius, TRUSTED)
        wrong = np.flatnonzero(~(off <= max(CONTRADICTS * max(self.level, self.noise), harmless)))
        wrong = wrong[tile.holds(patch.w(patch.others[wrong]), 1e-6 * patch.scale)]
        if tile.cut:
            wrong = wrong[self._from_string(patch.others[wrong]) > BESIDE_CUT[0]]
        return wrong[np.argsort(-off[wrong], kind="stable")]

    def _wanting(self) -> Ints:
        """The other samples that lie nearest to the spots that fall short, if few do."""
        patch, short = self.patch, np.flatnonzero(self.short)
        if (
            self.sure
            or self.power
            or not len(patch.others)
            or not 0 < len(short) < len(self.spots) / 4
        ):
            return np.empty(0, np.intp)
        worst = np.argsort(-np.where(self.blind, np.inf, self.shortfall)[short], kind="stable")
        spots = self.spots[short[worst[: 2 * JOINING]]]
        nearest = np.array([abs(patch.others - spot).argmin() for spot in spots])
        nearer = abs(patch.others[nearest] - spots) < abs(spots[:, None] - patch.u).min(axis=1) / 2
        return np.asarray(nearest[nearer])


def _distinct(u: Complexes, index: Ints) -> Ints:
    """The first few of the samples, but for those that all but coincide with an earlier one."""
    chosen: list[int] = []
    while len(index) and len(chosen) < JOINING:
        chosen.append(index[0])
        index = index[abs(u[index] - u[index[0]]) > APART]
    return np.array(chosen, np.intp)
