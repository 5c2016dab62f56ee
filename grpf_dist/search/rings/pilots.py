"""Pilots: rings of samples so small that only noise keeps a cubic from fitting log f on them."""

from typing import NamedTuple

import numpy as np

from ...arrays import Complexes
from ..classic.steps import wrap

# Four samples fix the cubic. The other three measure the noise, and the share of conj(z).
_UNIT = np.exp(2j * np.pi * (np.arange(7) / 7 + 0.07))
# An error of this share of all that log f does on the ring leaves the noise unmeasured: rounding
# to a few digits makes a staircase, and the ring may lie on one step.
SWAMPED = 0.1
# conj(z) is taken to be there if it stands this far above the noise.
SKEW_CONTRAST = 30
# Where the cubic term stands this far above the rest, that may be only the terms that follow it.
CONTRAST = 6
# Changes of log f under this are the rounding of doubles.
ROUNDING = 1e-13


class Measure(NamedTuple):
    """What a pilot shows: the relative `noise` of f, and the derivatives of log f.

    `slope` is that by z, and `skew` that by conj(z), which is 0 if f is analytic.
    """

    noise: float
    slope: complex
    skew: complex
    swamped: bool


def pilot(z: complex, radius: float) -> Complexes:
    """The points of a pilot."""
    return np.asarray(z + radius * _UNIT)


def measure(z: Complexes, log: Complexes, noisy: bool = False) -> Measure | None:
    """Read a pilot, of an f that may be known to be `noisy`. It tells nothing if f is nan there."""
    if np.isnan(log.real).any():
        return None
    if not np.isfinite(log).all():
        return Measure(1.0, 0j, 0j, True)
    offsets = z - z[0] - (z - z[0]).mean()
    radius = abs(offsets).mean()
    u = offsets / radius
    change = log.real - log.real[0] + 1j * np.unwrap(wrap(log.imag - log.imag[0]))
    basis = np.column_stack([np.vander(u, 4, increasing=True), u.conj()])
    terms = np.linalg.lstsq(basis, change)[0]
    noise = float(np.linalg.norm(change - basis @ terms)) / np.sqrt(2)
    skew = terms[4] if abs(terms[4]) > max(SKEW_CONTRAST * noise, ROUNDING) else 0j
    if not skew:
        noise = float(np.sqrt((2 * noise**2 + len(z) * abs(terms[4]) ** 2) / 3))
    if not noisy and _truncated(noise, *abs(terms[1:4])):
        return Measure(0.0, complex(terms[1] / radius), 0j, False)
    swamped = noise >= SWAMPED * (abs(terms[1]) + abs(skew))
    return Measure(noise, complex(terms[1] / radius), complex(skew / radius), bool(swamped))


def _truncated(rest: float, first: float, second: float, third: float) -> bool:
    """Whether what a cubic leaves may be only the next terms of a series that shrinks."""
    if not first > third > CONTRAST * rest:
        return False
    ratio = max(first, second / first, third / second if second > 2 * third else 0)
    return rest < CONTRAST * third * ratio
