"""Results for the next tool: CSV and MATLAB's .mat, with every digit."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..text.summary import kind_of
from ..text.sweep_summary import branch_numbers
from . import storage

if TYPE_CHECKING:
    from ..result import Result
    from ..sweep_result import SweepResult

COLUMNS = (
    "kind",
    "re",
    "im",
    "order",
    "radius",
    "derivative_re",
    "derivative_im",
    "residue_re",
    "residue_im",
    "converged",
    "reason",
)
MISSING = complex(np.nan, np.nan)

Row = dict[str, object]


def save_result(result: Result, path: storage.PathLike) -> None:
    """Write a result in the format that the path's suffix names."""
    match Path(path).suffix.lower():
        case ".csv":
            content = _csv(COLUMNS, (row for _, row in _rows(result)))
        case ".mat":
            content = _mat(_variables(result))
        case _:
            content = storage.result_json(result).encode()
    with storage.replacing(path) as file:
        file.write(content)


def save_sweep(sweep: SweepResult, path: storage.PathLike) -> None:
    """Write a sweep in the format that the path's suffix names."""
    match Path(path).suffix.lower():
        case ".csv":
            content = _csv(("p", "branch", *COLUMNS), _sweep_rows(sweep))
        case ".mat":
            content = _mat(_sweep_variables(sweep))
        case _:
            content = storage.sweep_json(sweep).encode()
    with storage.replacing(path) as file:
        file.write(content)


def _csv(columns: Sequence[str], rows: Iterable[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def _pair(prefix: str, z: complex | None) -> Row:
    return {} if z is None else {f"{prefix}re": float(z.real), f"{prefix}im": float(z.imag)}


def _rows(result: Result) -> Iterator[tuple[complex | None, Row]]:
    """Each row, after the point it holds. The doubts go along, so no list looks complete."""
    state: Row = {"converged": int(result.converged)}
    for point in result.points:
        row = {"kind": kind_of(point.order), "order": point.order, "radius": float(point.radius)}
        local = _pair("derivative_", point.derivative) | _pair("residue_", point.residue)
        yield point.z, row | _pair("", point.z) | local | state
    for entry in result.unresolved:
        row = {"kind": "unresolved", "radius": float(entry.radius), "reason": entry.reason}
        yield None, row | _pair("", entry.z) | state
    if not (result.converged or result.points or result.unresolved):
        yield None, {"kind": "unresolved", "reason": " ".join(result.notes)} | state


def _sweep_rows(sweep: SweepResult) -> Iterator[Row]:
    numbers = branch_numbers(sweep)
    for value, result in zip(sweep.values.tolist(), sweep.results, strict=True):
        for z, row in _rows(result):
            yield {"p": value, "branch": None if z is None else numbers.get((value, z)), **row}


def _mat(variables: dict[str, Any]) -> bytes:
    from scipy.io import savemat  # Slow to import, and rarely needed.

    content = io.BytesIO()
    savemat(content, variables, oned_as="column", do_compression=True)
    return content.getvalue()


def _cells(items: Sequence[Any]) -> Any:
    """What becomes a MATLAB cell array."""
    return np.fromiter(items, dtype=object, count=len(items))


def _column(records: Sequence[Any], name: str, dtype: type) -> Any:
    values = (getattr(record, name) for record in records)
    return np.array([MISSING if value is None else value for value in values], dtype=dtype)


def _variables(result: Result) -> dict[str, Any]:
    # Counts are doubles, since MATLAB's arithmetic on integers rounds.
    return {
        "roots": result.roots,
        "poles": result.poles,
        "z": _column(result.points, "z", complex),
        "order": _column(result.points, "order", float),
        "radius": _column(result.points, "radius", float),
        "derivative": _column(result.points, "derivative", complex),
        "residue": _column(result.points, "residue", complex),
        "converged": bool(result.converged),
        "unresolved": {
            "z": _column(result.unresolved, "z", complex),
            "radius": _column(result.unresolved, "radius", float),
            "kind": _cells([entry.kind for entry in result.unresolved]),
            "reason": _cells([entry.reason for entry in result.unresolved]),
        },
        "notes": _cells(result.notes),
        "skipped": np.array(result.skipped, dtype=complex),
        "evaluations": float(result.evaluations),
        "rounds": float(result.rounds),
        "tol": float(result.tol),
        "samples": {
            "z": result.samples.z,
            "log": result.samples.log,
            "triangles": result.samples.triangles + 1.0,
        },
    }


def _sweep_variables(sweep: SweepResult) -> dict[str, Any]:
    z = np.full((len(sweep.values), len(sweep.branches)), MISSING)
    for column, branch in zip(z.T, sweep.branches, strict=True):
        places = dict(zip(branch.values.tolist(), branch.z.tolist(), strict=True))
        column[:] = [places.get(value, MISSING) for value in sweep.values.tolist()]
    return {
        "values": sweep.values,
        "z": z,
        "order": _column(sweep.branches, "order", float),
        "converged": np.array([result.converged for result in sweep.results], dtype=bool),
        "results": _cells([_variables(result) for result in sweep.results]),
        "notes": _cells(sweep.notes),
        "evaluations": float(sweep.evaluations),
        "rounds": float(sweep.rounds),
    }
