"""The zeros and poles of a model that the samples really call for, and how sure each is."""

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ...geometry.charts import WEDGE
from ..models.rational import Rational
from .limits import BETTER, CERTAIN, ERRORS, FAINTEST, LOCATED, NEAR, ON_SIDE
from .patch import Patch
from .sensitivity import Sensitivity

# A zero and a pole are a doublet if they are this much nearer to each other than to any sample.
# Rounding blurs that distance below the second figure.
DOUBLET, BLURRED = 0.3, 1e-5
# A doublet is real if it explains this multiple of the misfit, or the second multiple if it is
# fainter than the audit works to.
SIGNIFICANT, UNMISTAKABLE = 30, 3000
# One that is this much nearer to one sample than to the next is that sample's error.
ON_SAMPLE = 1e-3
# No model is better than this, whatever its misfit: its roots are rounded too.
ROUNDED = 1e-14


class Roots:
    """A model's roots, less the doublets that rounding or noise has made.

    What those took up goes back into the misfit, so that no evidence is dropped.

    Attributes
    ----------
    u, signs : the places, and 1 for a zero or -1 for a pole.
    misfit : that of the model without the doublets, at each sample.
    left : the size of the misfit that no change of these roots could take away.
    level : the error of f for which that would speak.
    shifts, errors : how each root moves with an error of that size, and the size of that.
    within : whether each may lie in the tile.
    stray : whether each is too uncertain to be a point, as those that stand for a cut are.
    """

    def __init__(self, patch: Patch, model: Rational, noise: float, resolution: float) -> None:
        self._patch, self._model = patch, model
        zero, pole = _doublets(model, patch.u)
        faint, excused = self._judged(zero, pole, max(model.level, noise), resolution)
        gone, counted = faint | excused, faint & ~excused
        zeros, poles = np.delete(model.zeros, zero[gone]), np.delete(model.poles, pole[gone])
        self.u, self.signs = np.append(zeros, poles), np.repeat([1, -1], len(zeros))
        self.sensitivity = Sensitivity(patch.u, self.u)
        self.misfit = self._misfit(zero[counted], pole[counted])
        self.left = self.sensitivity.unexplained(self.misfit)
        self.level = max(model.level, self.left / np.sqrt(len(patch.u) - len(self.u) - 1))
        size = max(self.level, noise, ROUNDED)
        self.shifts = self.sensitivity.shifts() * self.signs[:, None] * size
        self.errors = np.nan_to_num(np.linalg.norm(self.shifts, axis=1), nan=np.inf)
        gaps = (abs(self.u[:, None] - self.u) + 2 * np.eye(len(self.u))).min(axis=1, initial=2)
        self.stray: Bools = ~(CERTAIN * self.errors < gaps)
        # A root that cannot be told from its neighbours is the concern of the spots beside it.
        located = (self.errors < LOCATED) & (ERRORS * self.errors < gaps)
        slack = (ERRORS * self.errors).clip(max=np.where(located, np.inf, ON_SIDE)) * patch.scale
        self.within = patch.tile.holds(patch.w(self.u), slack, 2 * WEDGE)

    def _judged(
        self, zero: Ints, pole: Ints, level: float, resolution: float
    ) -> tuple[Bools, Bools]:
        """Which doublets are too faint to be real, and which a known point's own error leaves."""
        patch, model, tile = self._patch, self._model, self._patch.tile
        if not len(zero):
            return np.empty(0, bool), np.empty(0, bool)
        place, width = model.poles[pole], abs(model.zeros[zero] - model.poles[pole])
        rest = np.append(np.delete(model.zeros, zero), np.delete(model.poles, pole))
        effect = width * Sensitivity(patch.u, rest).to_pair(place)
        # Outside the tile, or along a cut, a doublet may stay: it is no lead there.
        own = tile.holds(patch.w(place), ON_SIDE * patch.scale) & (not tile.cut)
        # One that is right beside a sample may explain nothing but that sample.
        nearest = np.sort(abs(place[:, None] - patch.u), axis=1)
        lone = np.where(own, nearest[:, 0] / nearest[:, 1], 1)
        effect *= np.where(lone < ON_SAMPLE, 0, lone)
        share = width * abs(patch.stretch(place)) / resolution
        doubtful = (share < FAINTEST) | (
            (share < 1 / BETTER) & (effect < UNMISTAKABLE * model.level)
        )
        faint = (effect < SIGNIFICANT * level) | (own & doubtful)
        # The other roots make up for one only to first order, so a wide one outside stays.
        faint &= own | ((width / nearest[:, 0]) ** 2 < level) | (nearest[:, 0] < NEAR)
        return faint, self._left_by_deflation(place, np.asarray(width), level / effect)

    def _left_by_deflation(self, place: Complexes, width: Floats, doubt: Floats) -> Bools:
        patch = self._patch
        distance, slip = abs(place[:, None] - patch.places), width[:, None] / abs(patch.orders)
        near = distance < ERRORS * (doubt.clip(max=LOCATED)[:, None] + patch.errors)
        in_ring = (distance < 2 * patch.radii) & (slip < patch.radii)
        return np.asarray((in_ring | (near & (slip < ERRORS * patch.errors))).any(axis=1))

    def _misfit(self, zero: Ints, pole: Ints) -> Complexes:
        """That of the model without those doublets."""
        model, u = self._model, self._patch.u[:, None]
        if abs(u - model.poles[pole]).min(initial=1) > BLURRED / 10:
            doublets = np.log((u - model.zeros[zero]) / (u - model.poles[pole]))
            return np.asarray(model.misfit - doublets.sum(axis=1))
        # A doublet on a sample cannot be divided out there, so the rest is multiplied up.
        ratio = (u - np.delete(model.zeros, zero)) / (u - np.delete(model.poles, pole))
        misfit = np.log(ratio.prod(axis=1)) + model.trend(self._patch.u) - self._patch.log
        usual = misfit[np.argsort(misfit.real)[len(misfit) // 2]]
        return np.asarray(np.nan_to_num(np.log(np.exp(misfit - usual)), nan=1.0))


def _doublets(model: Rational, u: Complexes) -> tuple[Ints, Ints]:
    """The numbers of the zeros and poles that are each other's nearest, and very near."""
    apart = abs(model.zeros[:, None] - model.poles)
    if not apart.size:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    partner = apart.argmin(axis=1)
    room = abs(model.zeros[:, None] - u).min(axis=1).clip(BLURRED, 1)
    mutual = apart.argmin(axis=0)[partner] == np.arange(len(partner))
    zero = np.flatnonzero(mutual & (apart.min(axis=1) < DOUBLET * room))
    return zero, partner[zero]
