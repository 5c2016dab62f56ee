"""What `fit` returns, with its table and its files."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Floats
from ..results.curves import quality
from ..results.files import codec, export, storage
from ..results.records import Round, same_fields
from ..results.text import digits, layout
from .model import basis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

VERSION = 1
# The table shows Q to no smaller a share of itself than this.
FINEST_Q = 1e-5
# The fields whose shape follows f's, which their annotations cannot say.
SHAPED = ("residues", "values", "coefficients")


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """Resonances that are estimated from values at real frequencies.

    Printing it gives each frequency and Q with its error bar, and whatever is in doubt.

    Attributes
    ----------
    poles : ndarray of complex
        The resonances in the band that the data support, by frequency.
    errors : ndarray of float
        How far each may lie from the true pole, from the noise and the choice of model.
    residues : ndarray of complex
        For each pole, a number or an array of f's shape.
    converged : bool
        False if there are `warnings`.
    warnings : list of str
        Why resonances may be missing or wrong.
    candidates : ndarray of complex
        Poles that fit something in the band, but that the data do not pin down.
    branch_points : ndarray of float
        The frequencies at which f seems to have one.
    noise : float
        The size of a value's error, as a share of the typical value's size.
    lowest_Q : float
        A broader resonance, as strong as a typical value, could have passed for background.
    band : list of float
        The lowest and the highest frequency.
    frequencies, values : ndarray
        The samples that were fitted.
    evaluations : int
        The number of samples, with those that gave no value.
    history : list of Round
        One entry for each round of a solver's samples.
    model_poles, coefficients, delays : ndarray
        What `expansion` evaluates, on the band scaled to [-1, 1].
    """

    poles: Complexes
    errors: Floats
    warnings: list[str]
    candidates: Complexes
    branch_points: Floats
    noise: float
    lowest_Q: float
    band: list[float]
    evaluations: int
    history: list[Round]
    residues: Complexes
    model_poles: Complexes
    delays: Floats
    coefficients: Complexes
    frequencies: Floats
    values: Complexes

    @property
    def converged(self) -> bool:
        """Whether the fit is finished and gave no warning."""
        return not self.warnings

    @property
    def rounds(self) -> int:
        """The batches in which a solver was sampled."""
        return len(self.history)

    @property
    def Q(self) -> Floats:
        """The loaded quality factor of each pole, |Re z| / (2 |Im z|)."""
        return quality(self.poles)

    @property
    def Q_errors(self) -> Floats:
        """How far each Q may be off. It is inf where the loss is within the error."""
        room = np.maximum(abs(self.poles.imag) - self.errors, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(room > 0, (self.Q + 0.5) * self.errors / room, np.inf)

    def expansion(self, z: ArrayLike) -> Any:
        """The fitted response at z, in the band or close to it: z's shape, followed by f's."""
        low, high = self.band
        x = (np.ravel(z) - (low + high) / 2) / ((high - low) / 2)
        terms = len(self.coefficients) - len(self.model_poles)
        values = basis(x, self.model_poles, terms) @ self.coefficients
        values *= np.exp(1j * x[:, None] * self.delays)
        return values.reshape(np.shape(z) + self.values.shape[1:])[()]

    def table(self, *, Q: bool = True) -> str:
        """The text that printing the result gives, with or without the column of `Q`."""
        return layout.as_text(self._blocks(Q))

    def plot(
        self, ax: Axes | None = None, *, xlabel: str = "frequency", ylabel: str = "magnitude (dB)"
    ) -> Axes:
        """Draw the data, the fit and the misfit, on `ax` or in a new figure, and return the axes.

        Of an array it draws the four entries that vary most, and the misfit of all.
        """
        from ..results.plots import figure
        from .plot import plot_fit

        ax = figure.axes(ax)
        ax.set(xlabel=xlabel, ylabel=ylabel)
        figure.title(ax, self._headline(), converged=self.converged)
        if len(self.frequencies):
            plot_fit(ax, self.frequencies, self.values, self.poles, self.expansion)
        return ax

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.csv`` table, a ``.mat`` file or else JSON, as `Result.save` does."""
        storage.save(path, csv=self._csv, mat=self._mat, text=lambda: json_text(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> FitResult:
        """Read a fit that was saved as JSON, as `Result.load` does."""
        data = storage.read(path)
        with storage.decoding(data, storage.FIT, VERSION, path):
            fit = cls(**{n: codec.decode(data.get(n), kind, n) for n, kind in _kinds().items()})
            if not fit._consistent():
                raise ValueError("the shapes of its arrays do not agree")
            return fit

    def _consistent(self) -> bool:
        shape = self.values.shape[1:]
        return (
            len(self.band) == 2
            and self.errors.shape == self.poles.shape
            and self.residues.shape == self.poles.shape + shape
            and self.values.shape[:1] == self.frequencies.shape
            and self.coefficients.shape[1:] == self.delays.shape == (np.prod(shape),)
            and len(self.coefficients) > len(self.model_poles)
        )

    def _csv(self) -> bytes:
        names = ("kind", "re", "im", "error", "Q", "Q_error", "note")
        table = np.array([self.poles.real, self.poles.imag, self.errors, self.Q, self.Q_errors]).T
        rows = [dict(zip(names, ["pole", *row], strict=False)) for row in table.tolist()]
        return export.csv_bytes(names, rows + [{"kind": "note", "note": w} for w in self.warnings])

    def _mat(self) -> bytes:
        names = ("poles", "errors", "Q", "Q_errors", "residues", "noise", "lowest_Q", "converged")
        variables = {name: getattr(self, name) for name in (*names, "frequencies", "values")}
        return export.mat_bytes(variables | {"warnings": export.cells(self.warnings)})

    def _headline(self) -> str:
        found = f"{digits.counted(len(self.poles), 'resonance')} estimated from real frequencies"
        doubts = f", with {digits.counted(len(self.warnings), 'warning')}"
        return found if self.converged else found + doubts

    def _blocks(self, with_q: bool = True) -> list[layout.Block]:
        power = digits.power_for(max(map(abs, self.band)))
        qualities = map(_quality, self.poles, self.errors, self.Q, self.Q_errors)
        rows = [
            (*digits.parts(z, error, power), digits.bound(error), cell * with_q)
            for z, error, cell in zip(self.poles, self.errors, qualities, strict=True)
        ]
        cost = f"{len(self.frequencies):,} frequencies"
        if self.history:
            cost = f"{self.evaluations:,} evaluations in {digits.counted(self.rounds, 'round')}"
        facts = [f"noise {self.noise:.0e} of the typical value"] * bool(len(self.frequencies))
        if self.lowest_Q < np.inf:
            facts.append(f"lowest Q that could be seen: about {float(f'{self.lowest_Q:.2g}'):g}")
        return [
            layout.Section(self._headline()),
            layout.Table(("frequency", "Im z", "error", "Q"), rows),
            layout.Section(cost, facts),
            *([layout.Section("Warnings", self.warnings)] if self.warnings else []),
        ]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FitResult) and same_fields(self, other)

    def __repr__(self) -> str:
        return f"<FitResult: {self._headline()}>"

    def __str__(self) -> str:
        return self.table()

    def _repr_html_(self) -> str:
        return layout.as_html(self._blocks())


def json_text(fit: FitResult) -> str:
    """The content of a saved fit."""
    plain = {name: codec.encode(getattr(fit, name), kind) for name, kind in _kinds().items()}
    derived = {"converged": fit.converged, "Q": codec.encode(fit.Q, Floats)}
    return storage.document(storage.FIT, VERSION, derived | plain)


def _quality(z: complex, error: float, q: float, q_error: float) -> str:
    """Q with its error bar, or a lower bound."""
    if not q_error < q:
        return digits.quality(z, error)
    places = max(0, -int(np.floor(np.log10(max(q_error / 3, q * FINEST_Q)))))
    return f"{q:.{places}f} ± {np.ceil(q_error * 10**places) / 10**places:.{places}f}"


def _kinds() -> dict[str, Any]:
    return get_type_hints(FitResult) | dict.fromkeys(SHAPED, np.ndarray)
