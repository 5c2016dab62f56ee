"""What the search found and what it left, in the user's terms."""

import cmath
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints
from ..geometry.plane import Neighbours, cells, components, enclose, grain
from ..results.records import Point, Unresolved
from .deflation import Factor
from .phase.survey import Survey
from .settings import Settings
from .triage import Assessment, Trouble

# A radius within this many spacings of doubles is limited by them, not by the noise of f.
ROUNDING = 16
# Pieces of a cut, of noise or of an area without values join across gaps of this many steps.
JOINED = 1.5

CUT = (
    "f jumps along a line here, as it does across a branch cut, and a point on that line would "
    "be missed. Choose a domain that avoids the cut, or remove it with sheet_product."
)
NOISE = (
    "f is noise here: at points very close together, its values do not vary as those of an "
    "analytic function do. Make the solver more accurate. If f only oscillates very fast, use "
    "a much smaller step."
)
NO_VALUE = {
    "zero": "f is exactly zero here, so it has no phase. If it underflows, pass its logarithm "
    "with Log. If it is zero everywhere, check its formula.",
    "inf": "f is infinite here, as after an overflow, so it has no phase. Pass its logarithm "
    "with Log, scale it, or leave this part out of the domain.",
    "nan": "f is nan here: it has no value, or it overflowed or failed. Pass its logarithm with "
    "Log if it overflows, or leave this part out of the domain.",
}
STUCK = (
    "The phase of f turns quickly here, but refinement found no isolated zero or pole. There may "
    "be a branch point, an essential singularity, or a zero and a pole closer together than tol, "
    "or f may not be analytic. Search a small domain round this place with a smaller tol."
)
SINGULAR_BOUNDARY = (
    "A zero, a pole or a branch point lies on the boundary, where no ring can enclose it. Extend "
    "the domain a little past it."
)
PRELIMINARY = (
    "The initial mesh shows something here, but a tol above the step allows no refinement. "
    "Use a smaller tol."
)
MISMATCH = (
    "The argument principle round the boundary disagrees with the points found, even after more "
    "refinement. A close zero and pole may be missing, or f may have a weak branch cut or not be "
    "analytic. Try a smaller step."
)
UNFINISHED = "The search was still at work here. Let it go on, or raise max_evaluations."


def points(found: list[Factor], settings: Settings) -> list[Point]:
    """The proved points that were asked for, sorted."""
    proved = [f for f in found if f.status == "proved" and settings.wants(f.order)]
    return list(map(_point, _in_order(proved)))


def _in_order(factors: list[Factor]) -> list[Factor]:
    """By real part, and by imaginary part where the real parts agree within the radii."""
    factors = sorted(factors, key=lambda f: f.z.real)
    apart = [b.z.real - a.z.real > min(a.radius, b.radius) for a, b in pairwise(factors)]
    column = np.cumsum([0, *apart])
    return [
        factors[at]
        for at in sorted(range(len(factors)), key=lambda at: (column[at], factors[at].z.imag))
    ]


def _point(factor: Factor) -> Point:
    lead = None
    if abs(factor.order) == 1 and abs(factor.lead.real) < np.log(np.finfo(float).max):
        lead = cmath.exp(factor.lead)
    residue, derivative = (None, lead) if factor.order > 0 else (lead, None)
    return Point(factor.z, factor.order, factor.radius, residue, derivative)


def accuracy_notes(found: list[Point], settings: Settings) -> list[str]:
    """Why some points have a radius above tol."""
    notes, causes = [], dict[str, list[float]]()
    for point in found:
        if point.radius > settings.tol:
            if settings.preliminary:
                cause = "a tol above the step allows no refinement"
            elif point.radius <= ROUNDING * grain(point.z):
                cause = "tol is finer than doubles can resolve there"
            else:
                cause = "tol is finer than f's own accuracy, so that its phase is noise nearer in"
            causes.setdefault(cause, []).append(point.radius)
    for cause, radii in causes.items():
        notes.append(
            f"{len(radii)} of the points reached a radius of up to {max(radii):.2g} instead of "
            f"tol={settings.tol:g}: {cause}."
        )
    return notes


def on_boundary(found: list[Factor], settings: Settings) -> Iterator[Unresolved]:
    """The points that no ring can enclose."""
    for factor in _in_order(found):
        if factor.status == "boundary" and settings.wants(factor.order):
            reason = (
                f"A {'zero' if factor.order > 0 else 'pole'} of order {abs(factor.order)} lies on "
                "the boundary, where no ring can enclose it. Extend the domain a little past it."
            )
            yield Unresolved(factor.z, factor.radius, reason, "boundary")


def abandoned(
    assessment: Assessment, survey: Survey, left: Bools, tol: float
) -> Iterator[Unresolved]:
    """An entry for each cut or other trouble, among the regions that are `left`."""
    regions, troubles = assessment.regions, assessment.trouble.copy()
    along_cuts = survey.center[regions.triangles[(troubles == Trouble.CUT)[regions.label]]]
    if len(along_cuts):  # a branch point may stand a little apart from its cut
        gap = Neighbours(along_cuts).nearest(regions.center, 1)[0][:, 0]
        troubles[(troubles == Trouble.STUCK) & (gap < survey.mesh.step)] = Trouble.CUT
    for trouble in Trouble:
        member = (left & (troubles == trouble))[regions.label]
        if not member.any():
            continue
        triangles, label = regions.triangles[member], regions.label[member]
        if trouble != Trouble.STUCK:
            label = _joined(survey.center[triangles], label, JOINED * survey.mesh.step)
        by_label = np.argsort(label, kind="stable")
        ends = np.flatnonzero(np.diff(label[by_label])) + 1
        for nodes in np.split(regions.nodes[member][by_label], ends):
            center, radius = enclose(survey.mesh.z[nodes].ravel())
            reason, kind = _describe(trouble, survey.log(nodes).ravel())
            if trouble == Trouble.STUCK and radius <= tol and survey.mesh.on_boundary[nodes].any():
                reason, kind = SINGULAR_BOUNDARY, "boundary"
            yield Unresolved(center, radius, reason, kind)


def unfinished(z: Complexes, radius: Floats, reason: str = UNFINISHED) -> Iterator[Unresolved]:
    """An entry for each place that still needs samples."""
    for place in zip(z.tolist(), radius.tolist(), strict=True):
        yield Unresolved(*place, reason, "unfinished")


def _joined(z: Complexes, label: Ints, gap: float) -> Ints:
    """The labels, made equal for regions that come within about `gap` of each other."""
    centers, cell = cells(z, np.full(len(z), gap / 2))
    a, b = Neighbours(centers).within(centers, np.full(len(centers), gap))
    offset = len(centers)
    a, b = np.concatenate([a, cell]), np.concatenate([b, offset + label])
    return components(offset + int(label.max()) + 1, a, b)[cell]


def _describe(trouble: Trouble, log: Complexes) -> tuple[str, str]:
    if trouble == Trouble.VOID:
        seen = {"zero": log.real == -np.inf, "inf": log.real == np.inf, "nan": np.isnan(log.real)}
        return NO_VALUE[max(seen, key=lambda name: seen[name].sum())], "no-value"
    return {
        Trouble.CUT: (CUT, "cut"),
        Trouble.NOISE: (NOISE, "noise"),
        Trouble.STUCK: (STUCK, "unfinished"),
    }[trouble]
