"""All the modes of a three-port ferrite junction, from its S-matrix.

    python examples/circulator.py        # also draws circulator.png

Three 50 Ω lines meet a ferrite disk. The model is Bosma's Green's function (1964), with a constant
gyrotropy κ/μ. Without a bias the clockwise and anticlockwise modes share a pole, of rank 2. The
bias parts them, and between the two the junction circulates. Time goes as exp(jωt), lengths are in
mm and frequencies in GHz.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import constants, special

import grpf_dist as gd

DOMAIN = gd.Rectangle((3.0, 13.0), (-0.2, 1.0))

RADIUS, HEIGHT, PERMITTIVITY = 5.0, 0.635, 14.5
HALF_ANGLE = 0.1  # of each line, as seen from the centre
LINE_OHMS = 50.0
BIASED = 0.12  # κ/μ
ORDERS = np.arange(-30, 31)
PORTS = np.exp(2j * np.pi / 3 * np.outer(range(3), ORDERS)) * np.sinc(ORDERS * HALF_ANGLE / np.pi)


def s_matrix(frequency: complex, gyrotropy: float = 0.0) -> Any:
    """The disk's impedance matrix as a sum over azimuthal orders, and from it S."""
    permeability = 1 - gyrotropy**2
    x = 2e6 * np.pi * frequency / constants.c * np.sqrt(PERMITTIVITY * permeability) * RADIUS
    ohms = constants.mu_0 * constants.c * np.sqrt(permeability / PERMITTIVITY)
    terms = 1 / (special.jvp(ORDERS, x) / special.jv(ORDERS, x) - gyrotropy * ORDERS / x)
    z = 1j * ohms * HEIGHT / (2 * np.pi * RADIUS * LINE_OHMS) * (PORTS * terms) @ PORTS.conj().T
    return np.linalg.solve(z + np.eye(3), z - np.eye(3))


if __name__ == "__main__":
    unbiased = gd.solve(gd.Response(s_matrix), DOMAIN)
    result = gd.solve(gd.Response(partial(s_matrix, gyrotropy=BIASED)), DOMAIN)
    print(unbiased.table(Q=True), result.table(Q=True), sep="\n\n")

    centre = result.poles[:2].real.mean()
    decibels = 20 * np.log10(abs(result.expansion(centre)[:, 0]))
    print(f"\nAt {centre:.2f} GHz, with no further solve: S11, S21, S31 = {decibels.round(1)} dB")
    ax = result.plot_expansion(entry=(2, 0), xlabel="frequency (GHz)", ylabel="|S31|")
    ax.figure.savefig("circulator.png", dpi=120)
