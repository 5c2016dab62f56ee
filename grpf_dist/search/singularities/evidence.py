"""All that the stencils and line scans of a search have shown."""

import numpy as np

from ...arrays import Complexes
from ...geometry.box import Box
from ..ledger import Ledger
from .noise import Noise
from .scan import LineScan
from .stencil import ROUNDING, Stencil

# A stencil or a scan speaks for tiles up to this factor smaller than its own,
ALIKE = 6
# and up to so many of its own tile's radii away.
REACH = 2
# A jump of log f under this comes from a solver's stopping rule or step control, and is noise.
TINY_JUMP = 3e-4
# One under this may be a solver's change of mesh, of which there are too many to follow.
FAINT_JUMP = 0.05
# The height of a cut's jump varies along it by up to this factor.
LIKE_JUMP = 1000
# Samples that are off on their own are common if there are so many.
COMMON = 3


class Evidence:
    """The `stencils` and `scans`, which `advance` reads and `request` asks samples for."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.stencils: list[Stencil] = []
        self.scans: list[LineScan] = []

    def start(self, tests: list[Stencil | LineScan]) -> None:
        self.stencils += [test for test in tests if isinstance(test, Stencil)]
        self.scans += [test for test in tests if isinstance(test, LineScan)]

    def advance(self) -> None:
        """Read those whose samples have come. Set aside wild values, and clumps of no use."""
        ledger = self._ledger
        for stencil in self.stencils:
            if stencil.active and ledger.values(stencil.wanted) is not None:
                stencil.advance(lambda z: ledger.log[ledger.find(z)])
                if stencil.seen and stencil.seen.wild:
                    ledger.set_aside(np.array([stencil.z]))
                if not stencil.lone:
                    ledger.set_aside(stencil.wanted)
        for scan in self.scans:
            while scan.active and (log := ledger.values(scan.wanted)) is not None:
                if not scan.aimed:
                    ledger.set_aside(scan.wanted[1:-1])
                scan.advance(log)

    def request(self) -> None:
        tests: list[Stencil | LineScan] = [*self.stencils, *self.scans]
        for test in tests:
            if test.active:
                self._ledger.want(test.wanted)

    def stencils_near(self, box: Box) -> list[Stencil]:
        """Those that speak for a tile."""
        return [
            stencil
            for stencil in self.stencils
            if not stencil.lone and _speaks_for(box, stencil.z, stencil.scale)
        ]

    def noise(self, box: Box, own: list[Stencil], resolution: float) -> Noise:
        """That in a tile, from its own stencils and those of like or larger tiles round it."""
        near = (s for s in self.stencils if abs(s.z - box.center) < REACH * s.scale and not s.lone)
        others = [s for s in near if REACH * s.scale > box.radius and s not in own]
        mine, theirs = ([s.seen for s in some if s.seen] for some in (own, others))
        return Noise(mine, theirs, box.radius, resolution)

    def scans_near(self, box: Box) -> list[LineScan]:
        """Those that speak for a tile."""
        return [scan for scan in self.scans if _speaks_for(box, scan.z, scan.scale)]

    def cut(self, box: Box) -> bool | None:
        """Whether a string of poles near a tile is a cut, or else a row. It is None if unknown."""
        ended = [scan for scan in self.scans if not scan.active]
        near = [s for s in ended if abs(s.z - box.center) < REACH * max(s.scale, box.radius)]
        if any(scan.jump and not self._is_faint(scan) for scan in near):
            return True
        return False if any(s.aimed and s.scale < ALIKE * box.radius for s in near) else None

    @property
    def faint_jump(self) -> float:
        """The highest jump that is too faint, or one of too many, to be taken for a cut."""
        return max((scan.jump for scan in self.scans if self._is_faint(scan)), default=0.0)

    @property
    def jitter(self) -> float:
        """The size of the errors that f makes on some calls only, if they are small and common."""
        seen = (stencil.seen for stencil in self.stencils if stencil.lone)
        errors = [max(m.wild, m.certain_noise) for m in seen if m and not m.skew]
        errors = [error for error in errors if ROUNDING < error < TINY_JUMP]
        return max(errors) if len(errors) >= COMMON else 0.0

    @property
    def borne_out(self) -> Complexes:
        """The samples that were off on their own, and have proved to be neither wild nor noisy."""
        seen = (stencil.seen for stencil in self.stencils if stencil.lone)
        return np.array([m.z for m in seen if m and not m.wild and m.certain_noise < ROUNDING])

    @property
    def steps(self) -> bool:
        """Whether those jumps are too high to pass for noise."""
        return self.faint_jump > TINY_JUMP

    def _is_faint(self, scan: LineScan) -> bool:
        """Whether a jump is a solver's own. A weak cut is known by its branch point."""
        branched = (other.height for other in self.scans if other.branched)
        if any(scan.jump / LIKE_JUMP < height < LIKE_JUMP * scan.jump for height in branched):
            return False
        if not scan.aimed:
            return scan.jump < FAINT_JUMP
        tiny = [other for other in self.scans if 0 < other.jump < TINY_JUMP]
        return scan.jump < TINY_JUMP and len(tiny) >= COMMON


def _speaks_for(box: Box, z: complex, scale: float) -> bool:
    return scale / ALIKE < box.radius < ALIKE * scale and abs(z - box.center) < REACH * scale
