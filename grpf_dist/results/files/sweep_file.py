"""A sweep as JSON, CSV and MATLAB files."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from ..curves import Branch, SweepRecord, traced
from ..text.sweep_summary import branch_numbers
from . import codec, result_file, storage
from .export import MISSING, Row, cells, column, csv_bytes, mat_bytes, pair

Loaded = TypeVar("Loaded", bound=SweepRecord)

# Raise it whenever a field of a record is added, dropped or changes its meaning, and keep
# reading the older versions: tests/data has a file of each.
VERSION = 3


def save(sweep: SweepRecord, path: storage.PathLike) -> None:
    """Write a sweep in the format that the path's suffix names."""
    storage.save(
        path,
        csv=lambda: csv_bytes(("p", "branch", *result_file.COLUMNS), _rows(sweep)),
        mat=lambda: mat_bytes(_variables(sweep)),
        text=lambda: json_text(sweep),
    )


def build(data: dict[str, Any], kind: type[Loaded], path: storage.PathLike) -> Loaded:
    """The sweep in the data that `storage.read` gave."""
    with storage.decoding(data, storage.SWEEP, VERSION, path) as version:
        sweep: Loaded = codec.decode(_upgraded(data, version), kind)
        if len(sweep.values) != len(sweep.results):
            raise ValueError("it has not one result for each value")
        for k, branch in enumerate(sweep.branches):
            if not len(branch.z) == len(branch.values) > 0:
                raise ValueError(f"branches[{k}].z is not one place for each value")
            if (curve := branch.curve) is not None and not (
                len(curve.breaks) - 1 == len(curve.series) > 0
                and (np.diff(curve.breaks) > 0).all()
                and all(map(len, curve.series))
            ):
                raise ValueError(f"branches[{k}].curve is not a series between each two breaks")
        for k, event in enumerate(sweep.events):
            if not (sweep.results and all(0 <= i < len(sweep.branches) for i in event.branches)):
                raise ValueError(f"events[{k}] is not of the sweep's branches")
        return sweep


def json_text(sweep: SweepRecord) -> str:
    """The text of a sweep's file."""
    fields = codec.encode(sweep, SweepRecord)
    fields["results"] = list(map(result_file.with_totals, sweep.results, fields["results"]))
    fields = {name: fields.pop(name) for name in ("curve_tol", "events")} | fields
    totals = {
        "converged": sweep.converged,
        "evaluations": int(sweep.evaluations),
        "rounds": sweep.rounds,
    }
    return storage.document(storage.SWEEP, VERSION, totals | fields)


def _upgraded(data: dict[str, Any], version: int) -> dict[str, Any]:
    """A sweep's data with the fields that its version lacked."""
    if version > 1 or not all(isinstance(data.get(name), list) for name in ("results", "branches")):
        return data
    return data | {
        "results": [result_file.upgraded(result, 1) for result in data["results"]],
        "branches": [b | {"curve": None} if isinstance(b, dict) else b for b in data["branches"]],
        "events": [],
        "curve_tol": None,
    }


def _rows(sweep: SweepRecord) -> Iterator[Row]:
    numbers = branch_numbers(sweep)
    for value, result in zip(sweep.values.tolist(), sweep.results, strict=True):
        for z, row in result_file.rows(result):
            yield {"p": value, "branch": None if z is None else numbers.get((value, z)), **row}
    state: Row = {"converged": int(sweep.converged)}
    for event in sweep.events:
        for number in [k + 1 for k in event.branches] or [None]:  # type: ignore[list-item]
            yield {"p": event.p, "branch": number, "kind": event.kind} | pair("", event.z) | state
    if sweep.curve_tol is not None:
        for number, branch in enumerate(sweep.branches, 1):
            row = {"branch": number, "kind": "curve", "order": branch.order, "radius": branch.error}
            for value, z in zip(*(part.tolist() for part in traced(branch)), strict=True):
                yield {"p": value} | row | pair("", z) | state


def _curve(branch: Branch) -> dict[str, Any]:
    (p, z), curve = traced(branch), branch.curve
    return {
        "p": p,
        "z": z,
        "error": np.nan if curve is None else curve.error,
        "breaks": np.empty(0) if curve is None else curve.breaks,
        "series": cells([] if curve is None else curve.series),
    }


def _variables(sweep: SweepRecord) -> dict[str, Any]:
    z = np.full((len(sweep.values), len(sweep.branches)), MISSING)
    for path, branch in zip(z.T, sweep.branches, strict=True):
        places = dict(zip(branch.values.tolist(), branch.z.tolist(), strict=True))
        path[:] = [places.get(value, MISSING) for value in sweep.values.tolist()]
    return {
        "values": sweep.values,
        "z": z,
        "order": column(sweep.branches, "order", float),
        "converged": np.array([result.converged for result in sweep.results], dtype=bool),
        "results": cells([result_file.variables(result) for result in sweep.results]),
        "curves": cells([_curve(branch) for branch in sweep.branches]),
        "curve_tol": np.nan if sweep.curve_tol is None else sweep.curve_tol,
        "events": {
            "kind": cells([event.kind for event in sweep.events]),
            "p": column(sweep.events, "p", float),
            "z": column(sweep.events, "z", complex),
            "error": column(sweep.events, "error", float),
            "branches": cells([np.array(event.branches) + 1.0 for event in sweep.events]),
        },
        "notes": cells(sweep.notes),
        "evaluations": float(sweep.evaluations),
        "rounds": float(sweep.rounds),
    }
