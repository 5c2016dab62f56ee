"""What the search found and what it left, in the user's terms."""

import cmath
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..geometry.plane import grain
from ..results.records import Point, Unresolved
from .points import Factor
from .settings import Settings
from .singularities.cuts import HUGGING
from .singularities.places import Cause, Place, chained, connected

# A radius within this many spacings of doubles is limited by them, not by the noise of f.
ROUNDING = 16
# What is unresolved within so many radii of an accumulation's disk belongs to it.
BESIDE_CROWD = 5

_ANALYTIC = "The method needs the complex value of an analytic function at complex z."
# The kind and the reason of each unresolved place.
REASONS = {
    Cause.CUT: (
        "cut",
        "f jumps along a line here, as it does across a branch cut, and a root or pole on it may "
        "be missed. Choose a domain that avoids the cut, or remove it with sheet_product.",
    ),
    Cause.STEPS: (
        "cut",
        "f makes small jumps here, as a solver does when its mesh or its steps change with z. A "
        "zero and a pole close together may be missed. Keep the solver's mesh fixed.",
    ),
    Cause.WRONG_SHEET: (
        "cut",
        "f jumps across the real axis here. Most often the solver takes a square root on the "
        "wrong sheet below the axis, so that its waves decay outwards and any pole there has the "
        "wrong Q. Make it take the root that continues from real z. Only if this cut is part of "
        "your problem, choose a domain that avoids the cut, or remove it with sheet_product.",
    ),
    Cause.ACCUMULATION: (
        "accumulation",
        "Zeros or poles crowd together here without end, or f has an essential singularity, as at "
        "a resonance of a material. Leave this disk out of the domain.",
    ),
    Cause.STUCK: (
        "unfinished",
        "No analytic function fits the samples here, however close together they are taken. "
        "Leave this disk out of the domain, or look at what the solver does in it.",
    ),
    Cause.NOISE: (
        "noise",
        "f is noise here: at samples very close together, its values do not vary as those of an "
        "analytic function do. Make the solver more accurate, look for large terms that cancel "
        "in f, or leave this part out of the domain.",
    ),
    Cause.NOISY_PART: (
        "noise",
        "f is far noisier here than elsewhere, so a zero and a pole may be missed although they "
        "are further apart than the resolution. Look for large terms that cancel in f.",
    ),
    Cause.ZERO: (
        "no-value",
        "f is exactly zero here, so it has no phase. If it underflows, pass its logarithm with "
        "Log. If it is zero everywhere, check its formula.",
    ),
    Cause.INFINITE: (
        "no-value",
        "f is infinite here, as after an overflow, so it has no phase. Pass its logarithm with "
        "Log, or leave this part out of the domain.",
    ),
    Cause.NAN: (
        "no-value",
        "f is nan here: it has no value, or it overflowed or failed. Pass its logarithm with Log "
        "if it overflows, or leave this part out of the domain.",
    ),
    Cause.REAL: (
        "not-analytic",
        "f is real at every sample, as a magnitude, a value in dB or a real part is, so it has no "
        f"phase. {_ANALYTIC} Return the value before abs, dB or real is taken.",
    ),
    Cause.CONJUGATED: (
        "not-analytic",
        "f is the conjugate of an analytic function, or has its real and imaginary parts swapped. "
        f"{_ANALYTIC} Return its conjugate, or swap the parts back.",
    ),
    Cause.IGNORES_IMAGINARY: (
        "not-analytic",
        f"f ignores Im z: it changes only with the real part. {_ANALYTIC} Pass all of z to the "
        "solver. If it takes only real frequencies, use fit in place of solve.",
    ),
    Cause.NOT_ANALYTIC: (
        "not-analytic",
        f"f is not analytic here: it breaks the Cauchy-Riemann equations. {_ANALYTIC} Look for "
        "abs, conj or real in f, or for a magnitude and a phase that are taken for the two parts.",
    ),
}
PRELIMINARY = (
    "The initial mesh shows something here, but a tol above the step allows no refinement. "
    "Use a smaller tol."
)
MISMATCH = (
    "The argument principle round the boundary disagrees with the points found, so f is not "
    "quite analytic. Look for abs, conj or real in f, or for a table that is read at Re z."
)
UNFINISHED = "The search was still at work here. Let it go on, or raise max_evaluations."
FADING = (
    "Some entries are far smaller than the others in a part of the domain, so a pole that only "
    "they have may be missed there. Search smaller domains, or those entries alone."
)
CONSTANT = "f is constant: it has the same value at every sample. Check that it depends on z."


