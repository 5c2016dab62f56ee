"""Tell whether a checkpoint is of the function at hand, by evaluating a few of its points."""

from collections.abc import Callable

import numpy as np

from ..arrays import Bools, Complexes, Floats
from ..errors import CheckpointError
from ..values import Scaled
from .checkpoint import Checkpoint, Parameter, Records
from .dispatch import Dispatch, Parameters, groups

# Where the probes lie among the candidates. They avoid corners and centres, where symmetry
# can hide a change.
PLACES = (0.19, 0.57, 0.86)
# Near a zero, rounding dominates the relative error. This share of the smallest is left out.
SMALL_SHARE = 0.25
# The rounding of a logarithm, relative to its size.
LOG_ROUNDING = 16 * np.finfo(float).eps


def spot_check(
    checkpoint: Checkpoint,
    z: Complexes,
    p: Parameters | None,
    *,
    inside: Callable[[Complexes], Bools],
    evaluate: Callable[[Complexes, Parameters | None], Dispatch],
    rtol: float,
) -> None:
    """Raise CheckpointError unless f still has its stored values. (z, p) is the first round."""
    if not checkpoint.stored:
        return
    advice = "Delete it or choose another path"
    problem = f"The checkpoint {checkpoint.path} is of a different function"
    if (() in checkpoint.stored) != (p is None):
        raise CheckpointError(f"{problem}: only one of the two has a parameter. {advice}.")
    if rtol == np.inf:
        return
    # The first round's points are ordinary ones, where later ones crowd round the zeros.
    candidates = {key: checkpoint.find(z[at], key)[1] for at, key in groups(p, len(z))}
    if sum(map(len, candidates.values())) < len(PLACES):
        candidates = {key: old[inside(old["z"])] for key, old in checkpoint.stored.items()}
    records, parameters = _choose(candidates)
    fresh = evaluate(records["z"].copy(), parameters)
    stored = Scaled(records["mantissa"], records["scale"])
    differences = np.delete(_differences(stored, fresh.values), fresh.skipped)
    if not len(differences):
        raise CheckpointError(
            f"The checkpoint {checkpoint.path} cannot be checked against f: none of its points "
            f"could be evaluated inside this domain. {advice}, or pass checkpoint_rtol=inf."
        )
    if differences.max() > rtol:
        worst = np.delete(np.arange(len(records)), fresh.skipped)[differences.argmax()]
        raise CheckpointError(
            f"{problem}: at z = {records['z'][worst]} it holds {stored.plain()[worst]}, and f now "
            f"gives {fresh.values.plain()[worst]}, a relative change of {differences.max():.1e}. "
            f"{advice}. If f is only noisy, raise checkpoint_rtol (now {rtol:g})."
        )


def _choose(candidates: dict[Parameter, Records]) -> tuple[Records, Parameters | None]:
    records = np.concatenate(list(candidates.values()))
    size = Scaled(records["mantissa"], records["scale"]).log().real
    usable = np.flatnonzero(np.isfinite(size))
    if len(usable) > len(PLACES):
        usable = usable[size[usable] >= np.quantile(size[usable], SMALL_SHARE, method="lower")]
    elif not len(usable):
        usable = np.arange(len(records))
    if len(usable) > len(PLACES):
        usable = np.unique(usable[(np.array(PLACES) * len(usable)).astype(int)])
    if () in candidates:
        return records[usable], None
    counts = [len(group) for group in candidates.values()]
    return records[usable], np.repeat([key[0] for key in candidates], counts)[usable]


def _differences(old: Scaled, new: Scaled) -> Floats:
    """The relative change of each value: 0 where both are the same zero, infinity or nan."""
    before, after = old.log(), new.log()
    with np.errstate(all="ignore"):
        ratio = new.mantissa / old.mantissa * np.exp(new.scale - old.scale)
        change = np.abs(ratio - 1) - LOG_ROUNDING * np.abs(old.scale)
    same = (before == after) | (np.isnan(before) & np.isnan(after))
    return np.where(same, 0.0, np.where(np.isnan(change), np.inf, change))
