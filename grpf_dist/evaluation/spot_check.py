"""Tell whether a checkpoint is of the function at hand, by evaluating a few of its points."""

from collections.abc import Callable

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints
from ..errors import CheckpointError
from ..values import Scaled
from .checkpoint import Checkpoint, Stored, flatten
from .dispatch import Dispatch, Parameters

# The first points stored are ordinary ones, where later ones crowd round the zeros. About a first
# round of them are the candidates.
CANDIDATES = 30
# Where the probes lie among the candidates. They avoid corners and centres, where symmetry
# can hide a change.
PLACES = (0.19, 0.57, 0.86)
# Near a zero, rounding dominates the relative error. This share of the smallest is left out.
SMALL_SHARE = 0.25
# The rounding of a logarithm, relative to its size.
LOG_ROUNDING = 16 * np.finfo(float).eps
# A determinant stored without its sketch is from a release that eliminated in another order. The
# two differ by rounding times the matrix's condition, which was seen to reach 1e-10.
OTHER_ELIMINATION = 1e-8


def spot_check(
    checkpoint: Checkpoint,
    *,
    inside: Callable[[Complexes], Bools],
    span: tuple[float, float] | None,
    evaluate: Callable[[Complexes, Parameters | None], Dispatch],
    rtol: float,
) -> None:
    """Raise CheckpointError unless f still has its stored values.

    `span` is the range of f's parameter, or None if it has none.
    """
    if not checkpoint.stored:
        return
    advice = "Delete it or choose another path"
    problem = f"The checkpoint {checkpoint.path} is of a different function"
    if (() in checkpoint.stored) != (span is None):
        raise CheckpointError(f"{problem}: only one of the two has a parameter. {advice}.")
    if rtol == np.inf:
        return
    z, p, values = flatten({p: _earliest(old, inside) for p, old in checkpoint.stored.items()})
    at = np.arange(len(z))
    if span is not None and p is not None and (ours := (span[0] <= p) & (p <= span[1])).any():
        at = at[ours]
    at = at[_choose(values.take(at))]
    z, stored = z[at], values.take(at)
    fresh = evaluate(z, None if p is None else p[at])
    differences = np.delete(_differences(stored, fresh.values), fresh.skipped)
    if not len(differences):
        raise CheckpointError(
            f"The checkpoint {checkpoint.path} cannot be checked against f: none of its points "
            f"could be evaluated inside this domain. {advice}, or pass checkpoint_rtol=inf."
        )
    if stored.extras() is None and fresh.values.extras() is not None:
        rtol = max(rtol, OTHER_ELIMINATION)
    if differences.max() > rtol:
        worst = np.delete(np.arange(len(z)), fresh.skipped)[differences.argmax()]
        raise CheckpointError(
            f"{problem}: at z = {z[worst]} it holds {stored.plain()[worst]}, and f now "
            f"gives {fresh.values.plain()[worst]}, a relative change of {differences.max():.1e}. "
            f"{advice}. If f is only noisy, raise checkpoint_rtol (now {rtol:g})."
        )


def _earliest(old: Stored, inside: Callable[[Complexes], Bools]) -> Stored:
    """The candidates at one parameter, in the order of their real parts."""
    at = np.flatnonzero(inside(old.z))
    if len(at) > CANDIDATES:
        at = at[old.batch[at] <= np.sort(old.batch[at])[CANDIDATES - 1]]
    return old.take(at[np.argsort(old.z[at])])


def _choose(values: Scaled) -> Ints:
    size = values.log().real
    usable = np.flatnonzero(np.isfinite(size))
    if len(usable) > len(PLACES):
        usable = usable[size[usable] >= np.quantile(size[usable], SMALL_SHARE, method="lower")]
    elif not len(usable):
        usable = np.arange(len(size))
    if len(usable) > len(PLACES):
        usable = np.unique(usable[(np.array(PLACES) * len(usable)).astype(int)])
    return usable


def _differences(old: Scaled, new: Scaled) -> Floats:
    """The relative change of each value: 0 where both are the same zero, infinity or nan."""
    before, after = old.log(), new.log()
    with np.errstate(all="ignore"):
        change = new.change_from(old) - LOG_ROUNDING * np.abs(old.scale)
    same = (before == after) | (np.isnan(before) & np.isnan(after))
    return np.where(same, 0.0, np.where(np.isnan(change), np.inf, change))
