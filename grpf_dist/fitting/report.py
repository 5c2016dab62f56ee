"""From a fit on [-1, 1] to a result in the user's units, with its warnings."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats
from .estimate import Estimate
from .order import MOST_POLES
from .result import FitResult
from .support import Support, deepest_seen

# A misfit of this many times the stated noise is more than noise.
EXCESS_MISFIT = 3.0
# So is one whose neighbouring values are correlated by this much.
SMOOTH_MISFIT = 0.6
# With a misfit of this share of the typical value, and no resonance, nothing was fitted.
HOPELESS_MISFIT = 0.3
# A warning names at most so many frequencies.
MOST_NAMED = 4
# What scaling the band and back can do to a pole, as a share of it.
SCALING_ERROR = 4 * np.finfo(float).eps


@dataclass(frozen=True)
class Band:
    """A range of frequencies, and its map to [-1, 1]."""

    low: float
    high: float

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def half(self) -> float:
        return (self.high - self.low) / 2

    def scaled(self, frequencies: Floats) -> Floats:
        return np.clip((frequencies - self.centre) / self.half, -1, 1)

    def unscaled(self, x: Floats) -> Floats:
        return np.clip(self.centre + self.half * x, self.low, self.high)


def report(
    band: Band, frequencies: Floats, values: Complexes, fit: Estimate, judged: Support, noise: float
) -> FitResult:
    """The result for the samples that were fitted. `noise` is what the user stated, or 0."""
    x = fit.model.poles
    poles, coefficients = band.centre + band.half * x, fit.coefficients()
    at = np.flatnonzero(judged.resonant)
    at = at[np.argsort(x[at].real)]
    residues = band.half * coefficients[at] * np.exp(1j * x[at, None] * fit.delays)
    depth = abs(x[at].imag).max(initial=deepest_seen(fit, judged)) * band.half
    return FitResult(
        poles=poles[at],
        errors=band.half * judged.errors[at] + SCALING_ERROR * abs(poles[at]),
        residues=residues.reshape(len(at), *values.shape[1:]),
        warnings=list(_warnings(band, fit, judged, noise)),
        candidates=np.sort(poles[judged.doubtful]),
        branch_points=np.sort(band.unscaled(judged.branch_points)),
        noise=fit.noise,
        lowest_Q=max(abs(band.centre), band.half) / (2 * depth) if depth else np.inf,
        band=[band.low, band.high],
        evaluations=len(frequencies),
        history=[],
        model_poles=x,
        delays=fit.delays,
        coefficients=coefficients,
        frequencies=frequencies,
        values=values,
    )


def nothing_yet(band: Band) -> FitResult:
    """The result before there is anything to fit."""
    real, none = np.empty(0), np.empty(0, complex)
    return FitResult(
        *(none, real, [], none, real, np.inf, np.inf, [band.low, band.high], 0, []),
        *(none, none, np.zeros(1), np.full((1, 1), np.nan + 0j), real, none),
    )


def _warnings(band: Band, fit: Estimate, judged: Support, noise: float) -> Iterator[str]:
    if len(judged.branch_points):
        yield (
            f"f seems to have a branch point or a jump near {_named(band, judged.branch_points)}, "
            "as at a cut-off or a diffraction threshold. Resonances close to it may be missing or "
            "false. Fit the band on each side of it."
        )
    if judged.doubtful.any():
        yield (
            f"The response has features near {_named(band, fit.model.poles[judged.doubtful].real)} "
            "that the data do not pin down as resonances, so they are not reported. They may be "
            "ripple, glitches, or resonances that need more frequencies or less noise."
        )
    if noise and fit.noise > EXCESS_MISFIT * noise:
        yield f"The misfit, {fit.noise:.1e}, is above the stated noise of {noise:g}."
    elif judged.correlation > SMOOTH_MISFIT:
        yield (
            f"The misfit, {fit.noise:.1e}, is above the noise: it varies smoothly with frequency, "
            "as drift, ripple or a smoothed trace does. The error bars are widened for it."
        )
    elif fit.noise > HOPELESS_MISFIT and not judged.resonant.any():
        yield "The misfit is as large as the values: they are noise, or too far apart to follow."
    if len(fit.model.poles) >= MOST_POLES:
        yield f"The fit has reached its limit of {MOST_POLES} poles. Fit the band in parts."


def _named(band: Band, x: Floats) -> str:
    # Enough digits to tell a thousandth of the band.
    places = 4 + max(0, int(np.log10(abs(band.centre) / band.half + 1)))
    named = ", ".join(f"{f:.{places}g}" for f in np.sort(band.unscaled(x))[:MOST_NAMED])
    return named + (f" and {len(x) - MOST_NAMED} more" if len(x) > MOST_NAMED else "")
