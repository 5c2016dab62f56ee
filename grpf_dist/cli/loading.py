"""Find the Python object that ``file.py:name`` or ``module:name`` stands for."""

import contextlib
import importlib
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from .exits import UsageError

# An error on a missing name lists at most this many of the names that there are.
LISTED_NAMES = 8

Files = dict[Path, ModuleType]


def load(reference: str, files: Files) -> Callable[..., Any]:
    """The callable that a reference names. The evaluator sends its code to the workers.

    `files` holds those that this command has run, so that names from one file share its globals.
    """
    source, _, name = reference.rpartition(":")
    if not source or not name:
        raise UsageError(f"name the function too, as in {reference.rstrip(':')}:f")
    is_file = source.endswith(".py") or Path(source).name != source
    path = Path(source).expanduser()
    if is_file and not (path.is_file() and path.suffix == ".py"):
        raise UsageError(f"there is no Python file {source}")
    try:
        if is_file and path.resolve() not in files:
            files[path.resolve()] = _from_file(path.resolve())
        module = files[path.resolve()] if is_file else _from_module(source)
    except (Exception, SystemExit) as error:
        raise UsageError(f"cannot import {source}: {_why(error)}") from error
    found: Any = module
    for part in name.split("."):
        if not hasattr(found, part):
            raise UsageError(f"{source} has no {name!r}{_offer(module)}")
        found = getattr(found, part)
    if not callable(found):
        raise UsageError(f"{reference} is of type {type(found).__name__}, not a function")
    return found  # type: ignore[no-any-return]


def _from_module(name: str) -> ModuleType:
    with _importable(Path.cwd()):
        return importlib.import_module(name)


class _FreshLoader(SourceFileLoader):
    """Reads the source every time, as Python does with a script.

    Cached bytecode would miss a constant that a script changed within the same second.
    """

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


def _from_file(path: Path) -> ModuleType:
    # Under its own name a sibling that imports it gets the same module, but it must not
    # take the place of another, as a user's signal.py would.
    name = path.stem
    if not name.isidentifier() or name in sys.modules or _is_taken(name, path):
        name = f"_grpf_user_{name.replace('.', '_')}"
    loader = _FreshLoader(name, str(path))
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec is not None  # It has a loader.
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    with _importable(path.parent):
        loader.exec_module(module)
    return module


def _is_taken(name: str, path: Path) -> bool:
    spec = importlib.util.find_spec(name)
    return spec is not None and Path(spec.origin or "").resolve() != path


@contextlib.contextmanager
def _importable(folder: Path) -> Iterator[None]:
    """Look in a folder first, as Python does for a script, and afterwards last.

    Then f can still import its siblings, but they cannot shadow what the library imports later.
    """
    entry = str(folder)
    sys.path.insert(0, entry)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            sys.path.remove(entry)
        sys.path.append(entry)


def _why(error: BaseException) -> str:
    """The error and the line that raised it."""
    if isinstance(error, SystemExit):
        return 'it exits when imported; put its script under `if __name__ == "__main__":`'
    text = f"{type(error).__name__}: {error}"
    if "relative import" in text:
        return f"{text}; name it as package.module:name"
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"]
    return (
        f"{text} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else text
    )


def _offer(module: ModuleType) -> str:
    names = [
        name
        for name, value in vars(module).items()
        if inspect.isfunction(value) and value.__module__ == module.__name__ and name[0] != "_"
    ]
    return f"; its functions include {', '.join(names[:LISTED_NAMES])}" if names else ""
