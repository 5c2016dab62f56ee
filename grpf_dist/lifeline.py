"""The former name of `watchdog_pipe`."""

from .watchdog_pipe import tell

__all__ = ["tell"]
