"""A sweep as JSON, CSV and MATLAB files."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from ..curves import Branch, SweepRecord, quality, traced
from ..text.sweep_summary import branch_numbers, event_radius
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
        csv=lambda: csv_bytes(("p", "branch", *result_file.COLUMNS), _noted(sweep)),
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

    def each(name: str, upgrade: Callable[[dict[str, Any]], Any]) -> dict[str, Any]:
        if not isinstance(items := data.get(name), list):
            return {}
        return {name: [upgrade(item) if isinstance(item, dict) else item for item in items]}

    data = data | each("results", lambda result: result_file.upgraded(result, version))
    if version < 2:
        data |= each("branches", lambda b: b | {"curve": None}) | {"events": [], "curve_tol": None}
    if version < 3:
        data |= each("events", lambda e: e | {"cause": ""}) | {"joins": True, "followed": False}
    return data


def _noted(sweep: SweepRecord) -> Iterator[Row]:
    """The rows. The first carries the sweep's notes too."""
    rows = _rows(sweep)
    if sweep.notes:
        empty: Row = {"p": float(sweep.values[0]), "kind": "note", "order": 0, "radius": np.nan}
        first = next(rows, empty | pair("", MISSING) | {"converged": int(sweep.converged)})
        yield first | {"notes": " ".join([*sweep.notes, str(first.get("notes", ""))]).strip()}
    yield from rows


def _rows(sweep: SweepRecord) -> Iterator[Row]:
    numbers = branch_numbers(sweep)
    for value, result in zip(sweep.values.tolist(), sweep.results, strict=True):
        for z, row in result_file.rows(result):
            yield {"p": value, "branch": None if z is None else numbers.get((value, z)), **row}
    state: Row = {"converged": int(sweep.converged)}
    for event in sweep.events:
        # Every row has an order and a radius, since programs read those whatever the kind.
        row = {"p": event.p, "kind": event.kind, "order": 0, "reason": event.cause}
        row |= pair("", event.z) | {"radius": event_radius(sweep, event)} | state
        yield from [row | {"branch": k + 1} for k in event.branches] or [row]
    if sweep.curve_tol is not None:
        for number, branch in enumerate(sweep.branches, 1):
            row = {"branch": number, "kind": "curve", "order": branch.order}
            row |= {"radius": branch.error or sweep.results[0].tol} | state
            p, path = traced(branch)
            for value, z, Q in zip(p.tolist(), path.tolist(), quality(path).tolist(), strict=True):
                yield row | {"p": value, "Q": Q} | pair("", z)


def _curve(branch: Branch) -> dict[str, Any]:
    (p, z), curve = traced(branch), branch.curve
    return {
        "p": p,
        "z": z,
        "Q": quality(z),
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
        "Q": quality(z),
        "order": column(sweep.branches, "order", float),
        "converged": np.array([result.converged for result in sweep.results], dtype=bool),
        "results": cells([result_file.variables(result) for result in sweep.results]),
        "curves": cells([_curve(branch) for branch in sweep.branches]),
        "curve_tol": np.nan if sweep.curve_tol is None else sweep.curve_tol,
        "events": {
            "kind": cells([event.kind for event in sweep.events]),
            "cause": cells([event.cause for event in sweep.events]),
            "p": column(sweep.events, "p", float),
            "z": column(sweep.events, "z", complex),
            "error": column(sweep.events, "error", float),
            "branches": cells([np.array(event.branches) + 1.0 for event in sweep.events]),
        },
        "followed": sweep.followed,
        "notes": cells(sweep.notes),
        "evaluations": float(sweep.evaluations),
        "rounds": float(sweep.rounds),
    }
