"""Which model serves a patch: with which trend, and with one sheet or two."""

import numpy as np

from ...rational import NEARLY_BEST
from .model import RATIONAL, TWO_SHEETS, Model, Values
from .trend import FLAT, ROUGH, TAME, Power, Trend, polynomial_trend

# No other trend is tried after a model with a misfit under this.
GOOD = 1e-13
# A model with a misfit above this says nothing.
HOPELESS = 0.05
# A power under this order may be a cluster or a row, which the model shows better without it.
HUGE_ORDER = 100
# f may do without a trend if log|f| varies by less than this.
WIDE_RANGE = 45


def rational(values: Values, power: Power | None, floor: float) -> Model:
    """The rational model with the trend that serves best."""
    models = []
    for trend in _trends(values, power):
        models.append(model := Model(values, trend, RATIONAL, floor))
        if model.level < max(floor, GOOD):
            return model
    return best(models)


def two_sheets(model: Model) -> Model:
    """A model of the same samples with two sheets. Of an array it takes the first entry."""
    values = model.values.first()
    trends = [FLAT] if np.ptp(values.log.real) < WIDE_RANGE else []
    trends += [model.trend] * (model.trend is not FLAT or not trends)
    return best([Model(values, trend, TWO_SHEETS, model.floor) for trend in trends])


def best(models: list[Model]) -> Model:
    """Of the models that fit about as well as any, that with the fewest unknowns."""
    enough = NEARLY_BEST * max(min(model.level for model in models), GOOD / 10)
    return min((m for m in models if m.level <= enough), key=lambda m: (m.unknowns, m.level))


def _trends(values: Values, power: Power | None) -> list[Trend]:
    """The trends worth trying, the likeliest first."""
    u, modulus = values.u, values.log.real
    rough, fine = (polynomial_trend(u, modulus, power, tame) for tame in (ROUGH, TAME))
    trends = [rough, fine] if (modulus - fine(u).real).std() > TAME else [fine, rough]
    trends = trends[: 1 + (len(rough.polynomial) != len(fine.polynomial))]
    trends = [trend for trend in trends if trend.power or len(trend.polynomial) > 1]
    if power and abs(power.order) < HUGE_ORDER:
        trends.append(polynomial_trend(u, modulus))
    return [*trends, FLAT] if np.ptp(modulus) < WIDE_RANGE or not trends else trends
