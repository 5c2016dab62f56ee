"""The audit of a tile: every doubt that its model leaves. Lengths are in radii of the tile."""

import numpy as np

from ...arrays import Complexes, Floats
from ..models.clusters import Cluster
from ..points import Candidate
from ..singularities.noise import USELESS
from .candidates import candidate
from .fitting import TRUSTED, WIDE_CLUSTER, Fit
from .patch import APART
from .roots import ERRORS, LOCATED, ON_SIDE, SIGNIFICANT, Roots

# The widest hidden pair counts so many times over, since its bound is an estimate.
UNTESTED = 30
# It counts only so many times once the model has predicted fresh samples within so many errors.
TESTED = 3
# In noise, samples cover a place if a pair as wide as the tile would leave this misfit there.
COVERED = 0.03
# The test points lie about this far apart.
NEAR = 0.1
# The determinant of a matrix with no poles has no pairs, and a root that its pencil has missed
# changes it by order one. So it is enough that no pair wider than this could hide.
LOOSE = 0.1
# Test points beside a root that is just outside: its foot on the tile, and one on either side.
_BESIDE = np.array([[1], [2 + 2j], [2 - 2j]])


class Audit:
    """What a `fit` leaves open.

    Attributes
    ----------
    loose : whether a determinant's pencil has vouched for the tile already.
    points, widths : test points all over the tile, and the widest pair that could hide at each.
    shortfall : by what factor that is too wide.
    candidates : the points to verify by rings.
    pairs : samples that would part a zero from a pole right beside it.
    vague : the roots in the tile that are neither, and the samples that the model misses.
    """

    def __init__(self, fit: Fit, tested: bool) -> None:
        self.fit, self.patch, self.tile = fit, fit.patch, fit.tile
        self.loose = self.tile.complete and not (self.patch.orders < 0).any()
        self.points = self._test_points()
        self.widths: Floats = np.full(len(self.points), np.inf)
        self.shortfall: Floats = self.widths
        self.candidates: list[Candidate] = []
        self.pairs = self.vague = np.empty(0, complex)
        if fit.roots:
            self._bound_pairs(fit.roots, TESTED if tested else UNTESTED)
            missed = fit.missed[~fit.predicts(fit.missed, SIGNIFICANT)]
            self.vague = np.append(fit.roots.vague, self.patch.u(missed))
            for cluster in self._with_power(fit.roots.sure):
                self._sort(cluster, fit.roots)

    @property
    def typical(self) -> float:
        """The median shortfall."""
        return float(np.median(self.shortfall))

    @property
    def lacking(self) -> bool:
        """Whether the misfit is too large for most of the tile, and is not known to be noise."""
        return not self.fit.at_noise and self.typical > 1 / ERRORS

    def _test_points(self) -> Complexes:
        patch, roots = self.patch, self.fit.roots
        u = patch.at(self.tile.test_points)
        if not roots:
            return np.asarray(u[patch.clear(u)])
        more = self._beside_exterior(roots)
        if self.fit.settings.response:
            more = np.append(more, patch.round_known())
        u = np.append(u, more[patch.holds(more, APART**2)])
        u = u[patch.clear(u)]
        # A spurious doublet would take up any pair at its own place, and has shown none.
        away = abs(u[:, None] - roots.doublets).min(axis=1, initial=1) > NEAR / 2
        return np.asarray(u[away] if away.any() else u)

    def _beside_exterior(self, roots: Roots) -> Complexes:
        """Uncertain roots just outside may stand for a singularity, which could hide a point."""
        patch, nearest = self.patch, self.tile.nearest
        # Which sheet has a root is least sure beside a branch point, so there all count.
        outside = self.tile.shape.clearance(patch.z(roots.u)) < ON_SIDE * patch.scale
        u = roots.u[roots.uncertain & (roots.exterior | (outside & self.fit.model.two_sheets))]
        way = patch.at(nearest(patch.z(u))) - u
        u, way = u[abs(way) < NEAR], way[abs(way) < NEAR]
        return np.asarray(patch.at(nearest(patch.z(u + way * _BESIDE).ravel())))

    def _bound_pairs(self, roots: Roots, margin: float) -> None:
        """A pair of width d would have left a misfit of d times the model's sensitivity."""
        fit, patch, model = self.fit, self.patch, self.fit.model
        sensitivity = model.sensitivity(self.points) * patch.fading(model, self.points)
        self.widths = np.nan_to_num(model.unexplained / sensitivity, nan=np.inf)
        short = margin * self.widths / (LOOSE if self.loose else fit.resolution)
        if fit.at_noise:  # it is enough to cover the tile, and the resolution gives way
            covered = sensitivity * patch.weights(patch.z(self.points)) / COVERED
            self.shortfall = np.minimum(short, 1 / covered)
        else:
            self.shortfall = np.maximum(short, fit.level / TRUSTED)
        # The trace of a row falls off so fast that it may reach only the nearest sample.
        for lone in model.values.u[roots.lone]:
            if np.sort(abs(model.values.u - lone))[2] > NEAR:
                near = abs(self.points - lone) < 2 * NEAR
                self.shortfall[near] = self.shortfall[near].clip(min=UNTESTED)

    def _with_power(self, sure: list[Cluster]) -> list[Cluster]:
        """The model's points, and that of a high order which its trend has in the tile."""
        if not (power := self.fit.model.trend.power):
            return sure
        located = power.error < LOCATED
        slack = LOCATED + (ERRORS * power.error if located else 0)
        if not self.patch.holds(np.array([power.place]), slack)[0]:
            return sure
        # The roots beside it only make up for the error of its place.
        sure = [cluster for cluster in sure if abs(cluster.center - power.place) > NEAR]
        if located and power.whole and self.fit.level < ERRORS * TRUSTED:
            return [*sure, Cluster(np.empty(0, int), power.place, power.order, power.error, 0, 1)]
        self.vague = np.append(self.vague, power.place)
        return sure

    def _is_tip(self, cluster: Cluster) -> bool:
        """Whether it is the last pole of a string, at a branch point on the boundary."""
        tip, u = self.tile.tip, np.array([cluster.center])
        inner = self.patch.holds(u, -ERRORS * cluster.error - cluster.width)[0]
        return tip is not None and abs(self.patch.at(tip) - cluster.center) < NEAR and not inner

    def _sort(self, cluster: Cluster, roots: Roots) -> None:
        """List a cluster that the model is sure of as a candidate, a pair, or vague after all."""
        fit, patch = self.fit, self.patch
        weight = patch.weights(np.array([patch.z(cluster.center)]))[0]
        readable = fit.noise * weight <= max(USELESS, fit.noise)
        if readable and fit.is_new(cluster) and not self._is_tip(cluster):
            new = candidate(patch, fit.model, roots, cluster, fit.noisy)
            if new.single or cluster.width < WIDE_CLUSTER:
                self.candidates.append(new)
                return
        if readable and not cluster.order:
            u = np.array([cluster.center + min(cluster.error, APART) + 2 * cluster.width])
            sampled = abs(fit.model.values.u - cluster.center).min() < ERRORS * cluster.error
            sampled |= patch.ledger.find(self.tile.shape.pulled_in(patch.z(u)))[0] >= 0
            if patch.clear(u)[0] and not sampled:
                self.pairs = np.append(self.pairs, u)
                return
        self.vague = np.append(self.vague, [cluster.center, *roots.u[cluster.members]])
