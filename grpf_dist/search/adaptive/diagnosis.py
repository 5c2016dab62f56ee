"""Why more samples alone may never settle a tile, and the stencils and scans that would tell."""

from functools import cached_property

import numpy as np

from ...arrays import Bools, Complexes, Ints
from ...geometry.plane import grain
from ...geometry.scatter import spread
from ..models.model import RATIONAL, Model
from ..models.selection import HOPELESS
from ..singularities import mistakes
from ..singularities.accumulation import CROWDED, focus, is_finite
from ..singularities.cuts import HUGGING
from ..singularities.evidence import COMMON, Evidence
from ..singularities.noise import UNEVEN
from ..singularities.places import Cause, Place
from ..singularities.scan import LineScan
from ..singularities.stencil import Residual, Stencil
from ..singularities.voids import Voids, cause_of
from .audit import NEAR, Audit
from .fitting import STRING
from .patch import APART
from .roots import ERRORS, FAINTEST, Roots
from .tile import SMALLEST, Hole

# A stencil's radius, in tiles, is this multiple of the misfit, so that it spans many steps of an f
# that is rounded to a few digits.
STENCIL = 10
# It is never narrower than this,
NARROWEST_STENCIL = 1e-5
# nor wider than this, lest the structure of f pass for noise.
WIDEST_STENCIL = 3e-3
# Noise above this makes the resolution poor, so that it matters where in the tile it is.
POOR_NOISE = 1e-6
# Uneven noise is mapped by so many stencils.
MAPPING = 7
# A tile that they leave unexplained gets more of its own, up to so many.
MOST_STENCILS = 9
# There, a place is lost in noise if a pair of this share of the domain's radius could hide.
POOR = 1e-5
# Above this it may leave no model good enough, however many samples there are.
HEAVY_NOISE = 3e-3
# Noise is traced down to tiles of this share of the domain's radius,
NOISY_TILE = 1 / 4
# an area with no value down to this,
VOID_TILE = 1 / 12
# and a cut that two sheets cannot follow down to this.
CUT_TILE = 1 / 200
# A vague root on a cut gets a smaller tile, down to this share. It may lie by a branch point.
ON_CUT_TILE = 1 / 30
# No round is spent on a cut's disks alone, unless they are so many times too wide.
LOOSELY = 1.5
# A tile tries so many scans for a jump to which nothing points.
BLIND_SCANS = 2
# On a plateau, a scan goes this far either way from its middle, at a slant to any likely step.
BLIND_LINE = 0.2 + 0.12j
# Across a string it is read against a model so many times coarser, which ignores the jump.
COARSER = 100


