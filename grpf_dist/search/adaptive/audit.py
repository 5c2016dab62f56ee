"""The audit of a tile: a model of its samples, and every doubt that this leaves.

Lengths are in radii of the tile.
"""

from functools import cached_property

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ...geometry.scatter import spread
from ..models import selection
from ..models.clusters import Cluster
from ..models.model import Model
from ..models.selection import HOPELESS, HUGE_ORDER
from ..models.trend import Power, steep_power
from ..points import Candidate
from ..settings import Settings
from ..singularities.cuts import Crossings
from ..singularities.evidence import Evidence
from ..singularities.noise import USELESS
from .candidates import candidate
from .patch import APART, Patch
from .roots import ERRORS, LOCATED, ON_SIDE, SIGNIFICANT, Roots

# A misfit above this is too large for the error estimate, which is linear, unless it is noise.
TRUSTED = 1e-4
# A misfit up to this multiple of the noise is noise.
AT_NOISE = 10
# The widest hidden pair counts so many times over, since its bound is an estimate.
UNTESTED = 30
# It counts only so many times once the model has predicted fresh samples.
TESTED = 3
# In noise, samples cover a place if a pair as wide as the tile would leave this misfit there.
COVERED = 0.03
# The test points lie about this far apart.
NEAR = 0.1
# Samples that were left out and that the model misses join it, so many at a time,
JOINING = 12
# and so many times.
REFITS = 2
# A model with two sheets needs so many samples,
FOR_TWO_SHEETS = 20
# and is tried if the rational one has so many uncertain poles in view.
STRING = 3
# The determinant of a matrix with no poles has no pairs, and a root that its pencil has missed
# changes it by order one. So it is enough that no pair wider than this could hide.
LOOSE = 0.1
# A cluster that is wider than this gets a hole, unless it may be one multiple point.
WIDE_CLUSTER = 3e-3
# The other samples are compared so many at a time, which bounds the memory.
CHUNK = 1 << 15

_NOWHERE = np.empty(0, complex)


