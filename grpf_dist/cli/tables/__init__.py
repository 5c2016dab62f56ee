"""The one reader of tables, as people and programs save them. No doubt passes in silence."""

from .quantities import Samples, points, reals, samples

__all__ = ["Samples", "points", "reals", "samples"]
