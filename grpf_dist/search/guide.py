"""Guided refinement: where to fit models, and which of their predictions to test."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints
from ..geometry.mesh import extended
from ..geometry.plane import Neighbours, cells, thin
from .deflation import Factor, Factors, in_domain
from .models.agreement import SURE, Clusters, predict
from .models.screen import CORE, PATCH, hidden_width
from .phase.survey import HALO, Survey
from .proof.probe import Prediction, Probe
from .proof.probes import Probes
from .settings import Settings

# The samples of one model, and the fewest that make one worth fitting.
SAMPLES, FEWEST_SAMPLES = 40, 14
# A model leaves out the samples beyond a gap of this ratio.
APART = 30
# A model predicts only among its nearest samples: so many, about 1.8 edges out.
TRUSTED = 12
# One model or patch serves a square this many edges wide.
CELL = 2
# Known points are divided out of a model or a patch up to so many times its radius.
DEFLATED = 3
# A pair narrower than this share of tol is not looked for, nor one under this share of an edge,
# which rounding hides.
NARROWEST_PAIR, FAINTEST_PAIR = 0.25, 1e-10
# Two models of noise often share a faint pair by chance, but not its place to this share.
PINPOINTED = 1 / 500
# The screen may understate a pair's width by this factor.
SCREEN_MARGIN = 10
# If more patches than this fail the screen, and most of all do, then f is noisy, and only those
# that exceed the median by the factor are modelled.
MANY_PATCHES, ABOVE_MEDIAN = 400, 10
# A point needs no ring to tell its side if it is outside by this share of its distance from the
# three nearest samples.
WELL_OUTSIDE = 1 / 4
# Models and patches are handled so many at a time, which bounds the memory.
CHUNK = 2048

_Predicted = tuple[Complexes, Ints, Floats, Floats]  # place, order, error and reach


class Guide:
    """Proposes points. It never decides what is reported."""

    def __init__(self, settings: Settings, survey: Survey, probes: Probes, scouts: Ints) -> None:
        self._settings, self._survey, self._probes = settings, survey, probes
        self._scouts = scouts
        self._unscreened = np.empty(0, bool)
        self._revisit = np.empty(0, complex)
        self._pool: tuple[Ints, Neighbours] | None = None
        self._known = Factors([])

    def begin(self, ended: list[Probe]) -> None:
        """Take note of the probes that have just ended, before the round's predictions."""
        mesh, self._pool = self._survey.mesh, None
        self._unscreened = extended(self._unscreened, len(mesh.z), True)
        failed = [probe for probe in ended if not probe.found]
        self._revisit = np.array([probe.z for probe in failed], complex)
        self._scouts = np.concatenate([self._scouts, *(probe.scouts() for probe in failed)])
        self._known = Factors(in_domain(self._probes.found))

    def explain(self, triangles: Ints) -> list[Prediction]:
        """Predict on rough triangles, and again where a probe has failed."""
        survey, sites = self._survey, self._revisit
        if len(triangles):
            centers = cells(survey.center[triangles], CELL * survey.size[triangles])[0]
            sites = np.concatenate([sites, centers])
        return self._predict(sites, outside_too=True)

    def uncover(self) -> list[Prediction]:
        """Predict where the mesh looks smooth, but a patch of it fails the screen."""
        survey, nodes = self._survey, np.flatnonzero(self._unscreened)
        if not len(nodes) or len(self._samples()[0]) < PATCH:
            return []
        spacing = survey.least(survey.size, nodes)
        sites, cell = cells(survey.mesh.z[nodes], CELL * spacing)
        disturbed = np.zeros(len(survey.ledger), bool)
        disturbed[survey.sample[survey.mesh.triangles[survey.rough]]] = True
        parts = [self._screen(sites[at : at + CHUNK], disturbed) for at in _starts(sites)]
        excess = np.concatenate(parts)
        postponed = np.isnan(excess)
        self._unscreened[nodes] = postponed[cell]
        failing = excess > 1
        if failing.sum() > max(MANY_PATCHES, (~postponed).sum() / 2):
            failing = excess > ABOVE_MEDIAN * np.nanmedian(excess)
        predictions = self._predict(sites[failing], outside_too=False)
        if predictions:  # what is found there may have masked more
            z = np.array([p.z for p in predictions])
            again = Neighbours(z).nearest(sites, 1)[0][:, 0] < CELL * self._settings.step
            self._unscreened[nodes] |= (again & failing)[cell]
        return predictions

    def _screen(self, sites: Complexes, disturbed: Bools) -> Floats:
        """How far each patch exceeds what may be ignored, or nan if it has to wait."""
        pool, neighbours = self._samples()
        distance, index = neighbours.nearest(sites, PATCH)
        index, radius = pool[index], distance[:, -1]
        ready = ~disturbed[index].any(axis=1) & ~self._probes.near(sites, radius)
        excess = np.full(len(sites), np.nan)
        if ready.any():
            z, log = self._survey.ledger.z[index[ready]], self._survey.ledger.log[index[ready]]
            factors = self._survey.factors
            width = hidden_width(z, factors.divided(z, log, DEFLATED * radius[ready], sure=True))
            ignored = self._narrowest(distance[ready, CORE - 1]) / SCREEN_MARGIN
            excess[ready] = width / ignored
        return excess

    def _narrowest(self, spacing: Floats) -> Floats:
        return np.maximum(NARROWEST_PAIR * self._settings.aim, FAINTEST_PAIR * spacing)

    def _samples(self) -> tuple[Ints, Neighbours]:
        """The samples fit for models: nodes and scouts that have a value and no point on them."""
        if self._pool is None:
            ledger = self._survey.ledger
            usable = np.zeros(len(ledger), bool)
            usable[self._survey.sample] = usable[self._scouts] = True
            pool = np.flatnonzero(usable & np.isfinite(ledger.log))
            neighbours = Neighbours(ledger.z[pool])
            if len(self._known) and len(pool):
                covered = neighbours.within(self._known.z, HALO * self._known.radius)[1]
                if len(covered):
                    pool = np.delete(pool, covered)
                    neighbours = Neighbours(ledger.z[pool])
            self._pool = pool, neighbours
        return self._pool

    def _predict(self, sites: Complexes, *, outside_too: bool) -> list[Prediction]:
        if not len(sites) or len(self._samples()[0]) < FEWEST_SAMPLES:
            return []
        parts = self._models(sites)
        z, order, error, reach = (np.concatenate(part) for part in zip(*parts, strict=True))
        best = np.argsort(error, kind="stable")
        best = best[thin(z[best], reach[best] / 3)]
        best = best[~self._probes.repeats(z[best], reach[best] / 3)]
        z, order, error, reach = (v[best] for v in (z, order, error, reach))

        # What will not be reported needs no proof, but must be sure enough to deflate by.
        settings, clearance = self._settings, self._settings.domain._clearance(z)
        surely_outside = SURE * error < -clearance
        well_outside = -clearance > WELL_OUTSIDE * self._samples()[1].nearest(z, 3)[0][:, -1]
        ghost = well_outside & surely_outside & (order != 0) & outside_too
        outside = well_outside if outside_too else well_outside | surely_outside
        unwanted = ~settings.wants(order) & (order != 0) & (SURE * error < settings.aim)
        unwanted &= clearance > settings.aim
        self._probes.assume(
            [
                Factor(complex(z[at]), int(order[at]), "outside" if ghost[at] else "predicted")
                for at in np.flatnonzero(ghost | unwanted)
            ]
        )
        tested = ~outside & ~unwanted & ((order != 0) | (clearance > -error))
        return list(map(Prediction, *(v[tested].tolist() for v in (z, order, error, reach))))

    def _models(self, sites: Complexes) -> Iterator[_Predicted]:
        """What the sites' models predict, for one number of samples at a time."""
        pool, neighbours = self._samples()
        for at in _starts(sites):
            chunk = sites[at : at + CHUNK]
            distance, index = neighbours.nearest(chunk, min(SAMPLES, len(pool)))
            # Samples far beyond a crowd of scouts would only blur what those show.
            ends = np.diff(distance, append=np.inf) > APART * distance
            counts = FEWEST_SAMPLES + ends[:, FEWEST_SAMPLES - 1 :].argmax(axis=1)
            for count in np.unique(counts):
                same = counts == count
                yield self._model(chunk[same], pool[index[same, :count]], distance[same, :count])

    def _model(self, sites: Complexes, index: Ints, distance: Floats) -> _Predicted:
        z, log = self._survey.ledger.z[index], self._survey.ledger.log[index]
        # Scouts crowd together, and would shrink the trusted radius to their ring.
        spread = np.cumsum(~np.isin(index, self._scouts), axis=1) < TRUSTED
        trust = distance[np.arange(len(z)), np.minimum(spread.sum(axis=1), z.shape[1] - 1)]
        log = self._known.divided(z, log, DEFLATED * distance[:, -1])
        found: Clusters = predict(z, log, sites, trust)
        trust = trust[found.site]
        reach = np.minimum(found.gap, trust)
        real = np.minimum(found.strength, found.gap) > self._narrowest(trust)
        real &= found.error < reach / 8
        real &= (found.strength > found.error / 10) | (found.error < PINPOINTED * reach)
        return found.z[real], found.order[real], found.error[real], reach[real]


def _starts(sites: Complexes) -> range:
    return range(0, len(sites), CHUNK)
