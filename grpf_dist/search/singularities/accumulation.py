"""Accumulations: places at which points crowd without end, as at an essential singularity."""

import numpy as np

from ...arrays import Complexes
from ...geometry.box import Box
from ...geometry.plane import pairs, thin
from ..ledger import Ledger
from ..models.model import Model
from ..models.selection import HOPELESS
from ..rings.probes import Probes

# The disk that is left out round one has this share of the domain's radius.
CROWDED = 1 / 600
# A tile up to so many times as large can locate it.
IN_VIEW = 8
# It takes more than so many uncertain poles in the disk, and as many known points round it,
CROWD = 5
# within so many of its radii.
AROUND = 30
# The gaps between those shrink towards it by this factor. Those of a row do not.
CLOSING_UP = 4
# Or else it takes this range of log|f| over a tile of the disk's size.
WILD = 60


def focus(model: Model, string: Complexes, places: Complexes, radius: float) -> complex | None:
    """The centre of such a disk, of that `radius`, in a tile with those poles and known points."""
    if IN_VIEW * radius < 1:
        return None
    log, power = model.values.log, model.trend.power
    if model.level < HOPELESS and len(string) > CROWD:
        center = complex(string[np.sort(abs(string[:, None] - string))[:, CROWD // 2].argmin()])
        if 2 * (inside := (abs(string - center) < radius).sum()) < len(string) or inside <= CROWD:
            return None
    elif model.level >= HOPELESS and radius > 1:
        center = power.place if power and abs(power.place) < 1 else 0j
    else:
        return None
    near = np.argsort(abs(places - center), kind="stable")
    near = near[abs(places[near] - center) < AROUND * radius]
    if radius > 1 and np.ptp(log.real) > WILD:
        return center
    if len(near) <= CROWD:
        return None
    gaps = np.sort(abs(places[near, None] - places[near]))[:, 2]  # past the other of a pair
    return center if gaps[-1] > max(CLOSING_UP * gaps[0], radius) else None


def is_finite(ledger: Ledger, probes: Probes, z: complex, radius: float) -> bool:
    """Whether the crowd in a disk is only a cluster of many points, of the kind found round it.

    From afar a cluster is one power, of their total order. What is left of an accumulation, once
    its outer points are divided out, goes as a power of the other sign.
    """
    index = ledger.within(Box(z, z).widened(AROUND * radius))
    index = index[np.isfinite(ledger.log[index]) & (abs(ledger.z[index] - z) > radius)]
    index = index[thin(ledger.z[index], abs(ledger.z[index] - z) / CROWD)]  # rings count once
    w, near = (ledger.z[index] - z) / radius, abs(probes.z - z) < 2 * AROUND * radius
    terms = np.column_stack([np.log(abs(w)), np.ones(len(w)), pairs(w), pairs(1 / w)])
    if len(w) < 2 * terms.shape[1]:
        return False
    known = np.log(abs(ledger.z[index, None] - probes.z[near])) @ probes.order[near]
    modulus, found = ledger.log[index].real - known, probes.order[near].sum()
    order = (solution := np.linalg.lstsq(terms, np.nan_to_num(modulus, posinf=0, neginf=0))[0])[0]
    plain = (modulus - terms @ solution).std() < abs(order) / CROWD
    return bool(abs(order) >= CROWD and (order * found > 0 if found else plain))
