"""Arrays in the search: a few mixtures of their entries to fit, and residues and ranks after.

A random mixture has every pole that any entry has. The rings read the first mixture, and the
models fit them all with one denominator.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..geometry import Shape
from ..geometry.box import Box
from ..geometry.plane import grain
from ..geometry.scatter import lattice
from ..rational import Barycentric, aaa, basis
from .ledger import Ledger
from .points import Factor, Residue
from .settings import FIRST_NODES

# With so many mixtures a pole takes 7/6 of a sample. More would gain little, and cost time.
MIXTURES = 6
# Weights that are to serve every entry are fitted to so many.
FOR_RESIDUES = 32
# Cauchy's integral goes round a multiple pole at this share of its tile's radius.
CONTOUR = 1e-4
# Three samples this share of the radius apart differ only by noise from a straight line.
CLOSE = 1e-10
# An entry counts for less if it is noisier than the largest are, and than so many roundings.
NOISIER = 100
# An entry is weak in a good part of the domain if it is so at this share of the first samples.
GOOD_PART = 0.1
# Two estimates agree within so many errors.
AGREEING = 2
# A singular value counts towards a rank if it is so many times the error.
SIGNIFICANT = 30


class Combination(NamedTuple):
    """Weights on some of the ledger's samples for a pole's `residue`, and for its `leading` term.

    `error` is relative to that term.
    """

    samples: Ints
    residue: Complexes
    leading: Complexes
    error: float


@dataclass(eq=False)
class Background:
    """The samples of a tile of radius `scale`, and the log of what makes f smooth if divided out.

    That leaves out the factor of a pole at the pole's own place.
    """

    index: Ints
    scale: float
    divisor: Callable[[Complexes], Complexes]
    fit: Barycentric | None = None


class Mixer:
    """Fills in the ledger's `log` and `ratios` from its arrays. It needs the `triple`."""

    def __init__(self, shape: Shape, ledger: Ledger) -> None:
        self._ledger = ledger
        z = lattice(shape, shape.box)
        middle = z[shape.clearance(z).argmax()]
        apart = max(CLOSE * shape.radius, 64 * float(grain(middle)))
        # A power of two, so that the three are evenly spaced to the last bit.
        self.triple: Complexes = middle + 2 ** np.round(np.log2(apart)) * np.arange(3)
        self._scales: Floats | None = None
        self._mixed = 0

    def update(self) -> None:
        """Mix the arrays that have come."""
        ledger = self._ledger
        index = [at for at in range(self._mixed, len(ledger)) if at in ledger.extra]
        self._mixed = int(np.append(ledger.known, False).argmin())
        if not index:
            return
        if len(shapes := {array.shape for array in ledger.extra.values()}) > 1:
            raise ValueError(
                f"f gave arrays of the shapes {sorted(shapes)}. Its shape must not depend on z"
            )
        rows = np.array([ledger.extra[at].ravel() for at in index])
        if self._scales is None:
            self._scales = self._sizes(rows)
            count = min(FOR_RESIDUES, rows.shape[1])
            turns = np.random.PCG64(0).random_raw((rows.shape[1], count)) / 2.0**64
            self._mixing = np.exp(2j * np.pi * turns) / self._scales[:, None]
            ledger.ratios = np.ones((len(ledger), min(count, MIXTURES)), complex)
        mixed = rows @ self._mixing[:, :MIXTURES]
        ledger.log[index], ledger.ratios[index] = np.log(mixed[:, 0]), mixed / mixed[:, :1]

    def residue(self, factor: Factor, background: Background | None) -> Residue | None:
        """That of a pole from its ring, sharpened by the samples of its tile if those agree.

        The rank is the ring's, since the rounding of z − p there does not add to it.
        """
        ring = on_ring(factor, self._ledger)
        if ring is None or (found := self._combined(ring)) is None:
            return None
        if background and (fitted := self._combined(self._fitted(factor, background))):
            off = np.linalg.norm(fitted.array - found.array) / np.linalg.norm(found.array)
            if fitted.error < ring.error and (off < AGREEING * ring.error or factor.order < -1):
                return found._replace(array=fitted.array)
        return found

    def weakness(self) -> float:
        """By what factor an entry falls below the others, in a good part of the domain.

        A pole of that entry alone must be so much stronger to show there.
        """
        if self._scales is None:
            return 1.0
        first = [self._ledger.extra[at].ravel() for at in sorted(self._ledger.extra)[:FIRST_NODES]]
        scaled = abs(np.array(first)) / self._scales
        shares = np.quantile(scaled / scaled.max(axis=1, keepdims=True), GOOD_PART, axis=0)
        return float(1 / shares[np.median(scaled, axis=0) > 0.5].min(initial=1))

    def _fitted(self, factor: Factor, background: Background) -> Combination:
        """A fit's weights give the smooth part of any entry at the pole, or round it."""
        ledger, index, scale = self._ledger, background.index, background.scale
        u, divisor = (
            (ledger.z[index] - ledger.z[index[0]]) / scale,
            background.divisor(ledger.z[index]),
        )
        if background.fit is None:
            rows = np.array([ledger.extra[at].ravel() for at in index]) @ self._mixing
            rows *= np.exp(divisor.real.mean() - divisor)[:, None]
            background.fit = aaa(u, rows, np.linalg.norm(rows, axis=1), block=MIXTURES)
        fit, simple = background.fit, factor.order == -1
        offsets = np.zeros(1) if simple else CONTOUR * np.exp(2j * np.pi * np.arange(8) / 8)
        z = factor.z + scale * offsets
        terms = basis((z - ledger.z[index[0]]) / scale, fit.support) * fit.weights[0]
        terms /= terms.sum(axis=1)[:, None]
        cancelled = (
            abs(terms)
            @ np.linalg.norm(fit.values, axis=1)
            / np.linalg.norm(terms @ fit.values, axis=1)
        )
        support = (fit.support[:, None] == u).argmax(axis=1)
        weights = terms * np.exp(
            background.divisor(np.asarray(z, complex))[:, None] - divisor[support]
        )
        residue, leading = (
            (np.ones(1) if simple else offsets**k) @ weights / len(z) for k in (1, -factor.order)
        )
        error = SIGNIFICANT * max(fit.level, np.finfo(float).eps) * cancelled.max()
        return Combination(index[support], scale * residue, leading, float(error))

    def _sizes(self, rows: Complexes) -> Floats:
        """What each entry is divided by: its size, unless that would blow up its noise."""
        sizes, extra = np.median(abs(rows), axis=0), self._ledger.extra
        whole, eps = np.linalg.norm(sizes) or 1.0, np.finfo(float).eps
        a, b, c = (extra.get(at, 0 * rows[0]).ravel() for at in self._ledger.find(self.triple))
        # An entry that does not move at all may be the rounding of the largest.
        noise = np.where((a == b) | (b == c) | (a == c), eps * whole, abs(a - 2 * b + c))
        share = max(np.median(noise[sizes >= sizes.max() / 2]) / sizes.max(), NOISIER * eps)
        return np.asarray(np.maximum(sizes, noise / np.nan_to_num(share, nan=1, posinf=1)))

    def _combined(self, weights: Combination) -> Residue | None:
        extra = self._ledger.extra
        if not all(at in extra for at in weights.samples):
            return None
        arrays = np.array([extra[at] for at in weights.samples])
        shape, count = arrays.shape[1:], len(arrays)
        matrices = arrays.reshape(count, *shape[:1] or (1,), -1)
        # Rows and columns may be in any units.
        scales = self._sizes(arrays.reshape(count, -1)) if self._scales is None else self._scales
        scales = scales.reshape(matrices.shape[1:])
        rows = scales.max(axis=1, keepdims=True)
        matrices = matrices / rows / (scales / rows).max(axis=0)
        singular = np.linalg.svd(np.tensordot(weights.leading, matrices, 1), compute_uv=False)
        rank = max(1, int((singular > SIGNIFICANT * weights.error * singular[0]).sum()))
        return Residue(np.tensordot(weights.residue, arrays, 1), rank, weights.error)


