"""Turn a function into bytes that a worker can load without the user's own files."""

import functools
import importlib
import io
import logging
import pickle
import site
import sys
import sysconfig
import threading
import traceback
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ..batch import Function

log = logging.getLogger("grpf_dist")

_CACHED_FUNCTION = type(functools.cache(abs))
# cloudpickle's list of modules to send by value is global.
_registry_lock = threading.Lock()


def pack(f: Function) -> bytes:
    """Pickle f, with the code and the present globals of the user's own modules."""
    with _registry_lock:
        stream = io.BytesIO()
        pickler = _Pickler(stream)
        try:
            pickler.dump(f)
            return stream.getvalue()
        except Exception as error:
            # A module that holds a lock or a factorisation may still be importable there.
            log.info("The workers must import the module of f, as it cannot be sent: %s", error)
        finally:
            for module in pickler.registered:
                cloudpickle.unregister_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(f))
        except Exception as error:
            raise TypeError(
                f"f cannot be sent to another process: {error}. "
                "Build what cannot be pickled on the worker, with PerWorker(factory)."
            ) from error


def unpack(payload: bytes) -> Function | str:
    """The function that `pack` pickled, or a message on why it cannot be loaded here."""
    try:
        f: Function = pickle.loads(payload)
    except Exception as error:
        return (
            f"A worker could not load f: {type(error).__name__}: {error}. The packages that f "
            f"uses must be installed on the workers.\n\n{traceback.format_exc()}"
        )
    return f


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Marks each of the user's modules to go by value, on first meeting it."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.registered: list[ModuleType] = []
        self._seen: set[str] = set(cloudpickle.list_registry_pickle_by_value())

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, ModuleType):
            self._consider(obj.__name__)
        elif isinstance(obj, FunctionType | type):
            self._consider(obj.__module__)
        elif isinstance(obj, _CACHED_FUNCTION) and _is_local(obj.__module__):
            # Left alone, it would be pickled by name.
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        elif isinstance(obj, np.ufunc) and (home := _home(obj)):
            # Pickle names the first module that holds it, which may be the user's own.
            return _imported, (home, obj.__name__)
        return super().reducer_override(obj)

    def _consider(self, name: str) -> None:
        if name not in self._seen:
            self._seen.add(name)
            if _is_local(name):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                self.registered.append(sys.modules[name])


def _cached(f: Function, settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(f)


def _home(ufunc: np.ufunc) -> str | None:
    """An installed module that offers a ufunc, and its usual one if that is known."""
    holders = [
        name
        for name, module in list(sys.modules.items())
        if getattr(module, "__dict__", {}).get(ufunc.__name__) is ufunc
        and _is_installed(getattr(module, "__file__", None) or ".")
    ]
    package = next((name for name in ("numpy", "scipy.special") if name in holders), None)
    return package or min(holders, key=len, default=None)


def _imported(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)


def _is_local(name: str | None) -> bool:
    """Whether a module is plain Python that is not part of an installed package."""
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    package = (name or "").partition(".")[0]
    if not file or package == "grpf_dist" or _is_installed(file):
        return False
    # Compiled code cannot travel, so its package has to be importable anyway.
    return not any(
        str(getattr(module, "__file__", "")).endswith(tuple(EXTENSION_SUFFIXES))
        for other, module in list(sys.modules.items())
        if other.partition(".")[0] == package
    )


@functools.cache
def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    roots = [sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib")]
    with suppress(AttributeError):  # absent in some embedded interpreters
        roots += site.getsitepackages()
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or any(
        path.is_relative_to(Path(root).resolve()) for root in roots
    )
