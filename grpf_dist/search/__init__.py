"""The algorithm. It starts no process, opens no file and reads no clock."""

from .engine import Engine
from .known import Extra, Known, checked_known
from .points import Factor, Hint
from .search import Search
from .settings import Settings, checked

__all__ = [
    "Engine",
    "Extra",
    "Factor",
    "Hint",
    "Known",
    "Search",
    "Settings",
    "checked",
    "checked_known",
]
