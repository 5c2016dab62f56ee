"""The arguments of a sweep, checked and with their defaults filled in."""

import reprlib
from collections.abc import Callable, Iterable
from itertools import islice
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..geometry.domain import positive, real
from ..results.records import Point
from ..results.result import Result
from ..search import Settings
from .axis import Axis
from .local import Guess
from .tolerances import ABOVE_POINTS, DEFAULT_CURVE_TOL, Tolerances

# Each value keeps a whole result. So many take hours on the master, and some 8 GB.
MOST_VALUES = 500_000
# The least curve_tol, in roundings of z.
FINEST_CURVE_TOL = 25_000
# The narrowest range, in roundings of p.
NARROWEST = 1e6
# The first samples at a guess span this share of the domain's radius: far less than the distance
# between points, and enough to stand above noise.
FIRST_STENCIL = 2e-3


class Request(NamedTuple):
    """What a sweep is asked for."""

    settings: Settings
    tols: Tolerances
    given: Floats | None
    joins: bool
    follow: list[Guess]


def requested(
    settings_at: Callable[[Any], Settings],
    tol: Any,
    values: Any,
    between: Any,
    curve_tol: Any,
    follow: Any,
    joins: Any,
) -> Request:
    """The request, or an error that names the bad argument.

    `settings_at` gives the settings of the search for a tol.
    """
    settings = settings_at(tol)
    if values is None and between is None:
        raise TypeError("a sweep needs values, or between=(a, b) to choose its own")
    if values is not None and between is not None:
        raise TypeError("give either values or between, not both")
    if not isinstance(joins, bool | np.bool_):
        raise TypeError(f"joins must be True or False, not {reprlib.repr(joins)}")
    for name, option in (("between", between), ("curve_tol", curve_tol), ("follow", follow)):
        if not joins and option is not None:
            raise ValueError(
                f"joins=False solves the given values separately, so it takes no {name}"
            )
    if follow is not None and (settings.meshed or len(settings.nodes)):
        raise ValueError("follow uses no mesh, so it takes no step, nodes or method='classic'")
    given = None if values is None else _values(values)
    ends = _range(between) if given is None else (float(given[0]),)
    axis = Axis.between(*sorted(ends)) if given is None else Axis.through(np.sort(given))
    shape, curves = settings.shape, given is None or curve_tol is not None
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
    guesses = [] if follow is None else checked_guesses("follow", follow, settings)
    if follow is not None and not guesses:
        raise ValueError("follow is empty: give a guess for each branch")
    start = ends[0] if guesses else None
    tols = Tolerances(shape, axis, settings.tol, curve_tol, curves, settings.find, start)
    return Request(settings, tols, given, bool(joins), guesses)


def checked_guesses(name: str, given: Any, settings: Settings) -> list[Guess]:
    """Guesses from numbers, points or a result. None stands for one that leads nowhere."""
    items = given.points if isinstance(given, Result) else given
    items = items.tolist() if isinstance(items, np.ndarray) else items
    guesses = []
    for item in items if isinstance(items, Iterable) and not isinstance(items, str) else [items]:
        z, order = (item.z, item.order) if isinstance(item, Point) else (item, 0)
        if z is not None and (isinstance(z, bool) or not isinstance(z, Number)):
            raise TypeError(f"{name} must be complex numbers or points, not {reprlib.repr(item)}")
        place = complex("nan") if z is None else complex(z)  # type: ignore[call-overload]
        if z is not None and not np.isfinite(place):
            raise ValueError(f"{name} must be finite, not {z}")
        if order and not settings.wants(order):
            kind = "root" if order > 0 else "pole"
            raise ValueError(f"{name} has a {kind} at {z:g}, but only {settings.find} are sought")
        guesses.append(Guess(place, FIRST_STENCIL * settings.shape.radius, int(np.sign(order))))
    return guesses


def _range(given: Any) -> tuple[float, float]:
    try:
        if isinstance(given, str | bytes):
            raise TypeError
        first, second = given
    except (TypeError, ValueError):
        raise TypeError(f"between must be a pair (a, b), not {reprlib.repr(given)}") from None
    ends = real("between", first), real("between", second)
    low, high = sorted(ends)
    if low == high:
        raise ValueError(f"between is empty: both its ends are {low!r}")
    if not NARROWEST * np.spacing(max(-low, high)) < high - low < np.inf:
        raise ValueError(
            f"doubles cannot divide between=({low!r}, {high!r}) finely: shift or scale p"
        )
    return ends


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
