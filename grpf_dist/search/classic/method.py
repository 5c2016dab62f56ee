"""The paper's method: mesh, candidate regions, refinement, and the order of each region."""

import numpy as np

from ...arrays import Bools
from ...geometry.mesh import Mesh
from ...geometry.refine import divisible, refine
from ..ledger import Ledger
from ..points import Candidate, Factor
from ..rings.probes import Probes
from ..settings import Settings
from .regions import Regions
from .survey import Survey

# A region is refined down to so many times tol. A ring then verifies its point.
RIPE = 16
# A region of a kind that is not wanted gets its ring at this share of the step.
RIPE_UNWANTED = 1 / 32
# A region holds a single point if its border's edges agree on it to this share of its radius.
ISOLATED = 0.04
# Nothing else lies within so many of its radii.
ALONE = 100
# One point of order q needs about 8 q triangles at a time. A region of so many for each unit of
# order follows a cut or noise, and the audit takes it over,
SPRAWLING = 12
# once its edges are under this share of the step.
HALVED = 0.6
# Few points have a higher order than this.
HIGHEST = 20
# On edges above this share of the domain's radius, a few points make one such region too.
COARSE = 1 / 16
# A region of so many is noise from the start.
EVERYWHERE = 2000
# A region under this share of the step that has had its ring is done.
FINE = 1 / 4
# The finest triangles, as a share of tol. Points that close together are one.
FINEST = 1 / 16


class Classic:
    """The mesh and its candidate regions. `advance` enters the next round in the ledger."""

    def __init__(self, settings: Settings, ledger: Ledger, probes: Probes, mesh: Mesh) -> None:
        self._settings, self._ledger, self._probes, self._mesh = settings, ledger, probes, mesh
        self.survey = Survey(mesh, ledger)  # 1. f at the nodes of the initial mesh
        self.regions: Regions | None = None
        self.working = np.empty(0, bool)  # for each region
        self._ringed = np.empty(0, complex)

    def advance(self) -> None:
        """One refinement, unless no region needs any."""
        settings, survey = self._settings, self.survey
        self._probes.advance()
        survey.update()  # 2. the candidate edges, and the triangles on them
        self.regions = regions = Regions(survey)  # 3. the candidate regions, and their orders
        if settings.preliminary:
            return
        self.working = self._worth_refining(regions) & ~self._ring(regions)
        triangles = regions.triangles[self.working[regions.label]]
        refine(self._mesh, triangles[divisible(self._mesh, triangles)])  # 4. halve their edges
        survey.request()
        self._probes.request()
        self._ledger.commit()

    def preliminary_points(self) -> list[Factor]:
        """Each closed region as one point, as in the paper's preliminary stage."""
        assert self.regions is not None
        regions = self.regions
        columns = (
            v[regions.counted].tolist() for v in (regions.center, regions.order, regions.radius)
        )
        return [
            Factor(z, order, "verified", radius) for z, order, radius in zip(*columns, strict=True)
        ]

    def _worth_refining(self, regions: Regions) -> Bools:
        settings, survey = self._settings, self.survey
        size = regions.max(survey.size[regions.triangles])
        count = regions.sum(np.ones(len(regions.triangles)))
        many = count > SPRAWLING * (1 + abs(regions.order * regions.closed).clip(max=HIGHEST))
        small = size < min(HALVED * settings.step, COARSE * settings.shape.radius)
        sprawling = (many & small) | (count > EVERYWHERE)
        valued = ~regions.max(np.isinf(survey.mismatch[regions.triangles]))
        return np.asarray(valued & ~sprawling & (size > FINEST * settings.tol))

    def _ring(self, regions: Regions) -> Bools:
        """Start probes on the regions that are small enough. Return which have had one."""
        settings = self._settings
        gaps = abs(regions.center[:, None] - self._ringed)
        done = (gaps < 2 * regions.radius[:, None]).any(axis=1) & (
            regions.radius < FINE * settings.step
        )
        finest = ~regions.max(divisible(self._mesh, regions.triangles))
        ripe = finest | (regions.radius <= RIPE * min(settings.tol, settings.step / 16))
        ripe |= ~settings.wants(regions.order) & (regions.radius <= RIPE_UNWANTED * settings.step)
        if len(chosen := np.flatnonzero(ripe & ~done & regions.counted)):
            z, order, error, log = regions.power_laws(chosen)
            radius = regions.radius[chosen]
            single = (error < ISOLATED * radius) & (abs(z - regions.center[chosen]) < 2 * radius)
            columns = (column[single].tolist() for column in (z, order, error, ALONE * radius, log))
            self._probes.launch(map(Candidate, *columns))
            self._ringed = np.append(self._ringed, z[single])
            done[chosen[single]] = True
        return np.asarray(done | finest)
