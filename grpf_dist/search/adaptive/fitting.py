"""The model that serves a patch best: with one sheet or two, and fitted to which samples.

Lengths are in radii of the tile.
"""

from functools import cached_property

import numpy as np

from ...arrays import Bools, Complexes, Ints
from ...geometry.scatter import spread
from ..models import selection
from ..models.clusters import Cluster
from ..models.model import Model
from ..models.selection import HOPELESS, HUGE_ORDER
from ..models.trend import Power, steep_power
from ..settings import Settings
from ..singularities.cuts import Crossings
from ..singularities.evidence import Evidence
from .patch import APART, Patch
from .roots import ERRORS, SIGNIFICANT, Roots

# A misfit above this is too large for the error estimate, which is linear, unless it is noise.
TRUSTED = 1e-4
# A misfit up to this multiple of the noise is noise.
AT_NOISE = 10
# A fit stops at this share of the misfit that a skew could leave.
OF_SKEW = 0.2
# Samples that were left out and that the model misses join it, so many at a time,
JOINING = 12
# and so many times.
REFITS = 2
# A model with two sheets needs so many samples,
FOR_TWO_SHEETS = 20
# and is tried if the rational one has so many uncertain poles in view.
STRING = 3
# A cluster that is wider than this gets a hole, unless it may be one multiple point.
WIDE_CLUSTER = 3e-3
# A tile starts rings so many times without finding a point. Then it takes other steps.
MOST_VAIN = 2
# The other samples are compared so many at a time, which bounds the memory.
CHUNK = 1 << 15


class Fit:
    """A model of the ledger's `fitted` samples, which the `others` of the patch must match too.

    Attributes
    ----------
    noise : the misfit that f's own errors could leave.
    resolution : the width of the faintest pair that must be found.
    roots : those of the model, or None if it says nothing.
    """

    def __init__(
        self, patch: Patch, settings: Settings, model: Model, fitted: Ints, others: Ints
    ) -> None:
        self.patch, self.tile, self.settings = patch, patch.tile, settings
        self.model, self.level, self.fitted, self.others = model, model.level, fitted, others
        self.noise = max(patch.quietest, model.floor)
        self.resolution = settings.resolution / patch.scale
        self.roots: Roots | None = None
        if model.level < HOPELESS:
            self.roots = Roots(patch, model, self.resolution, self.noisy, settings.response)

    @property
    def at_noise(self) -> bool:
        """Whether more samples would not lower the misfit."""
        # Noise that was seen only elsewhere must show here as a plateau.
        here = bool(self.patch.noise.own) or self.noise == self.model.floor
        binding = self.model.lean or (here and AT_NOISE * self.level > self.noise)
        return binding and self.level <= min(AT_NOISE * self.noise, HOPELESS)

    @property
    def noisy(self) -> bool:
        """Whether that noise could hide a pair of the resolution's width."""
        worst = self.noise * float(self.model.values.noisier.max())
        return self.at_noise and SIGNIFICANT**2 * worst > self.resolution

    @property
    def trusted(self) -> bool:
        """Whether the error estimate holds."""
        return self.level <= TRUSTED or self.at_noise

    @property
    def power(self) -> Power | None:
        """A steep factor that the tile's parts should know of, in the plane of z."""
        power, patch = self.model.trend.power, self.patch
        if not (power and abs(power.order) >= HUGE_ORDER and power.error < 1):
            return self.tile.power
        return power._replace(place=patch.z(power.place), error=power.error * patch.scale)

    @property
    def string(self) -> Complexes:
        """The uncertain poles in view, which line up along a cut or an unresolved row."""
        return self.roots.string if self.roots else np.empty(0, complex)

    @cached_property
    def inner_string(self) -> Complexes:
        """Those in the tile."""
        return self.string[self.patch.holds(self.string)]

    @cached_property
    def crossings(self) -> Crossings | None:
        """Where f changes sheets in the tile, if it does."""
        if not (self.model.two_sheets and self.roots):
            return None
        values = self.patch.values(np.append(self.fitted, self.others))
        found = Crossings(self.model, values, self.patch.holds)
        return found if len(found.middles) else None

    @cached_property
    def missed(self) -> Ints:
        """The other samples in the tile that would tell a good model more, the worst first."""
        patch, others, sure = self.patch, self.others, self.roots.sure if self.roots else []
        # Points that are still to be divided out come first: their old rings would not fit.
        news = any(self.is_new(cluster) and cluster.width < WIDE_CLUSTER for cluster in sure)
        if news or not (self.trusted and len(others)):
            return others[:0]
        parts = (others[at : at + CHUNK] for at in range(0, len(others), CHUNK))
        off = np.concatenate([self.model.residual(patch.values(part)) for part in parts])
        off = np.nan_to_num(np.linalg.norm(off, axis=1), nan=np.inf)
        harmless = min(self.resolution / SIGNIFICANT, TRUSTED)
        missed = np.flatnonzero(off > max(SIGNIFICANT * self.model.error, harmless))
        missed = missed[patch.holds(patch.u(others[missed]), APART)]
        return others[missed[np.argsort(-off[missed], kind="stable")[: JOINING**2]]]

    def is_new(self, cluster: Cluster) -> bool:
        """Whether a cluster is a point that has not had its rings."""
        z, error = self.patch.z(cluster.center), cluster.error * self.patch.scale
        vain = self.tile.known_at_rings.count(self.patch.known_within) >= MOST_VAIN
        return bool(cluster.order) and not vain and not self.tile.has_tried(z, error)

    def sample_at(self, u: complex) -> int:
        """The ledger's index of the patch's sample that is nearest to a place."""
        index = np.append(self.fitted, self.others)
        return int(index[abs(self.patch.u(index) - u).argmin()])

    def predicts(self, index: Ints, margin: float) -> Bools:
        """Whether the model matches each of the ledger's samples, within so many of its errors."""
        if not len(index):
            return np.empty(0, bool)
        values = self.patch.values(index)
        off = np.linalg.norm(self.model.residual(values), axis=1)
        return np.asarray(off < margin * self.model.uncertainty(values))


