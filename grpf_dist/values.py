"""Values of f in a form that cannot overflow, and the one place that reads what f returns."""

import math
import reprlib
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Bools, Complexes, Floats, Ints
from .errors import EvaluationError

Extras = NDArray[np.object_]

# Exact types, so that bool and numpy's long doubles take the careful path.
_DOUBLES = frozenset({complex, float, np.complex128, np.float64})


@dataclass(eq=False, slots=True)
class Scaled:
    """Values ``mantissa * exp(scale)``, as 1-D arrays. An ordinary double has scale 0.

    A wrapper may send more than the value: `extra` then holds, for each sample, a complex array
    of any shape or None. It goes wherever the value goes, and only the search looks into it.
    """

    mantissa: Complexes
    scale: Floats
    extra: Extras | None = None

    def __iter__(self) -> Iterator[Any]:
        """Unpack as ``mantissa, scale``."""
        return iter((self.mantissa, self.scale))

    @classmethod
    def of(cls, values: ArrayLike) -> "Scaled":
        """Hold ordinary values exactly."""
        mantissa = np.array(values, dtype=complex, ndmin=1)
        return cls(mantissa, np.zeros(mantissa.shape))

    @classmethod
    def of_log(cls, log: ArrayLike) -> "Scaled":
        """Hold the values whose logarithms, on any branch, are given."""
        w = np.array(log, dtype=complex, ndmin=1)
        with np.errstate(all="ignore"):
            # A zero or a pole has no phase, whatever the imaginary part says.
            phase = np.where(np.isinf(w.real), 0.0, w.imag)
            return cls(np.exp(1j * phase), w.real.copy())

    @classmethod
    def of_parts(cls, real: Any, imag: Any) -> "Scaled":
        """Hold one value whose parts, of any real type, may lie outside the range of a double."""
        parts = [_split(real), _split(imag)]
        power = max((e for m, e in parts if m), default=0)
        if sys.float_info.min_exp <= power < sys.float_info.max_exp:
            power = 0
        mantissa = complex(*(math.ldexp(m, e - power) for m, e in parts))
        return cls(np.array([mantissa]), np.array([power * math.log(2)]))

    @classmethod
    def join(cls, pieces: Iterable["Scaled"]) -> "Scaled":
        """Put values end to end."""
        parts = [cls.of([]), *pieces]
        mantissa = np.concatenate([part.mantissa for part in parts])
        scale = np.concatenate([part.scale for part in parts])
        if all(part.extra is None for part in parts):
            return cls(mantissa, scale)
        extra = [np.full(len(p.scale), None) if p.extra is None else p.extra for p in parts]
        return cls(mantissa, scale, np.concatenate(extra))

    def carrying(self, extra: Sequence[Complexes | None]) -> "Scaled":
        """The same values, with an array or None for each."""
        return Scaled(self.mantissa, self.scale, np.fromiter(extra, object, len(self.scale)))

    def extras(self) -> list[Complexes | None] | None:
        """The array or None of each value, or None if no value has one."""
        extra = [] if self.extra is None else list(self.extra)
        return extra if any(one is not None for one in extra) else None

    def take(self, at: Ints | Bools) -> "Scaled":
        """The values at some positions."""
        extra = None if self.extra is None else self.extra[at]
        return Scaled(self.mantissa[at], self.scale[at], extra)

    def put(self, at: Ints | Bools, values: "Scaled") -> None:
        """Overwrite the values at some positions. Extra data is kept if we have room for it."""
        self.mantissa[at], self.scale[at] = values.mantissa, values.scale
        if self.extra is not None:
            self.extra[at] = values.extra

    def change_from(self, old: "Scaled") -> Floats:
        """|self / old - 1| for each value, which holds where the values overflow."""
        with np.errstate(all="ignore"):
            return np.abs(self.mantissa / old.mantissa * np.exp(self.scale - old.scale) - 1)

    def plain(self) -> Complexes:
        """The values as doubles, which may overflow."""
        with np.errstate(all="ignore"):
            return np.where(self.scale == 0, self.mantissa, np.exp(self.log()))

    def log(self) -> Complexes:
        """log|f| + i arg f, on the principal branch."""
        with np.errstate(all="ignore"):
            return np.asarray(np.log(self.mantissa) + self.scale, dtype=complex)


# Takes the values that a running call has given so far, for its first samples.
Report = Callable[[Scaled], None]


class Wrapper(ABC):
    """A stand-in for f whose values may lie outside the range of a double."""

    # Whether it wants whole arrays, even without vectorized=True.
    batched: bool = False
    # Whether the poles sought are those of the arrays that come with its values.
    response: bool = False

    @abstractmethod
    def scaled(self, z: Any, *parameter: Any) -> Scaled:
        """The value at a sample, or the values at a 1-D array of samples."""

    def streamed(self, report: Report, z: Any, *parameter: Any) -> Scaled:
        """As `scaled`. Meanwhile `report` may be given the values so far."""
        return self.scaled(z, *parameter)

    def arrays(self, z: Any, *parameter: Any) -> list[Any]:
        """For each sample, what f gives: an array of any shape, a number, or nan for nothing."""
        return list(self.scaled(z, *parameter).plain())

    def __call__(self, z: Any, *parameter: Any) -> Any:
        """The value of f as an ordinary complex number, or an array of them."""
        values = self.scaled(z, *parameter).plain()
        return values if np.ndim(z) else complex(values[0])

    def close(self) -> None:  # noqa: B027 (most wrappers hold nothing)
        """Release what this process holds for the function."""


def sample(f: Callable[..., Any], z: complex | Complexes, *parameter: Any) -> Scaled:
    """Call f at a sample or a 1-D array of samples, and check what it returns."""
    if isinstance(f, Wrapper):
        return f.scaled(z, *parameter)
    return read(f(z, *parameter), z.size if isinstance(z, np.ndarray) else 1)


