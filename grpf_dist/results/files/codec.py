"""Records to plain JSON data and back, led by their type annotations.

A complex number is a pair [re, im]. Strict JSON has no non-finite numbers, so those are the
strings "nan", "inf" and "-inf". An array of f's is its shape and, in base64, its entries as
little-endian complex doubles in C order. Reading builds only the types that the annotations name.
"""

import base64
import dataclasses
import functools
import math
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from ...arrays import Complexes, Floats, Ints
from ...geometry import Annulus, Disk, Domain, Polygon, Rectangle
from ...geometry.plane import pairs
from ..records import Point, ResultRecord, Samples

NON_FINITE = ("nan", "inf", "-inf")
SHAPES: dict[type[Domain], dict[str, Any]] = {
    Rectangle: {"x": list[float], "y": list[float]},
    Disk: {"center": complex, "radius": float},
    Annulus: {"center": complex, "radii": list[float], "angles": list[float] | None},
    Polygon: {"vertices": list[complex], "holes": list[list[complex]]},
}
UNIONS = (UnionType, Union)
ENTRY = np.dtype("<c16")
# The fields that hold arrays of any shape, which their annotations cannot say.
SHAPED: dict[type, dict[str, Any]] = {
    Point: {"residue": complex | np.ndarray | None},
    Samples: {"extra": list[np.ndarray | None] | None},
}
# The fields that came with version 3. In an older file they have their defaults.
ADDED: dict[type, set[str]] = {
    Point: {"rank"},
    Samples: {"extra"},
    ResultRecord: {"candidates", "response"},
}


def encode(value: Any, kind: Any) -> Any:
    """Plain data for a value of the annotated kind."""
    if get_origin(kind) in UNIONS:
        return None if value is None else encode(value, _member(kind, value, np.ndarray))
    if kind is np.ndarray:
        entries = base64.b64encode(np.asarray(value, ENTRY).tobytes())
        return {"shape": list(value.shape), "base64": entries.decode()}
    if get_origin(kind) is list:
        return [encode(item, get_args(kind)[0]) for item in value]
    if kind is float:
        return float(value) if math.isfinite(value) else str(float(value))
    if kind is complex:
        return [encode(value.real, float), encode(value.imag, float)]
    if kind in (int, bool, str):
        return kind(value)
    if kind == Complexes:
        return _encode_floats(pairs(value))
    if kind == Floats:
        return _encode_floats(np.asarray(value, dtype=float))
    if kind == Ints:
        return value.tolist()
    if kind is Domain:
        shape = next((shape for shape in SHAPES if isinstance(value, shape)), None)
        if shape is None:
            raise TypeError(f"a domain of type {type(value).__name__} cannot be saved")
        return {"shape": shape.__name__, **_encode_fields(value, SHAPES[shape])}
    return _encode_fields(value, _fields(kind))


def decode(data: Any, kind: Any, where: str = "") -> Any:
    """The value that `encode` wrote. A ValueError names the place that is wrong."""
    if get_origin(kind) in UNIONS:
        return None if data is None else decode(data, _member(kind, data, dict), where)
    if get_origin(kind) is list:
        _require(isinstance(data, list), where, "a list")
        return [decode(item, get_args(kind)[0], f"{where}[{i}]") for i, item in enumerate(data)]
    if kind is float:
        _require(_is_number(data), where, "a number")
        return float(data)
    if kind is complex:
        _require(_is_row(data, 2) and all(map(_is_number, data)), where, "a pair [re, im]")
        return complex(*map(float, data))
    if kind in (int, bool, str):
        _require(type(data) is kind, where, f"of type {kind.__name__}")
        return data
    if kind == Complexes:
        numbers = _flattened(data, 2, where)
        # A view, since re + 1j * im would turn an infinite part into nan.
        return decode(numbers, Floats, where).view(complex)
    if kind == Floats:
        _require(isinstance(data, list) and all(map(_is_number, data)), where, "all numbers")
        return np.fromiter(map(float, data), float, len(data))
    if kind == Ints:
        corners = _flattened(data, 3, where)
        _require(all(type(corner) is int for corner in corners), where, "all integers")
        return np.array(corners, dtype=np.intp).reshape(-1, 3)
    _require(isinstance(data, dict), where, "an object")
    if kind is np.ndarray:
        return _decode_array(data, where)
    if kind is Domain:
        shape = next((shape for shape in SHAPES if shape.__name__ == data.get("shape")), None)
        if shape is None:
            raise ValueError(f"{where} has the unknown shape {data.get('shape')!r}")
        return shape(**_decode_fields(data, SHAPES[shape], where))
    added = {name for base in kind.__mro__ for name in ADDED.get(base, ())}
    fields = {name: k for name, k in _fields(kind).items() if name in data or name not in added}
    record = kind(**_decode_fields(data, fields, where))
    _check_arrays(record, where)
    return record


@functools.cache
def _fields(record: Any) -> dict[str, Any]:
    hints = get_type_hints(record) | SHAPED.get(record, {})
    return {field.name: hints[field.name] for field in dataclasses.fields(record)}


def _member(union: Any, value: Any, array_form: type) -> Any:
    """Which kind of a union a value has."""
    kinds = get_args(union)
    return np.ndarray if np.ndarray in kinds and isinstance(value, array_form) else kinds[0]


def _decode_array(data: dict[str, Any], where: str) -> Complexes:
    parts = _decode_fields(data, {"shape": list[int], "base64": str}, where)
    try:
        entries = np.frombuffer(base64.b64decode(parts["base64"], validate=True), ENTRY)
        return entries.reshape(parts["shape"]).astype(complex)
    except ValueError:
        raise ValueError(f"{where} is not an array of the shape that it gives") from None


def _encode_fields(value: Any, fields: dict[str, Any]) -> dict[str, Any]:
    return {name: encode(getattr(value, name), kind) for name, kind in fields.items()}


def _decode_fields(data: dict[str, Any], fields: dict[str, Any], where: str) -> dict[str, Any]:
    values = {}
    for name, kind in fields.items():
        place = f"{where}.{name}" if where else name
        _require(name in data, place, "there")
        values[name] = decode(data[name], kind, place)
    return values


def _encode_floats(array: Floats) -> Any:
    cells = array.astype(object)
    odd = ~np.isfinite(array)
    cells[odd] = [str(x) for x in array[odd].tolist()]
    return cells.tolist()


def _flattened(data: Any, width: int, where: str) -> list[Any]:
    rows = isinstance(data, list) and all(_is_row(row, width) for row in data)
    _require(rows, where, f"a list of rows of {width}")
    return [cell for row in data for cell in row]


def _is_row(data: Any, width: int) -> bool:
    return isinstance(data, list) and len(data) == width


def _is_number(data: Any) -> bool:
    return type(data) in (float, int) or data in NON_FINITE


def _check_arrays(record: object, where: str) -> None:
    if isinstance(record, Samples):
        _require(len(record.log) == len(record.z), f"{where}.log", "as long as z")
        extra = record.z if record.extra is None else record.extra
        _require(len(extra) == len(record.z), f"{where}.extra", "as long as z")
        known = (record.triangles >= 0) & (record.triangles < len(record.z))
        _require(bool(known.all()), f"{where}.triangles", "a list of indices into z")


def _require(condition: bool, where: str, expected: str) -> None:
    if not condition:
        raise ValueError(f"{where} is not {expected}")
