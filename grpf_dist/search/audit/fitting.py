"""The best rational model of a patch, with the trend that serves it."""

from typing import NamedTuple

import numpy as np

from ...geometry.charts import PLAIN
from ..models.rational import Rational, best, best_fit, fit
from ..models.trend import FLAT, ROUGH, TAME, Power, Trend, polynomial_trend, steep_power
from .limits import ERRORS, HOPELESS, LOCATED
from .patch import Patch

# A power under this order may be a cluster or a row, and f may do without a trend if log|f|
# varies by less than the second figure.
HUGE_ORDER, WIDE_RANGE = 100, 45
# More zeros than poles by this many, or the other way round, bend a trend.
BENDING = 2
# A tile keeps the power that it has inherited, if its own is located so many times worse.
WORSE = 3


class Fit(NamedTuple):
    """A model, and the point of high order that its trend has `within` the tile, if any."""

    model: Rational
    within: Power | None


def fitted(patch: Patch, noise: float) -> Fit:
    """Fit the patch, and leave a steep power with its tile for the tile's parts."""
    tile, power = patch.tile, steep_power(patch.u, patch.log.real)
    if power and abs(power.order) >= HUGE_ORDER and tile.chart is PLAIN:
        error = power.error * patch.scale
        if tile.power is None or error < WORSE * tile.power.error:
            tile.power = power._replace(place=patch.center + patch.scale * power.place, error=error)
        else:
            power = None
    model = best_fit(
        patch.u, patch.log, _trends(patch, power or _inherited(patch)), noise, tile.spare
    )
    if (power := model.trend.power) and _is_within(patch, power):
        return Fit(model, power)
    bent = model.level < HOPELESS and model.trend is not FLAT and not model.lean
    if bent and (trend := _without_points(patch, model)):
        model = best([model, fit(patch.u, patch.log, trend, noise, tile.spare)])
    return Fit(model, None)


def _trends(patch: Patch, power: Power | None) -> list[Trend]:
    """The trends worth trying, the likeliest first."""
    u, modulus = patch.u, patch.log.real
    rough, fine = (polynomial_trend(u, modulus, power, tame) for tame in (ROUGH, TAME))
    trends = [rough, fine] if (modulus - fine(u).real).std() > TAME else [fine, rough]
    trends = trends[: 1 + (len(rough.polynomial) != len(fine.polynomial))]
    trends = [trend for trend in trends if trend.power or len(trend.polynomial) > 1]
    if power and abs(power.order) < HUGE_ORDER:
        trends.append(polynomial_trend(u, modulus))
    return [*trends, FLAT] if np.ptp(modulus) < WIDE_RANGE or not trends else trends


def _without_points(patch: Patch, model: Rational) -> Trend | None:
    """The trend of f less the model's zeros and poles in the tile, if those have bent it."""
    u, tile = patch.u, patch.tile
    near = 2 * LOCATED * patch.scale
    zeros, poles = (r[tile.holds(patch.w(r), near)] for r in (model.zeros, model.poles))
    if abs(len(zeros) - len(poles)) < BENDING:
        return None
    rest = patch.log.real - np.log(abs(u[:, None] - zeros)).sum(axis=1)
    rest += np.log(abs(u[:, None] - poles)).sum(axis=1)
    if not np.isfinite(rest).all():  # a sample lies on one of them
        return None
    power = steep_power(u, rest) or _inherited(patch)
    return None if power and _is_within(patch, power) else polynomial_trend(u, rest, power)


def _inherited(patch: Patch) -> Power | None:
    """From afar a power cannot be located, but it still takes out most of the trend."""
    tile = patch.tile
    if tile.power is None or tile.chart is not PLAIN or tile.doubled:
        return None
    return tile.power._replace(place=(tile.power.place - patch.center) / patch.scale, error=1.0)


def _is_within(patch: Patch, power: Power) -> bool:
    slack = (LOCATED + ERRORS * power.error * (power.error < LOCATED)) * patch.scale
    return bool(patch.tile.holds(patch.w(np.array([power.place])), slack)[0])
