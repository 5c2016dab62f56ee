"""Accumulations: places at which points crowd without end, as at an essential singularity."""

import numpy as np

from ...arrays import Complexes, Ints
from ..models.model import Model
from ..models.selection import HOPELESS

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


def focus(
    model: Model, string: Complexes, places: Complexes, orders: Ints, radius: float
) -> complex | None:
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
    if radius > 1 and np.ptp(log.real) > WILD and not (power and power.whole):
        return center
    near = np.argsort(abs(places - center), kind="stable")
    near = near[abs(places[near] - center) < AROUND * radius]
    if len(near) <= CROWD:
        return None
    gaps = np.sort(abs(places[near, None] - places[near]))[:, 2]  # past the other of a pair
    return center if gaps[-1] > max(CLOSING_UP * gaps[0], radius) else None
