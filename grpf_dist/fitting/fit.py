"""Estimate resonances from real frequencies: of a solver, fed by workers, or of data."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Complexes
from ..errors import UnresolvedWarning
from ..evaluation import DEFAULT_RTOL, Session
from ..evaluation.session import Extra
from ..functions.response import Response, Whole
from . import sources
from .estimate import estimate
from .report import Band, report
from .result import FitResult
from .sampling import FitSearch
from .support import support

# A checkpoint's values may differ from f's by this many times the stated noise, which is that of
# a typical value and not of each.
NOISY_CHECKPOINT = 100


def fit(
    source: Any,
    band: tuple[float, float] | None = None,
    *,
    noise: float | None = None,
    vectorized: bool = False,
    workers: object = None,
    width: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_rtol: float = DEFAULT_RTOL,
    max_evaluations: int | None = None,
    progress: bool | None = None,
    callback: Callable[[FitResult], object] | None = None,
) -> FitResult:
    """Estimate the resonances of a response that is known only at real frequencies.

    Parameters
    ----------
    source : callable, pair of arrays, path or skrf.Network
        A function of one real frequency, which is sampled adaptively; or ``(frequencies,
        values)``; or a Touchstone file, a table or a network. Each value is a complex number or
        an array of a fixed shape. Either sign convention will do.
    band : (float, float), optional
        The lowest and the highest frequency. A function needs it. Of data, it selects a part.
    noise : float, optional
        The size of a value's error, as a share of the typical value's. It is measured anyway. If
        it is given, nothing smaller is fitted, and a larger misfit is warned of.
    vectorized, workers, width, checkpoint, checkpoint_rtol, progress, callback
        For a function, as in `solve`.
    max_evaluations : int, optional
        For a function, the most samples to take. The default is 400.

    Returns
    -------
    FitResult
        The poles that the data support, with error bars. They are estimates, and not verified.

    Raises
    ------
    ValueError
        If the values are magnitudes alone, or there are too few. Other errors are as in `solve`.

    Warns
    -----
    UnresolvedWarning
        Once, if the result has warnings.
    """
    if callable(source):
        if band is None:
            raise TypeError("a function needs band=(lowest, highest), where it is to be sampled")
        search = FitSearch(band, noise=noise, width=width, max_evaluations=max_evaluations)
        low, high = band
        if noise and checkpoint_rtol == DEFAULT_RTOL:
            checkpoint_rtol = max(DEFAULT_RTOL, NOISY_CHECKPOINT * noise)
        session = Session(
            _OnRealAxis(source.whole() if isinstance(source, Response) else source),
            lambda z: (z.imag == 0) & (z.real >= low) & (z.real <= high),
            vectorized=vectorized,
            workers=workers,
            checkpoint=checkpoint,
            checkpoint_rtol=checkpoint_rtol,
            progress=progress,
            callback=callback,
        )
        plan = _Plan(search, session)
        session.run(plan)
        result = plan.result()
        if session.stopped:
            return result
    else:
        options = {"workers": workers, "width": width, "checkpoint": checkpoint}
        for name, value in (options | {"max_evaluations": max_evaluations}).items():
            if value is not None:
                raise TypeError(f"{name} is for a function, and these are data")
        result = _fit_data(source, band, sources.checked_noise(noise))
    if result.warnings:
        message = "\n- ".join(["The fit is in doubt.", *result.warnings])
        warnings.warn(message, UnresolvedWarning, stacklevel=2)
    return result


def _fit_data(source: Any, part: tuple[float, float] | None, noise: float) -> FitResult:
    frequencies, values = sources.read(source)
    if part is not None:
        band = sources.checked_band(part)
        inside = (frequencies >= band.low) & (frequencies <= band.high)
        if len(frequencies) and not inside.any():
            low, high = frequencies.min(), frequencies.max()
            raise ValueError(f"the data, from {low:g} to {high:g}, miss the band")
        frequencies, values = frequencies[inside], values[inside]
    frequencies, values = sources.usable(frequencies, values)
    band = Band(float(frequencies[0]), float(frequencies[-1]))
    # A trial pole may fall on a sample. Such a trial loses, and needs no warning.
    with np.errstate(all="ignore"):
        best = estimate(band.scaled(frequencies), values.reshape(len(values), -1), noise)
        return report(band, frequencies, values, best, support(best), noise)


class _OnRealAxis(Whole):
    """Call f with real numbers, though samples travel as complex ones."""

    def arrays(self, z: Any, *parameter: Any) -> list[Any]:
        return super().arrays(z.real, *parameter)


class _Plan:
    """The sampling, as the plan of a session. It uses only the values that it asks for."""

    key = span = None

    def __init__(self, search: FitSearch, session: Session) -> None:
        self._search, self._session, self.history = search, session, search.history

    def know(self, z: Complexes, p: object, log: Complexes, extra: Extra) -> None:
        """A plan with no key is given nothing."""

    def ask(self) -> tuple[Complexes, None]:
        return self._search.ask().astype(complex), None

    def tell(self, z: Complexes, p: object, log: Complexes, extra: Extra) -> None:
        # A checkpoint of `solve` holds a number with no array beside it.
        for x, value, array in zip(z.real, np.exp(log), extra or [None] * len(z), strict=True):
            self._search.tell(x, value if array is None else array)

    def result(self) -> FitResult:
        return replace(self._search.result(), history=self._session.timed(self.history))
