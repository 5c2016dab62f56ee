"""The state of a search, as a result."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Complexes, Ints
from ..geometry.mesh import Mesh
from ..geometry.plane import enclose, thin
from ..geometry.scatter import triangulated
from ..results.records import Check, Round, Samples, Unresolved
from ..results.result import Result
from . import findings
from .audit import mistakes
from .audit.jumps import Verdict
from .audit.noise import ROUNDING
from .audit.places import Cause, Place
from .classic.checks import boundary_checks
from .classic.method import Classic
from .guided import Guided
from .ledger import Ledger
from .points import Factor
from .rings.probe import CLEAN
from .rings.probes import Probes
from .settings import Settings

# A result with more samples than this keeps its first mesh, as a new one would take long.
MOST_TRIANGULATED = 50_000
# A derivative by conj(z) under this share of that by z passes for noise.
NOTABLE_SKEW = 1e-6


class Outcome:
    """What is `found`, and what is not. `classic` is given while that method is at work."""

    def __init__(
        self,
        settings: Settings,
        ledger: Ledger,
        probes: Probes,
        guided: Guided,
        classic: Classic | None,
    ) -> None:
        self._settings, self._ledger, self._probes = settings, ledger, probes
        self._guided, self._classic = guided, classic
        branches = guided.agenda.branches
        # f may wind round a branch point as it does round a zero or a pole.
        self.found: list[Factor] = []
        self._doubtful: list[Place] = []
        for factor in (f for f in probes.found if not branches.cover(f.z, f.radius)):
            rough = factor.status == "proved" and factor.error > CLEAN * factor.radius
            if (rough or factor.status == "boundary") and branches.beside(factor.z, factor.radius):
                z, radius = np.array([factor.z]), np.array([factor.radius])
                self._doubtful.append(Place(Cause.BESIDE_BRANCH, z, radius))
            else:
                self.found.append(factor)
        if settings.preliminary and classic and classic.regions is not None:
            self.found = classic.preliminary_points()

    def working(self) -> Iterator[tuple[complex, float]]:
        """The disks in which the search is refining."""
        classic = self._classic
        if classic is None:
            yield from ((tile.bounds.center, tile.radius) for tile in self._guided.agenda.tiles)
        elif classic.regions is not None and not self._settings.preliminary:
            z, radius = (
                v[classic.working] for v in (classic.regions.center, classic.regions.radius)
            )
            yield from zip(z.tolist(), radius.tolist(), strict=True)
            yield from ((probe.z, probe.radius) for probe in self._probes.active)

    def result(self, mesh: Mesh | None, history: list[Round], notes: list[str]) -> Result:
        """The result, with any `notes` on why the search has stopped."""
        settings, ledger = self._settings, self._ledger
        z, log = ledger.z[ledger.known], ledger.log[ledger.known]
        points, noise = findings.points(self.found, settings), self._noise()
        unresolved = list(self._unresolved())
        checks: list[Check] = []
        if not unresolved:
            checks = boundary_checks(
                settings.shape, z, log, self.found + self._ghosts(), noise or 0.0
            )
        if len(self._guided.agenda.branches.listed) and not all(check.passed for check in checks):
            checks = []  # no polynomial can follow f past a branch point on the boundary
        if not all(check.passed for check in checks):
            unresolved.append(self._everywhere(findings.MISMATCH, "mismatch"))
        notes = [*findings.accuracy_notes(points, settings), *self._flaws(), *notes]
        converged = not unresolved and not notes
        if converged and mistakes.is_constant(log):
            notes.append(findings.CONSTANT)
        return Result(
            points=points,
            unresolved=unresolved,
            converged=converged,
            notes=notes,
            checks=checks,
            skipped=[],
            history=history,
            samples=Samples(z, log, self._triangles(mesh)),
            domain=settings.domain,
            tol=settings.tol,
            step=settings.step,
            method=settings.method,
            find=settings.find,
            noise=noise,
            resolution=settings.step if settings.preliminary else self._guided.tally.resolution,
            branch_points=self._branch_points(unresolved),
        )

    def _branch_points(self, unresolved: list[Unresolved]) -> Complexes:
        """Those located, but for any in a place where no model can be believed."""
        z = self._guided.agenda.branches.listed
        for place in unresolved:
            if place.kind in ("accumulation", "no-value", "noise"):
                z = z[abs(z - place.z) > 2 * place.radius]
        return z

    def _ghosts(self) -> list[Factor]:
        """The points outside that the models have seen, each once."""
        seen = self._guided.tally.outside
        z = np.array([factor.z for factor in seen], complex)
        return [seen[at] for at in thin(z, abs(self._settings.shape.clearance(z)) / 100)]

    def _everywhere(self, reason: str, kind: str) -> Unresolved:
        return Unresolved(self._settings.shape.center, self._settings.shape.radius, reason, kind)

    def _unresolved(self) -> Iterator[Unresolved]:
        settings, classic = self._settings, self._classic
        if classic is None:
            yield from findings.on_boundary(self.found, settings)
            places = [*self._guided.agenda.places, *self._doubtful, *self._edges()]
            yield from findings.abandoned(places)
            for z, radius in self.working():
                yield Unresolved(z, radius, findings.UNFINISHED, "unfinished")
        elif settings.preliminary and (regions := classic.regions) is not None:
            left = (v[~regions.counted].tolist() for v in (regions.center, regions.radius))
            for z, radius in zip(*left, strict=True):
                yield Unresolved(z, radius, findings.PRELIMINARY, "unfinished")
        else:  # nothing is audited yet
            yield self._everywhere(findings.UNFINISHED, "unfinished")

    def _edges(self) -> Iterator[Place]:
        """The sides of the domain that lie on a cut."""
        z = self._ledger.z[self._ledger.edges.hold(self._ledger.z)]
        if len(z):
            center, radius = enclose(z)
            yield Place(Cause.CUT, np.array([center]), np.array([radius]))

    def _noise(self) -> float | None:
        """The typical error of f at the pilots. A model's misfit bounds it too."""
        stations = self._guided.causes.noise.stations
        measured = [seen.noise for station in stations for seen in station.measures if seen.noise]
        levels = [float(np.median(v)) for v in (measured, self._guided.tally.misfits) if v]
        return max(min(levels), ROUNDING) if levels else None

    def _flaws(self) -> Iterator[str]:
        causes = self._guided.causes
        seen = [m for s in causes.noise.stations if not s.gross for m in s.measures]
        shares = [abs(m.skew) / (abs(m.slope) + abs(m.skew)) for m in seen if m.skew]
        if 2 * len(shares) >= len(seen) > 0 and np.median(shares) > NOTABLE_SKEW:
            yield findings.skew_note(float(np.median(shares)))
        elif any(place.cause is Cause.STEPS for place in self._guided.agenda.places):
            yield findings.jump_note(min(causes.jumps.heights(Verdict.JUMP)))

    def _triangles(self, mesh: Mesh | None) -> Ints:
        ledger, settings = self._ledger, self._settings
        if mesh is not None:
            index = ledger.find(mesh.z)
            unchanged = len(ledger) > MOST_TRIANGULATED or len(ledger) == len(mesh.z)
            if (index >= 0).all() and (unchanged or settings.method == "classic"):
                corners = index[mesh.triangles]
                if ledger.known.all():
                    return corners
                return np.asarray(
                    (np.cumsum(ledger.known) - 1)[corners[ledger.known[corners].all(axis=1)]]
                )
        z = ledger.z[ledger.known]
        inside = np.flatnonzero(settings.domain.contains(z))
        return inside[triangulated(settings.shape, z[inside])]
