"""One round of the search: read what has come, and decide where to sample next."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools
from ..geometry.initial import initial_mesh
from ..geometry.mesh import extended
from ..geometry.plane import Neighbours, in_columns
from ..geometry.refine import divisible, nudge, refine
from ..results.records import Check
from .attempts import Attempts
from .guide import Guide
from .hints import Hint, Sightings
from .ledger import Ledger
from .phase.checks import boundary_checks
from .phase.steps import largest
from .phase.survey import REACH, Survey
from .proof.probe import Prediction
from .proof.probes import Probes
from .settings import Settings
from .triage import Assessment, Triage, Trouble

# The classic method refines a region down to so many times tol. A ring then proves its point.
RIPE = 4
# A region of a kind that is not wanted gets its ring at this share of the step.
RIPE_UNWANTED = 1 / 32
# A region holds a single point if its border's edges agree on it to this share of its radius.
ISOLATED = 0.04
# Trouble under this share of the step may be the rounding round one point, so a ring tries it.
SMALL_TROUBLE = 1 / 4
# A corner without a value moves inwards by this share of tol: far less than the finest triangle,
# so that a zero on the corner is still seen.
SLIVER = 2.0**-12
# A failed check is followed by so many rounds, each refining the most curved triangles.
MOST_RECHECKS, RECHECKED_TRIANGLES = 8, 64


class Refinement:
    """The state of a search. `advance` enters the points of the next round in the ledger."""

    def __init__(self, settings: Settings, ledger: Ledger, hints: Sequence[Hint]) -> None:
        self.settings, self.ledger = settings, ledger
        self.mesh = initial_mesh(settings.domain, settings.step, settings.nodes)
        self.survey = Survey(self.mesh, self.ledger)
        self.ledger.request(settings.nodes)  # those too close to another to be mesh nodes
        self.probes = Probes(settings, self.ledger)
        self._triage = Triage(settings, self.survey)
        self._sightings = Sightings(settings, ledger, hints)
        self.probes.launch(self._sightings.ready)
        self.probes.request()
        self._guide = None
        if settings.method == "guided":
            self._guide = Guide(settings, self.survey, self.probes, self._sightings.samples)
        self._attempts, self._suspected = Attempts(), np.empty(0, bool)
        self._rechecks = 0
        self.assessment: Assessment | None = None
        self.working = np.empty(0, bool)  # for each region of the assessment
        self.checks: list[Check] = []

    def advance(self) -> None:
        """Go on until new samples are needed, or nothing is left to do."""
        count = len(self.ledger)
        while self._step() and len(self.ledger) == count:
            pass

    def _step(self) -> bool:
        ended = self.probes.read()
        self.probes.launch(self._sightings.predictions())
        self._triage.begin()
        self._suspected = extended(self._suspected, len(self.mesh.z), False)
        assessment, live = self._assess()
        if self.settings.preliminary:
            return False
        if self._guide:
            self._guide.begin(ended)
            regions, factors = assessment.regions, self.probes.factors()
            plain = assessment.trouble[regions.label] != Trouble.CUT
            self._launch(self._guide.explain(regions.triangles[live & plain]))
            if self.probes.factors() is not factors:
                assessment, live = self._assess()
            factors = self.probes.factors()
            if not live.any():  # while the mesh is being refined, the screen can wait
                self._launch(self._guide.uncover())
            if self.probes.factors() is not factors:
                assessment, live = self._assess()
        live &= ~self._ring_regions(assessment)[assessment.regions.label]
        self.probes.request()
        if self._refine(assessment, live) or self.probes.active:
            return True
        # The search may end only on a survey that no lapsed prediction has smoothed.
        return self.survey.factors is not self.probes.factors() or self._recheck()

    def _assess(self) -> tuple[Assessment, Bools]:
        """The regions, and which of their triangles are live and wait for no probe."""
        survey = self.survey
        survey.update(self.probes.factors())
        self.assessment = assessment = self._triage.assess()
        regions, triangles = assessment.regions, assessment.regions.triangles
        waiting = self.probes.near(survey.center[triangles], survey.size[triangles])
        if len(assessment.nudged):
            waiting |= largest(np.isin(regions.nodes, assessment.nudged))
        self._waiting = regions.max(waiting)
        self.working = self._waiting | regions.max(assessment.live)
        return assessment, assessment.live & ~waiting

    def _launch(self, predictions: list[Prediction]) -> Bools:
        """Start probes, except where too many have been tried. Return which were started."""
        if not predictions:
            return np.empty(0, bool)
        z = np.array([p.z for p in predictions])
        nodes = in_columns(self.mesh.z, z, REACH * self.mesh.step)
        nodes = nodes[Neighbours(self.mesh.z[nodes]).nearest(z, 1)[1][:, 0]]
        allowed = self._attempts.allow(z, self.survey.least(self.survey.size, nodes))
        allowed[allowed] = self.probes.launch([predictions[at] for at in np.flatnonzero(allowed)])
        return allowed

    def _ring_regions(self, assessment: Assessment) -> Bools:
        """Start probes on the regions that behave like one point, and return which those are."""
        regions, settings = assessment.regions, self.settings
        idle, counted = ~self.working, regions.counted
        ripe = idle | (regions.radius <= RIPE * settings.aim) | (self._guide is not None)
        early = regions.radius <= RIPE_UNWANTED * settings.step
        ripe |= counted & early & ~settings.wants(regions.order)
        ripe &= ~self._waiting & (assessment.trouble == Trouble.STUCK) & (counted | ~regions.closed)
        started = np.zeros(len(regions), bool)
        if ripe.any():
            chosen = np.flatnonzero(ripe)
            z, order, error = regions.power_laws(chosen)
            radius = regions.radius[chosen]
            single = (error < ISOLATED * radius) & (abs(z - regions.center[chosen]) < 2 * radius)
            columns = (column[single].tolist() for column in (z, order, error, 1.5 * radius))
            started[chosen[single]] = self._launch(list(map(Prediction, *columns)))

        small = regions.radius < SMALL_TROUBLE * settings.step
        suspect = idle & counted & ~started & (small | (assessment.trouble == Trouble.NOISE))
        suspect &= ~regions.max(largest(self._suspected[regions.nodes]))
        if suspect.any():
            self._suspected[regions.nodes[suspect[regions.label]]] = True
            z, radius = regions.center[suspect], regions.radius[suspect]
            columns = (column.tolist() for column in (z, regions.order[suspect], radius))
            reach = np.maximum(settings.step, 8 * radius).tolist()
            self.probes.launch(list(map(Prediction, *columns, reach)), noisy=True)
        self.working |= started | suspect
        return started

    def _refine(self, assessment: Assessment, live: Bools) -> bool:
        """Halve the live triangles, as the paper does. Return whether there was anything to do."""
        if not live.any() and not len(assessment.nudged):
            return False
        if len(assessment.nudged):
            self._triage.note_nudges(assessment.nudged)
            nudge(self.mesh, assessment.nudged, SLIVER * self.settings.aim)
        live = self._triage.pilot(assessment.regions, live)
        refine(self.mesh, assessment.regions.triangles[live])
        self.survey.request(assessment.nudged)
        return True

    def _recheck(self) -> bool:
        """Make the global checks, and return whether a mismatch has led to more refinement."""
        survey, mesh = self.survey, self.mesh
        self.checks = []
        if survey.rough.any():
            return False
        self.checks, edges = boundary_checks(survey, self.probes.found)
        if all(check.passed for check in self.checks) or self._rechecks == MOST_RECHECKS:
            return False
        self._rechecks += 1
        # A hidden pair of width d leaves a mismatch of about d / size.
        width = survey.mismatch * survey.size
        worst = np.argsort(-width, kind="stable")[:RECHECKED_TRIANGLES]
        worst = np.union1d(worst[width[worst] > width.max() / 4], edges // 3)
        refine(mesh, worst[divisible(mesh, worst)])
        survey.request(edges[:0])
        return True
