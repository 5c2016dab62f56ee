"""Responses whose poles are known, and how a fit of them is scored. Time goes as exp(+jωt)."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

BAND = (1.0, 2.0)


def noisy(values, level, rng):
    """With complex noise of this standard deviation in each entry."""
    shape = np.shape(values)
    return values + level * (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5


def peak(x, pole):
    """A resonance of height 1."""
    return -1j * pole.imag / (x - pole)


@dataclass
class Network:
    """Lossy modes on ports, behind cables: S = 1 + 2j Kᵀ (x - H - j K Kᵀ)⁻¹ K."""

    modes: np.ndarray
    couplings: np.ndarray
    delays: np.ndarray

    def __post_init__(self):
        loaded = np.diag(self.modes) + 1j * self.couplings @ self.couplings.T
        self.poles, vectors = np.linalg.eig(loaded)
        left, right = self.couplings.T @ vectors, np.linalg.solve(vectors, self.couplings)
        self.residues = 2j * left.T[:, :, None] * right[:, None]

    def __call__(self, x):
        x = np.asarray(x)[..., None]
        bare = np.eye(len(self.delays)) + np.tensordot(1 / (x - self.poles), self.residues, 1)
        cables = np.exp(-1j * x * self.delays)
        return cables[..., None] * bare * cables[..., None, :]

    def score(self, poles, errors, level):
        """Counts for these estimates. A pole is plain if its peak is 300 times the noise."""
        depth = self.poles.imag
        heights = np.linalg.norm(self.residues, axis=(1, 2)) / np.maximum(depth, 0.01)
        plain = (heights > 300 * level * len(self.delays)) & (depth < 0.05)
        gaps = abs(poles[:, None] - self.poles)
        return Counter(
            plain=plain.sum(),
            found=(gaps.min(axis=0, initial=np.inf) < depth / 10)[plain].sum(),
            reported=len(poles),
            false=((gaps / depth).min(axis=1) > 0.5).sum(),
            covered=(gaps.min(axis=1) <= errors).sum(),
        )


def random_network(rng, modes=None, ports=None, delay=3):
    modes, ports = modes or rng.integers(3, 13), ports or rng.integers(1, 4)
    return Network(
        rng.uniform(1.05, 1.95, modes) + 1j * 10 ** rng.uniform(-5, -2, modes),
        rng.normal(size=(modes, ports)) * 10 ** rng.uniform(-2.5, -1, (modes, 1)),
        rng.uniform(0, delay, ports),
    )
