"""Least squares for poles that all entries share, over a polynomial background.

The residues are linear unknowns, so only the poles are iterated on. Frequencies lie in [-1, 1].
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..arrays import Complexes, Floats

# Vector fitting costs as much again for each column, and a few mixtures show every pole.
MIXTURES = 4
# A pole further out than this acts as a polynomial, and only spoils the conditioning.
FARTHEST = 100.0
# The most steps of either iteration. A model that is worth keeping gets further turns.
STEPS = 4
# An iteration ends when a step gains less than this many variances of one value.
SMALL_GAIN = 0.5
# The shares of a Gauss-Newton step that are tried in turn.
STEP_LENGTHS = (1.0, 0.3, 0.05)
# With no more rows than this, a model can come close to interpolating them.
FEW_SAMPLES = 150
# What counts as no spare row, since the count is divided by.
NO_SPARE = 1e-3


@dataclass(frozen=True, eq=False)
class Data:
    """What is fitted: a row of `values` for each x, already multiplied by its weight.

    The columns may be combinations of more `entries`. No misfit under `floor` is sought.
    """

    x: Floats
    weights: Floats
    values: Complexes
    entries: int
    floor: float

    @cached_property
    def mixtures(self) -> Complexes:
        """A few fixed combinations of the columns."""
        count = self.values.shape[1]
        if count <= MIXTURES:
            return self.values
        phases = np.random.default_rng(0).random((count, MIXTURES))
        return np.asarray(self.values @ np.exp(2j * np.pi * phases) / np.sqrt(self.entries))

    def thinned(self, stride: int) -> "Data":
        """Some of the rows of the mixtures."""
        values = self.mixtures[::stride]
        return Data(self.x[::stride], self.weights[::stride], values, values.shape[1], self.floor)

    def freedom(self, poles: int, terms: int) -> int:
        """The complex values, less the unknowns of such a model."""
        return (len(self.x) - poles - terms) * self.entries - poles


def basis(x: Floats | Complexes, poles: Complexes, terms: int) -> Complexes:
    """A column 1 / (x - pole) for each pole, and then Chebyshev polynomials."""
    return np.hstack([1 / (x[:, None] - poles), chebvander(x, terms - 1)])


def triangle(matrix: Complexes) -> Complexes:
    """The R of its QR factorisation."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


