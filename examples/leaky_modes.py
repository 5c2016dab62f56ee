"""Guided and leaky TE modes of a film on a substrate, across a branch cut.

    python examples/leaky_modes.py

The field's decay rate in the substrate is a square root, whose branch point z = 1.5 and cut
lie inside the domain. The product over both signs of that root has no cut, and the sheet of
each of its zeros tells what kind of mode it is.
"""

from typing import Any

import numpy as np

import grpf_dist as gd

DOMAIN = gd.Rectangle((1.1, 2.05), (-0.3, 0.3))

FILM, SUBSTRATE, COVER = 2.0, 1.5, 1.0  # refractive indices
THICKNESS = 6.0  # times the free-space wavenumber


def dispersion(z: Any, sign: int) -> Any:
    """Vanishes at a mode's effective index z. With sign +1 the field decays into the substrate."""
    square = np.asarray(z, dtype=complex) ** 2
    substrate = sign * np.sqrt(square - SUBSTRATE**2)
    cover = np.sqrt(square - COVER**2)  # its cut lies outside the domain
    kappa = np.sqrt(FILM**2 - square)  # the result is even in this root, so it needs no sign
    cos = np.cos(kappa * THICKNESS)
    sin_over_kappa = THICKNESS * np.sinc(kappa * THICKNESS / np.pi)
    return (kappa**2 - substrate * cover) * sin_over_kappa - (substrate + cover) * cos


f = gd.sheet_product(dispersion, 1)


def kind(point: Any) -> str:
    """Name the mode at one of ``result.points``."""
    if f.sheets(point) == [(1,)]:
        return "guided"
    return "leaky" if abs(point.z.imag) > point.radius else "improper"


if __name__ == "__main__":
    result = gd.solve(f, DOMAIN, tol=1e-9, vectorized=True)
    for point in result.points:
        print(f"{point.z:z.8f}  {kind(point)}")
