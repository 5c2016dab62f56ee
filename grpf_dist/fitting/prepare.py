"""Make long traces cheap to fit: take out the cables' delay, and condense smooth stretches."""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..arrays import Complexes, Floats

# The background absorbs a delay of fewer radians than this from mid-band to the edge.
SHORT_DELAY = 4.0
# Noise alone passes for a delay in about exp(-DELAY_SURPRISE) of all entries.
DELAY_SURPRISE = 5.0
# Bins a sample for the Fourier transform, which bounds the phase error of uneven samples.
BINS = 2
# Padding of that transform, which sets how finely delays are told apart.
PADDING = 4
# A field of more entries than this is no network with cables.
MOST_DELAYS = 4096

# A trace is cut into at least so many stretches, so that enough rows remain to choose the order.
STRETCHES = 100
# The longest stretch that is condensed. A longer one could hide a resonance in its noise.
LONGEST_STRETCH = 256
# The rows that stand for a stretch.
NODES = 10
# A stretch is smooth if a polynomial leaves at most this many times the noise's variance.
SMOOTH = 2.0
# A short stretch rarely reads the noise's variance too low by more than this factor.
UNLUCKY = 4.0
# The order of the differences that show the noise, and the variance that they give to it.
DIFFERENCES = 4
DIFFERENCE_GAIN = 70


def delays(x: Floats, values: Complexes) -> Floats:
    """For each entry the t for which exp(i t x) follows its phase best, or 0 if none stands out.

    Magnitudes are ignored, since a resonance is strong just where its own delay is long.
    """
    found = np.zeros(values.shape[1])
    if len(found) > MOST_DELAYS:
        return found
    count = 2 ** int(np.ceil(np.log2(BINS * len(x))))
    bins, weights = np.rint((x + 1) / 2 * count).astype(int), np.gradient(x)
    t = np.pi * count * np.fft.fftfreq(PADDING * count)
    unaliased = abs(t) < np.pi * len(x) / 2
    chance = (np.log(len(x)) + DELAY_SURPRISE) * (weights @ weights)
    for entry, column in enumerate(values.T):
        phases = weights * np.sign(column)
        binned = np.bincount(bins, phases.real) + 1j * np.bincount(bins, phases.imag)
        power = abs(np.fft.fft(binned, len(t))) ** 2 * unaliased
        if power.max() > chance and abs(t[power.argmax()]) > SHORT_DELAY:
            found[entry] = t[power.argmax()]
    return found


def condensed(x: Floats, values: Complexes, floor: float) -> tuple[Floats, Floats, Complexes]:
    """Fewer frequencies, with weights and values, that give nearly the same least squares.

    Each smooth stretch becomes the nodes of its Gauss quadrature (Golub and Welsch, 1969), with
    the values there of the polynomial that fits it.
    """
    rows = np.array_split(np.arange(len(x)), max(STRETCHES, len(x) // LONGEST_STRETCH))
    parts = [part for at in rows for part in _stretches(x[at], values[at], floor)]
    nodes, weights, smoothed = map(np.concatenate, zip(*parts, strict=True))
    return nodes, weights, smoothed


def _stretches(
    x: Floats, values: Complexes, floor: float, noise: Floats | None = None
) -> list[tuple[Floats, Floats, Complexes]]:
    if len(x) <= NODES + DIFFERENCES:
        return [(x, np.ones(len(x)), values)]
    q = np.linalg.qr(chebvander(np.interp(x, x[[0, -1]], [-1, 1]), NODES - 1))[0]
    moments = q.T @ values
    left = values - q @ moments
    # The median passes over narrow resonances. That of an exponential variable is log 2.
    rough = np.median(abs(np.diff(left, DIFFERENCES, axis=0)) ** 2, axis=0)
    rough /= DIFFERENCE_GAIN * np.log(2)
    # A longer stretch knows the noise better, unless it took the signal for noise.
    noise = rough if noise is None else np.minimum(noise, UNLUCKY * rough)
    if (np.sum(abs(left) ** 2, axis=0) / (len(x) - NODES) <= SMOOTH * noise + floor**2).all():
        nodes, vectors = np.linalg.eigh(q.T * x @ q)
        roots = vectors.T @ q.sum(axis=0)
        return [(nodes, abs(roots), vectors.T @ moments / roots[:, None])]
    halves = np.array_split(np.arange(len(x)), 2)
    return [part for at in halves for part in _stretches(x[at], values[at], floor, noise)]
