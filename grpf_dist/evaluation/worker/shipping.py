"""Turn a function into bytes that a worker can load without the user's own files."""

import builtins
import functools
import hashlib
import importlib
import io
import logging
import site
import sys
import sysconfig
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from ..batch import Function
from . import settings
from .by_name import NameIndex

log = logging.getLogger("grpf_dist")

_CACHED_FUNCTION = type(functools.cache(abs))
# The globals that tell a function where it is from, for relative imports and data files.
_ORIGIN = ("__package__", "__path__", "__file__")
# cloudpickle's list of modules to send by value is global.
_registry_lock = threading.Lock()


class Setup(NamedTuple):
    """The user's ``setup``, and what tells a process that it has run it."""

    call: Callable[[], object]
    token: str


def package_version() -> str:
    """The version of grpf_dist in this process."""
    return str(sys.modules["grpf_dist"].__version__)


@dataclass(frozen=True)
class Payload:
    """All that a process needs to evaluate f. Payloads are equal if they give the same values.

    Attributes
    ----------
    settings : dict
        Those of the master. They come first, as loading may depend on them.
    pickled : bytes
        f and the setup. They are pickled together, so that they share their globals.
    version : str
        That of the master's grpf_dist.
    shared : tuple or None
        f and the setup themselves, for threads of the master.
    names : frozenset of str
        The names that the user's code mentions, and those of the objects that it holds.
    """

    settings: settings.Values
    pickled: bytes = b""
    version: str = field(default_factory=package_version)
    shared: tuple[Function, Setup | None] | None = field(default=None, compare=False)
    names: frozenset[str] = field(default=frozenset(), compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Payload, (self.settings, self.pickled, self.version)


def share(f: Function, setup: Setup | None) -> Payload:
    """A payload that stays in this process, so that f need not pickle."""
    return Payload(settings.changed(), shared=(f, setup))


def pack(f: Function, setup: Setup | None = None) -> Payload:
    """Pickle f, with the code and the present globals of the user's own modules."""
    names: set[str] = set()
    try:
        pickled = _dumps((f, setup), names, by_value=True)
    except Exception as first:
        # A module that holds a lock or a factorisation may still be importable there.
        log.info("The workers must import the module of f, as it cannot be sent: %s", first)
        try:
            pickled = _dumps((f, setup), names, by_value=False)
        except Exception as error:
            culprit = "setup" if setup and fingerprint(setup.call) is None else "f"
            raise TypeError(
                f"{culprit} cannot be sent to another process: {error}. "
                "Build what cannot be pickled on the worker, with PerWorker(factory)."
            ) from error
    return Payload(settings.changed(), pickled, names=frozenset(names))


def fingerprint(function: Callable[..., Any]) -> bytes | None:
    """What changes when the state that travels with a function does. None if it cannot travel."""
    try:
        return hashlib.sha256(_dumps(function, set(), by_value=False)).digest()
    except Exception:
        return None


def _dumps(obj: object, names: set[str], *, by_value: bool) -> bytes:
    stream = io.BytesIO()
    with _registry_lock:
        pickler = _Pickler(stream, names, by_value)
        try:
            pickler.dump(obj)
        finally:
            for module in pickler.registered:
                cloudpickle.unregister_pickle_by_value(module)
    return stream.getvalue()


class _Shell(NamedTuple):
    """Arrives as an empty module."""

    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return ModuleType, (self.name,)


class _Globals(dict[str, Any]):
    """Arrives as the variables of a module, which are then the globals of its functions.

    cloudpickle would give those a separate copy, blind to ``module.name = value`` in a setup.
    """

    def __init__(self, module: ModuleType) -> None:
        self.shell = _Shell(module.__name__)
        self.origin = {k: v for k, v in vars(module).items() if k in _ORIGIN}

    def __reduce__(self) -> tuple[Any, ...]:
        return _variables, (self.shell, self.origin)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Marks each of the user's modules to go by value, on first meeting it."""

    def __init__(self, stream: io.BytesIO, names: set[str], by_value: bool) -> None:
        super().__init__(stream)
        self.registered: list[ModuleType] = []
        self._names, self._by_value = names, by_value
        self._marked = set(cloudpickle.list_registry_pickle_by_value())
        self._seen: set[str] = set()
        self._sent: dict[str, _Globals] = {}
        self._index = NameIndex(_is_installed)

    def reducer_override(self, obj: Any) -> Any:
        self._names.update(_mentioned(obj))
        if isinstance(obj, ModuleType):
            return self._reduce_module(obj)
        if isinstance(obj, FunctionType | type):
            self._consider(obj.__module__)
        elif self._by_value and isinstance(obj, _CACHED_FUNCTION) and _is_own(obj.__module__):
            # Left alone, it would be pickled by name.
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        return self._index.reduce(obj) or super().reducer_override(obj)

    def _reduce_module(self, module: ModuleType) -> Any:
        name = module.__name__
        self._consider(name)
        if sys.modules.get(name) is not module:
            return NotImplemented
        if name in self._sent:
            variables = {k: v for k, v in vars(module).items() if k != "__builtins__"}
            return _same, (self._sent[name].shell,), variables, None, None, _fill
        # cloudpickle knows only plain modules, and some packages are of a class of their own.
        return NotImplemented if type(module) is ModuleType else (importlib.import_module, (name,))

    def _consider(self, name: str) -> None:
        if self._by_value and name not in self._seen:
            self._seen.add(name)
            if _is_local(name):
                module = sys.modules[name]
                if name != "__main__":
                    self._sent[name] = self.globals_ref[id(vars(module))] = _Globals(module)
                if name not in self._marked:
                    cloudpickle.register_pickle_by_value(module)
                    self.registered.append(module)


def _mentioned(obj: Any) -> list[str]:
    if isinstance(obj, CodeType):
        return [part for name in obj.co_names for part in name.split(".")]
    if isinstance(obj, ModuleType):
        return obj.__name__.split(".")
    named = obj if isinstance(obj, FunctionType | BuiltinFunctionType | type) else type(obj)
    return [named.__name__, str(named.__module__).partition(".")[0]]


def _same(module: ModuleType) -> ModuleType:
    return module


def _fill(module: ModuleType, variables: dict[str, Any]) -> None:
    vars(module).update(variables, __builtins__=vars(builtins))


def _variables(module: ModuleType, origin: dict[str, Any]) -> dict[str, Any]:
    _fill(module, origin)
    return vars(module)


def _cached(f: Function, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(f)


def _is_own(name: str | None) -> bool:
    """Whether a module is the user's. A notebook's has no file."""
    return name == "__main__" or _is_local(name)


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