def sample_arrays(f: Callable[..., Any], z: complex | Complexes, *parameter: Any) -> list[Any]:
    """Like `sample`, for an f that gives an array. Each is a complex copy, dense or sparse."""
    returned: Any
    if isinstance(f, Wrapper):
        returned = f.arrays(z, *parameter)
    elif isinstance(z, np.ndarray):
        returned = f(z, *parameter)
        if not isinstance(returned, list | tuple):
            returned = np.atleast_1d(read_array(returned))
        if len(returned) != z.size:
            raise EvaluationError(
                f"f returned {len(returned)} arrays for {z.size} samples. With vectorized=True "
                "the first axis of what it returns must run over the samples."
            )
    else:
        returned = [f(z, *parameter)]
    return [read_array(one) for one in returned]


def read_array(returned: Any) -> Any:
    """A complex copy, dense or sparse, of an array that f returned."""
    if hasattr(returned, "toarray"):  # scipy.sparse, which may be too large to make dense
        return returned.astype(complex)
    try:
        array = _as_array(returned)
        if not array.size:
            raise ValueError("f returned an array with no entries.")
        if array.dtype.kind in "iufc":
            return np.array(array, dtype=complex, order="C")
        if any(np.ndim(entry) for entry in array.flat):
            raise ValueError("f returned arrays of different shapes. Join them into one array.")
        return Scaled.join(map(_number, array.flat)).plain().reshape(array.shape)
    except (TypeError, ValueError) as error:
        # With no sample named, it ends the run at once: a retry would only repeat it.
        raise EvaluationError(str(error)) from None


def read(returned: Any, count: int) -> Scaled:
    """Turn what f returned for `count` samples into values, or raise TypeError or ValueError."""
    if count == 1 and type(returned) in _DOUBLES:
        return Scaled(np.array([returned], dtype=complex), np.zeros(1))
    if isinstance(returned, Scaled):
        _check_shape(returned.mantissa.shape, count)
        return returned
    array = _as_array(returned)
    _check_shape(array.shape, count)
    if array.dtype.kind in "iufc" and array.dtype.char not in "gG":  # g and G: long doubles
        return Scaled.of(array.ravel())
    return Scaled.join(map(_number, array.flat))


def _as_array(returned: Any) -> np.ndarray[Any, Any]:
    if type(returned) is np.ndarray:
        return returned
    if returned is None:
        raise TypeError("f returned None instead of a number: is a `return` missing?")
    if hasattr(returned, "toarray"):  # scipy.sparse, which may be too large to make dense
        if math.prod(returned.shape) > 1:
            raise _matrix_error(returned.shape)
        return np.asarray(returned.toarray())
    if hasattr(returned, "mask") and np.ma.isMaskedArray(returned):
        # What lies under a mask is not a value of f.
        return np.where(np.ma.getmaskarray(returned), np.nan, returned.data)
    if hasattr(returned, "cols") and hasattr(returned, "tolist"):  # a matrix of mpmath or SymPy
        returned = returned.tolist()
    try:
        return np.asarray(returned)
    except ValueError:  # ragged, such as numbers among one-element arrays
        return np.fromiter(returned, dtype=object)


def _check_shape(shape: tuple[int, ...], count: int) -> None:
    if sum(length > 1 for length in shape) > 1:
        raise _matrix_error(shape)
    size = math.prod(shape)
    if size == count:
        return
    if count == 1:
        raise ValueError(
            f"f returned {size} values for one sample: the length is wrong. "
            "It must return one complex number. For the poles of an array, pass Response(f)."
        )
    raise ValueError(
        f"f returned {size} value{'s' * (size != 1)} for {count} samples: the length is wrong. "
        "With vectorized=True it must return one value for each sample. "
        "For the poles of an array, pass Response(f)."
    )


def _matrix_error(shape: tuple[int, ...]) -> ValueError:
    return ValueError(
        f"f returned a matrix of shape {shape} instead of a number. For the poles of an S-matrix "
        "or a field, pass Response(f). To find where a matrix is singular, pass Determinant(f), "
        "with f giving the matrix for one sample."
    )


def _number(value: Any) -> Scaled:
    """Read one element of an array that does not hold plain doubles."""
    if value is None or isinstance(value, np.ndarray | list | tuple):
        return read(value, 1)
    if isinstance(value, np.str_ | np.bytes_ | np.bool_):
        value = value.item()
    # complex() would take these, but none of them is the value of an analytic function.
    if not isinstance(value, str | bytes | bool):
        try:
            if hasattr(value, "imag"):
                return Scaled.of_parts(value.real, value.imag)
            return Scaled.of(complex(value))
        except (TypeError, ValueError):
            pass
    raise TypeError(
        f"f returned {reprlib.repr(value)}, of type {type(value).__name__}, instead of a number."
    )


def _split(x: Any) -> tuple[float, int]:
    """Like `math.frexp`, but for real numbers of any size."""
    if hasattr(x, "_mpf_"):  # how mpmath and its kin exchange numbers
        negative, digits, power, _ = x._mpf_
        top, bottom = int(-digits if negative else digits), 1
    else:
        try:
            (top, bottom), power = x.as_integer_ratio(), 0
        except (AttributeError, OverflowError, ValueError):  # another type, inf or nan
            top = 0
    if not top:
        return math.frexp(float(x))
    shift = top.bit_length() - bottom.bit_length()
    # Dividing integers rounds once, so a value that fits a double is the nearest double.
    fraction, rest = math.frexp((top << max(-shift, 0)) / (bottom << max(shift, 0)))
    return fraction, int(power) + shift + rest
