"""The first samples of the adaptive method."""

import numpy as np

from ..arrays import Complexes
from ..geometry.initial import estimate_nodes
from ..geometry.mesh import Mesh
from ..geometry.plane import Neighbours
from ..geometry.scatter import CELLS, lattice, spread
from .adaptive.sampling import ON_BOUNDARY
from .classic.checks import wanted_for_checks
from .settings import FIRST_NODES, Settings

# A known value within this share of the step takes the place of a node.
STANDS_IN = 0.6
# Rows of points tend to lie along the real axis, and some leave no trace a few spacings away.
# So these shares of its length get a sample,
ON_AXIS = np.array([0.2713, 0.6931])
# off it by this share of the radius, since a cut may lie there too.
OFF_AXIS = 1.7e-5j
# On a wide cluster the first round takes all slots but so many, for an array's noise or the like,
SPARED = 3
# and at most so many.
MOST_FIRST = 1024


def first_samples(settings: Settings, mesh: Mesh | None, known: Complexes) -> Complexes:
    """The nodes of the mesh, or else points spread evenly, but for those that have a stand-in."""
    z = _spread(settings) if mesh is None else mesh.z
    if len(known):
        z = z[Neighbours(known).nearest(z, 1)[0][:, 0] > STANDS_IN * settings.step]
    return np.concatenate([z, settings.nodes])


def _spread(settings: Settings) -> Complexes:
    shape, box = settings.shape, settings.shape.box
    fewest = round(estimate_nodes(settings.domain, settings.step))
    count = max(fewest, min((settings.width or 0) - SPARED, MOST_FIRST))
    axis = box.low.real + ON_AXIS * (box.high - box.low).real + OFF_AXIS * shape.radius
    axis = axis[(shape.clearance(axis) > 0) & (count >= FIRST_NODES)]
    spots = lattice(shape, box, max(CELLS, 2 * count))
    gap = abs(spots[:, None] - axis).min(axis=1, initial=4 * shape.radius)
    outer = shape.clearance(spots) < 1e-9 * shape.radius
    chosen = spread(spots, count - len(axis), gap, np.where(outer, ON_BOUNDARY, 1))
    z = np.append(axis, spots[chosen])
    more = wanted_for_checks(shape, z) if count >= FIRST_NODES else z[:0]
    return np.append(z[: len(z) - len(more) * (count > fewest)], more)
