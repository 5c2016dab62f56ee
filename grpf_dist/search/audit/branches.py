"""The branch points of f, as far as they are located."""

from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...geometry.charts import PLAIN, RootChart
from ...geometry.plane import grain, thin
from ..models.sheets import Sheets
from ..points import Lead
from ..settings import Settings
from .account import Account
from .tiles import Tile

# In radii of a tile: how far off a branch point is worth locating, and how well two sheets must
# agree on it for a guess, and for a square root. They do far worse on any other kind.
NEAR, GUESSED, SQUARE_ROOT = 1.3, 2e-3, 3e-7
# Two sheets understate the error of a branch point by about this factor: a root's, any other.
BIAS = 5, 25
# A chart is good down to so many errors of its branch point. It must gain the second factor.
ERRORS, GAIN = 10, 100
# A rational model strings poles along a cut, and the first lies within this of the branch point.
STRUNG = 0.1
# In spacings of doubles: how near to a branch point the search goes, at the nearest.
FINEST = 256
# A tile round it is not searched if it is under this multiple of that distance. Nor can a point
# be told from a branch point that is located as well as that.
TOO_SMALL = 4
# A branch point is listed if it is known to the first share of the domain's radius, and lies no
# further outside than the second.
LISTED, JUST_OUTSIDE = 5e-5, 0.1
# One that is known to this share may be what a model takes for a point.
ROUGHLY = 3e-3
# Samples that leave a gap of this angle round a branch point have its cut pass outside.
OPEN_SIDE = 2.0
# f is even in the chart's variable, and so smooth in z, if its odd part is under this share.
EVEN = 1e-5
# A cut is looked for in so many directions.
RAYS = 180


class Branch(NamedTuple):
    """A branch point within `error` of z. A square root has a `chart`."""

    z: complex
    error: float
    chart: RootChart | None = None


