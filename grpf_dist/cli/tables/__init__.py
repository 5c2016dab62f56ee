"""The one reader of tables, as people and programs save them. What is in doubt is refused."""

from .quantities import Samples, points, reals, samples

__all__ = ["Samples", "points", "reals", "samples"]
