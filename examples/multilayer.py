"""Modes of a lossy multilayered waveguide: a film between a metal and air.

    grpf-dist solve examples/multilayer.py:f --rect 1 2.5 -1 1 --tol 1e-9

There are 7 roots, just below the real axis. The branch point z = 1 lies on the domain's edge.
"""

from typing import Any

import numpy as np

import grpf_dist as gd

DOMAIN = gd.Rectangle((1, 2.5), (-1, 1))
STEP = 0.5  # the paper's, for method="classic"

FILM, SUBSTRATE, COVER = 1.5835, 0.065 - 4j, 1.0  # refractive indices
THICKNESS = 1.81  # µm
WAVELENGTH = 0.6328  # µm


def f(z: Any) -> Any:
    """The dispersion function at an effective index z, or at an array of them."""
    square = np.asarray(z, dtype=complex) ** 2
    kappa = np.sqrt(FILM**2 - square)
    substrate, cover = np.sqrt(square - SUBSTRATE**2), np.sqrt(square - COVER**2)
    phase = kappa * (2 * np.pi * THICKNESS / WAVELENGTH)
    cos, sin = np.cos(phase), np.sin(phase)
    with np.errstate(all="ignore"):  # a node may hit the 0/0 at z = FILM
        return 1j * (cover * cos - kappa * sin) + 1j * substrate * (cos + cover * sin / kappa)


if __name__ == "__main__":
    result = gd.solve(f, DOMAIN, tol=1e-9, vectorized=True)
    print(result)
