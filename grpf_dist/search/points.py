"""A zero or a pole, as it is first suspected and as it is finally known."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Complexes, Floats

UNKNOWN = complex("nan")
Status = Literal["proved", "predicted", "boundary", "outside"]


class Beside(NamedTuple):
    """The places and orders of a point's neighbours, and the slope of the rest of log f."""

    z: Complexes
    order: Floats
    center: complex = 0j
    slope: complex = 0j

    def log(self, z: Complexes) -> Complexes:
        """What they add to log f."""
        return np.asarray(np.log(z[:, None] - self.z) @ self.order + self.slope * (z - self.center))


ALONE = Beside(np.empty(0, complex), np.empty(0))


class Lead(NamedTuple):
    """Points whose orders sum to `order` are expected within `error` of z, and no more in `reach`.

    Attributes
    ----------
    coefficient : near z, log f is this plus ``order * log(· - z)`` plus the logs of `beside`.
    beside : the places and orders of close neighbours, which would bend a ring's values.
    members : how many zeros and poles the model has there.
    width : how far those lie from z.
    single : whether they may all be one multiple point.
    doubtful : whether the order is only a guess.
    noise : a bound on the relative error of f, and `in_noise` whether that is what limits `error`.
    phaseless : whether only the real part of `coefficient` is known.
    last : whether nothing else is left to do, so that sparing its ring cannot cost more later.
    flips : whether a cut that changes only f's sign may pass through the point.
    """

    z: complex
    order: int
    error: float
    reach: float
    coefficient: complex = UNKNOWN
    beside: Beside = ALONE
    members: int = 1
    width: float = 0.0
    single: bool = False
    doubtful: bool = False
    flips: bool = False
    phaseless: bool = False
    noise: float = 0.0
    in_noise: bool = False
    last: bool = False


class Hint(NamedTuple):
    """Near z, log f should be ``lead + order * log(· - z)``. The next hint is `gap` away."""

    z: complex
    order: int
    error: float
    lead: complex
    lead_error: float
    gap: float


@dataclass
class Factor:
    """Near z, log f is ``lead + order * log(· - z)``.

    A "proved" factor lies within `radius` of z, in a ring that winds `order` times. The others
    only deflate: one is "predicted", on the "boundary", or "outside" the domain. `error` is the
    likely error of z, and `lead_error` that of `lead`.
    """

    z: complex
    order: int
    status: Status
    radius: float = 0.0
    lead: complex = UNKNOWN
    error: float = 0.0
    lead_error: float = float("inf")