class Model:
    """The best fit with given poles and so many polynomial terms."""

    def __init__(self, data: Data, poles: Complexes, terms: int) -> None:
        self.data, self.poles, self.terms = data, poles, terms
        self.freedom = data.freedom(len(poles), terms)
        columns = data.weights[:, None] * basis(data.x, poles, terms)
        self.q, r = np.linalg.qr(columns)
        self._spread = np.linalg.norm(_inverse(r)[: len(poles)], axis=1)
        self.coefficients = np.linalg.solve(_regular(r), self.q.conj().T @ data.values)
        self.residual = data.values - columns @ self.coefficients
        self.squares = float(np.nan_to_num(np.vdot(self.residual, self.residual).real, nan=np.inf))

    @cached_property
    def variance(self) -> float:
        """That of the noise in one entry, and no less than the floor's."""
        return max(self.squares / (self.spare * self.data.entries), self.data.floor**2)

    @cached_property
    def spare(self) -> float:
        """How many rows are left over to test the model.

        Entries may share their noise, which poles then interpolate as they would a scalar's. So
        a pole takes two rows, or, where rows are few, its leverage in the worst direction.
        """
        rows, count = len(self.data.x), len(self.poles)
        if rows > FEW_SAMPLES or self.data.entries == 1 or not count or self.squares == np.inf:
            return max(rows - 2 * count - self.terms, NO_SPARE)
        jacobian = self._slopes()[:, None] * triangle(self.residues.T)
        blocks = np.linalg.qr(jacobian.reshape(-1, count))[0].reshape(jacobian.shape)
        leverage = np.linalg.eigvalsh(blocks @ blocks.conj().transpose(0, 2, 1))[:, -1]
        return max(rows - count - self.terms - float(leverage.sum()), NO_SPARE)

    @property
    def residues(self) -> Complexes:
        """A row for each pole."""
        return np.asarray(self.coefficients[: len(self.poles)], complex)

    def importance(self) -> Floats:
        """By how much the squares would grow without each pole, if the others stayed put."""
        return np.asarray((np.linalg.norm(self.residues, axis=1) / self._spread) ** 2)

    def overlaps(self) -> Floats:
        """For each pole, its column's norm over that of the part which no others can imitate."""
        columns = self.data.weights[:, None] / (self.data.x[:, None] - self.poles)
        return np.asarray(np.linalg.norm(columns, axis=0) * self._spread)

    def refined(self) -> "Model":
        """The model with its poles moved to where they fit best."""
        best = self
        if not len(self.poles):
            return best
        for step in Model._relocated, Model._descended:
            for _ in range(STEPS):
                last, best = best, min(best, step(best), key=lambda model: model.squares)
                variance = max(best.squares / best.freedom, self.data.floor**2)
                if last.squares - best.squares < SMALL_GAIN * variance:
                    break
        return best

    def deviations(self) -> Floats:
        """The standard deviation of each pole, by linearisation.

        It is the larger of the usual estimate and White's, which holds too where the noise
        differs between frequencies or is shared between entries.
        """
        inverse, gradients = self._linearised()
        usual = np.linalg.norm(inverse, axis=1) * np.sqrt(self.variance)
        white = np.linalg.norm(inverse @ (inverse.conj().T @ gradients.T), axis=1)
        white *= np.sqrt(self.data.freedom(0, 0) / self.freedom)
        return np.asarray(np.maximum(usual, white))

    def _moved(self, poles: Complexes) -> "Model":
        if not np.isfinite(poles).all():
            return self
        return Model(self.data, poles / np.maximum(1, abs(poles) / FARTHEST), self.terms)

    def _outside(self, columns: Complexes) -> Complexes:
        """The part of the columns that the residues and the polynomial cannot fit."""
        return np.asarray(columns - self.q @ (self.q.conj().T @ columns))

    def _relocated(self) -> "Model":
        """A step of relaxed vector fitting (Gustavsen, 2006), which needs no good start."""
        q, r = np.linalg.qr(basis(self.data.x, self.poles, 1))
        rows = np.vstack([self._outside(column[:, None] * q) for column in self.data.mixtures.T])
        if not np.isfinite(rows).all():
            return self
        null = np.linalg.svd(triangle(rows))[2][-1].conj()
        denominator = np.linalg.solve(_regular(r), null)
        matrix = np.diag(self.poles) - denominator[:-1] / denominator[-1]
        return self._moved(np.linalg.eigvals(matrix) + 0j) if np.isfinite(matrix).all() else self

    def _descended(self) -> "Model":
        """A step of variable projection (Golub and Pereyra, 1973), which removes the bias."""
        inverse, gradients = self._linearised()
        step = inverse @ (inverse.conj().T @ gradients.sum(axis=0))
        trials = (self._moved(self.poles + length * step) for length in STEP_LENGTHS)
        return next((trial for trial in trials if trial.squares < self.squares), self)

    def _slopes(self) -> Complexes:
        return self._outside(self.data.weights[:, None] / (self.data.x[:, None] - self.poles) ** 2)

    def _linearised(self) -> tuple[Complexes, Complexes]:
        """The inverse R factor of Kaufman's Jacobian, and each row's share of the gradient."""
        slopes = self._slopes()
        # A pole's column is the Kronecker product of its slope and its residues.
        left, right = triangle(slopes), triangle(self.residues.T)
        jacobian = (left[:, None] * right).reshape(len(left) * len(right), len(self.poles))
        gradients = slopes.conj() * (self.residual @ self.residues.conj().T)
        return _inverse(triangle(jacobian)), gradients


def _regular(r: Complexes) -> Complexes:
    """A triangular factor with no zero on its diagonal, which poles that coincide would leave."""
    return np.asarray(r + np.diag(np.where(r.diagonal() == 0, np.finfo(float).eps, 0)))


def _inverse(r: Complexes) -> Complexes:
    return np.asarray(np.linalg.inv(_regular(r)), complex)
