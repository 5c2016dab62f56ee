"""Tell whether stored values are of the function at hand, by evaluating a few of them again."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints
from ..errors import CheckpointError
from ..values import Scaled
from .batch import Parameter, Parameters
from .checkpoint import Checkpoint, Stored, flatten
from .dispatch import Dispatch

log = logging.getLogger("grpf_dist")

# Later samples crowd round the zeros, so the probes are taken from about a first round of them.
EARLIEST = 30
# Where the probes lie among those. They avoid corners and centres, where symmetry can hide a
# change.
PLACES = (0.19, 0.57, 0.86)
# Near a zero, rounding dominates the relative error. This share of the smallest is left out.
SMALL_SHARE = 0.25
# One probe that differs is an outlier if the others agree, and so do this many next to it.
NEIGHBOURS = 4
# The rounding of a logarithm, relative to its size.
LOG_ROUNDING = 16 * np.finfo(float).eps
# A determinant stored without its sketch may be from a release that eliminated in another order.
# The two differ by rounding times the matrix's condition, which was seen to reach 1e-10.
OTHER_ELIMINATION = 1e-8


class _UncheckedError(Exception):
    """No stored sample could be evaluated again."""


@dataclass(frozen=True)
class SpotCheck:
    """A comparison with f, which may be evaluated where `inside` says so.

    With `arrays`, what counts is the array that comes with each value, as for a `Response`.
    """

    inside: Callable[[Complexes], Bools]
    evaluate: Callable[[Complexes, Parameters | None], Dispatch]
    rtol: float
    arrays: bool = False

    def checkpoint(self, checkpoint: Checkpoint, span: tuple[float, float] | None) -> None:
        """Raise CheckpointError unless f has the stored values. `span` is its parameter's range."""
        if not checkpoint.stored:
            return
        advice = "Delete it or choose another path"
        problem = f"The checkpoint {checkpoint.path} is of a different function"
        if (() in checkpoint.stored) != (span is None):
            raise CheckpointError(f"{problem}: only one of the two has a parameter. {advice}.")
        if self.arrays and any(map(_lacks_arrays, checkpoint.stored.values())):
            raise CheckpointError(f"{problem}: only one of the two is a Response. {advice}.")
        try:
            change = self._change(checkpoint.stored, span)
        except _UncheckedError:
            raise CheckpointError(
                f"The checkpoint {checkpoint.path} cannot be checked against f: none of its "
                f"samples could be evaluated inside this domain. {advice}, or pass "
                "checkpoint_rtol=inf."
            ) from None
        if change:
            raise CheckpointError(f"{problem}: {change}. {advice}. {self._if_noisy}")

    def known(self, z: Complexes, values: Scaled) -> bool:
        """Whether the user's `known` values could be checked. Raises ValueError if they differ."""
        try:
            change = self._change({(): Stored(z, values, np.arange(len(z)))}, None)
        except _UncheckedError:
            log.warning(
                "The known values are not used: none of them could be checked against f inside "
                "this domain. To use them unchecked, pass checkpoint_rtol=inf."
            )
            return False
        if change:
            raise ValueError(
                f"known is of a different function: {change}. To start from a similar design, "
                "pass its roots and poles to refine as guesses, or to solve as nodes. "
                + self._if_noisy
            )
        return True

    @property
    def _if_noisy(self) -> str:
        return (
            "If f is only noisy, or the values were rounded, raise checkpoint_rtol "
            f"(now {self.rtol:g})."
        )

    def _change(self, stored: dict[Parameter, Stored], span: tuple[float, float] | None) -> str:
        """How f differs from the stored values, in words, or nothing if it does not."""
        if self.rtol == np.inf:
            return ""
        z, p, values = flatten({key: self._earliest(old) for key, old in stored.items()})
        pool = np.arange(len(z))
        if span is not None and p is not None and (ours := (span[0] <= p) & (p <= span[1])).any():
            pool = pool[ours]
        pool = probes = pool[_ordinary(values.take(pool))]
        if len(pool) > len(PLACES):
            probes = pool[np.unique((np.array(PLACES) * len(pool)).astype(int))]

        def compare(at: Ints) -> dict[int, str]:
            return self._compare(at, z[at], None if p is None else p[at], values.take(at))

        changes = compare(probes)
        if not changes:
            raise _UncheckedError
        if not any(changes.values()):
            return ""
        odd, *more = (at for at in changes if changes[at])
        if not more:
            others = np.setdiff1d(pool if p is None else pool[p[pool] == p[odd]], probes)
            near = others[np.argsort(abs(z[others] - z[odd]), kind="stable")[:NEIGHBOURS]]
            if list(compare(near).values()) == [""] * NEIGHBOURS:
                log.warning(
                    "One stored value is an outlier: %s. Those round it agree with f, so the run "
                    "goes on.",
                    changes[odd],
                )
                return ""
        return changes[odd]

    def _compare(self, at: Ints, z: Complexes, p: Parameters | None, old: Scaled) -> dict[int, str]:
        """The change, if any, for each of the samples `at` which f could be evaluated."""
        fresh = self.evaluate(z, p)
        new, rtol, changes = fresh.values, self.rtol, {}
        if self.arrays:
            differences = _array_differences(old, new)
        else:
            differences = _differences(old, new)
            if old.extras() is None and new.extras() is not None:
                rtol = max(rtol, OTHER_ELIMINATION)
        for k in np.delete(np.arange(len(z)), fresh.skipped).tolist():
            what = f"it holds {old.plain()[k]}, and f now gives {new.plain()[k]}"
            if self.arrays:
                what = "it holds another array than f now gives"
            text = f"at z = {z[k]} {what}, a relative change of {differences[k]:.1e}"
            changes[int(at[k])] = text if differences[k] > rtol else ""
        return changes

    def _earliest(self, old: Stored) -> Stored:
        """The first samples inside the domain, in the order of their real parts."""
        at = np.flatnonzero(self.inside(old.z))
        if (finite := at[np.isfinite(old.values.take(at).log())]).size:
            at = finite
        if len(at) > EARLIEST:
            at = at[old.batch[at] <= np.sort(old.batch[at])[EARLIEST - 1]]
        return old.take(at[np.argsort(old.z[at])])


