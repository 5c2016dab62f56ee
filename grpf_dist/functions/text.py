"""The former place of `decode`."""

from ..parsing.text import decode

__all__ = ["decode"]
