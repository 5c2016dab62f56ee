"""A result as JSON, CSV and MATLAB files."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from ...arrays import Complexes
from ..records import Point, ResultRecord
from ..text.summary import kind_of, notes
from . import codec, storage
from .export import Row, cells, column, csv_bytes, mat_bytes, pair

Loaded = TypeVar("Loaded", bound=ResultRecord)

# Raise it, and that of sweeps, whenever a field of a record is added, dropped or changes its
# meaning. Keep reading the older versions: tests/data has a file of each.
VERSION = 3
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
    "Q",
    "noise",
    "resolution",
    "notes",
    "rank",
    "entry",
)
# A CSV file leaves out a residue of more entries than this, which would each take a row.
MOST_ENTRY_ROWS = 4096


def save(result: ResultRecord, path: storage.PathLike) -> None:
    """Write a result in the format that the path's suffix names."""
    storage.save(
        path,
        csv=lambda: csv_bytes(COLUMNS, (row for _, row in rows(result))),
        mat=lambda: mat_bytes(variables(result)),
        text=lambda: json_text(result),
    )


def build(data: dict[str, Any], kind: type[Loaded], path: storage.PathLike) -> Loaded:
    """The result in the data that `storage.read` gave."""
    with storage.decoding(data, storage.RESULT, VERSION, path) as version:
        result: Loaded = codec.decode(upgraded(data, version), kind)
        return result


def upgraded(data: Any, version: int) -> Any:
    """A result's data with the fields that its version lacked."""
    if version == 1 and isinstance(data, dict):
        return {"noise": None, "resolution": None, "branch_points": []} | data
    return data


def json_text(result: ResultRecord) -> str:
    """The text of a result's file."""
    fields = with_totals(result, codec.encode(result, ResultRecord))
    return storage.document(storage.RESULT, VERSION, {"converged": fields["converged"], **fields})


def with_totals(result: ResultRecord, fields: dict[str, Any]) -> dict[str, Any]:
    """Add what a script wants and `load` derives, and put the bulky samples last."""
    samples = fields.pop("samples")
    return {
        "evaluations": result.evaluations,
        "rounds": result.rounds,
        "roots": codec.encode(result.roots, Complexes),
        "poles": codec.encode(result.poles, Complexes),
        **fields,
        "samples": samples,
    }


def rows(result: ResultRecord) -> Iterator[tuple[complex | None, Row]]:
    """Each row, after the point it holds. The doubts go along, so no list looks complete."""
    state: Row = {
        "converged": int(result.converged),
        "noise": result.noise,
        "resolution": result.resolution,
        "notes": " ".join(notes(result)),
    }
    for point in result.points:
        row: Row = {"kind": kind_of(point.order), "order": point.order}
        row["radius"] = float(point.radius)
        row |= pair("", point.z) | {"Q": float(point.Q), "rank": point.rank} | state
        if not isinstance(residue := point.residue, np.ndarray):
            yield point.z, row | pair("derivative_", point.derivative) | pair("residue_", residue)
            continue
        yield point.z, row
        for index in np.ndindex(residue.shape) if residue.size <= MOST_ENTRY_ROWS else ():
            cell = {"kind": "residue", "order": 0, "entry": " ".join(map(str, index)), "notes": ""}
            yield point.z, row | cell | pair("residue_", complex(residue[index]))
    for entry in result.unresolved:
        row = {"kind": "unresolved", "radius": float(entry.radius), "reason": entry.reason}
        yield None, row | pair("", entry.z) | state
    if not (result.converged or result.points or result.unresolved):
        yield None, {"kind": "unresolved", "reason": state["notes"]} | state
    # Programs written for the first release parse these two in every row that is not unresolved.
    neither: Row = {"order": 0, "radius": np.nan} | state
    for z in result.candidates:
        yield None, {"kind": "candidate"} | pair("", z) | neither
    for z in result.branch_points:
        yield None, {"kind": "branch-point"} | pair("", z) | neither
    if result.converged and notes(result) and not (result.points or len(result.branch_points)):
        yield None, {"kind": "note"} | neither


def variables(result: ResultRecord) -> dict[str, Any]:
    """The MATLAB variables. Counts are doubles, since its arithmetic on integers rounds."""
    return {
        "roots": result.roots,
        "poles": result.poles,
        "z": column(result.points, "z", complex),
        "order": column(result.points, "order", float),
        "radius": column(result.points, "radius", float),
        "derivative": column(result.points, "derivative", complex),
        "residue": _residues(result.points),
        "rank": column(result.points, "rank", float),
        "candidates": result.candidates,
        "Q": column(result.points, "Q", float),
        "branch_points": result.branch_points,
        "noise": np.nan if result.noise is None else float(result.noise),
        "resolution": np.nan if result.resolution is None else float(result.resolution),
        "converged": bool(result.converged),
        "unresolved": {
            "z": column(result.unresolved, "z", complex),
            "radius": column(result.unresolved, "radius", float),
            "kind": cells([entry.kind for entry in result.unresolved]),
            "reason": cells([entry.reason for entry in result.unresolved]),
        },
        "notes": cells(notes(result)),
        "skipped": np.array(result.skipped, dtype=complex),
        "evaluations": float(result.evaluations),
        "rounds": float(result.rounds),
        "tol": float(result.tol),
        "samples": {
            "z": result.samples.z,
            "log": result.samples.log,
            "triangles": result.samples.triangles + 1.0,
        }
        | (_arrays(result) if result.response else {}),
    }


def _residues(points: list[Point]) -> Any:
    """A column of numbers, or a cell array if the residues are arrays."""
    if any(isinstance(point.residue, np.ndarray) for point in points):
        return _cells_of_arrays([point.residue for point in points])
    return column(points, "residue", complex)


def _arrays(result: ResultRecord) -> dict[str, Any]:
    return {"extra": _cells_of_arrays(result.samples.extra or [])}


def _cells_of_arrays(arrays: Iterable[Any]) -> Any:
    return cells([np.empty((0, 0)) if array is None else array for array in arrays])
