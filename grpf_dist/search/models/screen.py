"""A cheap test for a pole that a zero beside it hides from the phase.

The highest divided difference of f on a patch of samples vanishes, to rounding, if f is
smooth there. A pole leaves its residue in it, however small.
"""

import numpy as np

from ...arrays import Complexes, Floats
from ...geometry.plane import grain
from ..phase.steps import trend

# A node of the honeycomb with its first two rings of neighbours, and with the first alone.
PATCH, CORE = 19, 7
# The relative error of a typical f, which the difference amplifies.
ROUNDING = 3e-15


def hidden_width(z: Complexes, log: Complexes) -> Floats:
    """For each patch, nearest first: about how far apart a zero and a pole in its core can be."""
    offsets = z - z[:, :1]
    spacing = abs(offsets[:, 1:CORE]).mean(axis=1)
    u = offsets / spacing[:, None]
    rounding = ROUNDING * np.maximum(1, abs(log.real[:, 0]) / 4)
    rounding += grain(z[:, 0]) / spacing  # far from 0, f in effect rounds its argument
    log = log - log.real.mean(axis=1, keepdims=True)
    log -= trend(u, log.real)[:, None] * u
    f = np.exp(log - log.real.max(axis=1, keepdims=True))
    product = np.ones(u.shape, complex)
    for shift in range(1, u.shape[1]):
        product *= u - np.roll(u, shift, axis=1)
    terms = f / product
    signal = abs(terms.sum(axis=1)) - rounding * abs(terms).sum(axis=1)
    weakest = abs(f[:, :CORE]).max(axis=1) / abs(product[:, :CORE]).max(axis=1)
    return np.asarray(np.nan_to_num(signal / weakest * spacing))
