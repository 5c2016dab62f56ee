"""What the tiles that are closed add up to."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Complexes, Floats
from ..points import Factor
from ..response import Background
from ..rings.probes import Probes
from ..settings import Settings
from ..singularities.noise import UNEVEN
from ..singularities.places import Cause, Place
from .audit import NEAR, TESTED, Audit
from .diagnosis import Diagnosis
from .fitting import STRING
from .roots import ERRORS
from .tile import Tile

# In noise, the resolution that is stated is this multiple of the widest pair that could hide.
MARGIN = 10
# Between its samples a model is good to this multiple of its misfit.
BETWEEN = 100
# Branch points are listed up to this share of the domain's radius outside it.
LISTED = 1e-3


class Limited(NamedTuple):
    """Test points, `spacing` apart, at which noise limits the resolution to `widths`."""

    z: Complexes
    widths: Floats
    spacing: float
    uneven: bool


class Tally:
    """The unresolved `places`, the `misfits` of the models, and their certain roots `outside`."""

    def __init__(self, settings: Settings, probes: Probes) -> None:
        self._settings, self._probes = settings, probes
        self.places: list[Place] = []
        self.misfits: list[float] = []
        self.outside: list[Factor] = []
        self.backgrounds: dict[complex, Background] = {}
        self._limited: list[Limited] = []
        self._lost = False
        self._branches: list[tuple[float, complex]] = []

    def give_up(self, cause: Cause, tile: Tile) -> None:
        """Leave a tile unresolved."""
        self.places.append(_place(cause, tile))
        self._lost |= cause is Cause.NOISE

    def accept(self, diagnosis: Diagnosis) -> None:
        audit, resolution = diagnosis.audit, self._settings.resolution
        patch, tile, roots = audit.patch, audit.tile, audit.fit.roots
        assert roots
        self.places += diagnosis.places
        self.misfits.append(audit.fit.level)
        widths = np.maximum(audit.widths, roots.widest) * patch.scale
        limited = ((audit.shortfall <= 1) | diagnosis.lost) & (TESTED * widths > resolution)
        if audit.fit.at_noise and not audit.loose and limited.any():
            z, widths = patch.z(audit.points[limited]), MARGIN * widths[limited]
            self._limited.append(Limited(z, widths, NEAR * patch.scale, patch.noise.uneven))
            self._lost |= bool(diagnosis.lost.any())
        self.note_branches(audit)
        if not audit.fit.model.two_sheets:
            z = patch.z(roots.u)
            kept = roots.exterior & ~roots.uncertain & (tile.shape.clearance(z) < 0)
            pairs = zip(z[kept].tolist(), roots.signs[kept].tolist(), strict=True)
            self.outside += [Factor(place, order, "outside") for place, order in pairs]
            self._sharpen(audit)

    def note_branches(self, audit: Audit) -> None:
        """Take those that a model with two sheets shows, or the tip of the tile's string."""
        fit, tile = audit.fit, audit.tile
        patch, string, roots, crossings = fit.patch, fit.string, fit.roots, fit.crossings
        if roots is None:
            return
        for branch in roots.branches:
            if tile.box.holds(patch.z(branch.center), patch.scale / ERRORS):
                self.add_branch(patch.z(branch.center), branch.error * patch.scale)
        # Two sheets locate any other kind only roughly, by their surest meeting near a cut's end.
        for end in crossings.ends[patch.holds(crossings.ends, -NEAR)] if crossings else ():
            near = (roots.signs == 0) & (abs(roots.u - end) < 2 * NEAR)
            if near.any():
                at = np.where(near, roots.errors, np.inf).argmin()
                self.add_branch(patch.z(roots.u[at]), NEAR / ERRORS**2 * patch.scale)
        strung = len(string) >= STRING and not fit.model.two_sheets
        if tile.tip is not None and strung and not tile.holes:
            self.add_branch(patch.z(string[abs(string).argmin()]), patch.scale / ERRORS**2)

    def add_branch(self, z: complex, error: float) -> None:
        self._branches.append((error + self._settings.finest / ERRORS, complex(z)))

    @property
    def branch_points(self) -> Complexes:
        """Each where it is best located."""
        shape, z = self._settings.shape, np.empty(0, complex)
        for error, place in sorted(self._branches, key=lambda branch: branch[0]):
            if not (abs(z - place) < ERRORS**2 * error).any():
                z = np.append(z, place)
        return np.sort(z[shape.clearance(z) > -LISTED * shape.radius])

    @property
    def resolution(self) -> float:
        """That of all places but the noisy parts."""
        kept = (part.widths[~self._poor(part)].max(initial=0) for part in self._limited)
        return float(max([self._settings.resolution, *kept]))

    @property
    def noisy_parts(self) -> list[Place]:
        """Where uneven noise has left the resolution far worse than elsewhere."""
        poor = ((part.z[self._poor(part)], part.spacing) for part in self._limited)
        return [Place(Cause.NOISY_PART, z, np.full(len(z), spacing)) for z, spacing in poor]

    def _poor(self, part: Limited) -> Bools:
        """If no place is lost in noise, one figure for the whole domain says enough."""
        return (part.widths > UNEVEN * self._settings.resolution) & (part.uneven and self._lost)

    def _sharpen(self, audit: Audit) -> None:
        """The model of what is left gives leading coefficients better than a tiny ring does."""
        patch, error = audit.patch, BETWEEN * audit.fit.level
        inside = np.flatnonzero(patch.holds(patch.places))
        index = patch.factors[inside]
        leads = audit.fit.model.log(patch.places[inside]) + patch.known_part(self._probes.z[index])
        leads -= patch.orders[inside] * np.log(patch.scale)
        background = Background(
            audit.fit.fitted,
            patch.scale,
            lambda z: patch.known_part(z) + audit.fit.model.trend(patch.at(z)),
        )
        for at, lead in zip(index, leads.tolist(), strict=True):
            factor = self._probes.found[at]
            if error < factor.lead_error:
                factor.lead, factor.lead_error = lead, error
            if self._settings.response:
                self.backgrounds[factor.z] = background


def _place(cause: Cause, tile: Tile) -> Place:
    center = tile.box.center
    reach = 1.05 * abs(tile.test_points - center).max(initial=tile.radius / 2)
    return Place.disk(cause, center, min(tile.radius, reach))
