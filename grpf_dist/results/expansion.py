"""f anywhere in the domain, from a result alone.

The domain's box is halved until a few hundred samples cover each cell, and a cell gets its own
model when a value in it is first asked for.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Complexes, Floats, Ints
from ..errors import UnresolvedWarning
from .records import ResultRecord, is_sketch
from .surrogates import Model, array_model, random_sums, scalar_model

# A model takes at most so many samples, which keeps its fit to about a second.
MOST_SAMPLES = 250
FEWEST_SAMPLES = 6
# A cell's samples reach so many times as far from its middle as its corners do.
OVERLAP = 1.3
# Of samples within this share of the domain's size of each other, one tells all of the background.
CROWDED = 1e-4
# A pole keeps its nearest samples whatever their spacing: so many, times its order.
RING_SAMPLES = 4
# A second model lacks one in so many samples. Where the two differ by `DOUBTFUL`, the user is told.
HELD_OUT = 12
DOUBTFUL = 1e-2

Entry = int | tuple[int, ...] | None


class Expansion:
    """The models of one result."""

    def __init__(self, result: ResultRecord) -> None:
        self._result, samples = result, result.samples
        outline = np.concatenate(result.domain.outline())
        self._low = complex(outline.real.min(), outline.imag.min())
        self._high = complex(outline.real.max(), outline.imag.max())
        self._models: dict[tuple[complex, bool], Model] = {}
        arrays = samples.extra or [None] * len(samples)
        has_value = [a is not None for a in arrays] if result.response else np.isfinite(samples.log)
        # Values known beforehand may lie outside, among poles that nobody has looked for.
        index = np.flatnonzero(has_value & result.domain.contains(samples.z))
        index = index[~np.isin(samples.z[index], result.poles)]
        if len(index) < FEWEST_SAMPLES:
            raise ValueError(
                f"An expansion needs more values of f than this result's {len(index)}."
            )
        kept, self._on_ring = self._thinned(samples.z[index])
        self._z, self._values = samples.z[index[kept]], samples.log[index[kept]]
        self._basis: Complexes | None = None
        self.sketched = False
        if result.response:
            stack = np.array([arrays[k] for k in index[kept]])
            self._shape, self.sketched = stack.shape[1:], is_sketch(stack[0])
            # In this unit no norm overflows.
            self.unit = float(np.median(abs(stack).reshape(len(stack), -1).max(axis=1))) or 1.0
            self._values = stack.reshape(len(stack), -1) / self.unit
            spread = self._values[~self._on_ring | self._on_ring.all()]
            self._mixing = random_sums(spread, result.noise or 0.0)
            if self._values.shape[1] > len(stack):  # the samples span less than the entries do
                self._basis, reduced = np.linalg.qr(self._values.T)
                self._values, self._mixing = reduced.T, self._basis.T @ self._mixing

    def __call__(self, z: ArrayLike) -> Any:
        """`Result.expansion`."""
        asked = np.asarray(z, dtype=complex)
        at = asked.ravel()
        if (outside := ~self._result.domain.contains(at)).any():
            raise ValueError(f"z = {at[outside][0]} lies outside the domain, where f is not known.")
        if self.sketched:
            terms = zip(self._result.poles, self._residues(), strict=True)
            return sum(np.multiply.outer(1 / (asked - pole), residue) for pole, residue in terms)
        values = self._checked(at)
        if not self._result.response:
            return np.exp(values).reshape(asked.shape)[()]
        entries = values if self._basis is None else values @ self._basis.T
        return self.unit * entries.reshape(asked.shape + self._shape)[()]

    def sizes(self, z: Complexes, entry: Entry) -> Floats:
        """The size of one entry of the expansion, or the norm of all, without forming all."""
        if self.sketched:
            factors, residues = 1 / (z[:, None] - self._result.poles), self._residues()
            if entry is not None:
                return np.asarray(abs(factors @ [residue[entry] for residue in residues]))
            gram = np.array([[np.vdot(a, b) for b in residues] for a in residues])
            return np.asarray(abs((factors.conj() @ gram * factors).sum(axis=1)) ** 0.5)
        if not self._result.response:
            if entry is not None:
                raise ValueError("entry is for a Response, and this f gives one number.")
            return np.exp(self._checked(z).real)
        rows = self._checked(z)
        if entry is not None:
            flat = np.ravel(np.arange(np.prod(self._shape)).reshape(self._shape)[entry])
            rows = rows[:, flat] if self._basis is None else rows @ self._basis[flat].T
        return np.asarray(self.unit * np.linalg.norm(rows, axis=1))

    @np.errstate(all="ignore")
    def values(self, z: Complexes, *, held_out: bool = False) -> Complexes:
        """At each point log f or, for a `Response`, a row whose norm is that of f / `unit`."""
        values = np.empty((len(z), *self._values.shape[1:]), complex)
        for center, at in self._cells(self._low, self._high, z, np.arange(len(z))):
            if (center, held_out) not in self._models:
                self._models[center, held_out] = self._model(center, held_out)
            values[at] = self._models[center, held_out](z[at])
        return values

    @np.errstate(all="ignore")
    def _checked(self, z: Complexes) -> Complexes:
        """`values`, with a warning where a model of fewer samples differs."""
        values, other = self.values(z), self.values(z, held_out=True)
        if self._result.response:
            change = np.linalg.norm(other - values, axis=1) / np.linalg.norm(values, axis=1)
        else:
            change = abs(np.expm1(other - values))
        if (doubtful := change > DOUBTFUL).any():
            warnings.warn(
                f"The expansion may be off by over {DOUBTFUL:.0%} at {doubtful.sum()} of these "
                f"{len(z)} places, such as z = {z[doubtful][0]:.6g}: the samples do not fix f "
                "there. That happens beside a cut, in noise, or after a stopped search.",
                UnresolvedWarning,
                stacklevel=5,
            )
        return values

    def _residues(self) -> list[Complexes]:
        """All that is kept of an array that was sketched."""
        poles = self._result.points
        if not poles or any(pole.residue is None or pole.order != -1 for pole in poles):
            raise ValueError(
                "The expansion of a sketched array holds only the terms of simple poles, and this "
                "result has no pole, a multiple one, or one without its residue."
            )
        return [np.asarray(pole.residue) for pole in poles]

    def _thinned(self, z: Complexes) -> tuple[Ints, Bools]:
        """The samples that are worth fitting, and which of those pin a `Response`'s poles."""
        cells = np.round((z - self._low) / (CROWDED * abs(self._high - self._low)))
        on_ring = np.zeros(len(z), bool)
        for point in self._result.points if self._result.response else ():
            nearest = np.argsort(abs(z - point.z))[: RING_SAMPLES * abs(point.order)]
            on_ring[nearest[abs(z[nearest] - point.z) <= 2 * abs(z[nearest[1]] - point.z)]] = True
        kept = np.union1d(np.unique(cells, return_index=True)[1], np.flatnonzero(on_ring))
        return kept, on_ring[kept]

    def _cells(
        self, low: complex, high: complex, z: Complexes, at: Ints
    ) -> Iterator[tuple[complex, Ints]]:
        """The middle of each cell of a box that holds some of ``z[at]``, with their indices."""
        center, half = (low + high) / 2, (high - low) / 2
        if np.count_nonzero(abs(self._z - center) <= OVERLAP * abs(half)) <= MOST_SAMPLES:
            yield center, at
            return
        step = half.real if half.real >= half.imag else 1j * half.imag
        beyond = ((z[at] - center) / step).real > 0
        for part, box in ((at[~beyond], (low, high - step)), (at[beyond], (low + step, high))):
            if len(part):
                yield from self._cells(*box, z, part)

    def _model(self, center: complex, held_out: bool) -> Model:
        result, distance = self._result, abs(self._z - center)
        near = np.sort(np.argsort(distance, kind="stable")[:MOST_SAMPLES])
        reach = distance[near].max() if len(near) < len(distance) else np.inf
        if held_out:
            near = np.setdiff1d(near, near[~self._on_ring[near]][HELD_OUT // 2 :: HELD_OUT])
        if not result.response:
            return scalar_model(self._z[near], self._values[near], result.points)
        poles = [p for p in result.points if abs(p.z - center) + 2 * p.radius <= reach]
        return array_model(
            self._z[near], self._values[near], self._mixing, poles, result.noise or 0.0
        )
