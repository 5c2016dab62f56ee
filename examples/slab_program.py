"""A solver that knows nothing of grpf_dist, for external_solver.py to drive.

It behaves like an old Fortran code: it reads an input deck, leaves a file in its working
folder and prints a banner and a number. It integrates u'' + (n k)² u = 0 through a slab, from
a wave that leaves on the left, and prints the wave that would have to come in from the right.
"""

import sys
from pathlib import Path

STEPS = 500  # Runge-Kutta's error then moves the first resonances by under 1e-7


def incoming_wave(k: complex, index: float, thickness: float) -> complex:
    h, rate = thickness / STEPS, -((index * k) ** 2)
    u, du = 1 + 0j, -1j * k
    for _ in range(STEPS):
        u1, du1 = du, rate * u
        u2, du2 = du + h / 2 * du1, rate * (u + h / 2 * u1)
        u3, du3 = du + h / 2 * du2, rate * (u + h / 2 * u2)
        u4, du4 = du + h * du3, rate * (u + h * u3)
        u += h / 6 * (u1 + 2 * u2 + 2 * u3 + u4)
        du += h / 6 * (du1 + 2 * du2 + 2 * du3 + du4)
    return (u - du / (1j * k)) / 2


if __name__ == "__main__":
    deck = {}
    for line in Path(sys.argv[1]).read_text().splitlines():
        name, *numbers = line.split()
        deck[name] = [float(number) for number in numbers]
    wave = incoming_wave(complex(*deck["WAVENUMBER"]), *deck["INDEX"], *deck["THICKNESS"])
    Path("slab.log").write_text(f"{deck}\n")
    print(" *** SLAB SOLVER ***")
    print(f" {STEPS} STEPS, INCOMING WAVE:")
    print(f" ({wave.real:24.16E},{wave.imag:24.16E})\n".replace("E", "D"))
