"""Stored values that a program tells a new `Search` before it asks for any.

The first release began every search with the classic method's mesh, and a program resumed it by
telling the stored values again. Values that begin with that mesh are therefore taken as known,
although this search would ask for other points. Any other stray point is refused.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.initial import initial_mesh
from ..values import read
from .engine import Engine
from .known import Known
from .settings import Settings, default_step


class Replay:
    """The values so far. They are `stored` once they prove to be an earlier search's."""

    def __init__(self, settings: Settings, no_step: bool) -> None:
        self._settings, self._no_step = settings, no_step
        self._told: list[Known] = []
        self._earlier = False

    @property
    def stored(self) -> Known | None:
        if not self._earlier:
            return None
        z, log, _ = zip(*self._told, strict=True)
        return Known(np.concatenate(z), np.concatenate(log))

    def tell(self, engine: Engine, z: ArrayLike, values: Any, log: bool) -> None:
        """Take values as `Search.tell` does."""
        points = np.array(z, dtype=complex).ravel()
        given = read(values, len(points))
        told = [*self._told, Known(points, given.plain() if log else given.log())]
        if not self._earlier:
            try:
                engine.tell(points, values, log=log)
            except ValueError:
                if not (self._begin_with_mesh(told) and engine.unasked(points).any()):
                    raise
                self._earlier = True
        self._told = told

    def _begin_with_mesh(self, told: list[Known]) -> bool:
        settings, z = self._settings, np.unique(np.concatenate([known.z for known in told]))
        step = settings.step
        if self._no_step:
            step = default_step(settings.domain, "classic", settings.max_evaluations)
        nodes = initial_mesh(settings.domain, step, settings.nodes).z
        return bool(np.isin(z, nodes).sum() == min(len(z), len(nodes)))