def on_ring(factor: Factor, ledger: Ledger) -> Combination | None:
    """Laurent coefficients from a pole's ring. One more term takes up the error of its place."""
    order, radius = abs(factor.order), factor.radius
    if len(factor.ring) < order + 2 or not radius:
        return None
    powers = np.arange(order + 2)
    weights = np.linalg.pinv((radius / (factor.ring[:, None] - factor.z)) ** powers)
    error = factor.error / radius + np.finfo(float).eps
    return Combination(ledger.find(factor.ring), radius * weights[1], weights[order], error)


def nullity(factor: Factor, ledger: Ledger, scale: float) -> int:
    """That of a matrix at a root of its determinant, from the sketches of its inverse.

    As many singular values blow up on the ring, to far above their size at the distance `scale`.
    """
    near = [ledger.extra[at] for at in ledger.find(factor.ring) if at in ledger.extra]
    if factor.order < 2 or not near or near[0].ndim != 2:
        return 1
    singular = np.linalg.svd(near[0], compute_uv=False)
    threshold = min(_blown_up(ledger, factor.radius / scale), singular[0] / SIGNIFICANT)
    return int(np.clip((singular > threshold).sum(), 1, factor.order))


def is_singular(ledger: Ledger, z: complex, reach: float, scale: float) -> bool:
    """Whether the sketch of a matrix's inverse blows up at a sample within `reach` of z."""
    near = (ledger.extra.get(at) for at in ledger.within(Box(z, z).widened(reach)).tolist())
    sizes = [np.linalg.norm(sketch) for sketch in near if sketch is not None]
    return bool(sizes and max(sizes) > _blown_up(ledger, reach / scale))


def _blown_up(ledger: Ledger, share: float) -> float:
    """A size halfway, in its logarithm, from a usual sketch to one that much nearer to a mode."""
    sizes = [np.linalg.norm(ledger.extra[at]) for at in sorted(ledger.extra)[:FIRST_NODES]]
    return float(np.median(sizes) / np.sqrt(share))