def _lacks_arrays(old: Stored) -> bool:
    return old.values.extras() is None and bool(np.isfinite(old.values.mantissa).any())


def _ordinary(values: Scaled) -> Ints:
    """The values that are finite and not small, if there are enough of them."""
    size = values.log().real
    usable = np.flatnonzero(np.isfinite(size))
    if len(usable) > len(PLACES):
        return usable[size[usable] >= np.quantile(size[usable], SMALL_SHARE, method="lower")]
    return usable if len(usable) else np.arange(len(size))


def _differences(old: Scaled, new: Scaled) -> Floats:
    """The relative change of each value: 0 where both are the same zero, infinity or nan."""
    before, after = old.log(), new.log()
    with np.errstate(all="ignore"):
        change = new.change_from(old) - LOG_ROUNDING * np.abs(old.scale)
    same = (before == after) | (np.isnan(before) & np.isnan(after))
    return np.where(same, 0.0, np.where(np.isnan(change), np.inf, change))


def _array_differences(old: Scaled, new: Scaled) -> Floats:
    """The largest change of an entry, over the largest entry: small ones may be all rounding."""

    def difference(before: Complexes | None, after: Complexes | None) -> float:
        if before is None or after is None or before.shape != after.shape:
            return 0.0 if before is after else np.inf
        if np.array_equal(before, after, equal_nan=True):
            return 0.0
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(abs(after - before).max() / abs(before).max(), nan=np.inf))

    none = [None] * len(old.scale)
    return np.array(list(map(difference, old.extras() or none, new.extras() or none)))