class Audit:
    """A model of a patch, and what it leaves open.

    Attributes
    ----------
    roots : those of the model, or None if it says nothing.
    points, widths : test points all over the tile, and the widest pair that could hide at each.
    shortfall : by what factor that is too wide.
    candidates : the points to verify by rings.
    pairs : the places of zeros and poles that are too close to part without a sample there.
    vague : the roots in the tile that are neither, and the samples that the model misses.
    """

    def __init__(self, patch: Patch, settings: Settings, evidence: Evidence, tested: bool) -> None:
        self.patch, self.tile, self.settings = patch, patch.tile, settings
        # A fit would bend to jumps or skew, so it stops there. Noise shows as a plateau.
        self._floor = max(
            patch.rounding,
            evidence.faint_jump,
            evidence.jitter,
            min(patch.quietest, HOPELESS) / 5 * patch.noise.skewed,
        )
        self.noise, self._margin = max(patch.quietest, self._floor), TESTED if tested else UNTESTED
        self._resolution = settings.resolution / patch.scale
        self.loose = self.tile.complete and not (patch.orders < 0).any()
        self._allowed = max(self._resolution, LOOSE * self.loose)
        self.fitted, self._others = patch.chosen, patch.others
        for refit in range(REFITS + 1):
            self._fit(evidence.cut(self.tile.box))
            missed = self._missed()
            if not len(missed) or refit == REFITS:
                break
            u = patch.u(missed)
            joining = missed[spread(u, JOINING, 3 + np.arange(len(u), 0.0, -1), apart=APART)]
            self.fitted = np.append(self.fitted, joining)
            self._others = self._others[~np.isin(self._others, joining)]
        self._bound_pairs()
        self._sort_roots()
        self.vague: Complexes = np.append(
            self.vague, patch.u(missed[~self.predicts(missed, SIGNIFICANT)])
        )

    @property
    def level(self) -> float:
        return self.model.level

    @property
    def at_noise(self) -> bool:
        """Whether more samples would not lower the misfit."""
        # Noise that was seen only elsewhere must show here as a plateau.
        here = self.patch.noise.own or self.noise == self._floor
        binding = self.model.lean or bool(here and AT_NOISE * self.level > self.noise)
        return binding and self.level <= min(AT_NOISE * self.noise, HOPELESS)

    @property
    def noisy(self) -> bool:
        """Whether that noise is more than the resolution allows for."""
        notable = UNTESTED * SIGNIFICANT * self.noise * self.model.values.noisier.max()
        return self.at_noise and notable > self._resolution

    @property
    def trusted(self) -> bool:
        return self.level <= TRUSTED or self.at_noise

    @property
    def lacking(self) -> bool:
        """Whether the misfit is too large for most of the tile, and is not known to be noise."""
        return not self.at_noise and np.median(self.shortfall) > 1 / ERRORS

    @property
    def power(self) -> Power | None:
        """A steep factor that the tile's parts should know of, in the plane of z."""
        power, patch = self.model.trend.power, self.patch
        if not (power and abs(power.order) >= HUGE_ORDER and power.error < 1):
            return self.tile.power
        return power._replace(place=patch.z(power.place), error=power.error * patch.scale)

    @property
    def string(self) -> Complexes:
        """The uncertain poles in view."""
        return self.roots.string if self.roots else _NOWHERE

    @property
    def inner_string(self) -> Complexes:
        """Those in the tile."""
        return self.string[self.patch.holds(self.string)]

    @cached_property
    def crossings(self) -> Crossings | None:
        """Where f changes sheets in the tile, if it does."""
        if not (self.model.two_sheets and self.roots):
            return None
        patch = self.patch
        found = Crossings(
            self.model, patch.values(np.append(self.fitted, self._others)), patch.holds
        )
        return found if len(found.middles) else None

    def sample_at(self, u: complex) -> int:
        """The ledger's index of the patch's sample that is nearest to a place."""
        index = np.append(self.fitted, self._others)
        return int(index[abs(self.patch.u(index) - u).argmin()])

    def predicts(self, index: Ints, margin: float) -> Bools:
        """Whether the model matches each of the ledger's samples, within so many of its errors."""
        if not len(index):
            return np.empty(0, bool)
        values = self.patch.values(index)
        off = np.linalg.norm(self.model.residual(values), axis=1)
        return np.asarray(off < margin * self.model.uncertainty(values))

    def _fit(self, cut: bool | None) -> None:
        values = self.patch.values(self.fitted)
        self._take(selection.rational(values, self._power(values.u, values.log.real), self._floor))
        strung = len(self.string) >= STRING or (not self.roots and self.tile.stalls > 1)
        if cut is False or not strung or len(values.u) < FOR_TWO_SHEETS:
            return
        rational, crossed = (self.model, self.roots), len(self.inner_string) > 1 or not self.roots
        two = selection.two_sheets(self.model)
        if (cut and crossed) or selection.best([self.model, two]) is two:
            self._take(two)
            # Beside a branch point that is no square root's, two sheets are only another string.
            if (
                self.crossings
                if crossed
                else self.roots and self.roots.branches and not len(self.roots.vague)
            ):
                return
        self.model, self.roots = rational
        vars(self).pop("crossings", None)

    def _take(self, model: Model) -> None:
        self.model, self.roots = model, None
        vars(self).pop("crossings", None)
        if model.level < HOPELESS:
            poles = self.settings.response
            self.roots = Roots(self.patch, model, self._resolution, self.noisy, poles)

    def _power(self, u: Complexes, modulus: Floats) -> Power | None:
        """A steep factor. From afar it cannot be located, but a larger tile's still serves."""
        own, known = steep_power(u, modulus), self.tile.power
        if known and not (own and own.error * self.patch.scale < ERRORS * known.error):
            return known._replace(place=self.patch.at(known.place), error=1.0)
        return own

    def _has_news(self) -> bool:
        """Whether the model is sure of a point that is still to be divided out."""
        patch, sure = self.patch, self.roots.sure if self.roots else []
        new = (c for c in sure if c.order and c.width < WIDE_CLUSTER)
        return any(not self.tile.has_tried(patch.z(c.center), c.error * patch.scale) for c in new)

    def _missed(self) -> Ints:
        """The other samples in the tile that would tell a good model more, the worst first."""
        patch, others = self.patch, self._others
        if not (self.trusted and len(others)) or self._has_news():
            return others[:0]
        parts = (others[at : at + CHUNK] for at in range(0, len(others), CHUNK))
        off = np.concatenate([self.model.residual(patch.values(part)) for part in parts])
        off = np.nan_to_num(np.linalg.norm(off, axis=1), nan=np.inf)
        harmless = min(self._allowed / UNTESTED, TRUSTED)
        missed = np.flatnonzero(off > max(SIGNIFICANT * self.model.error, harmless))
        missed = missed[patch.holds(patch.u(others[missed]), APART)]
        return others[missed[np.argsort(-off[missed], kind="stable")[: 10 * JOINING]]]

    def _bound_pairs(self) -> None:
        patch, roots = self.patch, self.roots
        points = np.append(patch.at(self.tile.test_points), self._beside_exterior_roots())
        if self.settings.response:
            u = patch.round_known()
            points = np.append(points, u[patch.holds(u)])
        self.points: Complexes = points[patch.clear(points)]
        self.widths: Floats = np.full(len(self.points), np.inf)
        self.shortfall: Floats = self.widths
        if roots:
            # A spurious doublet would take up any pair at its own place, and has shown none.
            away = abs(self.points[:, None] - roots.doublets).min(axis=1, initial=1) > NEAR / 2
            self.points = self.points[away | ~away.any()]
            strength = self.model.sensitivity(self.points) * patch.fading(self.model, self.points)
            self.widths = np.nan_to_num(self.model.unexplained / strength, nan=np.inf)
            short = self._margin * self.widths / self._allowed
            if self.at_noise:
                self.shortfall = np.minimum(
                    short, COVERED / strength / patch.weights(patch.z(self.points))
                )
            else:
                self.shortfall = np.maximum(short, self.level / TRUSTED)
            # The trace of a row falls off so fast that it may reach only the nearest sample.
            u = self.model.values.u
            for lone in u[roots.lone]:
                if np.sort(abs(u - lone))[2] > NEAR:
                    self.shortfall[abs(self.points - lone) < 2 * NEAR] = UNTESTED

    def _beside_exterior_roots(self) -> Complexes:
        """More test points. Roots just outside may stand for a singularity that hides a point."""
        patch, roots = self.patch, self.roots
        if not roots:
            return _NOWHERE
        # Which sheet has a root is least sure beside a branch point, so there all count.
        outside = self.tile.shape.clearance(patch.z(roots.u)) < ON_SIDE * patch.scale
        u = roots.u[roots.uncertain & (roots.exterior | (outside & self.model.two_sheets))]
        way = patch.at(self.tile.nearest(patch.z(u))) - u
        u, way = u[abs(way) < NEAR], way[abs(way) < NEAR]
        points = patch.at(
            self.tile.nearest(patch.z(u + way * np.array([[1], [2 + 2j], [2 - 2j]])).ravel())
        )
        return np.asarray(points[patch.holds(points, 1e-6)])

    def _sort_roots(self) -> None:
        patch, roots, power = self.patch, self.roots, self.model.trend.power
        self.candidates: list[Candidate] = []
        self.pairs = self.vague = _NOWHERE
        if not roots:
            return
        sure, self.vague = roots.sure, roots.vague
        if (
            power
            and patch.holds(
                np.array([power.place]), LOCATED + ERRORS * power.error * (power.error < LOCATED)
            )[0]
        ):
            # The roots beside it only make up for the error of its place.
            sure = [cluster for cluster in sure if abs(cluster.center - power.place) > NEAR]
            if power.error < LOCATED and power.whole and self.level < 10 * TRUSTED:
                sure.append(
                    Cluster(np.empty(0, np.intp), power.place, power.order, power.error, 0, 1)
                )
            else:
                self.vague = np.append(self.vague, power.place)
        for cluster in sure:
            if self.noise * patch.weights(np.array([patch.z(cluster.center)]))[0] > max(
                USELESS, self.noise
            ):
                continue
            # A sample right beside a pair parts it, unless one is there or none can be used.
            beside = np.array([cluster.center + min(cluster.error, APART) + 2 * cluster.width])
            sampled = abs(self.model.values.u - cluster.center).min() < ERRORS * cluster.error
            z = self.tile.shape.pulled_in(patch.z(beside))
            usable = patch.clear(beside)[0] and patch.ledger.find(z)[0] < 0 and not sampled
            new = cluster.order and not self.tile.has_tried(
                patch.z(cluster.center), cluster.error * patch.scale
            )
            one = new and candidate(patch, self.model, roots, cluster, self.noisy)
            if one and (one.single or cluster.width < WIDE_CLUSTER):
                self.candidates.append(one)
            elif not cluster.order and usable:
                self.pairs = np.append(self.pairs, beside)
            else:
                self.vague = np.append(self.vague, [cluster.center, *roots.u[cluster.members]])
