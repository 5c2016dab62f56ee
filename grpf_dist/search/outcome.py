"""The state of a search, as a result."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Complexes, Ints
from ..geometry.mesh import Mesh
from ..geometry.plane import thin
from ..geometry.scatter import triangulated
from ..results.records import Check, Point, Round, Samples, Unresolved
from ..results.result import Result
from . import findings
from .adaptive.method import Adaptive
from .adaptive.patch import ROUNDING
from .classic.checks import boundary_checks
from .classic.method import Classic
from .ledger import Ledger
from .points import Factor
from .response import SIGNIFICANT, Mixer, is_singular, nullity
from .rings.probes import Probes
from .settings import Settings
from .singularities import mistakes
from .singularities.stencil import Measure

# A result with more samples than this keeps its first mesh, as a new one would take long.
MOST_TRIANGULATED = 50_000
# An entry has faded if it could hide a pair of this share of the domain's radius, without noise.
FADED = 1e-5
# A point on the boundary is taken for a branch point within so many times the finest length.
AT_BRANCH = 10
# A mode's ring lies within so many times tol of it.
AT_POLE = 10
# Estimates of a mode within this share of the radius are of the same one.
ALIKE = 1e-5
# A derivative by conj(z) under this share of that by z passes for noise.
NOTABLE_SKEW = 1e-6


class Outcome:
    """What is `found`, and what is not. `classic` is given while that method is at work."""

    def __init__(
        self,
        settings: Settings,
        ledger: Ledger,
        probes: Probes,
        adaptive: Adaptive,
        classic: Classic | None,
        mixer: Mixer | None,
    ) -> None:
        self._settings, self._ledger, self._probes = settings, ledger, probes
        self._adaptive, self._classic = adaptive, classic
        branches = adaptive.tally.branch_points
        # With no ring round it, a point on the boundary cannot be told from a branch point there.
        self._mixer, self.found = (
            mixer,
            [
                f
                for f in probes.found
                if f.status != "boundary"
                or not (abs(branches - f.z) < f.radius + AT_BRANCH * settings.finest).any()
            ],
        )
        if settings.preliminary and classic and classic.regions is not None:
            self.found = classic.preliminary_points()

    def working(self) -> Iterator[tuple[complex, float]]:
        """The disks in which the search is refining."""
        classic = self._classic
        if classic is None:
            yield from ((tile.box.center, tile.radius) for tile in self._adaptive.tiles)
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
        points, noise = (
            list(map(self._point, findings.reported(self.found, settings))),
            self._noise(),
        )
        unresolved = list(self._unresolved())
        checks: list[Check] = []
        if not unresolved and settings.audit and not settings.response:
            checks = boundary_checks(
                settings.shape, z, log, self.found + self._exterior_points(), noise or 0.0
            )
        if len(self._adaptive.tally.branch_points) and not all(check.passed for check in checks):
            checks = []  # no polynomial can follow f past a branch point on the boundary
        if not all(check.passed for check in checks):
            unresolved.append(self._everywhere(findings.MISMATCH, "mismatch"))
        notes = [*findings.accuracy_notes(points, settings), *self._flaws(), *notes]
        if self._fading(ROUNDING) > FADED * settings.shape.radius:
            notes.append(findings.FADING)
        converged = not unresolved and not notes
        if converged and settings.audit and mistakes.is_constant(log):
            notes.append(findings.CONSTANT)
        notes += (
            self._hidden_modes()
            if not any(place.kind == "unfinished" for place in unresolved)
            else []
        )
        if wild := [s.z for s in self._adaptive.evidence.stencils if s.seen and s.seen.wild]:
            notes.append(findings.wild_note(wild))
        extra = ledger.extra and [
            ledger.extra.get(at) for at in np.flatnonzero(ledger.known).tolist()
        ]
        return Result(
            points=points,
            unresolved=unresolved,
            converged=converged,
            notes=notes,
            checks=checks,
            skipped=[],
            history=history,
            samples=Samples(z, ledger.told[ledger.known], self._triangles(mesh), extra or None),
            domain=settings.domain,
            tol=settings.tol,
            step=settings.step,
            method=settings.method,
            find=settings.find,
            noise=noise,
            resolution=self._resolution(noise or 0.0),
            branch_points=self._branch_points(unresolved),
            candidates=self._candidates(),
            response=settings.response,
        )

    def _resolution(self, noise: float) -> float:
        settings = self._settings
        if settings.preliminary:
            return settings.step
        return max(self._adaptive.tally.resolution, self._fading(noise))

    def _fading(self, noise: float) -> float:
        """The resolution in the entry of an array that falls furthest below the others."""
        weakness = self._mixer.weakness() if self._mixer else 0.0
        return min(SIGNIFICANT * noise * weakness, 1) * self._settings.shape.radius

    def _point(self, factor: Factor) -> Point:
        point = findings.point(factor)
        if not self._settings.response:
            return replace(point, rank=nullity(factor, self._ledger, self._settings.shape.radius))
        mixer = self._mixer or Mixer(self._settings.shape, self._ledger)
        residue = mixer.residue(factor, self._adaptive.tally.backgrounds.get(factor.z))
        return replace(
            point, residue=residue and residue.array, rank=residue.rank if residue else 1
        )

    def _hidden_modes(self) -> list[str]:
        """A determinant has no root where its matrix has both a mode and a pole."""
        if not self._ledger.extra or self._settings.response:
            return []
        roots = np.array([factor.z for factor in self.found if factor.order > 0], complex)
        poles = np.array(
            [f.z for f in self.found if f.order < 0 and f.status != "outside"], complex
        )
        reach, radius = AT_POLE * self._settings.tol, self._settings.shape.radius
        hidden: list[complex] = []
        for mode in self._adaptive.modes:
            known = abs(np.append(roots, hidden) - mode.z) < max(mode.reach / 3, ALIKE * radius)
            if not known.any() and is_singular(self._ledger, mode.z, reach, radius):
                hidden.append(mode.z)
        return [findings.matrix_pole_note(hidden)] if hidden or len(poles) else []

    def _candidates(self) -> Complexes:
        """Where points are expected that have no ring yet."""
        settings, classic = self._settings, self._classic
        z = [probe.z for probe in self._probes.active if settings.wants(probe.order)]
        if classic is None:
            z += [place for tile in self._adaptive.tiles for place in tile.pairs]
        elif (regions := classic.regions) is not None and not settings.preliminary:
            z += list(
                regions.center[classic.working & regions.counted & settings.wants(regions.order)]
            )
        return np.sort(np.array(z, complex))

    def _branch_points(self, unresolved: list[Unresolved]) -> Complexes:
        """Those located, but for any in a place where no model can be believed."""
        z = self._adaptive.tally.branch_points
        for place in unresolved:
            if place.kind in ("accumulation", "no-value", "noise"):
                z = z[abs(z - place.z) > 2 * place.radius]
        return z

    def _exterior_points(self) -> list[Factor]:
        """The points outside that the models have seen, each once."""
        seen = self._adaptive.tally.outside
        z = np.array([factor.z for factor in seen], complex)
        return [seen[at] for at in thin(z, abs(self._settings.shape.clearance(z)) / 100)]

    def _everywhere(self, reason: str, kind: str) -> Unresolved:
        return Unresolved(self._settings.shape.center, self._settings.shape.radius, reason, kind)

    def _unresolved(self) -> Iterator[Unresolved]:
        settings, classic = self._settings, self._classic
        if classic is None:
            yield from findings.on_boundary(self.found, settings)
            places = [*self._adaptive.tally.places, *self._adaptive.tally.noisy_parts]
            yield from findings.abandoned(places, settings.shape.radius)
            for z, radius in self.working():
                yield Unresolved(z, radius, findings.UNFINISHED, "unfinished")
        elif settings.preliminary and (regions := classic.regions) is not None:
            left = (v[~regions.counted].tolist() for v in (regions.center, regions.radius))
            for z, radius in zip(*left, strict=True):
                yield Unresolved(z, radius, findings.PRELIMINARY, "unfinished")
        else:  # nothing is audited yet
            yield self._everywhere(findings.UNFINISHED, "unfinished")

    def _noise(self) -> float | None:
        """The typical error of f at the stencils. A model's misfit bounds it too."""
        evidence = self._adaptive.evidence
        measured = [
            max(seen.certain_noise, evidence.faint_jump, evidence.jitter)
            for seen in self._measures()
        ]
        levels = [float(np.median(v)) for v in (measured, self._adaptive.tally.misfits) if v]
        return max(min(levels), ROUNDING) if levels else None

    def _measures(self) -> list[Measure]:
        return [
            stencil.seen
            for stencil in self._adaptive.evidence.stencils
            if stencil.seen and not stencil.lone
        ]

    def _flaws(self) -> Iterator[str]:
        radius, evidence = self._settings.shape.radius, self._adaptive.evidence
        seen = [
            m for m in self._measures() if not mistakes.is_suspect(m, radius, mistakes.GROSS_SKEW)
        ]
        shares = [abs(m.skew) / (abs(m.slope) + abs(m.skew)) for m in seen if m.skew]
        if 2 * len(shares) >= len(seen) > 0 and np.median(shares) > NOTABLE_SKEW:
            yield findings.skew_note(float(np.median(shares)))
        elif evidence.steps:
            yield findings.jump_note(evidence.faint_jump)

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