class Diagnosis:
    """An audit in the light of the evidence. It changes neither.

    Attributes
    ----------
    short : whether a pair could hide at each test point, outside what is left unresolved.
    lost : whether each is in a part that is too noisy to search.
    vague : likewise, the audit's vague roots.
    """

    def __init__(self, audit: Audit, evidence: Evidence, voids: Voids) -> None:
        self.audit, self.voids, self._evidence = audit, voids, evidence
        self._patch, self._tile = patch, tile = audit.patch, audit.tile
        self._measures = patch.noise.own
        self.cut = audit.fit.crossings if evidence.cut(tile.box) else None
        self.lost = (audit.widths * tile.share > POOR) & audit.fit.at_noise
        self.lost &= patch.weights(patch.z(audit.points)) > UNEVEN
        self.short: Bools = ~(audit.shortfall <= 1) & ~self._on_cut(audit.points) & ~self.lost
        left = _near(audit.vague, audit.points[self.lost], NEAR)
        if self.cut and (audit.fit.noisy or tile.share < ON_CUT_TILE):
            left |= _near(audit.vague, self.cut.centers, 3 * NEAR)
        self.vague, self._left = audit.vague[~left], audit.vague[left]
        if audit.fit.roots:
            self.vague = np.append(self.vague, self._doubts(audit.fit.roots))

    @property
    def settled(self) -> bool:
        """Whether no doubt is left that more samples or smaller tiles could remove."""
        return self.audit.fit.trusted and not (self.short.any() or len(self.vague))

    @property
    def worst(self) -> float:
        """The largest shortfall that counts."""
        return float(self.audit.shortfall[self.short].max(initial=0))

    @property
    def unconfirmed(self) -> bool:
        """Whether it is settled only by a cut, noise or a sample that is still under test."""
        fit = self.audit.fit
        return self.awaited and bool(fit.crossings or fit.noisy or self.tests)

    @property
    def flaw_suspected(self) -> bool:
        """Whether noise, a jump or a skew may be what keeps the misfit up."""
        return self.plateau or self.suspect or self._patch.noise.notable or self._tile.stalls > 1

    @property
    def plateau(self) -> bool:
        """Whether the misfit is too large, although a higher degree does not lower it."""
        audit = self.audit
        return audit.fit.model.lean and audit.fit.level < HOPELESS and self._lacking

    @property
    def suspect(self) -> bool:
        """Whether f is far from analytic at all the tile's stencils so far."""
        seen, radius = self._measures, self._tile.radius
        return bool(seen) and all(mistakes.is_suspect(one, radius) for one in seen)

    @property
    def awaited(self) -> bool:
        """Whether a stencil or a scan is still to tell what the tile has."""
        box, evidence = self._tile.box, self._evidence
        tests: list[Stencil | LineScan] = [*self._tile.stencils, *evidence.stencils_near(box)]
        return any(test.active for test in [*tests, *evidence.scans_near(box), *self.tests])

    @cached_property
    def tests(self) -> list[Stencil | LineScan]:
        """The stencils and scans to start."""
        return [*self._stencils(), *self._scans()]

    @cached_property
    def wanted(self) -> Complexes:
        """Samples with a purpose of their own: beside pairs and voids, and along a cut."""
        patch, crossings, u = self._patch, self.audit.fit.crossings, self.audit.pairs
        if crossings:
            # While a scan is under way, a closer fit costs no round.
            wide = crossings.radii * self._tile.share > HUGGING * (LOOSELY if self.cut else 1)
            u = np.append(u, crossings.centers[wide & patch.holds(crossings.centers, NEAR)])
        z = self._tile.shape.pulled_in(np.append(patch.z(u), self.voids.wanted))
        return z[patch.ledger.find(z) < 0]

    @cached_property
    def accumulation(self) -> Hole | None:
        """A small disk in which points crowd without end."""
        audit, patch = self.audit, self._patch
        radius = CROWDED / self._tile.share
        u = focus(audit.fit.model, audit.fit.inner_string, patch.places, radius)
        if u is None or is_finite(patch.ledger, patch.probes, patch.z(u), radius * patch.scale):
            return None
        return Hole(patch.z(u), radius * patch.scale)

    @property
    def cause(self) -> Cause | None:
        """Why the tile is to be given up, if it is."""
        audit, tile, measures = self.audit, self._tile, self._measures
        if mistake := mistakes.named(measures, tile.radius):
            return mistake
        if self.settled or audit.candidates:
            return None
        if (
            tile.share < NOISY_TILE
            and not tile.depth
            and audit.fit.noise > HEAVY_NOISE
            and tile.stalls
        ):
            return Cause.STEPS if self._evidence.steps else Cause.NOISE
        if tile.share < VOID_TILE and self.voids.areas:
            return cause_of(self._patch.ledger.log[self._patch.voids])
        jumps = self._evidence.cut(tile.box) and (audit.fit.crossings or tile.stalls > 1)
        if tile.share < CUT_TILE and jumps:
            return Cause.CUT
        least = max(FAINTEST * audit.fit.settings.finest, 2 * SMALLEST * grain(tile.box.center))
        return Cause.STUCK if tile.radius < least else None

    @property
    def places(self) -> list[Place]:
        """What is left unresolved in a tile that is accepted."""
        patch, places = self._patch, list(self.voids.areas)
        if self.cut:
            places.append(Place(Cause.CUT, patch.z(self.cut.centers), self.cut.radii * patch.scale))
            places.append(
                Place(Cause.CUT, patch.z(self._left), np.full(len(self._left), NEAR * patch.scale))
            )
        if self._evidence.steps and self.audit.fit.noisy:
            places.append(Place.disk(Cause.STEPS, patch.center, patch.scale))
        return places

    @property
    def _lacking(self) -> bool:
        return self.audit.lacking and not self.settled

    def _doubts(self, roots: Roots) -> Complexes:
        """What the model does without roots, though f may need some there."""
        patch, crossings = self._patch, self.audit.fit.crossings
        # A doublet that serves one sample is not spurious, once a stencil bears that sample out.
        real = patch.at(self._evidence.borne_out)
        served = real[_near(real, roots.doublets, APART) & patch.holds(real)]
        # Meetings from which no cut is seen to leave have a cut, a row or a pair between samples.
        u = np.array([branch.center for branch in roots.branches], complex)
        clear = np.array([ERRORS * branch.error + branch.width for branch in roots.branches])
        u = np.append(u[patch.holds(u, -clear)], roots.splits)
        return np.append(served, u[~crossings.cover(u)] if crossings else u)

    def _on_cut(self, u: Complexes) -> Bools:
        return self.cut.cover(u) if self.cut else np.zeros(len(u), bool)

    def _stencils(self) -> list[Stencil]:
        audit, patch, tile, own = self.audit, self._patch, self._tile, self._tile.stencils
        z = patch.ledger.z[audit.fit.fitted]
        tested = np.array([stencil.z for stencil in self._evidence.stencils], complex)
        lone = (
            [
                p
                for p in z[audit.fit.roots.lone]
                if not (abs(tested - p) < APART * tile.radius).any()
            ]
            if audit.fit.roots
            else []
        )
        share = STENCIL * audit.fit.level if audit.fit.roots else 0.0
        radius = tile.radius * float(np.clip(share, NARROWEST_STENCIL, WIDEST_STENCIL))
        places = self._noise_places(radius) if len(self._measures) == len(own) else []
        stencils = []
        for p in dict.fromkeys(lone[:COMMON] + places):
            residual = self._residual(audit.fit.model, patch.at(p)) if audit.fit.roots else None
            stencils.append(Stencil(tile.shape, p, radius, tile.radius, residual, p not in places))
        return stencils

    def _noise_places(self, radius: float) -> list[complex]:
        """Where to measure the noise next, with stencils of that radius."""
        audit, patch, tile, noise = self.audit, self._patch, self._tile, self._patch.noise
        z, taken = patch.ledger.z[audit.fit.fitted], np.array([seen.z for seen in noise.all])
        usable = (
            abs(z.imag) > radius
        )  # a cut along the real axis is common, and would pass for noise

        # What has been seen in one place is looked for in the far corners.
        if noise.uneven:
            more = MAPPING - len(noise.all)
        elif self.suspect:
            more = mistakes.WITNESSES - len(noise.own)
        else:
            harmful = noise.notable and (noise.strongest > POOR_NOISE or not self.settled)
            more = int(harmful and 1 in (len(noise.own), len(noise.all)))
        if more > 0:
            z = np.append(z[usable], patch.ledger.z[patch.voids])
            return list(z[spread(z, more, abs(z[:, None] - taken).min(axis=1))])

        # Otherwise one goes to the worst misfit, if noise may be its cause.
        unmeasured = not self._evidence.stencils_near(tile.box) and (tile.stalls or tile.share >= 1)
        first = not noise.own and (self.plateau or unmeasured)
        again = noise.uneven and tile.stalls and len(noise.own) < MOST_STENCILS
        if self._lacking and (first or again):
            return [z[(abs(audit.fit.model.misfit) * usable * ~np.isin(z, taken)).argmax()]]
        return []

    def _scans(self) -> list[LineScan]:
        audit, tile, evidence = self.audit, self._tile, self._evidence
        near = evidence.scans_near(tile.box)
        if any(scan.active for scan in near):
            return []
        if audit.fit.crossings and not self.cut:
            starts, ends = audit.fit.crossings.a.u, audit.fit.crossings.b.u
            jumps = np.nan_to_num(audit.fit.crossings.jumps).clip(max=1)
            high = np.flatnonzero(jumps >= jumps.max() / 2)  # a low one may be the model's own
            at = high[self._clearest(audit.fit.crossings.middles[high])]
            return [self._scan(starts[at][0], ends[at][0], audit.fit.model, True)]
        if len(near) >= BLIND_SCANS or audit.fit.at_noise or self.settled:
            return []
        model = audit.fit.model
        if self.plateau and self._measures:
            middle = audit.points[self._clearest(audit.points)][0]
            a, b = middle + BLIND_LINE * 1j ** len(near) * np.array([-1, 1])
        elif tile.stalls > 1 and len(audit.fit.inner_string) >= STRING and not near:
            a, b = _across(model.values.u, audit.fit.inner_string)
            model = Model(model.values, model.trend, RATIONAL, min(COARSER * model.level, HOPELESS))
        else:
            return []
        return [self._scan(a, b, model, False)]

    def _clearest(self, u: Complexes) -> Ints:
        """The index of the place that is furthest from any root, and from the tile's rim."""
        roots = self.audit.fit.roots
        known = np.append(self._patch.places, roots.u[roots.matters] if roots else [])
        room = np.minimum(abs(u[:, None] - known).min(axis=1, initial=1), (1.1 - abs(u)) / 2)
        return np.asarray(room.argmax(keepdims=True))

    def _scan(self, a: complex, b: complex, model: Model, aimed: bool) -> LineScan:
        tile, roots, width = self._tile, self.audit.fit.roots, self.audit.fit.settings.width
        ends = tile.shape.pulled_in(self._patch.z(np.array([a, b])))
        if aimed:  # a side of the domain may lie on the cut to the last bit
            ends = self._patch.ledger.z[[self.audit.fit.sample_at(u) for u in (a, b)]]
        residual = self._residual(model, a)
        branched = aimed and bool(roots and roots.branches)
        return LineScan(tile.shape, ends[0], ends[1], tile.radius, residual, width, aimed, branched)

    def _residual(self, model: Model, u: complex) -> Residual:
        """log f less a model's. Two sheets are followed from the sample that is nearest to u."""
        patch, start = self._patch, self.audit.fit.sample_at(u)

        def residual(z: Complexes) -> Complexes:
            log = patch.ledger.log[patch.ledger.find(z)] - patch.known_part(z)
            return np.asarray(log - model.log(patch.at(z), patch.values(np.full(len(z), start))))

        return residual


def _near(u: Complexes, others: Complexes, distance: float) -> Bools:
    return np.asarray((abs(u[:, None] - others) < distance).any(axis=1))


def _across(u: Complexes, string: Complexes) -> tuple[complex, complex]:
    """The samples on either side of a string, since the model may misplace it between them."""
    at = abs(string - string.mean()).argmin()
    others, offsets = np.delete(string, at) - string[at], u - string[at]
    side = (offsets / others[abs(others).argmin()]).imag > 0
    a, b = (u[(abs(offsets) + 4 * (side == above)).argmin()] for above in (True, False))
    return a, b
