"""The result file: strict JSON that says what it is and which version."""

from __future__ import annotations

import contextlib
import json
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeVar

from ...arrays import Complexes
from ...errors import GrpfError
from . import codec

if TYPE_CHECKING:
    from ..result import Result
    from ..sweep_result import SweepResult

Loaded = TypeVar("Loaded", "Result", "SweepResult")
PathLike = str | os.PathLike[str]

# Raise it whenever a field of a record is added, dropped or changes its meaning, and keep
# reading the older versions: tests/data has a file of each.
VERSION = 1
RESULT = "grpf_dist.Result"
SWEEP = "grpf_dist.SweepResult"
# How files that are easily mistaken for a result begin.
LOOKALIKES = {
    b"SQLite format": "a checkpoint; solve again with it and save the result",
    b"MATLAB": "a .mat export; only results saved as JSON can be loaded",
    b"kind,": "a CSV export; only results saved as JSON can be loaded",
    b"p,branch,": "a CSV export; only results saved as JSON can be loaded",
}


class ResultFileError(GrpfError, ValueError):
    """The file is not a result, is damaged, or is from a newer version."""


def result_json(result: Result) -> str:
    """The text of a result file."""
    return _json(RESULT, result, _with_totals(result, codec.encode(result, type(result))))


def sweep_json(sweep: SweepResult) -> str:
    """The text of a sweep's file."""
    fields = codec.encode(sweep, type(sweep))
    fields["results"] = list(map(_with_totals, sweep.results, fields["results"]))
    return _json(SWEEP, sweep, fields)


def read(path: PathLike) -> dict[str, Any]:
    """The plain data of a result file of either kind, in a version that we know."""
    raw = Path(path).read_bytes()
    for start, what in LOOKALIKES.items():
        if raw.startswith(start):
            raise ResultFileError(f"{path} is {what}")
    if not raw.strip():
        raise ResultFileError(f"{path} is empty, not a saved result")
    try:
        # Given bytes, json also reads the UTF-16 that PowerShell's redirection writes.
        data = json.loads(raw)
    except (ValueError, RecursionError) as error:
        raise ResultFileError(
            f"{path} is not a saved result, or is damaged or cut short: it is not JSON ({error})"
        ) from None
    if not isinstance(data, dict) or data.get("format") not in (RESULT, SWEEP):
        raise ResultFileError(f"{path} is JSON, but not a result saved by grpf_dist")
    version = data.get("version")
    if type(version) is not int or version < 1:
        raise ResultFileError(f"{path} is damaged: its format version is {version!r}")
    if version > VERSION:
        raise ResultFileError(
            f"{path} has format version {version}, newer than the version {VERSION} "
            "that this grpf_dist reads; upgrade grpf_dist"
        )
    return data


def build(data: dict[str, Any], kind: type[Loaded], format_: str, path: PathLike) -> Loaded:
    """The result in the data that `read` gave, which must be of this format."""
    if data["format"] != format_:
        name = data["format"].rpartition(".")[2]
        raise ResultFileError(f"{path} holds a {name}; read it with {name}.load")
    try:
        loaded: Loaded = codec.decode(data, kind)
        if format_ == SWEEP and len(data["values"]) != len(data["results"]):
            raise ValueError("it has not one result for each value")
    except (ValueError, TypeError, OverflowError) as error:
        raise ResultFileError(f"{path} is damaged: {error}") from None
    return loaded


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is whole and on the disk."""
    if os.path.exists(path) and not os.path.isfile(path):
        # A pipe or a device such as /dev/null must be written to, not replaced.
        with open(path, "wb") as file:
            yield file
        return
    target = Path(path).resolve()
    draft = target.with_name(f".grpf-{secrets.token_hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        # The user knows the file by its own name, not by the draft's.
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _with_totals(result: Result, fields: dict[str, Any]) -> dict[str, Any]:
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


def _json(format_: str, result: Result | SweepResult, fields: dict[str, Any]) -> str:
    document = {
        "format": format_,
        "version": VERSION,
        "converged": bool(result.converged),
        "evaluations": int(result.evaluations),
        "rounds": result.rounds,
        **fields,
    }
    # One line a field: `head` shows the answer, and the samples take no room for indentation.
    lines = (
        f'"{name}": {json.dumps(value, allow_nan=False, separators=(",", ":"))}'
        for name, value in document.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"
