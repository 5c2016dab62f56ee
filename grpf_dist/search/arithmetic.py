"""A fingerprint of the last bits that this machine's arithmetic gives."""

from functools import cache
from hashlib import sha256

import numpy as np

# Large enough for the vector kernels of BLAS and LAPACK, and too small for their threads.
ROWS, COLUMNS = 26, 11


@cache
def fingerprint() -> str:
    """Differs between processors and libraries that would round a search's models differently."""
    x = np.linspace(0.1, 9.9, ROWS * COLUMNS).reshape(ROWS, COLUMNS)
    with np.errstate(all="ignore"):
        a = np.exp(1j * x**3) * np.log(x) + x**0.35 / np.exp(x)
        square = np.linalg.qr(a, mode="r") + a[:COLUMNS]
        results = (
            np.log(a),
            np.angle(a) + abs(a),
            a * a / (1 + a) @ square,
            np.linalg.svd(square).Vh,
            np.linalg.eigvals(square),
            np.linalg.lstsq(a.real, x[:, 0])[0],
        )
    return sha256(b"".join(result.tobytes() for result in results)).hexdigest()
