"""Rational and algebraic approximation of arrays, in barycentric form.

This is AAA (Nakatsukasa, Sète and Trefethen, 2018), with one denominator for all entries as in
its set-valued form (Lietaert, Meerbergen, Pérez and Vandereycken, 2022). With more `powers` than
one, the same least-squares null vector gives a Hermite–Padé approximant.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Complexes, Floats

# A lower degree leaves more samples to test the fit, so it is kept if its misfit is within this
# factor of the best.
NEARLY_BEST = 5
# Newton's method polishes a root by no more than this. A longer step belongs to a multiple root,
# whose parts are right only on average.
POLISH = 1e-12
# A root this far away, in units of the support's size, is as good as none.
FAR = 1e12


@dataclass
class Barycentric:
    """The relation Σ_k Σ_j weights[k, j] (f^p_k − values[j]^p_k) / (z − support[j]) = 0.

    With the `powers` (1,) it is the rational function Σ w f / (z − s) / Σ w / (z − s), and only
    then do `poles`, `residues` and calls apply.

    Attributes
    ----------
    support, values : m of the samples, with shapes (m,) and (m, entries).
    weights : a row for each power.
    misfit : f less the fit at each sample, as a share of its scale, with shape (n, entries).
    level : the error of f, as such a share, for which that misfit speaks.
    """

    support: Complexes
    values: Complexes
    weights: Complexes
    powers: tuple[int, ...]
    misfit: Complexes
    level: float

    def __call__(self, z: Complexes) -> Complexes:
        """The values at a 1-D array of points, with shape (len(z), entries)."""
        terms = basis(z, self.support) * self.weights[0]
        return np.asarray(terms @ self.values / terms.sum(axis=1)[:, None])

    @cached_property
    def poles(self) -> Complexes:
        return roots(self.support, self.weights[0])

    @property
    def residues(self) -> Complexes:
        """A row for each pole."""
        cauchy = 1 / (self.poles[:, None] - self.support)
        terms = cauchy * self.weights[0]
        return np.asarray(terms @ self.values / -(terms * cauchy).sum(axis=1)[:, None])


def basis(z: Complexes, support: Complexes) -> Complexes:
    """The Cauchy matrix, with each row scaled so that it is finite on a support point too."""
    gaps = z[:, None] - support
    gaps[gaps == 0] = 1 / FAR**8
    return np.asarray(abs(gaps).min(axis=1, keepdims=True) / gaps)


def aaa(
    z: Complexes,
    values: Complexes,
    scale: Floats | None = None,
    *,
    tol: float = 1e-14,
    most: int | None = None,
    block: int = 1,
    powers: tuple[int, ...] = (1,),
) -> Barycentric:
    """The fit of the lowest degree whose level reaches `tol`, or else is nearly the best.

    `z` must be distinct, and `values` has a row for each. A sample's error counts as a share of
    its `scale`, which by default is the largest row's norm. There are at `most` so many support
    points, by default as many as leave a tenth of the equations to spare. They are added in
    `block`s, unlike the paper's, which is faster and fits hardly worse.
    """
    values = values.reshape(len(z), -1)
    count, entries = values.shape
    if scale is None:
        scale = np.full(count, np.linalg.norm(values, axis=1).max() or 1.0)
    if most is None:
        most = int(0.9 * count * entries / (entries + len(powers)))
    loewner, most = Loewner(z, values, scale, powers), max(most, 1)
    error = np.linalg.norm(values - values.mean(axis=0), axis=1) / scale
    support: list[int] = []
    stages: list[Barycentric] = []
    while len(support) < most and not (stages and stages[-1].level <= tol):
        for _ in range(min(block, most - len(support))):
            error[support] = -1
            support.append(worst := int(error.argmax()))
            # A new support point mends the misfit round it too.
            reach = min(loewner.distance[worst, support].min(), abs(z - z[worst]).max())
            error /= 1 + 2 * reach / loewner.distance[worst]
        stages.append(loewner.fit(support))
        error = np.linalg.norm(stages[-1].misfit, axis=1)
    enough = max(tol, NEARLY_BEST * min(fit.level for fit in stages))
    fit = next(fit for fit in stages if fit.level <= enough)
    # Each support point too many makes a spurious pole, so the last block is bisected.
    too_few = (len(fit.support) - 1) // block * block
    while (size := (too_few + len(fit.support)) // 2) > too_few:
        if (lower := loewner.fit(support[:size])).level <= enough:
            fit = lower
        else:
            too_few = size
    return fit


class Loewner:
    """The divided differences of some samples, from which a fit on any support is drawn."""

    def __init__(
        self, z: Complexes, values: Complexes, scale: Floats, powers: tuple[int, ...]
    ) -> None:
        self._z, self._values, self._scale, self._powers = z, values, scale, powers
        gaps = z[:, None] - z
        np.fill_diagonal(gaps, np.inf)
        self._cauchy, self.distance = 1 / gaps, abs(gaps)
        self._raised = np.array([values**p for p in powers]).transpose(1, 2, 0)
        self._sizes = scale[:, None] ** np.array(powers)

    @np.errstate(all="ignore")
    def fit(self, support: list[int]) -> Barycentric:
        raised, cauchy = self._raised, self._cauchy[:, support]
        count, entries, kinds = raised.shape
        system = (raised[..., None] - raised[support].transpose(1, 2, 0)) * cauchy[:, None, None]
        system = system.reshape(count, entries, -1)
        # Sinkhorn's balancing (not in the paper) makes each sample count by its own scale.
        sizes = (self._sizes[..., None] + self._sizes[support].T) / self.distance[:, None, support]
        sizes, columns = sizes.reshape(count, -1), self._sizes[support].T.ravel() ** -0.5
        for _ in range(2):
            rows = 1 / (sizes @ columns)
            rows[support] = 0
            columns = 1 / (rows @ sizes)
        balanced = (system * (rows[:, None] * columns)[:, None]).reshape(count * entries, -1)
        balanced[~np.isfinite(balanced)] = 0
        right = np.linalg.svd(np.linalg.qr(balanced, mode="r")).Vh
        weights = (right[-1].conj() * columns).reshape(kinds, -1)

        # One Newton step in f turns the relation's residual into an error of f.
        slope = sum(
            p * self._values ** (p - 1) * (cauchy @ w)[:, None]
            for p, w in zip(self._powers, weights, strict=True)
        )
        misfit = system @ weights.ravel() / (slope * self._scale[:, None])
        misfit[support] = 0
        misfit[~np.isfinite(misfit)] = 1
        freedom = max((count - len(support)) * entries - weights.size + 1, 1)
        level = float(np.linalg.norm(misfit)) * (entries / freedom) ** 0.5
        z, values = self._z[support], self._values[support]
        return Barycentric(z, values, weights, self._powers, misfit, level)


@np.errstate(all="ignore")
def roots(support: Complexes, weights: Complexes) -> Complexes:
    """The roots of Σ weight / (z − support), or of its determinant if the weights are matrices.

    In t = 1 / (z − s), for one support point s, they are the eigenvalues of a diagonal matrix
    plus one of low rank. A step of Newton's method then takes off the eigensolver's rounding.
    """
    width = 1 if weights.ndim == 1 else weights.shape[1]
    blocks = weights.reshape(-1, width, width)
    pivot = abs(weights if width == 1 else np.linalg.det(blocks)).argmax()
    others, size = np.arange(len(support)) != pivot, abs(support - support[pivot]).max()
    t = np.repeat(1 / (support[others] - support[pivot]), width)
    inverse = 1 / blocks[pivot] if width == 1 else np.linalg.pinv(blocks[pivot])
    update = t[:, None] * (blocks[others] @ inverse).reshape(-1, width)
    matrix = np.diag(t) + np.tile(update, len(support) - 1)
    matrix[~np.isfinite(matrix)] = 0
    z = 1 / np.linalg.eigvals(matrix)
    far = FAR * size * np.exp(1j * np.arange(len(z)))
    z = support[pivot] + np.where(abs(z) < FAR * size, z, far)
    if width > 1:
        return np.asarray(z)
    cauchy = 1 / (z[:, None] - support)
    step = cauchy @ weights / (cauchy**2 @ weights)
    apart = abs(z[:, None] - z) + np.diag(np.full(len(z), np.inf))
    room = np.minimum(apart.min(axis=1, initial=np.inf), 1 / abs(cauchy).max(axis=1, initial=0))
    return np.asarray(z + np.where(abs(step) < np.minimum(1e-8 * room, POLISH * size), step, 0))
