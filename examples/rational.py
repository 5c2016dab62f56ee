"""The paper's first figure: roots of orders 1, 2 and 3, and a simple pole.

    grpf-dist solve examples/rational.py:f --rect -2 2 -2 2 --tol 1e-9

The colours go round each point as many times as its order.
"""

from typing import Any

import grpf_dist as gd

DOMAIN = gd.Rectangle((-2, 2), (-2, 2))
STEP = 0.1  # the paper's, for method="classic"


def f(z: Any) -> Any:
    """The function at a point, or at an array of points."""
    return (z - 1) * (z - 1j) ** 2 * (z + 1) ** 3 / (z + 1j)


if __name__ == "__main__":
    result = gd.solve(f, DOMAIN, tol=1e-9, vectorized=True)
    print(result)
