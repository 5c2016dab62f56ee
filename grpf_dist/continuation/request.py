"""The arguments of a sweep, checked and with their defaults filled in."""

import reprlib
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from ..arrays import Floats
from ..geometry import Shape
from ..geometry.domain import positive, real
from ..search import Settings
from .axis import Axis
from .tolerances import ABOVE_POINTS, DEFAULT_CURVE_TOL, Tolerances

# Each value keeps a whole result. So many take hours on the master, and some 8 GB.
MOST_VALUES = 500_000
# In roundings of z and of p: the least curve_tol, and the narrowest range.
FINEST_CURVE_TOL, NARROWEST = 25_000, 1e6


def requested(
    settings_at: Callable[[Any], Settings], tol: Any, values: Any, between: Any, curve_tol: Any
) -> tuple[Settings, Tolerances, Floats | None]:
    """The settings, the tols and the given values, or an error that names the bad argument.

    `settings_at` gives the settings of the search for a tol.
    """
    settings = settings_at(tol)
    if values is None and between is None:
        raise TypeError("a sweep needs values, or between=(a, b) to choose its own")
    if values is not None and between is not None:
        raise TypeError("give either values or between, not both")
    given = None if values is None else _values(values)
    axis = Axis.between(*_range(between)) if given is None else Axis.through(np.sort(given))
    shape, curves = Shape(settings.domain), given is None or curve_tol is not None
    if curve_tol is None:
        curve_tol = max(DEFAULT_CURVE_TOL * shape.radius, ABOVE_POINTS * settings.tol)
    else:
        curve_tol = positive("curve_tol", curve_tol)
        least = FINEST_CURVE_TOL * np.spacing(abs(shape.center) + shape.radius)
        if curve_tol < least:
            raise ValueError(
                f"curve_tol={curve_tol:g} is finer than doubles allow in this domain: "
                f"use {1.5 * least:.1g} or more"
            )
        if settings.tol > curve_tol / ABOVE_POINTS:
            settings = settings_at(curve_tol / ABOVE_POINTS)
    return settings, Tolerances(shape, axis, settings.tol, curve_tol, curves), given


def _range(given: Any) -> tuple[float, float]:
    try:
        if isinstance(given, str | bytes):
            raise TypeError
        first, second = given
    except (TypeError, ValueError):
        raise TypeError(f"between must be a pair (a, b), not {reprlib.repr(given)}") from None
    low, high = sorted((real("between", first), real("between", second)))
    if low == high:
        raise ValueError(f"between is empty: both its ends are {low!r}")
    if not NARROWEST * np.spacing(max(-low, high)) < high - low < np.inf:
        raise ValueError(
            f"doubles cannot divide between=({low!r}, {high!r}) finely: shift or scale p"
        )
    return low, high


def _values(given: Any) -> Floats:
    try:
        listed = given if hasattr(given, "__len__") else list(islice(given, MOST_VALUES + 1))
        values = np.array(listed if len(listed) <= MOST_VALUES else [])
    except (TypeError, ValueError):
        shown = reprlib.repr(given)
        raise TypeError(f"values must be a sequence of real numbers, not {shown}") from None
    if len(listed) > MOST_VALUES:
        raise ValueError(
            f"there are more values than the limit of {MOST_VALUES:,}, and each is a whole search. "
            "Use between=(a, b): then branch(p) gives z at any number of values"
        )
    if values.dtype.kind not in "iuf" or values.ndim != 1:
        raise TypeError(
            f"values must be a flat sequence of real numbers, not {reprlib.repr(given)}"
        )
    if not len(values):
        raise ValueError("values is empty: a sweep needs at least one value of the parameter")
    if not np.isfinite(values).all():
        raise ValueError(f"values must be finite, not {values[~np.isfinite(values)][0]}")
    values = values.astype(float)
    distinct, counts = np.unique(values, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"values must all differ, but {distinct[counts.argmax()]} is repeated")
    return values