class Branches:
    """Those located so far."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._known: list[Branch] = []

    @property
    def listed(self) -> Complexes:
        """Those that the result names."""
        shape = self._settings.shape
        known = sorted(
            (b for b in self._known if b.error < LISTED * shape.radius), key=lambda b: b.error
        )
        z = np.array([b.z for b in known], complex)
        z = np.sort(z[thin(z, np.array([GAIN * b.error * (b.chart is None) for b in known]))])
        return np.asarray(z[shape.clearance(z) > -JUST_OUTSIDE * shape.radius])

    def least(self, z: complex) -> float:
        """How near to a branch point the search must go."""
        return max(self._settings.finest, FINEST * float(grain(z)))

    def cover(self, z: complex, radius: float) -> bool:
        """Whether a disk holds a branch point, or lies too near one to be told from it."""
        near = self.least(z)
        sharp = (b for b in self._known if b.error < TOO_SMALL * near)
        return any(abs(z - b.z) <= radius + near + b.error for b in sharp)

    def beside(self, z: complex, radius: float) -> bool:
        """Whether a disk is so near one that only a clean ring could tell a point there from it.

        A ring that the noise of f has widened is judged by its own radius alone.
        """
        reach, tiny = radius + GAIN * self.least(z), radius <= self._settings.finest
        return any(abs(z - b.z) <= reach + b.error * tiny for b in self._known)

    def confusable(self, z: Complexes, radius: Floats) -> list[Branch]:
        """Those that must be located better, before they can be told from the given points."""
        return [
            b
            for b in self._known
            if TOO_SMALL * (near := self.least(b.z)) <= b.error < GAIN * near
            and (abs(z - b.z) <= radius + near + b.error).any()
        ]

    def rough(self, tile: Tile) -> list[Branch]:
        """Those in the tile that are not square roots, and are still being located."""
        return [b for b in self._known if not b.chart and tile.holds(np.array([b.z]), b.error)[0]]

    def fills(self, tile: Tile) -> bool:
        """Whether a tile lies nearer to a branch point than the search must go."""
        center = tile.bounds.center
        return tile.radius < TOO_SMALL * self.least(center) and self.cover(center, tile.radius)

    def narrow_to(self, tile: Tile) -> bool:
        """Take a tile that is too small to search for the place of a branch point close by."""
        z = tile.bounds.center
        near = any(abs(z - b.z) < GAIN * b.error for b in self._known if not b.chart)
        if narrowed := near and tile.radius < TOO_SMALL * self.least(z):
            self.record(Branch(z, tile.radius))
        return narrowed

    def masks(self, lead: Lead) -> bool:
        """Whether a lead may be only a branch point that is still being located."""
        rough = (
            b
            for b in self._known
            if not b.chart and b.error < ROUGHLY * self._settings.shape.radius
        )
        return any(
            abs(lead.z - b.z) < b.error + min(ERRORS * lead.error, GAIN * b.error) for b in rough
        )

    def chart(self, tile: Tile) -> RootChart | None:
        """That of the one branch point that is near the tile, if it serves there."""
        near = [b.chart for b in self._known if abs(b.z - tile.box.center) < NEAR * tile.radius]
        return near[0] if len(near) == 1 and near[0] and GAIN * near[0].blur < tile.radius else None

    def locate(
        self, account: Account, sheets: Sheets, crossings: Complexes, on_cut: Complexes
    ) -> list[Branch]:
        """Record those that two sheets show. Their cuts pass outside, or by the `crossings`."""
        patch, found = account.patch, list[Branch]()
        for place, error in _guesses(sheets) if patch.tile.chart is PLAIN else ():
            z, chart = patch.center + patch.scale * place, None
            bound = BIAS[error >= SQUARE_ROOT] * error * patch.scale + float(grain(z))
            if error < SQUARE_ROOT:
                seam = _inward(place, crossings, patch.at(on_cut)) or _outward(account, place)
                chart = (
                    RootChart(z, seam, self.least(z), max(self.least(z), ERRORS * bound))
                    if seam
                    else None
                )
            elif found or abs(account.string - place).min(initial=np.inf) > STRUNG:
                continue
            found.append(self.record(Branch(z, bound, chart)))
        return found

    def record(self, new: Branch) -> Branch:
        """Take note of one, unless it is known better already."""
        same = [b for b in self._known if abs(b.z - new.z) < ERRORS * (b.error + new.error)]
        if all(new.error < b.error for b in same):
            self._known = [b for b in self._known if b not in same] + [new]
        return new

    def refute(self, account: Account) -> None:
        """Forget those at which f has turned out smooth, as it is at the end of a row."""
        patch, tile = account.patch, account.patch.tile
        z = np.array([b.z for b in self._known], complex)
        if isinstance(tile.chart, RootChart):
            wrong = (z == tile.chart.point) & tile.box.holds(z, LISTED * tile.radius)
            u = (STRUNG * patch.scale * np.array([1, -1, 1j, -1j]) - patch.center) / patch.scale
            f = np.exp((logs := account.model(u) + patch.known_part(u)) - logs[0])
            wrong &= abs(f[0] - f[1]) < EVEN * abs(f[0] - f[2])
        else:
            strung = (abs(patch.at(z)[:, None] - account.string) < 3 * STRUNG).any(axis=1)
            wrong = tile.holds(z, LISTED * tile.radius) & ~strung
            wrong &= tile.radius > LISTED * self._settings.shape.radius
        self._known = [b for b, no in zip(self._known, wrong, strict=True) if not no]


def _guesses(sheets: Sheets) -> list[tuple[complex, float]]:
    """The simple roots of the discriminant near the tile, the surest first, with their errors."""
    roots, shifts = sheets.meetings
    apart = (abs(roots[:, None] - roots) + 2 * np.eye(len(roots))).min(axis=1, initial=2)
    error = abs(shifts) + 1e-15
    # Rounding splits a multiple root into simple ones, each as uncertain as they are apart.
    simple = apart > np.where(error < SQUARE_ROOT, np.maximum(1e4 * error, 1e-4), ERRORS * error)
    good = (abs(roots) < NEAR) & (error < GUESSED) & simple
    return sorted(zip(roots[good].tolist(), error[good].tolist(), strict=True), key=lambda g: g[1])


def _outward(account: Account, place: complex) -> complex | None:
    """The middle of the side of a place on which the tile has nothing, if there is one."""
    u = np.append(account.patch.u, account.spots) - place
    angles = np.sort(np.angle(u[abs(u) > STRUNG / 3]))
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    return (
        complex(np.exp(1j * (angles + gaps / 2)[gaps.argmax()])) if gaps.max() > OPEN_SIDE else None
    )


def _inward(place: complex, crossings: Complexes, on_cut: Complexes) -> complex | None:
    """The direction in which a ray from a place meets the most crossings.

    A place that is known to lie on the cut gives it exactly.
    """
    if not len(crossings):
        return None
    known = (on_cut - place)[abs(on_cut - place) > STRUNG / 3]
    rays = np.append(known / abs(known), np.exp(2j * np.pi * np.arange(RAYS) / RAYS))
    a, b = (crossings.T[:, :, None] - place) / rays
    met = ((a.imag * b.imag <= 0) & ((a + b).real > 0)).sum(axis=0)
    if len(known) and met[: len(known)].max() >= met.max() - 1:
        return complex(rays[met[: len(known)].argmax()])
    best = rays[met == met.max()]
    return complex(np.sign(best[abs(best - best[0]) < 1].sum()))
