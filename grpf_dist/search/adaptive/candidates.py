"""The points of which a model is sure, as candidates for rings in the plane of z."""

import numpy as np

from ..models.clusters import Cluster
from ..models.model import Model
from ..points import ALONE, UNKNOWN, Beside, Candidate
from .patch import Patch
from .roots import Roots

# A cluster may be one multiple point if its width, to its order's power, is under so many errors.
SPLIT = 100
# So many of a candidate's neighbours are divided out of its rings, which they would bend.
MOST_BESIDE = 16


def candidate(patch: Patch, model: Model, roots: Roots, cluster: Cluster, noisy: bool) -> Candidate:
    """That for some of the model's roots or, if it has no members, for the trend's power."""
    count, squared = len(cluster.members), cluster.order % 1 > 0
    reach = min(cluster.gap, abs(patch.places - cluster.center).min(initial=1.0))
    coefficient, beside = UNKNOWN, ALONE
    if not model.two_sheets:
        coefficient, beside = _surroundings(patch, model, roots, cluster, reach)
    # The model's own error splits a multiple point by its root of that order.
    split = (cluster.width / reach) ** count < SPLIT * max(cluster.error, model.error)
    return Candidate(
        z=complex(patch.z(cluster.center)),
        order=round(cluster.order * (1 + squared)),
        error=cluster.error * patch.scale,
        reach=reach * patch.scale,
        coefficient=coefficient,
        beside=beside,
        members=count or round(abs(cluster.order)),
        width=cluster.width * patch.scale,
        single=split and (model.two_sheets or count == abs(cluster.order)),
        doubtful=count > 1 if model.two_sheets else not count,
        squared=squared,
        skewed=patch.noise.skewed,
        noise=model.level * patch.weights(np.array([patch.z(cluster.center)]))[0] * (count > 0),
        in_noise=noisy,
    )


def _surroundings(
    patch: Patch, model: Model, roots: Roots, cluster: Cluster, reach: float
) -> tuple[complex, Beside]:
    """What the model makes of f round a point, apart from the point itself."""
    places, orders = patch.places, patch.orders
    if len(cluster.members):
        places = np.append(np.delete(roots.u, cluster.members), places)
        orders = np.append(np.delete(roots.signs, cluster.members), orders)
    distance = abs(places - cluster.center)
    close = np.argsort(distance, kind="stable")[:MOST_BESIDE]
    close = close[distance[close] < 1]
    beside = Beside(patch.z(places[close]), orders[close].astype(float))
    # The mean of log f on a circle is its value at the centre.
    ring = cluster.center + np.clip(10 * cluster.width, reach / 100, reach / 2) * 1j ** np.arange(4)
    z, center = patch.z(ring), complex(patch.z(cluster.center))
    logs = (
        model.log(ring) + patch.known_part(z) - cluster.order * np.log(z - center) - beside.log(z)
    )
    trend = model.trend(ring).imag
    logs.imag = np.unwrap(logs.imag - trend) + trend
    slope = (logs[0] - logs[2]) / (z[0] - z[2]) if len(cluster.members) else 0j
    return complex(logs.mean()), beside._replace(center=center, slope=slope)
