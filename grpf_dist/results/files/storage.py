"""What the files of results and sweeps share: strict JSON with a version, and safe writing."""

import contextlib
import json
import os
import secrets
import shutil
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from ...errors import GrpfError

PathLike = str | os.PathLike[str]

RESULT = "grpf_dist.Result"
SWEEP = "grpf_dist.SweepResult"
FIT = "grpf_dist.FitResult"
# How files that are easily mistaken for a result begin.
LOOKALIKES = {
    b"SQLite format": "a checkpoint; solve again with it and save the result",
    b"MATLAB": "a .mat export; only results saved as JSON can be loaded",
    b"kind,": "a CSV export; only results saved as JSON can be loaded",
    b"p,branch,": "a CSV export; only results saved as JSON can be loaded",
}
PICTURE_SUFFIXES = {".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp"}
# Endings that promise a format which we do not write. Others, such as .dat, promise nothing.
FOREIGN_SUFFIXES = frozenset(
    {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers", ".tsv"}
    | {".npy", ".npz", ".pkl", ".pickle", ".h5", ".hdf5", ".nc", ".parquet", ".feather"}
    | {".db", ".sqlite", ".xml", ".html", ".toml", ".docx", ".zip", ".gz", ".bz2", ".xz"}
    | PICTURE_SUFFIXES
)


class ResultFileError(GrpfError, ValueError):
    """The file is not a result, is damaged, or is from a newer version."""


def document(format_: str, version: int, fields: dict[str, Any]) -> str:
    """The text of a file that says what it is and which version."""
    # One line a field: `head` shows the answer, and the samples take no room for indentation.
    lines = (
        f'"{name}": {json.dumps(value, allow_nan=False, separators=(",", ":"))}'
        for name, value in {"format": format_, "version": version, **fields}.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read(path: PathLike) -> dict[str, Any]:
    """The plain data of a result file of any kind."""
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
    if not isinstance(data, dict) or data.get("format") not in (RESULT, SWEEP, FIT):
        raise ResultFileError(f"{path} is JSON, but not a result saved by grpf_dist")
    return data


@contextlib.contextmanager
def decoding(data: dict[str, Any], format_: str, newest: int, path: PathLike) -> Iterator[int]:
    """Give the version of the data that `read` gave, and blame the file for errors within."""
    if data["format"] != format_:
        name = data["format"].rpartition(".")[2]
        raise ResultFileError(f"{path} holds a {name}; read it with {name}.load")
    version = data.get("version")
    if type(version) is not int or version < 1:
        raise ResultFileError(f"{path} is damaged: its format version is {version!r}")
    if version > newest:
        raise ResultFileError(
            f"{path} has format version {version}, newer than the version {newest} "
            "that this grpf_dist reads; upgrade grpf_dist"
        )
    try:
        yield version
    except (ValueError, TypeError, OverflowError) as error:
        raise ResultFileError(f"{path} is damaged: {error}") from None


def misnamed(path: PathLike) -> str | None:
    """What is wrong with this name for a saved result, if it promises another format."""
    suffix = Path(path).suffix.lower()
    if suffix not in FOREIGN_SUFFIXES:
        return None
    return f"results cannot be saved as {suffix}: use .csv, which spreadsheets open, .mat or .json"


def save(
    path: PathLike,
    *,
    csv: Callable[[], bytes],
    mat: Callable[[], bytes],
    text: Callable[[], str],
) -> None:
    """Write the format that the path's suffix names, or else the JSON text."""
    export = {".csv": csv, ".mat": mat}.get(Path(path).suffix.lower())
    content = export() if export else text().encode()
    with replacing(path) as file:
        file.write(content)
    if fault := misnamed(path):
        # Only now, and no error: the result may be all that there is of a long run.
        warnings.warn(f"{path} holds JSON, because {fault}", stacklevel=4)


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
