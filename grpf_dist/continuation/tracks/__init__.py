"""The points of neighbouring values, joined into tracks by a first guess."""

from .chain import REACH, Chain
from .columns import Column, Window

__all__ = ["REACH", "Chain", "Column", "Window"]
