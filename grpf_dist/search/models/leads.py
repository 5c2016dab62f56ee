"""The residue of a simple pole, and f′ at a simple root, from the samples in hand.

A point's last ring gives them, but rounding in f counts for much on so small a circle. A model
of the deflated f on samples further off is often better, and two of them show whether it is.
"""

from dataclasses import replace

import numpy as np

from ...geometry.plane import Neighbours
from ..deflation import Factor, Factors, in_domain
from ..ledger import Ledger
from .agreement import two_subsets
from .rational import log_at_zero

# A ring's value with a relative error under this is kept.
GOOD_ENOUGH = 1e-8
# Samples keep so many radii from every point, and this share of the step, so that neither the
# error of its place nor the rounding of f matters. For a noisy f they keep further off.
CLEAR_RADII, CLEAR_STEP = 30, 1e-4
# The deflated f is smooth, so a small model does.
SAMPLES = 24


def sharpened(found: list[Factor], ledger: Ledger, step: float) -> list[Factor]:
    """The factors, with a better lead for the simple points where a model gives one."""
    rough = [
        at
        for at, f in enumerate(found)
        if f.status == "proved" and abs(f.order) == 1 and f.lead_error > GOOD_ENOUGH
    ]
    if not rough:
        return found
    inside = in_domain(found)
    factors = Factors(inside)
    pool = np.flatnonzero(np.isfinite(ledger.log))
    noise = factors.radius * [f.lead_error for f in inside]
    clear = np.clip(noise / GOOD_ENOUGH, CLEAR_STEP * step, step / 4)
    clear = np.maximum(CLEAR_RADII * factors.radius, clear)
    pool = np.delete(pool, Neighbours(ledger.z[pool]).within(factors.z, clear)[1])
    if len(pool) < SAMPLES:
        return found
    places = np.array([found[at].z for at in rough])
    distance, index = Neighbours(ledger.z[pool]).nearest(places, SAMPLES)
    z = np.column_stack([places, ledger.z[pool[index]]])
    row, factor = factors.near(places, 2 * distance[:, -1])
    logs = factors.logs(z, row, factor)
    logs[factors.z[factor] == places[row], 0] = 0  # the point's own factor is not multiplied back
    known = factors.total(logs, row, factor, len(z))
    u, log = (z[:, 1:] - z[:, :1]) / distance[:, -1:], ledger.log[pool[index]] - known[:, 1:]
    first, second = (log_at_zero(u[:, kept], log[:, kept], n) for kept, n in two_subsets(SAMPLES))
    found = list(found)
    for at, lead, error in zip(
        rough, first + known[:, 0], abs(np.expm1(first - second)), strict=True
    ):
        if error < found[at].lead_error:
            found[at] = replace(found[at], lead=complex(lead), lead_error=float(error))
    return found
