"""A rational model of a patch of samples, in barycentric form.

This is AAA, with relative errors, and with several new support points at each step.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Complexes, Floats
from .trend import Trend

# The model leaves this share of the samples, and so many at least, as a test of it.
SPARE_SHARE, FEWEST_SPARE = 1 / 9, 3
# Singular values under this share of the largest are rounding.
ROUNDING = 2e-15
# The degree stops rising at this multiple of the noise. At the second, no other trend is tried.
AT_NOISE, GOOD = 3, 1e-13
# A lower degree leaves more samples to test the model, so it is kept if it fits nearly as well.
NEARLY_BEST = 5
# A model is lean if it takes up less than this share of the samples.
LEAN = 0.7
# The model starts with so many support points, and gains so many at a time. One at a time fits
# hardly better, and takes four times as long.
FIRST, BLOCK = 4, 6
# Values this far from a model's mean, as a logarithm, would overflow in its products.
DEEPEST = 150
# A longer Newton step belongs to a multiple root, whose parts are right only on average.
POLISH = 1e-12
# A zero this far away, in radii of the patch, is as good as none.
FAR = 1e12


@dataclass
class Rational:
    """f = exp(trend + offset) Σ w g / (u − s) / Σ w / (u − s), on support points s.

    `misfit` is the model's log less the sample's at each sample, and `level` the error of f for
    which that would speak.
    """

    trend: Trend
    offset: float
    support: Complexes
    values: Complexes
    weights: Complexes
    misfit: Complexes
    level: float

    def __call__(self, u: Complexes) -> Complexes:
        """log f."""
        gap = u[:, None] - self.support
        cauchy = self.weights / np.where(gap == 0, 1 / FAR**2, gap)
        ratio = cauchy @ self.values / cauchy.sum(axis=1)
        return np.asarray(np.log(ratio) + self.offset + self.trend(u))

    @property
    def lean(self) -> bool:
        """Whether it leaves many samples to spare."""
        return 2 * len(self.support) < LEAN * len(self.misfit)

    @cached_property
    def zeros(self) -> Complexes:
        return _roots(self.support, self.weights * self.values)

    @cached_property
    def poles(self) -> Complexes:
        return _roots(self.support, self.weights)


def best_fit(
    u: Complexes, log: Complexes, trends: list[Trend], noise: float, spare: int
) -> Rational:
    """The model with the trend that serves best."""
    models = []
    for trend in trends:
        models.append(fit(u, log, trend, noise, spare))
        if models[-1].level < max(AT_NOISE * noise, GOOD) and models[-1].lean:
            break
    return best(models)


def best(models: list[Rational]) -> Rational:
    """Of the models that fit about as well as any, that of the lowest degree."""
    enough = NEARLY_BEST * max(min(model.level for model in models), GOOD / 10)
    return min((m for m in models if m.level <= enough), key=lambda m: (len(m.support), m.level))


def fit(u: Complexes, log: Complexes, trend: Trend, noise: float, spare: int) -> Rational:
    """The model of the lowest degree that reaches the noise, or else the best that is allowed."""
    log = log - trend(u)
    offset = float(log.real.max() + log.real.min()) / 2
    f = np.exp((log.real - offset).clip(-DEEPEST, DEEPEST) + 1j * log.imag)
    clipped = np.log(abs(f)) - (log.real - offset) if np.ptp(log.real) > 2 * DEEPEST else 0.0
    most = (len(u) - max(FEWEST_SPARE, int(SPARE_SHARE * len(u)) + spare) + 1) // 2
    most = max(most, min(FIRST, (len(u) - 1) // 2))
    gaps = u[:, None] - u
    np.fill_diagonal(gaps, np.inf)
    cauchy, distance = 1 / gaps, abs(gaps)
    loewner, size = (f[:, None] - f) * cauchy, (abs(f[:, None]) + abs(f)) / distance

    def on(support: list[int]) -> tuple[Rational, Floats]:
        # Balanced, so that each value counts by its relative error.
        sizes, rows = size[:, support], np.ones(len(u))
        columns = 1 / abs(f[support]) ** 0.5
        for _ in range(2):
            rows = 1 / (sizes @ columns)
            rows[support] = 0
            columns = 1 / (rows @ sizes)
        system = loewner[:, support] * (rows[:, None] * columns)
        system[~np.isfinite(system)] = 0
        singular, right = np.linalg.svd(np.linalg.qr(system, mode="r"))[1:]
        weights, part = right[-1].conj() * columns, cauchy[:, support]
        misfit = np.log(part @ (weights * f[support]) / (part @ weights * f))
        misfit[support] = 0
        misfit = np.where(np.isfinite(misfit), misfit + clipped, DEEPEST)
        level = float(np.linalg.norm(misfit)) / (len(u) - 2 * len(support) + 1) ** 0.5
        return Rational(trend, offset, u[support], f[support], weights, misfit, level), singular

    support = list(range(min(FIRST, most)))
    stages = [on(support)]
    enough = AT_NOISE * max(noise, ROUNDING)
    while len(support) < most and stages[-1][0].level > enough:
        error = abs(stages[-1][0].misfit)
        for _ in range(min(BLOCK, most - len(support))):
            support.append(worst := int(error.argmax()))
            # A new support point mends the misfit round it too.
            error /= 1 + 2 * distance[worst, support].min() / distance[worst]
            error[support] = -1
        stages.append(on(support))
    enough = max(enough, NEARLY_BEST * min(model.level for model, _ in stages))
    model, singular = next(stage for stage in stages if stage[0].level <= enough)
    rank = 1 + int((singular > max(ROUNDING, noise / 10) * max(1, singular[0])).sum())
    if rank < len(model.support) and (lower := on(support[:rank])[0]).level < enough:
        return lower
    return model


def _roots(support: Complexes, weights: Complexes) -> Complexes:
    """The roots of Σ weight / (u − support).

    In t = 1 / (u − s), for one support point s, they are the eigenvalues of a diagonal matrix
    plus one of rank one. A step of Newton's method then takes off the eigensolver's rounding.
    """
    pivot = abs(weights).argmax()
    others = np.arange(len(support)) != pivot
    t = 1 / (support[others] - support[pivot])
    matrix = np.diag(t) + (t * weights[others] / weights[pivot])[:, None]
    matrix[~np.isfinite(matrix)] = 0
    roots = support[pivot] + 1 / np.linalg.eigvals(matrix)
    roots = np.where(abs(roots) < FAR, roots, FAR * np.exp(1j * np.arange(len(roots))))
    cauchy = 1 / (roots[:, None] - support)
    step = cauchy @ weights / (cauchy**2 @ weights)
    apart = abs(roots[:, None] - roots) + np.diag(np.full(len(roots), np.inf))
    room = np.minimum(apart.min(axis=1, initial=np.inf), 1 / abs(cauchy).max(axis=1, initial=0))
    return np.asarray(roots + np.where(abs(step) < np.minimum(1e-8 * room, POLISH), step, 0))
