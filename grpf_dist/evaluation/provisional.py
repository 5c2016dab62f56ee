"""Values from launches for many samples that have not ended, kept in case they never do.

Such values are matched to their samples by counting lines. One stray line, or one sample left out,
shifts all the later ones, and only the count at the end would show it. So they are stored apart,
and a resumed run takes those of a launch only if f gives the last of them again.
"""

import json
import math
from collections.abc import Callable
from time import monotonic
from typing import Any

import numpy as np

from ..arrays import Bools, Complexes, Ints
from ..values import Scaled
from .batch import Parameter
from .checkpoint import Checkpoint
from .packing import pack, unpack

MEMO = "provisional"
# Each commit rewrites them all, so commits are at least this far apart.
COMMIT_SECONDS = 0.5
# One value could agree by a symmetry of f. Two that differ cannot both agree after a shift.
CHECKED = 2


class Provisional:
    """The provisional values in a checkpoint."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint = checkpoint
        # A launch is known by its parameter and its first sample.
        self._launches: dict[tuple[Parameter, complex], tuple[Complexes, Scaled]] = {}
        for parameter, records in json.loads(checkpoint.memo(MEMO) or b"[]"):
            z, values = unpack(bytes.fromhex(records), b"")
            self._launches[tuple(parameter), z[0]] = z, values
        self._changed, self._saved = False, -math.inf

    def add(self, z: Complexes, parameter: Parameter, values: Scaled) -> None:
        """Take all that one launch has given so far."""
        old = self._launches.get((parameter, z[0]))
        if old is None or len(old[0]) <= len(z):
            self._launches[parameter, z[0]] = z, values
            self._changed = True
            self.save_if_due()

    def discard(self, z: Complexes, parameter: Parameter) -> None:
        """Forget the provisional values of samples that now have their final ones."""
        for key, (points, values) in list(self._launches.items()):
            if key[0] == parameter and not (left := ~np.isin(points, z)).all():
                del self._launches[key]
                if left.any():
                    self._launches[parameter, points[left][0]] = points[left], values.take(left)
                self._changed = True

    def save_if_due(self) -> None:
        """Commit, unless that was done just now."""
        if monotonic() - self._saved >= COMMIT_SECONDS:
            self.save()

    def save(self) -> None:
        """Commit."""
        if self._changed:
            self._checkpoint.save()  # the final values that took the place of some
            launches = [[p, pack(*launch)[0].hex()] for (p, _), launch in self._launches.items()]
            self._checkpoint.set_memo(MEMO, json.dumps(launches).encode())
            self._changed, self._saved = False, monotonic()

    def verify(
        self,
        evaluate: Callable[[Complexes, Any], Scaled],
        inside: Callable[[Complexes], Bools],
        rtol: float,
    ) -> bool:
        """Add to the checkpoint the values that f confirms, and tell whether there were any.

        ``evaluate(z, p)`` gives f, with a parameter for each sample or None. It is asked only at
        samples that are `inside`.
        """
        launches = [
            (key, z, values, at)
            for key, (z, values) in self._launches.items()
            if len(at := _telling(values, inside(z))) == CHECKED
        ]
        if not launches:
            return False
        points = np.concatenate([z[at] for _, z, _, at in launches])
        p = np.repeat([x for (parameter, _), *_ in launches for x in parameter], CHECKED)
        fresh, confirmed = evaluate(points, p if len(p) else None), False
        for index, (key, z, values, at) in enumerate(launches):
            again = fresh.take(CHECKED * index + np.arange(CHECKED))
            if all(_agrees(again.take(np.array([k])), values, at[k], rtol) for k in range(CHECKED)):
                up_to = np.arange(at[-1] + 1)
                self._checkpoint.add(z[up_to], key[0], values.take(up_to))
                confirmed = True
            del self._launches[key]
        self._changed = True
        self.save()
        return confirmed


def _telling(values: Scaled, allowed: Bools) -> Ints:
    """The last few positions whose values are finite, not zero, and unlike all the others."""
    log = values.log()
    _, first, counts = np.unique(log, return_index=True, return_counts=True)
    at: Ints = np.sort(first[counts == 1])
    return at[allowed[at] & np.isfinite(log[at])][-CHECKED:]


def _agrees(fresh: Scaled, values: Scaled, at: int, rtol: float) -> bool:
    """Whether a fresh value is that at a position: within rtol, and nearer than to any other."""
    change = np.nan_to_num(values.change_from(fresh), nan=np.inf, posinf=np.inf)
    return bool(change[at] <= rtol and change[at] < np.delete(change, at).min())