def best_fit(patch: Patch, settings: Settings, evidence: Evidence) -> Fit:
    """That of the patch's chosen samples, and of those others that it would miss without them."""
    fit = _fit(patch, settings, evidence, patch.chosen, patch.others)
    for _ in range(REFITS):
        if not len(missed := fit.missed):
            break
        worst_first = 3 + np.arange(len(missed), 0.0, -1)
        joining = missed[spread(patch.u(missed), JOINING, worst_first, apart=APART)]
        others = fit.others[~np.isin(fit.others, joining)]
        fit = _fit(patch, settings, evidence, np.append(fit.fitted, joining), others)
    return fit


def _fit(patch: Patch, settings: Settings, evidence: Evidence, fitted: Ints, others: Ints) -> Fit:
    # A fit would bend to jumps or skew, so it stops at their size. Noise shows as a plateau.
    skew = OF_SKEW * min(patch.quietest, HOPELESS) if patch.noise.skewed else 0.0
    floor = max(patch.rounding, evidence.faint_jump, evidence.jitter, skew)
    model = selection.rational(patch.values(fitted), _power(patch, fitted), floor)
    one, cut = Fit(patch, settings, model, fitted, others), evidence.cut(patch.tile.box)
    strung = len(one.string) >= STRING if one.roots else patch.tile.stalls > 1
    if cut is False or not strung or len(fitted) < FOR_TWO_SHEETS:
        return one

    crossed, other = len(one.inner_string) > 1 or not one.roots, selection.two_sheets(model)
    if not (cut and crossed) and selection.best([model, other]) is model:
        return one
    two = Fit(patch, settings, other, fitted, others)
    if crossed:
        return two if two.crossings else one
    # Beside a branch point that is no square root's, two sheets are only another string.
    return two if two.roots and two.roots.branches and not len(two.roots.vague) else one


def _power(patch: Patch, fitted: Ints) -> Power | None:
    """A steep factor. From afar it cannot be located, but a larger tile's still serves."""
    values, known = patch.values(fitted), patch.tile.power
    own = steep_power(values.u, values.log.real)
    if known and not (own and own.error * patch.scale < ERRORS * known.error):
        return known._replace(place=patch.at(known.place), error=1.0)
    return own
