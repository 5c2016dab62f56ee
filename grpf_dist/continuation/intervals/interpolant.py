"""The curves that the tracks follow between two neighbouring solved values."""

from collections.abc import Callable

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ...results.result import Result
from ...search import Hint
from ..axis import Axis
from ..tolerances import Tolerances
from ..tracks import Window
from .endpoints import Distance, Endpoint
from .fit import MOST_SAFETY, Fit, stencil
from .grouping import Grouping


class Interpolant:
    """The tracks between two values. Tracks that coincide there share a row.

    Attributes
    ----------
    link : from the first value to the second.
    starts, ends : the row of each track at those values.
    through : the rows that are present at both. Each of the others has an entry in `endpoints`.
    error : of each row's curve.
    reported : whether each row is of a kind that gets branches.
    """

    def __init__(self, tols: Tolerances, axis: Axis, window: Window, results: list[Result]) -> None:
        self.axis, self._tols, self._share = axis, tols, tols.axis.share(axis.low, axis.high)
        z, lead = self._read(window)
        self.reported: Bools = tols.reports(self._kind)
        self._group = Grouping(
            tols,
            self._share,
            window.t,
            z[self.through],
            self._kind[self.through],
            self._radius[self.through],
        )
        self._relink(window)
        self._lead = self._fit_lead(window.t, lead - self._partners(z))
        self._find_endpoints(window.t, z, results)
        for row in self.endpoints:
            self.reported[row] &= not tols.is_companion(axis, leaves=self.leaves(row))
        self.error: Floats = np.empty(len(z))
        self.error[self.through] = self._group.error
        self.error[list(self.endpoints)] = [one.error for one in self.endpoints.values()]

    def __call__(self, t: Floats) -> Complexes:
        """The places of the rows that go through."""
        return self._group(t)

    def place(self, row: int, t: Floats) -> Complexes:
        """The places of any row."""
        if row in self.endpoints:
            return self.endpoints[row](t if self.leaves(row) else 1 - t)
        return self._group.place(int(np.searchsorted(self.through, row)), t)

    def leaves(self, row: int) -> bool:
        """Whether a row that does not go through is present at the first value."""
        return row in self.starts

    def hints(self, p: Floats) -> list[list[Hint]]:
        """The points to expect at some values in the interval."""
        t = self.axis.t(p)
        z, error = self._at(t)
        lead, lead_error = self._lead(t) + self._partners(z), self._lead.error(t)
        error = np.maximum(error - self._radius[:, None], 0)
        hints = []
        for k in range(len(t)):
            rows = np.flatnonzero(~np.isnan(z[:, k]))
            apart = abs(z[rows, k, None] - z[rows, k]) + np.diag(np.full(len(rows), np.inf))
            fields = (z[rows, k], self._kind[rows], error[rows, k] / MOST_SAFETY, lead[rows, k])
            more = (lead_error[rows, k] / MOST_SAFETY, apart.min(axis=1, initial=np.inf))
            hints.append(list(map(Hint, *(field.tolist() for field in (*fields, *more)))))
        return hints

    @property
    def has_rivals(self) -> bool:
        """Whether two rows of one kind could be taken for each other."""
        kinds = self._kind[self.reported].tolist()
        return len(set(kinds)) < len(kinds)

    def _read(self, window: Window) -> tuple[Complexes, Complexes]:
        """Sort the tracks into rows, and give the places and the leads along those."""
        start, ends = window.start, window.ends()
        z, first, last = window.table("z"), *ends.track.T
        sign = np.sign(np.fmax.reduce(ends.table("order"), axis=1)).astype(int)
        # A track that ends here is known by its last two points.
        beyond = np.pad(window.table("point"), ((0, 0), (1, 1)), constant_values=np.nan)
        course = np.nan_to_num(beyond[:, start : start + 4], nan=-1)
        course[last >= 0, 0] = course[first >= 0, 3] = -1
        _, one, row, count = np.unique(
            course, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        row = row.ravel()  # NumPy 2.0.0 gives a column
        self._kind, self._radius = sign[one] * count, np.fmax.reduce(ends.table("radius"), 1)[one]
        self.starts: Ints = row[first >= 0]
        self.ends: Ints = row[last >= 0][np.argsort(last[last >= 0])]
        self.through: Ints = np.flatnonzero((first >= 0)[one] & (last >= 0)[one])
        return z[one].astype(complex), window.table("lead")[one].astype(complex)

    def _partners(self, z: Complexes) -> Complexes:
        """What the others in its cluster add to each row's lead. It turns as sharply as they do."""
        total = np.zeros(z.shape, complex)
        for members, _ in self._group.clusters:
            rows = self.through[members]
            apart = z[rows, None] - z[rows]
            total[rows] = self._kind[rows[0]] * np.log(np.where(apart == 0, 1, apart)).sum(axis=1)
        return total

    def _fit_lead(self, t: Floats, lead: Complexes) -> Fit:
        turns = np.rint(np.diff(lead.imag) / (2 * np.pi))
        lead.imag[:, 1:] -= 2 * np.pi * np.nancumsum(turns, axis=1)
        nodes = stencil(t, 0.5)
        return Fit(t[nodes], lead[:, nodes])

    def _relink(self, window: Window) -> None:
        """Let each row arrive where its curve does."""
        arrives = np.arange(len(self._kind))
        arrives[self.through[self._group.arrival]] = self.through
        self.link: Ints = window.track[: len(self.starts), window.start + 1].copy()
        moved, self.ends = arrives[self.ends] != self.ends, arrives[self.ends]
        for row in np.unique(self.ends[moved]):
            self.link[self.starts == row] = np.flatnonzero(self.ends == row)

    def _find_endpoints(self, t: Floats, z: Complexes, results: list[Result]) -> None:
        self.endpoints: dict[int, Endpoint] = {}
        shape = self._tols.shape
        for row in np.setdiff1d(np.arange(len(z)), self.through).tolist():
            u, places = (t, z[row]) if self.leaves(row) else (1 - t[::-1], z[row, ::-1])
            self.endpoints[row] = Endpoint(u, places, self._radius[row])
        fixed: list[tuple[str, Distance]] = [("boundary", lambda _, z: shape.clearance(z))]
        for point in np.concatenate([result.branch_points for result in results]):
            fixed.append(("branch point", _distance_to(lambda _, point=point: point)))  # type: ignore[misc]
        for row, one in self.endpoints.items():
            opposite = [
                ("cancellation", _distance_to(other))
                for r, other in self.endpoints.items()
                if self._kind[r] * self._kind[row] < 0 and self.leaves(r) == self.leaves(row)
            ]
            one.locate(fixed + opposite)

    def _at(self, t: Floats) -> tuple[Complexes, Floats]:
        """The places and errors of all rows, which are nan where one is absent."""
        z = np.full((len(self._kind), len(t)), np.nan, complex)
        error = np.full(z.shape, np.nan)
        z[self.through], error[self.through] = self._group(t), self._group.errors(t)
        for row, one in self.endpoints.items():
            u = t if self.leaves(row) else 1 - t
            present = u <= (1 if one.how == "vanishes" else one.u)
            present &= not self._tols.is_companion(self.axis, leaves=self.leaves(row))
            z[row, present], error[row, present] = one(u[present]), one.errors(u[present])
        return z, error


def _distance_to(curve: Callable[[Floats], Complexes]) -> Distance:
    return lambda u, z: np.asarray(abs(z - curve(u)))
