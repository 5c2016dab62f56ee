"""Pickles of results that outlast a move of our classes, as joblib's caches must.

A pickle names one function, ``grpf_dist.restore_pickle``, and gives it a version, the bare name of
a class and its fields. A field that a later release adds must have a default.
"""

import copyreg
import sys
from dataclasses import fields, is_dataclass
from pickle import UnpicklingError
from types import ModuleType
from typing import Any

from . import curves, records
from .files.codec import SHAPES
from .result import Result
from .sweep_result import SweepResult

# Raise it when a field is dropped, renamed or added, and convert older fields in `restore_pickle`.
VERSION = 1
CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (*vars(records).values(), *vars(curves).values(), Result, SweepResult, *SHAPES)
    if isinstance(kind, type) and (is_dataclass(kind) or kind in SHAPES)
}
# The first releases pickled each class by its module. Add here any of theirs that is moved:
# tests/data has their pickles.
FORMER_MODULES = ("grpf_dist.records", "grpf_dist.result", "grpf_dist.sweep_result")


def restore_pickle(version: int, name: str, state: dict[str, Any]) -> Any:
    """Rebuild a pickled record. Only `pickle` calls this."""
    if version > VERSION:
        raise UnpicklingError(f"this {name} was pickled by a newer grpf_dist; upgrade grpf_dist")
    return CLASSES[name](**state)


def _reduce(record: Any) -> tuple[Any, ...]:
    kind = type(record)
    names = SHAPES.get(kind) or [field.name for field in fields(record)]
    return restore_pickle, (VERSION, kind.__name__, {name: getattr(record, name) for name in names})


def _register() -> None:
    restore_pickle.__module__ = "grpf_dist"
    for kind in CLASSES.values():
        copyreg.pickle(kind, _reduce)
    for name in FORMER_MODULES:
        vars(sys.modules.setdefault(name, ModuleType(name))).update(CLASSES)


_register()
