"""TM modes of a graphene sheet on silicon, on all four Riemann sheets at once.

    grpf-dist solve examples/graphene_line.py:f --rect -100 400 -100 400 --tol 1e-9

There are 12 roots and 4 double poles. The paper prints 10 of these 16 points: its run misses
the double poles at ±i and the two roots within 0.05 of each, whose orders sum to zero. Its
fourth root has a misprinted sign, and is 38.177725314480 + 32.529521045599i. Its digits need
the constants below; today's SI values move the roots by 5e-6.
"""

from typing import Any

import numpy as np

import grpf_dist as gd

DOMAIN = gd.Rectangle((-100, 400), (-100, 400))
STEP = 18.0  # the paper's, for method="classic"

LIGHT_SPEED = 299792458.0  # m/s
IMPEDANCE = 4e-7 * np.pi * LIGHT_SPEED  # of the vacuum, Ω
CHARGE = 1.602176565e-19  # C
HBAR = 1.05457168e-34  # J s
THERMAL_ENERGY = 1.3806488e-23 * 300  # J, at 300 K
CHEMICAL_POTENTIAL = 0.05 * CHARGE  # J
FERMI_SPEED = 1e6  # m/s
RELAXATION_TIME = 0.135e-12  # s
OMEGA = 2 * np.pi * 1e12  # rad/s
AIR, SILICON = 1.0, 11.9  # relative permittivities

DAMPED = OMEGA - 1j / RELAXATION_TIME
CARRIERS = np.log(2 + 2 * np.cosh(CHEMICAL_POTENTIAL / THERMAL_ENERGY))
SIGMA = -1j * CHARGE**2 * THERMAL_ENERGY * CARRIERS / (np.pi * HBAR**2 * DAMPED)
ALPHA = -3 * FERMI_SPEED**2 * SIGMA / (4 * DAMPED**2)  # the spatial dispersion
BETA = ALPHA / 3


def f(z: Any) -> Any:
    """The product over the sheets, at a normalised propagation coefficient or an array of them.

    `gd.sheet_product` builds such a product for you: see leaky_modes.py.
    """
    z = np.asarray(z, dtype=complex)
    sigma = SIGMA - (z * OMEGA / LIGHT_SPEED) ** 2 * (ALPHA + BETA)
    with np.errstate(all="ignore"):  # a node may hit a pole
        y1 = AIR / (IMPEDANCE * np.sqrt(AIR + z * z))
        y2 = SILICON / (IMPEDANCE * np.sqrt(SILICON + z * z))
        return (sigma + y1 + y2) * (sigma - y1 + y2) * (sigma + y1 - y2) * (sigma - y1 - y2)


if __name__ == "__main__":
    result = gd.solve(f, DOMAIN, tol=1e-9, vectorized=True)
    print(result)
