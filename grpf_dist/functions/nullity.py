"""The rank of a `Determinant`'s root, where it may be more than the sketch has columns."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Complexes
from ..errors import EvaluationError
from ..results.result import Result
from ..values import Scaled, Wrapper
from .determinant import Determinant, SingularValues

EPSILON = float(np.finfo(float).eps)


def with_nullities(
    result: Result,
    f: Determinant,
    evaluate: Callable[[Wrapper, Complexes], Scaled] | None,
    budget: int | None,
) -> Result:
    """The result, with one more factorisation for each root whose rank fills the sketch."""
    widths = [min(sketch.shape) for sketch in result.samples.extra or () if sketch is not None]
    capped = [p for p in result.points if p.order > p.rank >= min(widths, default=p.order)]
    if not capped:
        return result
    note = f"A rank of {capped[0].rank} or more may be too low: it is all that the sketch can show."
    if evaluate is None or (budget is not None and len(capped) > budget):
        return replace(result, notes=[*result.notes, note])
    wider = SingularValues(f, max(point.order for point in capped) + 1)
    try:
        found = evaluate(wider, np.array([point.z for point in capped])).extras() or []
    except EvaluationError:  # the roots are verified and paid for, so they are still returned
        found = []
    ranks = {}
    for point, singular in zip(capped, found, strict=False):
        if singular is not None:
            # The null space ends at the widest gap. A small matrix may have no value beyond it.
            logs = np.log(np.append(singular.real, 1.0).clip(EPSILON))
            ranks[point] = point.rank + int(
                np.diff(logs[point.rank - 1 : point.order + 1]).argmax()
            )
    points = [replace(point, rank=ranks.get(point, point.rank)) for point in result.points]
    return replace(result, points=points, notes=result.notes + [note] * (len(ranks) < len(capped)))
