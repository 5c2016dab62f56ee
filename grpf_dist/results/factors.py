"""The parts of a scalar f that are taken out in logarithms: its roots and poles, and a trend."""

import numpy as np
from numpy.polynomial import polynomial

from ..arrays import Complexes, Floats, Ints

# So many factors between 1e-30 and 1e30 can be multiplied within the range of a double.
FACTORS_A_PRODUCT = 10
# Powers of z stay well conditioned up to this degree.
MOST_DEGREE = 12
# A fit has at most one complex unknown for so many samples, so that the others test it.
SAMPLES_A_TERM = 3


def log_product(u: Complexes, zeros: Complexes, orders: Ints) -> Complexes:
    """The log of the product of (u - zero)**order, with few of the costly logarithms."""
    total = np.zeros_like(u)
    with np.errstate(all="ignore"):
        for order in np.unique(orders):
            alike = zeros[orders == order]
            for start in range(0, len(alike), FACTORS_A_PRODUCT):
                product = np.ones_like(u)
                for zero in alike[start : start + FACTORS_A_PRODUCT]:
                    product *= u - zero
                total.real += order * np.log(np.abs(product))
                total.imag += order * np.angle(product)
    return total


def trend(u: Complexes, size: Floats, degree: int = MOST_DEGREE) -> Complexes:
    """The polynomial whose real part fits log|f|, which needs no unwrapping."""
    real, imag = np.split(np.linalg.lstsq(harmonics(u, len(u), degree), size)[0], 2)
    return np.asarray(real + 1j * imag, dtype=complex)


def harmonics(u: Complexes, samples: int, degree: int = MOST_DEGREE) -> Floats:
    """Columns of Re u**k and then -Im u**k, as many as so many samples can fit."""
    powers = polynomial.polyvander(u, min(degree, samples // (2 * SAMPLES_A_TERM)))
    return np.hstack([powers.real, -powers.imag])
