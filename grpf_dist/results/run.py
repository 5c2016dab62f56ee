"""What a result and a sweep have in common: the pictures of their rounds, and old pickles."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from .records import Round

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Run(ABC):
    """Something that was found round by round."""

    history: list[Round]

    def plot_convergence(self, ax: Axes | None = None) -> Axes:
        """Draw the largest open region, the evaluations and the points verified, by round.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib Axes
            The axes drawn on.
        """
        from .plots.history import plot_convergence

        return plot_convergence(self.history, self._tol(), ax)

    def plot_workers(self, ax: Axes | None = None) -> Axes:
        """Draw each round's wall time: workers in f, workers idle, and the master.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib Axes
            The axes drawn on.
        """
        from .plots.history import plot_workers

        return plot_workers(self.history, ax)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of the first releases lacks the newer fields, which get their defaults.
        vars(self).update(vars(type(self)(**state)))

    @abstractmethod
    def _tol(self) -> float | None:
        """The accuracy that was asked for, if it is known."""
