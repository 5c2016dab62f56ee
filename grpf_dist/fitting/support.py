"""Error bars for a model's poles, and which of the poles the data support as resonances."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from .estimate import Estimate
from .model import Model, triangle
from .order import rivals

# Noise takes a pole beyond its error bar in about exp(-CONFIDENCE) of all fits.
CONFIDENCE = 8.0
# A resonance's error is under this share of its depth, the distance from the real axis.
SUPPORTED = 0.2
# The poles that imitate an echo overlap more than this, and have errors of about a tenth of their
# depth. So such poles need smaller errors in proportion, by up to the factor below.
OVERLAPPING = 20.0
STRICTEST = 10.0
# A pole with no measurable loss needs an error under this share of the way to the nearest sample.
# One on the side where a passive device has none needs it of its depth.
BEYOND_DOUBT = 0.002
# A pole deeper than this many half bands is background.
DEEPEST = 2.0
# A pole that gains this many times the variance of a row is no accident of the noise.
DISTINCT = 100.0

# A branch point shows as at least so many poles on a line that ends at it.
SHORTEST_CUT = 4
# Each lies between so many times as deep as the one before.
CUT_RATIOS = (1.2, 30.0)
# Their errors are at least this share of their depth, since they move with the order.
CUT_UNSTEADINESS = 0.01


@dataclass(frozen=True, eq=False)
class Support:
    """For each of a model's poles its error, and what it is taken for.

    `doubtful` poles fit something real in the band, but are not pinned down. `correlation` is that
    of the misfit at neighbouring frequencies.
    """

    errors: Floats
    resonant: Bools
    doubtful: Bools
    on_cut: Bools
    branch_points: Floats
    correlation: float
    rivals: list[Model]


def support(fit: Estimate) -> Support:
    """Judge the poles of a fit."""
    model, others = fit.model, rivals(fit.model)
    poles, depth = model.poles, abs(model.poles.imag)
    correlation = _correlation(fit)
    errors = _errors(fit, others, correlation)
    inside = (abs(poles.real) <= 1) & (depth <= DEEPEST)
    cuts = _cuts(model, errors)
    on_cut = np.isin(np.arange(len(poles)), [at for cut in cuts for at in cut])

    strictness = np.clip(model.overlaps() / OVERLAPPING, 1, STRICTEST)
    resonant = inside & ~on_cut & (strictness * errors < SUPPORTED * depth)
    passive = np.sign(poles.imag) * (np.sign(poles.imag) @ (resonant * model.importance())) > 0
    clearance = abs(poles[:, None] - fit.x).min(axis=1)
    resonant = (resonant & passive) | (inside & ~on_cut & (errors < BEYOND_DOUBT * clearance))
    distinct = model.importance() > DISTINCT * model.variance * model.data.entries
    doubtful = inside & distinct & ~resonant & ~on_cut & (depth < SUPPORTED)
    tips = np.array([poles[cut[0]].real for cut in cuts])
    return Support(errors, resonant, doubtful, on_cut, tips, correlation, others)


def deepest_seen(fit: Estimate, judged: Support) -> float:
    """The greatest depth at which a mid-band resonance, as high as a typical value, would count."""
    model = (judged.rivals or [fit.model])[0]
    data = model.data
    height = np.median(np.linalg.norm(fit.values / fit.levels, axis=1))
    bar = _deviations(fit.model) * np.sqrt(fit.model.variance)
    for depth in DEEPEST * 0.8 ** np.arange(40):
        columns = data.weights[:, None] / (data.x[:, None] - 1j * depth) ** [1, 2]
        slope = abs(triangle(np.hstack([model.q, columns]))[-1, -1])
        if bar < SUPPORTED * height * depth**2 * slope:
            return float(depth)
    return 0.0


def _correlation(fit: Estimate) -> float:
    misfit = fit.misfit()
    floor = misfit.size * fit.model.data.floor**2
    return float(
        max(0, np.vdot(misfit[1:], misfit[:-1]).real / (np.vdot(misfit, misfit).real + floor))
    )


def _deviations(model: Model) -> float:
    """The standard deviations in an error bar. It is more where the noise is poorly known."""
    return float(np.sqrt(model.freedom * np.expm1(CONFIDENCE / model.freedom)))


def _errors(fit: Estimate, others: list[Model], correlation: float) -> Floats:
    """What the noise can do to each pole, and how far the choice of order moves it."""
    model = fit.model
    if not len(model.poles):
        return np.empty(0)
    deviations, shifts = model.deviations(), np.zeros(len(model.poles))
    for other in others:
        gaps = abs(model.poles[:, None] - other.poles)
        shifts = np.maximum(shifts, gaps.min(axis=1))
        if len(other.poles) == len(model.poles):  # The background is not known to be so simple.
            scale = np.sqrt(model.variance / other.variance)
            deviations = np.maximum(deviations, scale * other.deviations()[gaps.argmin(axis=1)])
    # A correlated misfit has fewer independent values, as in a first-order autoregression. At
    # worst, all those on a pole's peak count as one.
    influence = abs(fit.x[:, None] - model.poles) ** -2
    on_peak = influence.sum(axis=0) ** 2 / (influence**2).sum(axis=0)
    alike = np.minimum((1 + correlation) / (1 - correlation), on_peak)
    widening = _deviations(model) * np.sqrt(alike)
    return np.asarray(np.nan_to_num(widening * deviations + shifts, nan=np.inf))


def _cuts(model: Model, errors: Floats) -> list[Ints]:
    """The runs of poles that cluster geometrically towards a point of the band, tip first.

    That is how a rational function imitates a branch point (Trefethen, Nakatsukasa and Weideman,
    2021). True resonances that happen to lie so do not move with the order.
    """
    poles, depth = model.poles, abs(model.poles.imag)
    free = [at for at in np.argsort(depth) if errors[at] > CUT_UNSTEADINESS * depth[at]]
    # Ripple is imitated by a row of poles, whose nearest neighbours lie along the band.
    gaps = poles[free, None] - poles[free]
    np.fill_diagonal(gaps, complex(0, np.inf))
    free = [at for at, row in zip(free, gaps, strict=True) if _steep(row[abs(row).argmin()])]
    cuts: list[Ints] = []
    for tip in (at for at in free if abs(poles[at].real) <= 1):
        cut = [tip]
        for at in free:
            step = CUT_RATIOS[0] < poles[at].imag / poles[cut[-1]].imag < CUT_RATIOS[1]
            if step and abs((poles[at] - poles[tip]).real) < depth[at] / 2:
                cut.append(at)
        if len(cut) >= SHORTEST_CUT and not any(np.isin(cut[:SHORTEST_CUT], c).any() for c in cuts):
            cuts.append(np.array(cut))
    return cuts


def _steep(gap: complex) -> bool:
    return abs(gap.imag) > abs(gap.real)
