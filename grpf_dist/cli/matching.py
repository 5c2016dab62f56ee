"""Match the rows that come back to the samples that were asked for, though z may be rounded."""

import math
import re

import numpy as np

from ..arrays import Bools, Complexes
from ..geometry.plane import pairs
from ..parsing.tables import Samples, TableError
from ..values import Scaled

# f at a rounded z is taken for f at the exact one, which moves a root by as much as the
# rounding. It may be this share of tol, and of the way to the next sample.
ROUNDING_SHARE = 1 / 16
# Two values are the same within this, relatively: a spreadsheet's rounding, even in dB.
SAME_VALUE = 1e-10

_NUMERAL = re.compile(r"(?=\.?\d)\d*\.?(\d*)(?:[eEdD]([-+]?\d+))?")


class Matcher:
    """The values of the samples `asked`, as they come in, and those already stored."""

    def __init__(self, asked: Complexes, stored: Complexes, values: Scaled, tol: float) -> None:
        from scipy.spatial import KDTree  # Slow to import.

        self._z, self._asked, self._tol = np.append(asked, stored), len(asked), tol
        self._values = Scaled.join([Scaled.of(np.zeros(len(asked))), values])
        self._filled = np.arange(len(self._z)) >= len(asked)
        self._tree = KDTree(pairs(self._z))

    def enter(self, rows: Samples) -> None:
        """Take the rows of a file, or raise TableError."""
        distances, places = self._tree.query(pairs(rows.z), k=2)
        moved, at = distances[:, 0], places[:, 0]
        # Samples that differ only in the sign of a zero, which few programs keep.
        twins = distances[:, 1] == moved
        at = np.where(twins & (moved == 0), places.min(axis=1), at)
        far = moved > ROUNDING_SHARE * np.minimum(self._tol, distances[:, 1])
        if far.any():
            row = int(far.argmax())
            raise self._stranger(rows, row, int(at[row]))
        first = np.unique(at, return_index=True)[1]
        first = first[~self._filled[at[first]]]
        self._values.put(at[first], rows.values.take(first))
        self._filled[at] = True
        changed = ~_same(self._values.take(at), rows.values)
        if changed.any():
            row = int(changed.argmax())
            raise rows.table.error(
                f"this sample already has another value, {self._values.plain()[at[row]]}. "
                "Nothing was stored",
                row,
            )

    def new(self) -> tuple[Complexes, Scaled]:
        """The samples asked for that now have a value, and their values."""
        at = np.flatnonzero(self._filled[: self._asked])
        return self._z[at], self._values.take(at)

    def _stranger(self, rows: Samples, row: int, at: int) -> TableError:
        moved = abs(rows.z[row] - self._z[at]) if at < len(self._z) else math.inf
        if moved <= _last_place(rows, row):
            problem = (
                f"z is rounded too coarsely for tol = {self._tol:.2g}: it is {moved:.1g} from "
                f"{self._z[at]}. Give f at the samples with all their digits, or ask with a "
                "larger --tol"
            )
        else:
            problem = f"the sample {rows.z[row]} was not asked for"
        return rows.table.error(f"{problem}. Nothing was stored", row)


def _last_place(rows: Samples, row: int) -> float:
    """How far rounding may have moved a row's z, as the digits that it shows tell."""
    total = 0.0
    for at in rows.z_columns:
        for decimals, exponent in _NUMERAL.findall(rows.table.columns[at][row]):
            total += float(f"1e{int(exponent or 0) - len(decimals)}")
    return total


def _same(old: Scaled, new: Scaled) -> Bools:
    before, after = old.log(), new.log()
    near = new.change_from(old) <= SAME_VALUE
    singular = ~np.isfinite(before) & ~np.isfinite(after)
    return np.asarray(near | (singular & ((before.real < 0) == (after.real < 0))))
