"""A steep smooth factor of f, fitted to log|f|, which needs no unwrapping.

exp(P) has no zero or pole, and nor has a power of z − p with p outside, so that dividing by a
wrong trend can cost samples but never hide a point.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats

# Higher degrees begin to mimic the zeros and poles.
HIGHEST_DEGREE = 9
# Each degree takes so many samples.
SAMPLES_A_DEGREE = 5
# The lowest degree is taken that leaves under this multiple of what the highest leaves,
NEARLY_BEST = 1.6
# or under this, which a rational model takes in its stride.
TAME = 0.05
# A few zeros and poles leave this much. A polynomial that chased it would only mimic them.
ROUGH = 0.6
# Directions that the samples hardly fix, as across a thin strip, are left out.
RIDGE = 1e-3
# A power is looked for if a parabola leaves this much of log|f|,
STEEP = 1.0
# and kept if it leaves this share of that.
EXPLAINED = 0.5
# Lower orders than this are the rational model's work.
LOWEST_ORDER = 8
# A power that varies so many times more than log|f| would be cancelled by the polynomial, and
# leave its own rounding in the model.
STEEPER = 5
# An order this near to an integer is taken for one.
WHOLE = 0.2
NEWTON_STEPS = 8
_STARTS = np.concatenate(
    [
        radius * np.exp(2j * np.pi * (np.arange(count) + 0.37) / count)
        for radius, count in ((0.1, 3), (0.35, 8), (0.6, 12), (0.85, 18), (1.2, 20), (2.2, 12))
    ]
)
_BESIDE = np.outer([0.004, 0.015, 0.05], np.exp(2j * np.pi * (np.arange(5) + 0.37) / 5)).ravel()


class Power(NamedTuple):
    """A factor (u − place)^order, the error of its place, and whether its order is whole."""

    place: complex
    order: int
    error: float
    whole: bool


class Trend(NamedTuple):
    """The logarithm of the factor: a polynomial, with its highest power first, and a power."""

    polynomial: Complexes
    power: Power | None = None

    def __call__(self, u: Complexes) -> Complexes:
        log = np.polyval(self.polynomial, u)
        return np.asarray(
            log + self.power.order * np.log(u - self.power.place) if self.power else log
        )


FLAT = Trend(np.zeros(1, complex))


def polynomial_trend(
    u: Complexes,
    modulus: Floats,
    power: Power | None = None,
    tame: float = TAME,
    again: bool = True,
) -> Trend:
    """The polynomial whose real part fits what the power leaves of log|f|."""
    if power:
        modulus = modulus - power.order * np.log(abs(u - power.place))
    modulus = modulus - modulus.mean()
    highest = max(1, min(HIGHEST_DEGREE, len(u) // SAMPLES_A_DEGREE))
    basis = _harmonics(u, highest)
    count = basis.shape[1]
    system = np.block([[basis, modulus[:, None]], [RIDGE * np.eye(count), np.zeros((count, 1))]])
    triangle = np.asarray(np.linalg.qr(system, mode="r"))
    left = np.sqrt(np.cumsum(triangle[::-1, -1] ** 2)[::-1][1::2] / len(u))
    size = 1 + 2 * int(np.argmax(left <= max(NEARLY_BEST * left[-1], tame)))
    x = np.linalg.solve(triangle[:size, :size], triangle[:size, -1])
    terms = np.append(x[0], x[1::2] - 1j * x[2::2])[::-1]
    if again and RIDGE * abs(x[1:]).max(initial=0) > TAME:  # the ridge has hidden smaller terms
        rest = polynomial_trend(u, modulus - basis[:, :size] @ x, None, tame, again=False)
        terms = np.polyadd(terms, rest.polynomial)
    return Trend(terms, power)


def steep_power(u: Complexes, modulus: Floats) -> Power | None:
    """A zero or pole of high order, anywhere, that explains most of the curvature of log|f|."""
    basis = np.linalg.qr(_harmonics(u, 2)).Q

    def curved(values: Floats) -> Floats:
        return np.asarray(values - basis @ (basis.T @ values))

    target = curved(modulus)
    if target.std() < STEEP:
        return None
    # A sample that is very near to the place stands out, and no fixed start would match it.
    starts = np.append(_STARTS, u[abs(target).argmax()] + _BESIDE)
    shapes = curved(np.log(abs(u[:, None] - starts)))
    place = starts[np.nan_to_num((target @ shapes) ** 2 / (shapes**2).sum(axis=0)).argmax()]
    for _ in range(NEWTON_STEPS):
        slope = -1 / (u - place)
        columns = curved(np.column_stack([np.log(abs(u - place)), slope.real, -slope.imag]))
        if not np.isfinite(columns).all():
            return None
        order, x, y = solution = np.linalg.lstsq(columns, target)[0]
        step, room = complex(x, y) / order, abs(u - place).min()
        place += step * min(1, room / abs(step))
    left = (target - columns @ solution).std()
    if not (left < EXPLAINED * target.std() and LOWEST_ORDER <= abs(order) < 1e9):
        return None
    if abs(order) * np.ptp(np.log(abs(u - place))) > STEEPER * np.ptp(modulus):
        return None
    error = abs(step) + 3 * left / abs(order) / columns[:, 1:].std() / np.sqrt(len(u))
    return Power(complex(place), round(order), float(error), abs(order - round(order)) < WHOLE)


def _harmonics(u: Complexes, degree: int) -> Floats:
    """Columns 1, Re u, Im u, Re u², Im u² and so on."""
    powers = np.ascontiguousarray(np.vander(u, degree + 1, increasing=True)).view(float)
    return np.delete(powers, 1, axis=1)
