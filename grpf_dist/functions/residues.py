"""The residues of a large array, of which the search has seen only sketches.

A sketch is linear. So the weights that combine the sketches at a few samples into the sketch of a
residue also combine the whole arrays at those samples into the residue itself.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Complexes, Ints
from ..errors import EvaluationError
from ..results.records import Point, is_sketch
from ..results.result import Result
from ..results.text.digits import counted
from ..values import Scaled, Wrapper
from .determinant import Determinant
from .nullity import with_nullities
from .response import Response
from .sketch import SIDE

# Samples are added until they give the sketch of a residue to this relative error, or to f's own.
ACCURACY = 1e-7
# Those of its ring, and as many again for a neighbour's, are all that a pole has use for.
MOST_SAMPLES = 6
# One more call of f must cut the error by this factor to be worth it.
LEAST_GAIN = 10
# The master holds whole arrays of at most so many bytes at once, beside the residues.
MOST_BYTES = 2**28
# So many are fetched before their size is known.
FIRST_BATCH = 8

Evaluate = Callable[[Wrapper, Complexes], Scaled]


def with_residues(
    result: Result, f: object, evaluate: Evaluate | None = None, budget: int | None = None
) -> Result:
    """The result of a search, with the residues and ranks that a sketch cannot give.

    ``evaluate(g, z)`` gives the values of the wrapper g on the workers. Without it, or if more
    than `budget` evaluations would be needed, sketched residues become None.
    """
    if isinstance(f, Determinant):
        return with_nullities(result, f, evaluate, budget)
    sketches = {k: e for k, e in enumerate(result.samples.extra or ()) if e is not None}
    if not (isinstance(f, Response) and any(map(is_sketch, sketches.values()))):
        return result
    z, rows = result.samples.z[list(sketches)], np.array([e.ravel() for e in sketches.values()])
    accuracy = max(ACCURACY, result.noise or 0.0)
    weights = np.zeros((len(result.points), len(z)), complex)
    for row, point in zip(weights, result.points, strict=True):
        if point.residue is not None:
            nearest = np.argsort(abs(z - point.z), kind="stable")[:MOST_SAMPLES]
            found = _weights(rows[nearest], np.ravel(point.residue), accuracy)
            row[nearest[: len(found)]] = found
    needed = np.flatnonzero(weights.any(axis=0))
    bare = replace(result, points=[replace(point, residue=None) for point in result.points])
    if evaluate is None or not len(needed):
        return bare
    cost = counted(len(needed), "more evaluation")
    if budget is not None and len(needed) > budget:
        note = f"The residues need {cost}, which max_evaluations does not allow."
        return replace(bare, notes=[*result.notes, note])
    try:
        residues = _combined(_arrays(f.whole(), evaluate, z, needed), weights)
    except EvaluationError as error:
        # The poles are verified and paid for, so they are returned all the same.
        note = f"The residues are missing, because {str(error).splitlines()[0]}"
        return replace(bare, notes=[*result.notes, note])
    points = [_completed(p, residues.get(k), accuracy) for k, p in enumerate(bare.points)]
    note = (
        f"The search saw f through a sketch, and the residues took {cost}. "
        "expansion(z) holds the poles' terms only, with no background."
    )
    return replace(result, points=points, notes=[*result.notes, note])


def _weights(sketches: Complexes, residue: Complexes, accuracy: float) -> Complexes:
    """Weights for as few of the first sketches as will give the residue."""
    sizes = np.linalg.norm(sketches, axis=1)
    columns = sketches.T / sizes
    fits = [np.linalg.lstsq(columns[:, :k], residue)[0] for k in range(1, len(sizes) + 1)]
    errors = np.array([np.linalg.norm(columns[:, : len(w)] @ w - residue) for w in fits])
    enough = max(accuracy * np.linalg.norm(residue), LEAST_GAIN * errors.min())
    best = fits[np.argmax(errors <= enough)]
    return np.asarray(best / sizes[: len(best)], complex)


def _arrays(
    f: Wrapper, evaluate: Evaluate, z: Complexes, needed: Ints
) -> Iterator[tuple[int, Complexes]]:
    """Each needed index with the whole array there, fetched in batches that fit in memory."""
    count, shapes = FIRST_BATCH, set()
    while len(needed):
        batch, needed = needed[:count], needed[count:]
        arrays = evaluate(f, z[batch]).extras() or [None] * len(batch)
        for index in batch.tolist():
            if (array := arrays.pop(0)) is None:
                raise EvaluationError(f"f gave no value when it was called again at {z[index]}.")
            shapes.add(array.shape)
            if len(shapes) > 1:
                raise EvaluationError(f"f returned arrays of the shapes {sorted(shapes)}.")
            count = max(1, MOST_BYTES // array.nbytes)
            yield index, array


def _combined(arrays: Iterator[tuple[int, Complexes]], weights: Complexes) -> dict[int, Complexes]:
    residues: dict[int, Complexes] = {}
    for index, array in arrays:
        for k in np.flatnonzero(weights[:, index]).tolist():
            residues[k] = residues.get(k, 0) + weights[k, index] * array
    return residues


def _completed(point: Point, residue: Complexes | None, accuracy: float) -> Point:
    """The point with its residue, whose rank may be more than a sketch can show."""
    if residue is None or point.rank < SIDE:
        return replace(point, residue=residue)
    singular = np.linalg.svd(residue.reshape(len(residue), -1), compute_uv=False)
    rank = np.count_nonzero(singular > LEAST_GAIN * accuracy * singular[0])
    return replace(point, residue=residue, rank=max(point.rank, int(rank)))
