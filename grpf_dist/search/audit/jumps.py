"""Transects: whether f really jumps along a line, or only a row of points lies there.

From afar the two look the same. A transect samples a short line across, finds the gap in which f
steps, and samples that gap in turn. A row gives way to a smooth f, and a cut never does.
"""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from ...arrays import Complexes, Floats
from ..classic.steps import wrap
from ..ledger import Ledger
from ..points import Beside
from ..rings.probes import Probes
from ..settings import Settings
from .tiles import Tile

# The gaps of a transect, and so the factor by which each round narrows it. Most end in the first.
GAPS = (12, 20, 32)
# A step that persists for so many rounds, and down to this share of the domain's radius, is a
# jump. A row as fine as that would hold tens of thousands of points.
FEWEST_ROUNDS, NARROWEST = 3, 6e-5
# A step must stand out from a smooth curve by these factors, round by round. Its
# height may change by the others from one round to the next, at first and then later.
CONTRAST, STEADY = (1.5, 5, 100), (3, 1.1)
# A jump by a factor this near to −1 is a change of sign.
FLIP = 1e-5
# The smooth curve is a polynomial of either of these numbers of terms.
TERMS = (3, 5, 7)
# A tile tries again at its next size, if so few transects have missed. Then it has a row.
RETRIES = 1
# A transect speaks for the tiles within so many of their radii.
REACH = 3


class Verdict(Enum):
    OPEN, JUMP, SMOOTH = range(3)


@dataclass(eq=False)
class Transect:
    """A line of samples. `height` is the step of log f on it, so far as it is known.

    It is `blind` if no model has shown a cut there.
    """

    z: Complexes
    radius: float
    blind: bool
    earlier: list[Complexes] = field(default_factory=list)
    rounds: int = 0
    height: float = 0.0
    flip: bool = False
    verdict: Verdict = Verdict.OPEN


