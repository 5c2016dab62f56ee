"""What a sweep returns."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from .curves import SweepRecord
from .files import storage, sweep_file
from .run import Run
from .text import layout, sweep_summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SweepResult(SweepRecord, Run):
    """The roots and poles of f(z, p) over a range of p.

    Attributes
    ----------
    values : ndarray of float
        The parameter values: as given, or those that the sweep chose, in ascending order.
    results : list of Result
        The result at each value.
    branches : list of Branch
        The points, joined from value to value.
    notes : list of str
        Where the identity of branches is ambiguous, and what else the user should know.
    history : list of Round
        One entry a round, summed over the values that were searched together.
    events : list of Event
        Where branches enter, leave and meet, in order of p.
    curve_tol : float or None
        The accuracy that the curves were refined to, if they were.
    joins : bool
        False if the values were solved separately, so that there are no branches.
    followed : bool
        True if only the branches named by `follow` were sought. The domain may hold others.
    """

    def table(self, *, Q: bool = False) -> str:
        """The text that printing the sweep gives, with a row for each point at each value too.

        Parameters
        ----------
        Q : bool
            Add each point's quality factor, and the lowest and highest of each branch.

        Returns
        -------
        str
            The points, the branches, the events, the cost and whatever is in doubt.
        """
        return layout.as_text(sweep_summary.describe(self, every_point=True, Q=Q))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the sweep to a file, which is replaced only once the new one is whole.

        Parameters
        ----------
        path : str or path
            A name ending in ``.csv`` gives a table of the points at every value and of the
            events, and ``.mat`` a MATLAB file. Any other gives JSON, from which `load` restores
            everything.
        """
        sweep_file.save(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> SweepResult:
        """Read a sweep that was saved as JSON. Nothing in the file is run.

        Parameters
        ----------
        path : str or path
            The file.

        Returns
        -------
        SweepResult
            A sweep equal to the one saved.

        Raises
        ------
        ValueError
            If the file is not a sweep, is damaged, or is from a newer version.
        """
        return sweep_file.build(storage.read(path), cls, path)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        part: str = "real",
        xlabel: str | None = None,
        ylabel: str | None = None,
    ) -> Axes:
        """Draw the branches, roots as solid lines and poles as dashed ones, and the events.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.
        part : {"real", "imag", "Q", "plane"}
            That part of z against the parameter, Q on a log scale, or the paths in the plane.
        xlabel, ylabel : str, optional
            What the axes are to you, such as ``"frequency (Hz)"``.

        Returns
        -------
        matplotlib Axes
            The axes drawn on.
        """
        from .plots.branches import plot_branches

        return plot_branches(self, ax, part, (xlabel, ylabel))

    def _tol(self) -> float | None:
        return self.results[0].tol if self.results else None

    def __repr__(self) -> str:
        return f"<SweepResult: {sweep_summary.headline(self)}>"

    def __str__(self) -> str:
        return layout.as_text(sweep_summary.describe(self))

    def _repr_html_(self) -> str:
        return layout.as_html(sweep_summary.describe(self))
