"""A zero or a pole, as a model first places it and as it is finally known."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Complexes, Floats

UNKNOWN = complex("nan")
Status = Literal["verified", "boundary", "outside", "branch point"]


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


class Candidate(NamedTuple):
    """Points whose orders sum to `order` are expected within `error` of z, and no more in `reach`.

    Attributes
    ----------
    coefficient : near z, log f is this plus ``order * log(· - z)`` plus the logs of `beside`.
    beside : close neighbours, which would bend a ring's values.
    members : how many zeros and poles the model has there.
    width : how far those lie from z.
    single : whether they may all be one multiple point.
    doubtful : whether the order is only a guess.
    squared : whether `order` and `coefficient` are those of f², as f goes as a half power.
    skewed : whether f is known to have a share of conj(z), which takes more samples on a ring.
    noise : a bound on the relative error of f, and `in_noise` whether that is what limits `error`.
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
    squared: bool = False
    skewed: bool = False
    noise: float = 0.0
    in_noise: bool = False


class Hint(NamedTuple):
    """Near z, log f should be ``lead + order * log(· - z)``. The next hint is `gap` away."""

    z: complex
    order: int
    error: float
    lead: complex
    lead_error: float
    gap: float


class Residue(NamedTuple):
    """That of an array, with the `rank` and the relative `error` of its leading coefficient."""

    array: Complexes
    rank: int
    error: float


@dataclass
class Factor:
    """Near z, log f is ``lead + order * log(· - z)``: `lead` is the leading coefficient's log.

    A "verified" factor lies within `radius` of z, in a `ring` of samples that winds `order` times.
    The others only deflate: one is on the "boundary", "outside" the domain, or the whole part of
    the power at a "branch point". `error` is the likely error of z, and `lead_error` of `lead`.
    """

    z: complex
    order: int
    status: Status
    radius: float = 0.0
    lead: complex = UNKNOWN
    error: float = 0.0
    lead_error: float = float("inf")
    ring: Complexes = field(default_factory=lambda: np.empty(0, complex))
