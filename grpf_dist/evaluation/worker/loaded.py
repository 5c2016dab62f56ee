"""A function in the process where it runs, with the master's settings and the user's setup."""

import pickle
import socket
import threading
import traceback
from collections.abc import Callable
from contextvars import Context, ContextVar, copy_context
from typing import Any, NamedTuple, TypeVar

from ..batch import Function, Outcome, close
from ..signals import Terminated
from . import settings
from .shipping import Payload, Setup, fingerprint, package_version

T = TypeVar("T")
Variables = dict[ContextVar[Any], Any]


class _Prepared(NamedTuple):
    """What a setup left in this process, apart from the libraries' own state."""

    settings: settings.Values
    variables: Variables
    # Whether it wrote to the script's variables, of which each f brings a new copy.
    on_copy: bool


_prepared: dict[str, _Prepared] = {}
_preparing = threading.Lock()


class LoadedFunction:
    """Loads a payload at its first batch. Several threads may evaluate at once."""

    def __init__(self, payload: Payload) -> None:
        self._payload = payload
        # Threads of the master have the settings of its process already, and must leave them.
        self._process = settings.ProcessSettings() if payload.shared else settings.process
        self._settings = {} if payload.shared else settings.only(payload.settings, contextual=False)
        self._contextual = settings.only(payload.settings, contextual=True)
        self._inherited: Variables = {}
        self._f: Function | None = None
        self._fatal = ""
        self._loading = threading.Lock()
        self._threads = threading.local()

    def run(self, work: Callable[[Function], Outcome]) -> Outcome | None:
        """Call ``work(f)``, or give None if another f is running here under other settings."""
        with self._loading:
            if not self._process.enter(self._settings):
                return None
            try:
                if self._f is None and not self._fatal:
                    self._load()
            except BaseException:
                self._process.leave()
                raise
        try:
            if self._f is None:
                return Outcome(fatal=self._fatal)
            return self._within(work, self._f)
        finally:
            self._process.leave()

    def close(self) -> None:
        """Release what f holds, and undo the settings."""
        try:
            close(self._f)
        finally:
            self._process.restore(self._settings)

    def _within(self, call: Callable[..., T], *arguments: Any) -> T:
        """Make a call with our context variables, which a worker's other tasks do not see."""
        if not hasattr(self._threads, "variables"):
            fresh = Context()
            fresh.run(settings.write, self._contextual)
            self._threads.variables = self._inherited | dict(fresh)
        ours: Variables = self._threads.variables
        outer = copy_context()
        inner = outer.copy()
        for variable, value in ours.items():
            inner.run(variable.set, value)
        try:
            return inner.run(call, *arguments)
        finally:
            ours |= {name: value for name, value in inner.items() if outer.get(name) is not value}

    def _load(self) -> None:
        payload = self._payload
        if payload.version != package_version():
            self._fatal = (
                f"A worker on {socket.gethostname()} has grpf_dist {package_version()}, but the "
                f"master has {payload.version}. Install the same version on both."
            )
            return
        try:
            f, setup = payload.shared or pickle.loads(payload.pickled)
        except Exception as error:
            missing = isinstance(error, ImportError)
            advice = " The packages that f uses must be installed on the workers." * missing
            self._fatal = _report("A worker could not load f", error, advice)
            return
        settings.write(self._settings)  # again, as an import may have made its own
        if setup:
            with _preparing:
                self._fatal = self._prepare(setup)
        if not self._fatal:
            self._f = f

    def _prepare(self, setup: Setup) -> str:
        before = self._within(settings.read)
        done = _prepared.get(setup.token)
        if done is None or done.on_copy:
            copy = not self._payload.shared
            was = copy and fingerprint(setup.call)
            if failure := self._within(call_setup, setup):
                return failure
            made = self._within(settings.changed, before)
            on_copy = copy and (was is None or fingerprint(setup.call) != was)
            done = _prepared[setup.token] = _Prepared(made, dict(self._threads.variables), on_copy)
        if not self._payload.shared:
            made = settings.only(done.settings, contextual=False)
            settings.write(made)
            self._process.adopt(made, before)
            self._settings = self._settings | made
        self._contextual |= settings.only(done.settings, contextual=True)
        self._inherited, self._threads = done.variables, threading.local()
        return ""


def call_setup(setup: Setup) -> str:
    """Run the user's setup, and say what went wrong, if anything."""
    try:
        setup.call()
    except Terminated:
        raise
    except (Exception, SystemExit) as error:
        return _report("setup() failed", error)
    return ""


def _report(what: str, error: BaseException, advice: str = "") -> str:
    return f"{what}: {type(error).__name__}: {error}.{advice}\n\n{traceback.format_exc()}"
