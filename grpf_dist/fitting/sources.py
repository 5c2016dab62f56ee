"""Check what the user gives: a band, options, arrays, a Touchstone file or a network."""

import os
import re
import warnings
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Complexes, Floats
from ..parsing.tables import spectrum
from .report import Band

# One resonance on a sloping background takes 4 values. As many again show the noise.
FEWEST = 8
# Imaginary parts under this share of the values are the rounding of a phase of 180 degrees.
NO_PHASE = 1e-14


def checked_band(band: Any) -> Band:
    """A band from a pair of numbers."""
    try:
        low, high = band
        valid = isinstance(low, Real) and isinstance(high, Real)
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise TypeError(f"band must be two real frequencies, (lowest, highest), not {band!r}")
    if not -np.inf < float(low) < float(high) < np.inf:
        raise ValueError(f"band must be finite, with its lower end first, not {band!r}")
    return Band(float(low), float(high))


def checked_noise(noise: Any) -> float:
    """The stated noise, or 0."""
    if noise is None:
        return 0.0
    if not isinstance(noise, Real) or not 0 <= float(noise) < 1:
        raise ValueError(f"noise is a share of the typical value, from 0 to under 1, not {noise!r}")
    return float(noise)


def checked_samples(frequencies: Any, values: Any) -> tuple[Floats, Complexes]:
    """Real frequencies, and a complex number or array for each."""
    try:
        x = np.array(frequencies, dtype=complex, ndmin=1)
        y: Complexes = np.ma.filled(np.ma.array(values, dtype=complex, ndmin=1), np.nan)
    except (TypeError, ValueError) as error:
        raise TypeError(f"the frequencies and values must be arrays of numbers: {error}") from None
    if x.ndim != 1 or x.imag.any() or not np.isfinite(x).all():
        raise ValueError(
            "the frequencies must be a 1-D array of finite real numbers, and come first"
        )
    if len(y) != len(x) or 0 in y.shape[1:]:
        raise ValueError(
            f"there are {len(x)} frequencies, but the values have the shape {y.shape}: "
            "their first axis must run over the frequencies"
        )
    return x.real, y


def usable(frequencies: Floats, values: Complexes) -> tuple[Floats, Complexes]:
    """The finite samples in ascending order, with the mean of those that share a frequency."""
    finite = np.isfinite(values).all(axis=tuple(range(1, values.ndim)))
    x, at, counts = np.unique(frequencies[finite], return_inverse=True, return_counts=True)
    if len(x) < FEWEST:
        raise ValueError(
            f"too few frequencies: a fit needs finite values at {FEWEST} or more in the "
            f"band, and there are {len(x)}"
        )
    sums = np.add.reduceat(values[finite][np.argsort(at, kind="stable")], counts.cumsum() - counts)
    if (abs(sums.imag) <= NO_PHASE * abs(sums.real)).all():
        raise ValueError(
            "the values are all real, as magnitudes or decibels are. Magnitudes alone do not "
            "determine the poles: give complex values, with their phase, and a reactance times 1j"
        )
    return x, np.asarray((sums.T / counts).T, complex)


def is_touchstone(path: Path) -> bool:
    """Whether it is named as such a file."""
    return bool(re.fullmatch(r"\.([sygzh]\d+p|ts)", path.suffix.lower()))


def read(source: Any) -> tuple[Floats, Complexes]:
    """The frequencies and values of a pair of arrays, a file or a network."""
    if isinstance(source, str | os.PathLike):
        if not is_touchstone(Path(source)):
            table = spectrum(Path(source))
            return table.frequencies, table.values
        source = _network(Path(source))
    if hasattr(source, "frequency") and hasattr(source, "s"):
        return checked_samples(source.f, source.s)
    if isinstance(source, tuple | list) and len(source) == 2:
        return checked_samples(*source)
    raise TypeError(
        "fit takes a function, a pair (frequencies, values), the path of a Touchstone file or a "
        f"table, or an skrf.Network, not an object of type {type(source).__name__}"
    )


def _network(path: Path) -> Any:
    try:
        import skrf
    except ImportError as error:
        raise ImportError('Touchstone files need scikit-rf: pip install "grpf_dist[rf]"') from error
    # Not Network(path), which first tries to unpickle the file.
    network = skrf.Network()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of frequencies out of order, which do no harm here
            network.read_touchstone(os.fspath(path))
    except OSError:
        raise
    except Exception as error:
        raise ValueError(f"{path} cannot be read as a Touchstone file: {error}") from None
    return network
