"""What a solve returns."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .expansion import Expansion
from .files import result_file, storage
from .records import Point, ResultRecord, Unresolved
from .run import Run
from .text import layout, summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(ResultRecord, Run):
    """The zeros and poles of a function in a domain.

    Printing it gives a table of the points, with only the digits that each radius supports,
    then the cost, the checks and whatever is in doubt.

    Attributes
    ----------
    points : list of Point
        The zeros and poles, sorted by real and then imaginary part.
    unresolved : list of Unresolved
        The places that could not be settled. Points may be missing there.
    converged : bool
        True if every point is within `tol`, nothing is unresolved and the checks pass.
    notes : list of str
        What else the user should know, such as why a radius exceeds `tol`.
    checks : list of Check
        The argument principle round the whole boundary. It is empty where that does
        not apply, as when a branch cut meets the boundary.
    skipped : list of complex
        The samples at which f failed, under ``on_error="skip"``.
    history : list of Round
        One entry a round.
    samples : Samples
        Every evaluation, and the final mesh.
    domain, tol, step, method, find
        The settings, with defaults filled in.
    noise : float or None
        The relative error of f, as measured.
    resolution : float or None
        Outside the unresolved disks, a zero and a pole further apart than this would have been
        seen. It and `noise` are None in a result that was saved without them.
    branch_points : ndarray of complex
        Those located in the domain, on its boundary or just outside.
    candidates : ndarray of complex
        Where the models place roots or poles that are not verified yet. Empty once converged.
    response : bool
        Whether f was a `Response`.
    """

    def expansion(self, z: ArrayLike) -> Any:
        """f anywhere in the domain, from the poles and a smooth background, with no call of f.

        For a `Response` of over 32,768 entries it holds only the poles' terms,
        ``residue / (z - pole)``.

        Parameters
        ----------
        z : complex or array_like of complex
            Places in the domain.

        Returns
        -------
        complex or ndarray of complex
            In the shape of z, followed by that of f. It is an estimate with no bound.

        Raises
        ------
        ValueError
            If z lies outside the domain, or the result holds too little.

        Warns
        -----
        UnresolvedWarning
            Where a second fit, to fewer samples, differs by over 1%.
        """
        return self._expansion(z)

    @cached_property
    def _expansion(self) -> Expansion:
        return Expansion(self)

    def table(self, *, Q: bool = False) -> str:
        """The text that printing the result gives.

        Parameters
        ----------
        Q : bool
            Add each point's quality factor, to the digits that its radius supports.

        Returns
        -------
        str
            The points, the cost, the checks and whatever is in doubt.
        """
        return layout.as_text(summary.describe(self, Q=Q))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file, which is replaced only once the new one is whole.

        Parameters
        ----------
        path : str or path
            A name ending in ``.csv`` gives a table of the points and unresolved places, and
            ``.mat`` a MATLAB file. Any other gives JSON, from which `load` restores everything,
            with a warning if the name promises another format, as ``.xlsx`` does.
        """
        result_file.save(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        """Read a result that was saved as JSON. Nothing in the file is run.

        Parameters
        ----------
        path : str or path
            The file.

        Returns
        -------
        Result
            A result equal to the one saved.

        Raises
        ------
        ValueError
            If the file is not a result, is damaged, or is from a newer version.
        """
        return result_file.build(storage.read(path), cls, path)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        mesh: bool = False,
        quadrants: bool = False,
        candidates: bool = False,
        zoom: Point | Unresolved | complex | None = None,
        width: float | None = None,
        key: bool = True,
        xlabel: str | None = None,
        ylabel: str | None = None,
    ) -> Axes:
        """Draw the phase portrait from the samples, with all that was found.

        For a `Response` the colours show the norm of f instead.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.
        mesh : bool
            Draw the final mesh.
        quadrants : bool
            Draw each sample in the colour of its value's quadrant.
        candidates : bool
            Draw the paper's candidate edges, between opposite quadrants, and the regions round
            them. The result's `candidates` are always drawn.
        zoom : Point, Unresolved or complex, optional
            Show only its surroundings. A number with no `width` stands for the nearest point
            or unresolved place.
        width : float, optional
            The side of the zoom. The default is five times the radius of what it shows.
        key : bool
            Draw the colour bar and the legend.
        xlabel, ylabel : str, optional
            What Re z and Im z are to you, such as ``"frequency (Hz)"``.

        Returns
        -------
        matplotlib Axes
            The axes drawn on.
        """
        from .plots.plane import plot_result

        return plot_result(
            self,
            ax,
            mesh=mesh,
            quadrants=quadrants,
            candidates=candidates,
            zoom=zoom,
            width=width,
            key=key,
            labels=(xlabel, ylabel),
        )

    def plot_expansion(
        self,
        ax: Axes | None = None,
        *,
        entry: int | tuple[int, ...] | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
    ) -> Axes:
        """Draw the size of `expansion` along the real axis, with the poles and each one's share.

        If the real axis misses the domain, the nearest level line through it is taken.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.
        entry : int or tuple of int, optional
            One entry of a `Response`, such as ``(1, 0)`` for S21. The default is the norm of all.
        xlabel, ylabel : str, optional
            What the axes are to you, such as ``"frequency (Hz)"``.

        Returns
        -------
        matplotlib Axes
            The axes drawn on.
        """
        from .plots.spectrum import plot_expansion

        return plot_expansion(self, self._expansion, ax, entry, (xlabel, ylabel))

    def _tol(self) -> float:
        return self.tol

    def __repr__(self) -> str:
        return f"<Result: {summary.headline(self)}>"

    def __str__(self) -> str:
        return self.table()

    def _repr_html_(self) -> str:
        return layout.as_html(summary.describe(self))
