"""Which rough triangles are worth refining, and why the others are not."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..arrays import Bools, Ints
from ..geometry.mesh import edges_of, extended
from ..geometry.refine import divisible
from .audit.noise import noise_level, pilots
from .phase.regions import Regions
from .phase.steps import largest, wrap
from .phase.survey import Survey
from .settings import Settings

# A node is calm if log f changes by less than this across a smooth triangle at it. A zero
# within an edge gives 0.7, so a rough triangle with three calm corners holds only a jump.
CALM = 0.3
# So many such triangles in one region, under this share of the step, are a cut. A zero beside
# a pole makes six at most.
CUT_TRIANGLES, CUT_SIZE = 10, 1 / 6
# The finest triangles, as a share of the step: beside a cut (a branch point never calms down),
# beside an area without values, and on that area's edge.
BESIDE_CUT, BESIDE_VOID, EDGE_OF_VOID = 2.0**-20, 1 / 16, 1 / 3
# The finest triangles elsewhere, as a share of tol. Points that close together are one.
FINEST = 1 / 128
# A node without a value steps aside so many times. So many that still have none are an area.
NUDGES, VOID_NODES = 2, 3
# A region of so many triangles is no single point, so it is tested for noise in three places.
# A huge one is not refined until the answer is in.
LARGE, HUGE, PILOTS = 48, 2048, 3
# On a pilot, an analytic f reaches this level only if the mesh is 50 times too coarse.
NOISY = 0.05
# A huge region of triangles under this share of the step is growing without end.
RUNAWAY = 1 / 256
# Each pilot has its own place in its triangle, so that one straight cut cannot cross them all.
_PILOT_PLACES = np.array([[0.33, 0.33, 0.34], [0.47, 0.3, 0.23], [0.21, 0.38, 0.41]])


class Trouble(IntEnum):
    """Why a region is left. Of two reasons the later one is given."""

    STUCK = 0
    CUT = 1
    VOID = 2
    NOISE = 3


@dataclass(frozen=True)
class Assessment:
    """For each rough triangle whether it is `live`, and for each region its `trouble` if not."""

    regions: Regions
    live: Bools
    trouble: Ints
    nudged: Ints


class Triage:
    """Keeps refinement away from cuts, noise and areas without values."""

    def __init__(self, settings: Settings, survey: Survey) -> None:
        self._settings, self._survey = settings, survey
        self._nudges, self._noisy = np.empty(0, np.int8), np.empty(0, bool)
        self._initial = len(survey.mesh.z)
        self._pilots: list[tuple[Ints, Ints]] = []

    def begin(self) -> None:
        """Read the last round's pilots."""
        ledger, count = self._survey.ledger, len(self._survey.mesh.z)
        self._nudges, self._noisy = (
            extended(self._nudges, count, 0),
            extended(self._noisy, count, 0),
        )
        for nodes, index in self._pilots:
            noisy = noise_level(ledger.z[index], ledger.log[index]) > NOISY
            self._noisy[nodes] |= len(noisy) > 0 and noisy.all()
        self._pilots = []

    def assess(self) -> Assessment:
        """Sort the rough triangles of the survey as it stands."""
        survey, step = self._survey, self._survey.mesh.step
        regions = Regions(survey)
        triangles, label = regions.triangles, regions.label
        size = survey.size[triangles]
        trouble = np.full(len(regions), Trouble.STUCK)
        live = (size > FINEST * self._settings.aim) & divisible(survey.mesh, triangles)

        jumps = self._jumps(regions)
        cut = regions.sum(jumps) >= CUT_TRIANGLES
        live &= ~cut[label] | (~jumps & (size > BESIDE_CUT * step))
        trouble[cut] = Trouble.CUT

        nudged = np.empty(0, np.intp)
        valueless = np.isinf(survey.mismatch[triangles])
        if valueless.any():
            void = ~np.isfinite(survey.log(regions.nodes)) & valueless[:, None]
            empty = void.all(axis=1)
            nudged = np.setdiff1d(regions.nodes[void], regions.nodes[empty])
            nudged = nudged[self._nudges[nudged] < NUDGES]
            settled = void & ~np.isin(regions.nodes, nudged)
            first = np.unique(regions.nodes[settled], return_index=True)[1]
            counts = np.bincount(label[np.nonzero(settled)[0][first]], minlength=len(regions))
            finest = np.where(valueless, EDGE_OF_VOID, BESIDE_VOID) * step
            live &= (counts < VOID_NODES)[label] | (~empty & (size > finest))
            trouble[regions.max(valueless)] = Trouble.VOID

        noisy = regions.max(largest(self._noisy[regions.nodes]))
        trouble[noisy] = Trouble.NOISE
        # One point needs a few triangles at a time, and has an order.
        growing = (regions.sum(live) >= LARGE) | ~regions.counted
        tiny = live & growing[label] & (size < RUNAWAY * step)
        allowance = HUGE + survey.mesh.on_boundary[: self._initial].sum() * LARGE // 8
        runaway = regions.max(tiny) & (tiny.sum() > allowance)
        return Assessment(regions, live & ~(noisy | runaway)[label], trouble, nudged)

    def note_nudges(self, nodes: Ints) -> None:
        """Count a step aside for each of the nodes."""
        self._nudges[nodes] += 1

    def pilot(self, regions: Regions, live: Bools) -> Bools:
        """Test the large regions for noise, and return the triangles that need not wait."""
        survey, live = self._survey, live.copy()
        valued = live & np.isfinite(survey.mismatch[regions.triangles])
        counts = regions.sum(valued)
        for region in np.flatnonzero(counts >= LARGE):
            member = regions.label == region
            choice = regions.triangles[member & valued]
            choice = choice[(2 * np.arange(PILOTS) + 1) * len(choice) // (2 * PILOTS)]
            places = (survey.mesh.z[survey.mesh.triangles[choice]] * _PILOT_PLACES).sum(axis=1)
            z = pilots(places, survey.size[choice])
            before = len(survey.ledger)
            index = survey.ledger.request(z[self._settings.domain.contains(z).all(axis=1)])
            self._pilots.append((regions.nodes[member], index))
            if counts[region] >= HUGE and len(survey.ledger) > before:
                live &= ~member
        return live

    def _jumps(self, regions: Regions) -> Bools:
        """The small triangles on which f does nothing but jump."""
        survey, mesh = self._survey, self._survey.mesh
        small = survey.size[regions.triangles] <= CUT_SIZE * mesh.step
        if not (regions.sum(small) >= CUT_TRIANGLES).any():
            return np.zeros(len(small), bool)
        calm = survey.least(np.where(survey.failed, np.inf, survey.slope), regions.nodes) < CALM
        # Along a cut on the boundary, the boundary's nodes have only each other.
        edges = edges_of(regions.triangles).ravel()
        start, end = mesh.ends(edges[mesh.twin[edges] < 0])
        change = survey.log(end) - survey.log(start)
        quiet = np.hypot(change.real, wrap(change.imag)) < CALM
        calm |= np.isin(regions.nodes, np.concatenate([start[quiet], end[quiet]]))
        return np.asarray(small & calm.all(axis=1))
