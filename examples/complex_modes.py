"""Complex modes of a circular waveguide loaded with a dielectric rod.

    grpf-dist solve examples/complex_modes.py:f --disk 0 1 --step 0.15 --tol 1e-9

There are 12 roots and 2 double poles. Two misprints of the paper are corrected: each radius
in a denominator is multiplied by k0, and the last row is divided by κ2, without which the
poles would be simple. The paper's digits need c = 3e8 m/s.
"""

from typing import Any

import numpy as np
from scipy.special import jv, jvp, yv, yvp

import grpf_dist as gd

DOMAIN = gd.Disk(0, 1)
STEP = 0.15

LIGHT_SPEED = 3e8  # m/s
ROD_RADIUS = 6.35e-3  # m
GUIDE_RADIUS = 10e-3  # m
PERMITTIVITY = 10  # of the rod
M = 1  # the azimuthal order
SCALE = 10  # the paper plots a tenth of the normalised propagation coefficient


def f(z: Any, frequency: float = 5e9) -> Any:
    """The determinant of the boundary conditions at a point or an array of points.

    The propagation coefficient is ``SCALE * z * k0``, and the frequency is in hertz.
    """
    gamma = SCALE * np.asarray(z, dtype=complex)
    k0 = 2 * np.pi * frequency / LIGHT_SPEED
    a, b = k0 * ROD_RADIUS, k0 * GUIDE_RADIUS
    k1, k2 = np.sqrt(gamma**2 + PERMITTIVITY), np.sqrt(gamma**2 + 1)

    with np.errstate(all="ignore"):  # a node may hit a pole
        # Place 1 is just inside the rod, 2 just outside it, and 3 at the wall.
        j1, dj1 = jv(M, k1 * a), 1j * jvp(M, k1 * a) / k1
        j2, dj2 = jv(M, k2 * a), 1j * jvp(M, k2 * a) / k2
        y2, dy2 = yv(M, k2 * a), 1j * yvp(M, k2 * a) / k2
        j3, dj3 = jv(M, k2 * b), 1j * jvp(M, k2 * b) / k2
        y3, dy3 = yv(M, k2 * b), 1j * yvp(M, k2 * b) / k2
        p1, p2, p3 = gamma * M / (a * k1**2), gamma * M / (a * k2**2), gamma * M / (b * k2**2)
        zero = np.zeros_like(gamma)
        matrix = np.array(
            [
                [-j1, zero, j2, y2, zero, zero],
                [zero, j1, zero, zero, -j2, -y2],
                [-p1 * j1, -dj1, p2 * j2, p2 * y2, dj2, dy2],
                [-PERMITTIVITY * dj1, -p1 * j1, dj2, dy2, p2 * j2, p2 * y2],
                [zero, zero, j3, y3, zero, zero],
                [zero, zero, p3 * j3, p3 * y3, dj3, dy3],
            ]
        )
        return np.linalg.det(np.moveaxis(matrix, (0, 1), (-2, -1)))


if __name__ == "__main__":
    result = gd.solve(f, DOMAIN, step=STEP, tol=1e-9, vectorized=True)
    print(result)