def reported(found: list[Factor], settings: Settings) -> list[Factor]:
    """The verified points that were asked for, sorted."""
    verified = [f for f in found if f.status == "verified" and settings.wants(f.order)]
    return _in_order(verified)


def _in_order(factors: list[Factor]) -> list[Factor]:
    """By real part, and by imaginary part where the real parts agree within the radii."""
    factors = sorted(factors, key=lambda f: f.z.real)
    apart = [b.z.real - a.z.real > min(a.radius, b.radius) for a, b in pairwise(factors)]
    column = np.cumsum([0, *apart])
    return [
        factors[at]
        for at in sorted(range(len(factors)), key=lambda at: (column[at], factors[at].z.imag))
    ]


def point(factor: Factor) -> Point:
    """That of a scalar f."""
    lead = None
    if abs(factor.order) == 1 and abs(factor.lead.real) < np.log(np.finfo(float).max):
        lead = cmath.exp(factor.lead)
    residue, derivative = (None, lead) if factor.order > 0 else (lead, None)
    return Point(factor.z, factor.order, factor.radius, residue, derivative)


def accuracy_notes(found: list[Point], settings: Settings) -> list[str]:
    """Why some points have a radius above tol."""
    notes, causes = [], dict[str, list[float]]()
    for one in found:
        if one.radius > settings.tol:
            if settings.preliminary:
                cause = "a tol above the step allows no refinement"
            elif one.radius <= ROUNDING * grain(one.z):
                cause = "tol is finer than doubles can resolve there"
            else:
                cause = "tol is finer than f's own accuracy, so that its phase is noise nearer in"
            causes.setdefault(cause, []).append(one.radius)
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


def abandoned(places: list[Place], radius: float) -> Iterator[Unresolved]:
    """Entries for each trouble in a domain of that radius. A cut gets a chain of them."""
    if any(place.cause is Cause.STEPS for place in places):  # then each jump is one of many
        places = [p._replace(cause=Cause.STEPS) if p.cause is Cause.CUT else p for p in places]
    disks: list[tuple[Cause, complex, float]] = []
    for place in connected(list(_by_first_cause(places))):
        if place.cause is not Cause.CUT:
            disks.append((place.cause, *place.enclosed()))
            continue
        on_axis = (abs(place.z.imag) < place.radius).all() and np.ptp(
            place.z.real
        ) > place.radius.max()
        disks += [
            (Cause.WRONG_SHEET if on_axis else Cause.CUT, *disk)
            for disk in chained(place, HUGGING * radius)
        ]
    for cause, z, size in disks:
        kind, reason = REASONS[cause]
        yield Unresolved(z, size, reason, kind)


def _by_first_cause(places: list[Place]) -> Iterator[Place]:
    """f looks like noise or steps beside an accumulation, and where it is about to underflow."""
    crowds, zeros = (
        [place.enclosed() for place in places if place.cause is cause]
        for cause in (Cause.ACCUMULATION, Cause.ZERO)
    )
    for place in places:
        z, radius = place.z, place.radius
        if any((abs(z - at) + radius < BESIDE_CROWD * size).all() for at, size in crowds):
            yield place._replace(cause=Cause.ACCUMULATION)
        elif any((abs(z - at) - radius < size).any() for at, size in zeros):
            yield place._replace(cause=Cause.ZERO)
        else:
            yield place


def skew_note(share: float) -> str:
    """How far f is from analytic."""
    return (
        f"f is not quite analytic: its derivative by conj(z) is about {share:.1g} of that by z. "
        "The points that a ring winds round are kept."
    )


def jump_note(height: float) -> str:
    """How far f is from analytic, where it jumps a little."""
    return (
        f"f is not quite analytic: it jumps by about {height:.1g} of its value. The points that a "
        "ring winds round are kept."
    )


def wild_note(z: list[complex]) -> str:
    """Which values were left out."""
    more = f" and {len(z) - 1} more" * (len(z) > 1)
    return (
        f"The value of f at {z[0]:.6g}{more} disagrees with those right beside it, and was left "
        "out. The solver may have failed there without a word."
    )


def matrix_pole_note(modes: list[complex]) -> str:
    """That a matrix has poles, and which of its modes are known to lie under one."""
    places = ", ".join(f"{z:.9g}" for z in modes)
    return (
        "The matrix has poles. A mode at the same place as a pole cancels in the determinant, and "
        f"is not listed as a root{f': there is one at {places}' * bool(modes)}. To list all, "
        "multiply the matrix by its denominators, or search its inverse with Response."
    )
