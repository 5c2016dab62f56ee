"""Pickle by name what belongs to an installed package, where pickle would copy it or fail."""

import importlib
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

Reduced = tuple[Callable[..., Any], tuple[Any, ...]]

# mpmath makes its types and functions anew for each of these.
MPMATH_CONTEXTS = ("mp", "fp", "iv")


class NameIndex:
    """Finds the names of objects, for the time of one pickling."""

    def __init__(self, is_installed: Callable[[str], bool]) -> None:
        self._is_installed = is_installed
        self._packages: dict[str, dict[int, Reduced]] = {}

    def reduce(self, obj: Any) -> Reduced | None:
        """How another process gets its own `obj`, or None to pickle it as usual.

        A copy of a package's object, such as mpmath's ``mp``, would be cut off from the package.
        """
        if isinstance(obj, np.ufunc):
            # Pickle names the first module that holds it, which may be the user's own.
            home = self._home(obj)
            return (_imported, (home, obj.__name__)) if home else None
        module = (obj if callable(obj) else type(obj)).__module__ if _has_module(obj) else ""
        package = module.partition(".")[0]
        if package not in self._packages:
            self._packages[package] = self._list(package)
        found = self._packages[package].get(id(obj))
        return found or (_of_own_context(obj) if package == "mpmath" else None)

    def _list(self, package: str) -> dict[int, Reduced]:
        module = sys.modules.get(package)
        if package in sys.stdlib_module_names or package == "numpy" or not self._installed(module):
            return {}
        owners = [getattr(module, name) for name in MPMATH_CONTEXTS if package == "mpmath"]
        names: dict[int, Reduced] = {
            id(value): (getattr, (owner, name))
            for owner in owners
            for name, value in vars(owner).items()
        }
        for name, value in list(vars(module).items()):
            if not name.startswith("_"):
                names[id(value)] = _imported, (package, name)
        return names

    def _installed(self, module: object) -> bool:
        file = getattr(module, "__dict__", {}).get("__file__")
        return isinstance(file, str) and self._is_installed(file)

    def _home(self, ufunc: np.ufunc) -> str | None:
        """An installed module that offers a ufunc, and its usual one if that is known."""
        holders = [
            name
            for name, module in list(sys.modules.items())
            if getattr(module, "__dict__", {}).get(ufunc.__name__) is ufunc
            and self._installed(module)
        ]
        package = next((name for name in ("numpy", "scipy.special") if name in holders), None)
        return package or min(holders, key=len, default=None)


def _has_module(obj: Any) -> bool:
    return isinstance(getattr(obj if callable(obj) else type(obj), "__module__", None), str)


def _of_own_context(obj: Any) -> Reduced | None:
    """A context made by ``mp.clone()`` and its numbers, which would lose their precision."""
    mp = sys.modules["mpmath"].mp
    if type(obj) is type(mp):
        return _mpmath_context, (obj.prec,)
    context = getattr(obj, "context", None) or getattr(obj, "ctx", None)
    if type(context) is not type(mp):
        return None
    for kind in ("mpf", "mpc", "matrix"):
        if obj is getattr(context, kind):
            return getattr, (context, kind)
        if type(obj) is getattr(context, kind):
            parts = obj.tolist() if kind == "matrix" else getattr(obj, f"_{kind}_")
            return _call, (context, kind if kind == "matrix" else f"make_{kind}", parts)
    return None


def _mpmath_context(precision: int) -> Any:
    context = _imported("mpmath", "mp").clone()
    context.prec = precision
    return context


def _call(owner: Any, method: str, argument: Any) -> Any:
    return getattr(owner, method)(argument)


def _imported(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)
