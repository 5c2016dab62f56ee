"""The algorithm. It starts no process, opens no file and reads no clock."""

from .deflation import Factor
from .hints import Hint
from .search import Engine, Search
from .settings import Settings, checked

__all__ = ["Engine", "Factor", "Hint", "Search", "Settings", "checked"]
