"""Values that were paid for before a search began."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Complexes
from ..results.result import Result
from ..values import read

# What came with each value, such as a matrix sketch, or None if nothing came with any.
Extra = Sequence[Complexes | None] | None


class Known(NamedTuple):
    """Points, anywhere in the plane, and log f at each."""

    z: Complexes
    log: Complexes
    extra: Extra = None

    def joined(self, other: "Known | None") -> "Known":
        """These values, and then the others."""
        if other is None:
            return self
        extra = None
        if self.extra is not None or other.extra is not None:
            parts = ([None] * len(k.z) if k.extra is None else k.extra for k in (self, other))
            extra = [one for part in parts for one in part]
        return Known(np.append(self.z, other.z), np.append(self.log, other.log), extra)


def checked_known(given: Any) -> Known | None:
    """The user's `known`, or a TypeError or ValueError that says what is wrong with it."""
    if given is None:
        return None
    if isinstance(given, Result):
        # A point that was skipped has not been paid for.
        kept = ~np.isin(given.samples.z, given.skipped)
        extra = given.samples.extra and list(compress(given.samples.extra, kept))
        return Known(given.samples.z[kept], given.samples.log[kept], extra or None)
    try:
        if isinstance(given, str | bytes):
            raise TypeError
        places, values = given
        z = np.array(places, dtype=complex, ndmin=1)
    except (TypeError, ValueError):
        raise TypeError(
            "known must be a Result or a pair of arrays (z, values), not an object of type "
            f"{type(given).__name__}. Read a saved result with Result.load"
        ) from None
    if z.shape != np.shape(np.atleast_1d(values)):
        raise ValueError(
            f"known has samples of shape {z.shape} but values of shape {np.shape(values)}"
        )
    if not np.isfinite(z).all():
        raise ValueError(f"the samples of known must be finite, not {z[~np.isfinite(z)][0]}")
    try:
        log = read(np.ravel(values), z.size).log()
    except TypeError:
        raise TypeError("the values of known must be numbers") from None
    return Known(z.ravel(), log)
