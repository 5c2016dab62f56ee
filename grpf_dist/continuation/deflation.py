"""What is left of f when a result's points are divided out, as a rational function."""

import warnings

import numpy as np

from ..arrays import Complexes, Floats
from ..geometry import Shape
from .diagram import Solved

# A fit takes so many samples, no nearer to a point than this share of the radius, and follows
# them to this relative error. With fewer than so many, there is none.
SAMPLES, KEEP_OFF, FIT_ERROR, FEWEST_SAMPLES = 48, 0.01, 1e-13, 8


def deflated(solved: Solved, shape: Shape) -> tuple[Complexes, Complexes]:
    """Well-spread samples of log f, with the points divided out."""
    z, log = solved.result.samples.z, solved.result.samples.log
    usable = np.isfinite(log)
    for point in solved.found:
        usable &= abs(z - point.z) > KEEP_OFF * shape.radius
    z, log = z[usable], log[usable]
    chosen: list[int] = []
    room: Floats = shape.radius - shape.clearance(z) / 2  # those by the boundary see furthest
    while len(chosen) < min(SAMPLES, len(z)):
        chosen.append(int(room.argmax()))
        room = np.minimum(room, abs(z - z[chosen[-1]]))
    z, log = z[chosen], log[chosen]
    return z, log - sum(point.order * np.log(z - point.z) for point in solved.found)


def zeros_and_poles(z: Complexes, log: Complexes, shape: Shape) -> tuple[Complexes, Complexes]:
    """Those of a rational fit to the samples. Most only imitate something else."""
    from scipy.interpolate import AAA  # slow to import

    if len(z) < FEWEST_SAMPLES:
        return np.empty(0, complex), np.empty(0, complex)
    u, values = (z - shape.center) / shape.radius, np.exp(log - log.real.max())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it need not converge
        try:
            fit = AAA(u, values, rtol=FIT_ERROR, max_terms=len(u) // 2, clean_up=False)
            zeros, poles = fit.roots(), fit.poles()
        except (np.linalg.LinAlgError, ValueError):
            zeros = poles = np.empty(0, complex)
    return shape.center + shape.radius * zeros, shape.center + shape.radius * poles
