"""The one model of f on a patch of samples, and its one error estimate.

With g = f / trend, the model is a relation P₀ + P₁ g + P₂ g² = 0 between polynomials. Without P₂
it is a rational function, and with it a quadratic Hermite–Padé approximant, which has two sheets.
If g has several entries, each has its own P₀.

The estimate is that of linearised least squares. The Jacobian J says how the samples' relative
values move with the coefficients. So a quantity with gradient a has the error `level` · |a J⁺|,
and of a change of the samples, only the part outside J's range can show as a misfit.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ...geometry.plane import distance_to_segment
from ...rational import aaa, basis, roots
from .trend import Trend

RATIONAL, TWO_SHEETS = (1,), (1, 2)
# The degree stops rising at this misfit, which is the rounding of a good f.
ROUNDING = 6e-15
# A fit with two sheets rounds so many times worse.
WORSE = 10
# The fit leaves this share of the samples to spare, as a test of it.
SPARE_SHARE = 1 / 9
# It leaves so many at least. The chance that they all miss a signal by a factor ε is then ε⁶.
FEWEST_SPARE = 3
# A model is lean if it takes up less than this share of the samples.
LEAN = 0.7
# Support points are added so many at a time. One at a time fits hardly better, and is slower.
BLOCK = 6
# A line passes through a branch point that is within so many errors of it,
THROUGH = 100
# and within this distance.
TOUCHING = 1e-3
# Values this far from their mean, as a logarithm, would overflow in the fit's products.
DEEPEST = 80


class Values(NamedTuple):
    """Samples at u, with the value ``exp(log) * direction``. A scalar's direction is 1.

    Each is `noisier` than the model's level by a factor of its own.
    """

    u: Complexes
    log: Complexes
    direction: Complexes
    noisier: Floats

    def take(self, at: Ints | Bools | slice) -> "Values":
        return Values(self.u[at], self.log[at], self.direction[at], self.noisier[at])

    def first(self) -> "Values":
        """Their first entry, as a scalar."""
        log = self.log + np.log(self.direction[:, 0])
        return self._replace(log=log, direction=np.ones((len(log), 1), complex))


class Roots(NamedTuple):
    """Places, and for each a row of independent shifts, whose norm is its error."""

    u: Complexes
    shifts: Complexes


class Model:
    """The fit of the lowest degree that reaches the `floor`, or else nearly the best.

    Attributes
    ----------
    level : the relative error of f for which the misfit would speak.
    unknowns : how many samples the fit takes up.
    """

    def __init__(self, values: Values, trend: Trend, powers: tuple[int, ...], floor: float) -> None:
        self.values, self.trend, self.powers, self.floor = values, trend, powers, floor
        count, entries = values.direction.shape
        modulus = (values.log - trend(values.u)).real
        self._offset = float(modulus.max() + modulus.min()) / 2
        self._g, scale = self._detrended(values)
        each = 1 + len(powers) / entries
        spare = max(FEWEST_SPARE, int(SPARE_SHARE * count))
        most, tol = (
            int((count - spare + 1) / each),
            max(floor, ROUNDING * WORSE ** (len(powers) - 1)),
        )
        self._fit = fit = aaa(
            values.u, self._g, scale, tol=tol, most=most, block=BLOCK, powers=powers
        )
        self.level = fit.level if np.ptp(modulus) < 2 * DEEPEST else 1.0
        self.unknowns = each * len(fit.support)
        self._p0: Complexes = -np.sum([w[:, None] * fit.values**p for p, w in self._terms], 0)

    @property
    def error(self) -> float:
        """The relative error of a sample, on which all other errors rest."""
        return max(self.level, self.floor, ROUNDING)

    @property
    def lean(self) -> bool:
        """Whether a higher degree was on offer, and did not help."""
        return bool(self.unknowns < LEAN * len(self.values.u))

    @property
    def two_sheets(self) -> bool:
        return self.powers == TWO_SHEETS

    @property
    def misfit(self) -> Complexes:
        """The relative misfit of the first entry at each sample."""
        return self._fit.misfit[:, 0]

    @cached_property
    def zeros(self) -> Roots:
        """Those of the first entry, on any sheet."""
        return self._roots(self._p0[:, 0], 0)

    @cached_property
    def poles(self) -> Roots:
        """Those on any sheet."""
        return self._roots(self._fit.weights[-1], -1)

    @cached_property
    def meetings(self) -> Roots:
        """The roots of P₁² − 4 P₀ P₂, where two sheets meet. One of odd order is a branch point."""
        support, u = self._fit.support, self._meetings
        cauchy = 1 / (u[:, None] - support)
        p0, p1, p2 = self._coefficients @ cauchy.T
        gradient = np.hstack([part[:, None] * cauchy for part in (-4 * p2, 2 * p1, -4 * p0)])
        slope = -(gradient * np.tile(cauchy, 3)) @ self._coefficients.ravel()
        return Roots(u, self._shifts(-gradient / slope[:, None]))

    def pair_widths(self) -> Floats:
        """For each pole, how far it is from cancelling: from a zero, or for an array its like."""
        poles = self.poles.u
        apart = abs(poles[:, None] - self.zeros.u).min(axis=1, initial=np.inf)
        if self._g.shape[1] == 1 and not self.two_sheets:
            return np.asarray(apart)
        # Another entry, or the other sheet, may have that zero. So the residue counts too.
        cauchy, weights = 1 / (poles[:, None] - self._fit.support), self._fit.weights
        above = cauchy @ (weights[0][:, None] if self.two_sheets else self._p0)
        residue = np.linalg.norm(above, axis=1) / abs(cauchy**2 @ weights[-1])
        widths = np.nan_to_num(residue / np.linalg.norm(self._g[self.beside(poles)], axis=1))
        widths[abs(cauchy).max(axis=1) * ROUNDING > 1] = 0  # a support point with no weight
        return np.asarray(np.maximum(widths, apart) if self.two_sheets else widths)

    @cached_property
    def unexplained(self) -> float:
        """The size of the misfit that no change of the coefficients could take away."""
        left = np.linalg.norm(self._fit.misfit.ravel() @ self._tangent[1])
        return max(float(left), ROUNDING / 10)

    def sensitivity(self, places: Complexes) -> Floats:
        """The misfit that a pair of unit width would leave, at each of the places.

        A zero and a pole at p, d apart, change f by the share d / (u − p). In an array, a pole
        may have a residue of any direction, and the one that shows least counts. Its width is
        then the residue over the size of the samples beside it.
        """
        (count, entries), outside = self._g.shape, self._tangent[1]
        gaps = self.values.u - places[:, None]
        signal = 1 / np.where(gaps == 0, 1e-30, gaps) / self.values.noisier
        if entries == 1:
            signal *= np.sign(self._g[:, 0])
            return np.asarray(np.linalg.norm(signal @ outside, axis=1))
        size = np.linalg.norm(self._g, axis=1)
        signal *= size[self.beside(places), None] / size
        shown = (signal @ outside.reshape(count, -1)).reshape(len(places), entries, -1)
        return np.asarray(np.linalg.svd(shown, compute_uv=False)[:, -1])

    def beside(self, places: Complexes) -> Ints:
        """The second nearest sample to each place. The nearest may be all pole."""
        return np.asarray(np.argpartition(abs(places[:, None] - self.values.u), 1)[:, 1])

    def residual(self, values: Values) -> Complexes:
        """The relative misfit of each entry at any samples, from the nearest sheet."""
        return self._residual(values, basis(values.u, self._fit.support))

    def uncertainty(self, values: Values) -> Floats:
        """The error of the prediction at some samples, together with their own."""
        shifts = self._shifts(self._jacobian(values)).reshape(len(values.u), -1)
        return np.asarray(np.hypot(np.linalg.norm(shifts, axis=1), self.error))

    def log(self, u: Complexes, start: Values | None = None) -> Complexes:
        """log of the first entry. Two sheets are followed in a line from a `start` for each u."""
        cauchy = basis(u, self._fit.support)
        if start is None or not self.two_sheets:
            g = -(cauchy @ self._p0[:, 0]) / (cauchy @ self._fit.weights[0])
        else:
            p0, p1, p2 = self._coefficients @ cauchy.T
            root = np.sqrt(p1 * p1 - 4 * p0 * p2)
            root = np.where(self._turned(start, u, root), -root, root)
            # Of the two forms of the quadratic's solution, the one that does not cancel.
            g = np.where(
                abs(root - p1) > abs(root + p1), (root - p1) / (2 * p2), -2 * p0 / (root + p1)
            )
        return np.asarray(np.log(g) + self._offset + self.trend(u))

    def takes(self, u: Complexes, signs: Ints, start: Values) -> Bools:
        """Whether the sheet that continues from each start has the zero or the pole at u."""
        return ~self._turned(start, u, signs * (basis(u, self._fit.support) @ self._fit.weights[0]))

    def left_out(self, samples: Ints) -> Floats:
        """The relative misfit at some of the samples, if their own terms are left out."""
        values = self.values.take(samples)
        gaps = values.u[:, None] - self._fit.support
        misfit = self._residual(values, np.asarray(1 / np.where(gaps == 0, np.inf, gaps), complex))
        return np.asarray(np.linalg.norm(misfit, axis=1))

    def crosses(self, a: Values, b: Values) -> Bools:
        """Whether f changes from one sheet to the other, on the line between each two samples."""
        # A line through a branch point, as along the boundary, passes on neither side of it.
        errors = np.linalg.norm(self.meetings.shifts, axis=1)
        near = distance_to_segment(self._meetings, a.u[:, None], b.u[:, None])
        through = (near < np.minimum(THROUGH * (errors + self.error), TOUCHING)).any(axis=1)
        return np.asarray(self._turned(a, b.u, self._root_at(b)) & ~through)

    @property
    def _terms(self) -> list[tuple[int, Complexes]]:
        return list(zip(self.powers, self._fit.weights, strict=True))

    @cached_property
    def _coefficients(self) -> Complexes:
        return np.vstack([self._p0.T, self._fit.weights])

    @cached_property
    def _meetings(self) -> Complexes:
        p0, p1, p2 = self._coefficients
        return roots(self._fit.support, np.array([[p1, 2 * p0], [2 * p2, p1]]).transpose(2, 0, 1))

    def _root_at(self, values: Values) -> Complexes:
        """The value of ±√(P₁² − 4 P₀ P₂) that each sample takes."""
        cauchy = basis(values.u, self._fit.support)
        return self._slope(cauchy, self._detrended(values)[0])[:, 0]

    def _turned(self, start: Values, u: Complexes, root: Complexes) -> Bools:
        """Whether that square root at u is the opposite of the one continued from the start."""
        a, b, support = start.u[:, None], u[:, None], self._fit.support
        turn = np.angle((b - self._meetings) / (a - self._meetings)).sum(axis=1) / 2
        turn -= (np.angle(b - support) - np.angle(a - support)).sum(axis=1)
        return np.asarray(np.cos(np.angle(root / self._root_at(start)) - turn) < 0)

    def _detrended(self, values: Values) -> tuple[Complexes, Floats]:
        values = values.first() if self.two_sheets else values
        log = values.log - self.trend(values.u) - self._offset
        size = np.exp(log.real.clip(-DEEPEST, DEEPEST))
        return (size * np.exp(1j * log.imag))[:, None] * values.direction, size * values.noisier

    def _residual(self, values: Values, cauchy: Complexes) -> Complexes:
        g, scale = self._detrended(values)
        relation = cauchy @ self._p0 + sum(g**p * (cauchy @ w)[:, None] for p, w in self._terms)
        return np.asarray(relation / (self._slope(cauchy, g) * scale[:, None]))

    def _slope(self, cauchy: Complexes, g: Complexes) -> Complexes:
        """The relation's derivative by g."""
        return np.asarray(sum(p * g ** (p - 1) * (cauchy @ w)[:, None] for p, w in self._terms))

    def _jacobian(self, values: Values) -> Complexes:
        """A row for each entry of each sample, and a column for each coefficient."""
        (g, scale), cauchy = self._detrended(values), basis(values.u, self._fit.support)
        count, entries = g.shape
        own = np.broadcast_to(np.eye(entries), (count, entries, entries))
        factors = np.concatenate([own, g[..., None] ** np.array(self.powers)], axis=2)
        factors = factors / -(self._slope(cauchy, g) * scale[:, None])[..., None]
        jacobian = (factors[..., None] * cauchy[:, None, None]).reshape(count * entries, -1)
        return np.asarray(np.where(np.isfinite(jacobian), jacobian, 0))

    @cached_property
    def _tangent(self) -> tuple[Complexes, Complexes]:
        """J⁺ up to a rotation, and the conjugate of a basis of what lies outside J's range."""
        jacobian = self._jacobian(self.values)
        norms = np.linalg.norm(jacobian, axis=0) + np.finfo(float).tiny
        # A common factor of the coefficients changes nothing, so the largest is held fixed.
        free = np.arange(len(norms)) != abs(self._coefficients.ravel() * norms).argmax()
        q, r = np.linalg.qr(jacobian[:, free] / norms[free], mode="complete")
        size = r.shape[1]
        inverse = np.zeros((size + 1, size), complex)
        inverse[free] = np.linalg.inv(r[:size] + 1e-20 * np.eye(size)) / norms[free, None]
        return inverse, q[:, size:].conj()

    def _shifts(self, gradient: Complexes) -> Complexes:
        return np.asarray(gradient @ self._tangent[0] * self.error)

    def _roots(self, weights: Complexes, polynomial: int) -> Roots:
        u = roots(self._fit.support, weights)
        cauchy = basis(u, self._fit.support)
        # The basis has its rows scaled by the least gap, and its square by one gap too many.
        slope = cauchy**2 @ weights / abs(u[:, None] - self._fit.support).min(axis=1).clip(1e-96)
        gradient = np.zeros((len(u), *self._coefficients.shape), complex)
        gradient[:, polynomial] = cauchy / slope[:, None]
        return Roots(u, self._shifts(gradient.reshape(len(u), self._coefficients.size)))
