"""What the roots of a model are: points, spurious doublets, branch points, or still vague.

Lengths are in radii of the tile.
"""

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ..models.clusters import Cluster, clusters
from ..models.model import Model, Values
from .patch import Patch

# A root is taken to lie within so many errors of its place.
ERRORS = 10
# It is located if its error is under this. Any other says nothing of a tile that it lies outside.
LOCATED = 0.01
# A root within this of a side of the tile counts as on it.
ON_SIDE = 2e-3
# Roots further out than this say nothing of the tile.
IN_VIEW = 1.5
# An effect is real if it is so many times the model's error.
SIGNIFICANT = 30
# A zero and a pole are a doublet if they are this much nearer to each other than to the samples.
DOUBLET = 0.3
# A doublet under this share of the resolution is left alone, even if it is real.
FAINTEST = 1e-3
# A model is sure of a point whose error is so many times less than the gap round it.
SURE = 100
# In noise more samples would not help, so this must do.
SURE_IN_NOISE = 8
# The poles along a cut are never this sure, so that a point among them must be.
CERTAIN = 3000
# A sure cluster is so many times narrower than the gap round it.
NARROW = 4
# Samples up to so many times further than the nearest may lie on a root's own side of a cut.
EITHER_SIDE = 3
# Two meetings within this of a root leave its sheet unknown.
TINY_CUT = 1e-3
# Two that are further apart than this are branch points, and a cut would be seen between them.
SPLIT = 0.01


