"""Resonances of a dielectric slab, from a separate program that is run for each point.

    python examples/external_solver.py

The exact wavenumbers are (m π - i log((n + 1) / (n - 1))) / (n d), for index n and thickness d.
"""

import sys
from pathlib import Path

import grpf_dist as gd

DOMAIN = gd.Rectangle((1, 5.5), (-1.2, 0.3))

DECK = """\
INDEX       2.0
THICKNESS   1.0
WAVENUMBER  {re} {im}
"""

# Any executable goes here. This one is in Python so that the example needs no compiler.
PROGRAM = [sys.executable, "-S", str(Path(__file__).resolve().with_name("slab_program.py"))]

f = gd.Command([*PROGRAM, "slab.in"], inputs={"slab.in": DECK}, timeout=60)

if __name__ == "__main__":
    result = gd.solve(f, DOMAIN, tol=1e-6, workers=2)
    print(result)
