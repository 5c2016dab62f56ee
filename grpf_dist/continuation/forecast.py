"""Where the points will be at a new value, by interpolation between the solved ones."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..geometry import Domain
from ..search import Factor, Hint
from .strands import interpolate, join


def forecast(
    domain: Domain, x: Floats, found: Sequence[Sequence[Factor]], targets: Floats
) -> list[list[Hint]]:
    """Hints for each target, from what was found at the ascending values round them."""
    strands = join(domain, x, found)
    point, rows = np.unique(strands.point, axis=0, return_index=True)
    z = strands.z[rows]
    order, lead = np.zeros(point.shape, np.intp), np.full(point.shape, np.nan, complex)
    for k, column in enumerate(found):
        order[:, k] = np.array([*(f.order for f in column), 0])[point[:, k]]
        leads = [f.lead if f.status == "proved" else np.nan for f in column]
        lead[:, k] = np.array([*leads, np.nan], complex)[point[:, k]]
    lead.imag[:, 1:] -= 2 * np.pi * np.nancumsum(np.rint(np.diff(lead.imag) / (2 * np.pi)), axis=1)

    hints = []
    for target in targets:
        nearest = np.argsort(abs(x - target), kind="stable")
        place, error = interpolate(x[nearest], z[:, nearest], target)
        log, log_error = interpolate(x[nearest], lead[:, nearest], target)
        usable = np.flatnonzero(~np.isnan(place))
        apart = abs(place[usable, None] - place[usable]) + np.diag(np.full(len(usable), np.inf))
        columns = [c[usable] for c in (place, order[:, nearest[0]], error, log, log_error)]
        columns.append(apart.min(axis=1, initial=np.inf))
        hints.append(list(map(Hint, *(column.tolist() for column in columns))))
    return hints
