"""The errors and the warning that the library raises."""

from numbers import Integral
from typing import Any


class GrpfError(Exception):
    """Base of the library's errors. Bad arguments raise ValueError or TypeError instead."""


class EvaluationError(GrpfError):
    """The function failed, or gave something that is not a number.

    Attributes
    ----------
    z : complex or None
        The sample at which it failed, or None if no single sample is to blame.
    partial : Result, SweepResult or None
        What a solve or a sweep had found by then.
    """

    partial: Any = None

    def __init__(self, message: str, z: complex | None = None) -> None:
        super().__init__(message)
        self.z = z


class CheckpointError(GrpfError):
    """The checkpoint is foreign, damaged, in use, unwritable or of another function."""


class UnresolvedWarning(UserWarning):
    """The result is incomplete, or less accurate than asked for. The message says why."""


def whole_number(name: str, value: object, *, least: int) -> int:
    """An argument as an int, or the error that names it."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)
