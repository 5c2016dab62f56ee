"""The settings of numeric libraries that change what f gives, and so must travel with it."""

import importlib
import operator
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

Values = dict[str, Any]


class Setting(NamedTuple):
    """How to read and write one setting, given its library. Values are plain data."""

    library: str
    default: Any
    read: Callable[[Any], Any]
    write: Callable[[Any, Any], object]
    # Whether each thread has its own, as a context variable. Otherwise the process has one.
    contextual: bool = False


def _attribute(library: str, path: str, default: Any) -> Setting:
    owner, name = path.split(".")
    return Setting(
        library,
        default,
        operator.attrgetter(path),
        lambda module, value: setattr(getattr(module, owner), name, value),
    )


def _of_context(library: str, getter: str, name: str, default: Any) -> Setting:
    return Setting(
        library,
        default,
        lambda module: getattr(getattr(module, getter)(), name),
        lambda module, value: setattr(getattr(module, getter)(), name, value),
        contextual=True,
    )


def _of_jax(name: str, default: Any) -> Setting:
    read = operator.attrgetter(f"config.{name}")
    return Setting("jax", default, read, lambda jax, value: jax.config.update(name, value))


KNOWN = {
    "mpmath precision": _attribute("mpmath", "mp.prec", 53),
    "mpmath rounding": _attribute("mpmath", "mp.rounding", "n"),
    "mpmath trap": _attribute("mpmath", "mp.trap_complex", False),
    "mpmath intervals": _attribute("mpmath", "iv.prec", 53),
    "flint precision": _attribute("flint", "ctx.prec", 53),
    "flint series": _attribute("flint", "ctx.cap", 10),
    "jax 64 bits": _of_jax("jax_enable_x64", False),
    "jax products": _of_jax("jax_default_matmul_precision", None),
    "torch type": Setting(
        "torch",
        "float32",
        lambda torch: str(torch.get_default_dtype()).removeprefix("torch."),
        lambda torch, name: torch.set_default_dtype(getattr(torch, name)),
    ),
    "decimal precision": _of_context("decimal", "getcontext", "prec", 28),
    "decimal rounding": _of_context("decimal", "getcontext", "rounding", "ROUND_HALF_EVEN"),
    "gmpy2 precision": _of_context("gmpy2", "get_context", "precision", 53),
    "gmpy2 rounding": _of_context("gmpy2", "get_context", "round", 0),
    "gmpy2 complex": _of_context("gmpy2", "get_context", "allow_complex", False),
    "numpy errors": Setting(
        "numpy",
        {"divide": "warn", "over": "warn", "under": "ignore", "invalid": "warn"},
        # A handler of the user's does not travel.
        lambda np: {k: "warn" if how in ("call", "log") else how for k, how in np.geterr().items()},
        lambda np, modes: np.seterr(**modes),
        contextual=True,
    ),
}


def read() -> Values:
    """Every setting as it stands here. That of a library not yet imported is its default."""
    values = {name: setting.default for name, setting in KNOWN.items()}
    for name, setting in KNOWN.items():
        if library := sys.modules.get(setting.library):
            with suppress(AttributeError):  # another version of it
                values[name] = setting.read(library)
    return values


def changed(before: Values | None = None) -> Values:
    """The settings that differ from those given, or else from their defaults."""
    before = before or {name: setting.default for name, setting in KNOWN.items()}
    return {name: value for name, value in read().items() if value != before[name]}


def write(values: Values) -> None:
    """Make settings. If their library is missing, f either does not use it or will say so."""
    for name, value in values.items():
        try:
            library = importlib.import_module(KNOWN[name].library)
        except ImportError:
            continue
        KNOWN[name].write(library, value)


def only(values: Values, *, contextual: bool) -> Values:
    """The settings of a thread, or those of a process."""
    return {name: value for name, value in values.items() if KNOWN[name].contextual == contextual}


class ProcessSettings:
    """Lends the settings of this process to one set of values at a time.

    A worker of a shared cluster may hold the functions of several users.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._current: Values = {}
        self._undo: Values = {}

    def enter(self, values: Values) -> bool:
        """Put values in force until `leave`, unless that would change them under a running f."""
        with self._lock:
            if values != self._current:
                if not self._users:
                    self._switch(values)
                elif values:
                    return False
            self._users += 1
            return True

    def leave(self) -> None:
        """End what `enter` began. The values stay, for the next batch."""
        with self._lock:
            self._users -= 1

    def adopt(self, values: Values, before: Values) -> None:
        """Take note of settings that were made here, to undo them too."""
        with self._lock:
            self._current = self._current | values
            self._undo = {name: before[name] for name in values} | self._undo

    def restore(self, values: Values) -> None:
        """Give the process its own settings back, if these are in force and not in use."""
        with self._lock:
            if values == self._current and not self._users:
                self._switch({})

    def _switch(self, values: Values) -> None:
        write(self._undo)
        own = read()
        self._undo = {name: own[name] for name, value in values.items() if value != own[name]}
        self._current = {}
        write({name: values[name] for name in self._undo})
        self._current = values


process = ProcessSettings()
