"""What a patch of samples can tell that a rational model of it could not take up.

A small change of a model N/D changes log f by a polynomial over N·D. Any other change shows as a
misfit. A zero and a pole at p, a distance d apart, change it by d / (u − p), so the part of that
which no such polynomial matches says how faint a pair the samples would betray.
"""

import numpy as np

from ...arrays import Complexes, Floats


class Sensitivity:
    """For samples at u, and a model with the zeros and poles `roots`."""

    def __init__(self, u: Complexes, roots: Complexes) -> None:
        self._u, self._roots = u, roots
        self._far = np.maximum(1, abs(roots))
        count = len(roots) + 1
        basis = self._basis = u[:count]
        product = ((u[:, None] - roots) / self._far).prod(axis=1)
        gaps = u[:, None] - basis
        gaps[np.arange(count), np.arange(count)] = 1
        weights = product / gaps.prod(axis=1)
        self._weights = weights[:count]
        # Each other sample gives a divided difference that is blind to the model's changes.
        blind = self._weights[:, None] / (weights[count:] * -gaps[count:].T)
        blind = np.vstack([blind, np.eye(len(u) - count)])
        blind[~np.isfinite(blind)] = 0
        self._blind = np.linalg.qr(blind).Q

    def unexplained(self, misfit: Complexes) -> float:
        """The size of what no change of the model can take from the misfit."""
        return float(np.linalg.norm(misfit @ self._blind))

    def to_pair(self, places: Complexes) -> Floats:
        """The misfit that a pair of unit width leaves, at each of the places."""
        gaps = self._u - places[:, None]
        return np.asarray(
            np.linalg.norm(1 / np.where(gaps == 0, 1e-30, gaps) @ self._blind, axis=1)
        )

    def shifts(self) -> Complexes:
        """A row for each root: how it moves, but for sign, with log f at each sample."""
        roots, gaps = self._roots, self._basis - self._roots[:, None]
        apart = (roots[:, None] - roots) / self._far
        np.fill_diagonal(apart, 1 / self._far)
        scale = np.exp(np.log(-gaps).sum(axis=1) - np.log(apart).sum(axis=1))
        rows = np.zeros((len(roots), len(self._u)), complex)
        rows[:, : len(self._basis)] = scale[:, None] * self._weights / gaps
        return np.asarray(rows - rows @ self._blind.conj() @ self._blind.T)
