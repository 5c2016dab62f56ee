"""The algorithm. It starts no process, opens no file and reads no clock."""

from .deflation import Factor
from .hints import Hint
from .known import Extra, Known, checked_known
from .search import Engine, Search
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