class Roots:
    """The roots of a model that matter to its tile.

    Attributes
    ----------
    u, signs, errors : the roots, less the spurious ones. A sign is 1 for a zero, -1 for a pole
        and 0 for a meeting of two sheets.
    uncertain : whether each is as uncertain as the poles along a cut are.
    sure : the points in the tile, and the pairs, of which the model is sure.
    branches : the branch points that it is sure of, in or near the tile.
    vague : the other roots in the tile.
    doublets, widest : the spurious ones, and the largest of their widths in the tile.
    lone : the samples that a spurious doublet serves alone.
    """

    def __init__(self, patch: Patch, model: Model, resolution: float, noisy: bool, poles: bool):
        self._patch, self._model, self._noisy = patch, model, noisy
        self._resolution = resolution
        # The boundary is not sharper than the resolution, nor than the points divided out.
        near = abs(patch.places) < IN_VIEW
        self._thickness = min(resolution + ERRORS * patch.errors[near].max(initial=0), ON_SIDE)
        kinds = [model.zeros, model.poles, *([model.meetings] if model.two_sheets else [])]
        u, shifts = (np.concatenate(part) for part in zip(*kinds, strict=True))
        signs = np.repeat([1, -1, 0][: len(kinds)], [len(kind.u) for kind in kinds])
        errors = np.nan_to_num(np.linalg.norm(shifts, axis=1), nan=np.inf)
        kept = ~self._spurious(u, signs, errors, resolution)
        self.u, self.signs, self.errors = u[kept], signs[kept], errors[kept]

        gaps = (abs(self.u[:, None] - self.u) + 2 * np.eye(len(self.u))).min(axis=1, initial=2)
        self.uncertain: Bools = ~(CERTAIN * self.errors < gaps)
        located = (self.errors < LOCATED) & (ERRORS * self.errors < gaps)
        slack = (ERRORS * self.errors).clip(max=np.where(located, np.inf, ON_SIDE))
        inside = patch.holds(self.u, slack + self._thickness)
        self.matters: Bools = ~(poles & (self.signs > 0)) & self._on_sheet()
        wanted = inside | ((self.signs == 0) & (abs(self.u) < IN_VIEW))

        self.sure: list[Cluster] = []
        self.branches: list[Cluster] = []
        self.vague: Complexes = np.empty(0, complex)
        vague = np.zeros(len(self.u), bool)
        for cluster in clusters(self.u, self.signs, shifts[kept], wanted):
            vague[cluster.members] = not self._settle(cluster, poles)
        self.vague = np.append(self.vague, self.u[vague & inside & self.matters])
        self.exterior: Bools = ~inside & self.matters & (abs(self.u) < IN_VIEW)

    @property
    def string(self) -> Complexes:
        """The uncertain poles in view. They line up along a cut, or a row that is unresolved."""
        return self.u[self.uncertain & self.matters & (self.signs < 0) & (abs(self.u) < IN_VIEW)]

    @property
    def splits(self) -> Complexes:
        """Two meetings at ±s, which look from afar like a pair, as √(u² − s²) ≈ u − s²/2u."""
        u = self.u[self.signs == 0]
        apart = (abs(u[:, None] - u) + np.eye(len(u))).min(axis=1, initial=1)
        least = max(FAINTEST * self._resolution, SIGNIFICANT * self._model.error)
        return np.asarray(u[(least < apart**2) & (apart < SPLIT) & self._patch.holds(u, apart)])

    def _spurious(self, u: Complexes, signs: Ints, errors: Floats, resolution: float) -> Bools:
        """The Froissart doublets: too faint to matter, or to be told from the model's error."""
        model, patch, spurious = self._model, self._patch, np.zeros(len(u), bool)
        pole, width = np.flatnonzero(signs < 0), model.pair_widths()
        width = width / patch.fading(model, u[pole])
        distance = abs(u[pole, None] - model.values.u)
        second = np.partition(distance, 1, axis=1)[:, 1].clip(max=1)
        error = model.error * model.values.noisier[distance.argmin(axis=1)]
        weak = width < SIGNIFICANT * error * second
        unsure = (SIGNIFICANT * errors[pole] > second) & (width < DOUBLET * resolution)
        faint = (width < FAINTEST * resolution) | unsure
        faint |= weak & (width < DOUBLET * (second if self._noisy else resolution))
        # A known point that is a little off leaves a doublet too.
        reach = ERRORS * (errors[pole, None].clip(max=LOCATED) + patch.errors) + 2 * patch.radii
        slip = abs(patch.orders) * np.maximum(patch.radii, ERRORS * patch.errors)
        left = ((abs(u[pole, None] - patch.places) < reach) & (width[:, None] < slip)).any(axis=1)
        for at, wide in zip(pole[faint | left], width[faint | left], strict=True):
            partner = np.where((signs > 0) & ~spurious, abs(u - u[at]), np.inf).argmin()
            # An array's first entry need not have the zero that goes with a pole.
            near = abs(u[partner] - u[at]) <= ERRORS * wide + min(errors[at], ON_SIDE)
            spurious[at], spurious[partner] = (
                True,
                spurious[partner] or (near and signs[partner] > 0),
            )
        own = faint & ~left & patch.holds(u[pole], ON_SIDE)
        self.doublets, self.widest = (
            u[pole[faint | left]],
            float((width * model.error / error)[own].max(initial=0)),
        )
        nearest = distance.argmin(axis=1)[own & (SIGNIFICANT * distance.min(axis=1) < second)]
        self.lone: Ints = nearest[model.left_out(nearest) > SIGNIFICANT * model.error]
        return spurious

    def _starts(self, u: Complexes) -> list[Values]:
        """For each place, three samples from which f may continue to it without crossing a cut."""
        patch = self._patch
        index = np.append(patch.chosen, patch.others)
        distance = abs(u[:, None] - patch.u(index))
        order = np.argsort(distance, axis=1, kind="stable")[:, :3]
        distance = np.take_along_axis(distance, order, 1)
        order = np.where(distance <= EITHER_SIDE * distance[:, :1], order, order[:, :1])
        return [patch.values(index[column]) for column in order.T]

    def _on_sheet(self) -> Bools:
        """Whether f itself may have each root, and not only its other sheet."""
        u, signs, on = self.u, self.signs, self.signs != 0
        if self._model.two_sheets and (near := on & (abs(u) < IN_VIEW)).any():
            starts = self._starts(u[near])
            on[near] = np.any([self._model.takes(u[near], signs[near], s) for s in starts], axis=0)
            # The path from a sample may cross a tiny cut of the model's own, round a faint pair.
            on[near] |= (abs(u[near, None] - u[signs == 0]) < TINY_CUT).sum(axis=1) > 1
        return np.asarray(on)

    def _settle(self, cluster: Cluster, poles: bool) -> bool:
        """List a cluster as what it is. Return whether the model is sure of that."""
        patch, signs, room = self._patch, self.signs[cluster.members], min(cluster.gap, 1.0)
        meetings, slack = (signs == 0).sum(), ERRORS * cluster.error + cluster.width
        if not (meetings % 2 or (signs.any() and meetings) or self.matters[cluster.members].any()):
            return True
        around = (abs(self.u[self.uncertain] - cluster.center) < 3 * room).sum() - len(signs)
        strung = around > 2 or patch.tile.tip is not None or (self._model.two_sheets and around > 0)
        factor = SURE_IN_NOISE if self._noisy else CERTAIN if strung else SURE
        if not (factor * cluster.error < room and NARROW * cluster.width < room):
            return False
        self.uncertain[cluster.members] &= len(signs) == 1  # the parts of a multiple point
        if self._model.two_sheets and signs.any():
            cluster = cluster._replace(order=self._order(cluster, room))
            # Dividing by a point of one sheet leaves its opposite on the other.
            signs = signs * (abs(patch.places - cluster.center) > slack + patch.radii).all()
        if meetings % 2:
            self.branches.append(cluster)
        held = patch.holds(np.array([cluster.center]), slack + self._thickness)[0]
        if meetings % 2 and abs(cluster.order) < 1:
            # Any root more than its power needs may be a point beside the branch point.
            crowded = abs(signs).sum() > 2 * abs(cluster.order) and cluster.width > self._resolution
            self.vague = np.append(self.vague, [cluster.center] * bool(crowded and held))
        elif held and signs.any() and not (poles and cluster.order > 0):
            self.sure.append(cluster)
        return True

    def _order(self, cluster: Cluster, room: float) -> float:
        """The power, whole or half, by which |f| grows away from a cluster of two sheets."""
        middle = np.sqrt(room * max(cluster.width + cluster.error, 1e-8 * room))
        orders = []
        for start in self._starts(np.full(2, cluster.center)):
            u = cluster.center + np.sign(start.u - cluster.center) * middle * np.array([1, 1.2])
            orders.append(np.diff(self._model.log(u, start).real)[0] / np.log(1.2))
        return float(np.round(2 * max(np.nan_to_num(orders, posinf=0, neginf=0), key=abs))) / 2
