"""A batch of values f = mantissa * exp(scale) as the bytes of a checkpoint, and back."""

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Complexes
from ..values import Scaled

RECORD = np.dtype([("z", "<c16"), ("mantissa", "<c16"), ("scale", "<f8")])
INTEGER, COMPLEX = np.dtype("<i8"), np.dtype("<c16")
# It stands for the number of dimensions, where a sample has no array.
ABSENT = -1


def pack(z: Complexes, values: Scaled) -> tuple[bytes, bytes]:
    """The records, and the extra data: for each sample its number of axes, shape and entries."""
    records = np.empty(len(z), RECORD)
    records["z"], records["mantissa"], records["scale"] = z, values.mantissa, values.scale
    return records.tobytes(), b"".join(map(_packed, values.extras() or ()))


def unpack(records: bytes, extra: bytes) -> tuple[Complexes, Scaled]:
    """What `pack` was given. Raises ValueError if the bytes are not of its making."""
    table = np.frombuffer(records, RECORD)
    values = Scaled(table["mantissa"], table["scale"])
    return table["z"], values.carrying(list(_arrays(extra))) if extra else values


def _packed(array: Complexes | None) -> bytes:
    if array is None:
        return np.array(ABSENT, INTEGER).tobytes()
    return np.array([array.ndim, *array.shape], INTEGER).tobytes() + array.astype(COMPLEX).tobytes()


def _arrays(data: bytes) -> Iterator[Complexes | None]:
    position = 0

    def take(kind: np.dtype[np.generic], count: int) -> np.ndarray:
        nonlocal position
        items = np.frombuffer(data, kind, count, position)
        position += items.nbytes
        return items

    while position < len(data):
        (axes,) = take(INTEGER, 1)
        if axes == ABSENT:
            yield None
        else:
            shape = take(INTEGER, axes).tolist()
            yield take(COMPLEX, math.prod(shape)).reshape(shape).astype(complex)