class Jumps:
    """All transects of a search, and the places at which a cut is known to pass."""

    def __init__(self, settings: Settings, ledger: Ledger, probes: Probes) -> None:
        self._settings, self._ledger, self._probes = settings, ledger, probes
        self.transects: list[Transect] = []
        self._trace = np.empty(0, complex)

    def advance(self) -> None:
        """Narrow each transect whose samples have come."""
        for transect in list(self.transects):
            while transect.verdict is Verdict.OPEN:
                if (log := self._ledger.values(transect.z)) is None:
                    break
                self._narrow(transect, log - self._known_part(transect.z))

    def request(self) -> None:
        """Ask for the next samples of every open transect."""
        for transect in self.transects:
            if transect.verdict is Verdict.OPEN:
                self._ledger.want(transect.z)

    def _known_part(self, z: Complexes) -> Complexes:
        """The log of the nearest known points' product, whose bend would hide a faint step."""
        near = self._probes.nearest(z.mean())
        return Beside(self._probes.z[near], self._probes.order[near].astype(float)).log(z)

    def verdict(self, tile: Tile, a: complex, b: complex) -> Verdict:
        """What is known of a jump in the tile. If nothing is, cross it from a to b."""
        center, reach = tile.bounds.center, REACH * tile.radius
        if (abs(self._trace - center) < reach).any():
            return Verdict.JUMP
        if tile.radius >= tile.smooth_above:
            return Verdict.SMOOTH
        for transect in (t for t in reversed(self.transects) if not t.blind):
            if (
                transect.radius
                < (1.2 if tile.misses and transect.verdict is Verdict.SMOOTH else 4) * tile.radius
                and abs(transect.z[0] - center) < reach
            ):
                if transect.verdict is Verdict.SMOOTH:
                    row = min(tile.radius / 3, abs(transect.z[-1] - transect.z[0]))
                    missed = transect.rounds < 2 and tile.misses < RETRIES
                    tile.smooth_above, tile.misses = (
                        0.9 * tile.radius if missed else row,
                        tile.misses + 1,
                    )
                return transect.verdict
        self._start(tile, a, b, blind=False)
        return Verdict.OPEN

    def cross_blindly(self, tile: Tile, a: complex, b: complex) -> None:
        """Cross a tile from a to b where nothing points to a jump, once for tiles of its size."""
        if not any(t.blind and t.radius < 1.5 * tile.radius for t in self.transects):
            self._start(tile, a, b, blind=True)

    def _start(self, tile: Tile, a: complex, b: complex, *, blind: bool) -> None:
        ends = self._settings.shape.pulled_in(np.array([a, b]))
        self.transects.append(Transect(self._line(ends[0], ends[1], 0), tile.radius, blind))

    @property
    def places(self) -> Complexes:
        """Where transects have met a jump."""
        return np.array([t.z[0] for t in self.transects if t.verdict is Verdict.JUMP], complex)

    @property
    def blind_pending(self) -> bool:
        """Whether a blind transect is still open."""
        return any(t.blind and t.verdict is Verdict.OPEN for t in self.transects)

    def persists(self, tile: Tile) -> bool:
        """Whether a transect near the tile is still following a step that it has seen twice."""
        return any(t.verdict is Verdict.OPEN and t.rounds > 1 for t in self._near(tile))

    def may_flip(self, tile: Tile) -> bool:
        """Whether that step is so far only a change of sign."""
        return any(t.verdict is Verdict.OPEN and t.flip for t in self._near(tile))

    def flips(self, tile: Tile) -> bool:
        """Whether f has been seen to change only its sign, near the tile or wherever it jumps."""
        jumps = [t for t in self.transects if t.verdict is Verdict.JUMP]
        near = [t for t in self._near(tile) if t.verdict is Verdict.JUMP]
        return any(t.flip for t in near) or (bool(jumps) and all(t.flip for t in jumps))

    def _near(self, tile: Tile) -> list[Transect]:
        return [t for t in self.transects if abs(t.z[0] - tile.bounds.center) < REACH * tile.radius]

    def extend(self, z: Complexes) -> None:
        """Take note of more places on a cut."""
        self._trace = np.append(self._trace, z)

    def heights(self, verdict: Verdict, *, aimed: bool = True) -> list[float]:
        """The steps seen twice by transects with that verdict: blind ones, or `aimed` too."""
        seen = (t for t in self.transects if t.verdict is verdict and t.rounds > 1)
        return [t.height for t in seen if aimed or t.blind]

    def _line(self, a: complex, b: complex, rounds: int) -> Complexes:
        # Uneven, so that no sample falls on a cut halfway between two others.
        share = np.linspace(0, 1, GAPS[min(rounds, len(GAPS) - 1)] + 1)
        z = a + (b - a) * (share + 0.0137 * np.sin(np.pi * share))
        z[-1] = b
        return self._ledger.edges.avoided(self._settings.shape.pulled_in(z))

    def _narrow(self, transect: Transect, log: Complexes) -> None:
        z, transect.verdict = transect.z, Verdict.SMOOTH
        gaps, steps = abs(np.diff(z)), np.diff(log)
        if not (np.isfinite(steps).all() and gaps.all()):
            return
        usual = np.angle(np.exp(1j * steps.imag).sum())
        steps.imag = usual + wrap(steps.imag - usual)
        x = np.cumsum(gaps) - gaps / 2
        basis = np.linalg.qr(gaps[:, None] * np.vander(x / x[-1] - 0.5, TERMS[-1], True)).Q
        contrast, at, step = max(
            (_step(basis[:, :count], steps) for count in TERMS), key=lambda found: found[0]
        )
        height = abs(step)
        if contrast <= CONTRAST[min(transect.rounds, 2)] or height < 1e-13:
            return
        steady = STEADY[min(transect.rounds, 2) - 1]
        if transect.rounds and not 1 / steady < height / transect.height < steady:
            if contrast < CONTRAST[-1] or len(transect.earlier) > FEWEST_ROUNDS:
                return
            transect.rounds = 0  # points beside the line have bent it, and only now is it clear
        transect.flip = abs(np.exp(step) + 1) < FLIP
        transect.rounds, transect.height = transect.rounds + 1, float(height)
        if transect.rounds >= FEWEST_ROUNDS and gaps[at] < NARROWEST * self._settings.shape.radius:
            ends = z[at : at + 2]
            outer, inner = ends[np.argsort(self._settings.shape.clearance(ends))]
            if self._ledger.edges.add(self._settings.shape, outer, inner):
                self.transects.remove(transect)  # it says nothing of the inside
            else:
                transect.verdict = Verdict.JUMP
                self.extend(z[at : at + 1])
            self._ledger.aside = np.concatenate([self._ledger.aside, *transect.earlier, z[1:-1]])
        else:
            transect.earlier.append(z[1:-1])
            transect.z = self._line(z[at], z[at + 1], transect.rounds)
            transect.verdict = Verdict.OPEN


def _step(smooth: Floats, steps: Complexes) -> tuple[float, int, complex]:
    """The step that stands out most from a smooth curve: its contrast, its gap and itself."""
    rest, own = steps - smooth @ (smooth.T @ steps), 1 - (smooth**2).sum(axis=1)
    explained = abs(rest) ** 2 / own
    at = int(explained.argmax())
    left = max((abs(rest) ** 2).sum() - explained[at], 1e-30) / (len(steps) - smooth.shape[1] - 1)
    return float(np.sqrt(explained[at] / left)), at, complex(rest[at] / own[at])
