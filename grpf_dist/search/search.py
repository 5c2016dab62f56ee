"""The algorithm with no function and no I/O: ask for points, tell their values."""

from typing import Any

from numpy.typing import ArrayLike

from ..arrays import Complexes
from ..geometry import Domain
from ..results.records import Round
from ..results.result import Result
from .engine import Engine
from .known import checked_known
from .replay import Replay
from .settings import checked


class Search:
    """A search that the caller feeds with values, from wherever they come.

    The same values give the same result, in whatever order and grouping they are told.

    Parameters
    ----------
    domain, tol, step, method, find, max_evaluations, nodes, known, width
        As for `solve`.

    Attributes
    ----------
    history : list of Round
        One entry for each round that is complete.

    Examples
    --------
    >>> search = Search(Disk(0, 2))
    >>> while len(z := search.ask()):
    ...     search.tell(z, z * z + 1)
    >>> len(search.result().roots)
    2
    """

    def __init__(
        self,
        domain: Domain,
        *,
        tol: float | None = None,
        step: float | None = None,
        method: str = "guided",
        find: str = "both",
        max_evaluations: int | None = None,
        nodes: ArrayLike = (),
        known: Result | tuple[ArrayLike, ArrayLike] | None = None,
        width: int | None = None,
    ) -> None:
        settings = checked(domain, tol, step, method, find, max_evaluations, nodes, width=width)
        self._settings, self._known = settings, checked_known(known)
        self._engine = Engine(settings, (), self._known)
        self.history: list[Round] = self._engine.history
        self._replay: Replay | None = Replay(settings, no_step=step is None)

    def ask(self) -> Complexes:
        """The points whose values are needed next.

        Returns
        -------
        ndarray of complex
            Those of this round that have not been told. It is empty when the search is done.
        """
        self._resume()
        self._replay = None
        return self._engine.ask()

    def tell(self, z: ArrayLike, values: Any, *, log: bool = False) -> None:
        """Take the values of f at any of the points asked for.

        Parameters
        ----------
        z : complex or array_like of complex
            The points, exactly as `ask` gave them.
        values : complex or array_like of complex
            f at each. Use nan where it has no value.
        log : bool
            Whether `values` holds log f, on any branch, instead.

        Raises
        ------
        ValueError
            If a sample was not asked for, or already has another value. Nothing is taken then.
        """
        if self._replay is None:
            self._engine.tell(z, values, log=log)
        else:
            self._replay.tell(self._engine, z, values, log)

    def result(self) -> Result:
        """What is known so far.

        Returns
        -------
        Result
            Until the search is done, the places still being worked on are unresolved.
        """
        self._resume()
        return self._engine.result()

    def _resume(self) -> None:
        if self._replay and (stored := self._replay.stored):
            self._engine = Engine(self._settings, (), stored.joined(self._known))
            self.history = self._engine.history
