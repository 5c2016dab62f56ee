"""A function given by its logarithm."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..values import Report, Scaled, Wrapper, sample
from .base import FunctionWrapper


class Log(FunctionWrapper):
    """Stand in for the function whose logarithm is given, so that nothing overflows.

    Parameters
    ----------
    g : callable
        Gives log f at z (and at the parameter, in a sweep). The branch does not matter
        and may change from sample to sample. A real part of -inf is a zero of f.

    Examples
    --------
    >>> f = Log(lambda z: 5000 * z + np.log(z - 1))  # exp(5000 z) (z - 1)
    """

    def __init__(self, g: Callable[..., Any]) -> None:
        super().__init__(g)
        self.batched = isinstance(g, Wrapper) and g.batched

    def scaled(self, z: Any, *parameter: Any) -> Scaled:
        """The value at a sample, or the values at a 1-D array of samples."""
        try:
            with np.errstate(divide="ignore"):
                return Scaled.of_log(sample(self._function, z, *parameter).plain())
        except ValueError as error:
            # This is how cmath.log(0) ends, at a node that hits a zero or a pole.
            if np.ndim(z) == 0 and str(error) == "math domain error":
                return Scaled.of(np.nan)
            raise

    def streamed(self, report: Report, z: Any, *parameter: Any) -> Scaled:
        """As `scaled`. Meanwhile `report` may be given the values so far."""
        if not isinstance(self._function, Wrapper):
            return self.scaled(z, *parameter)
        values = self._function.streamed(lambda w: report(Scaled.of_log(w.plain())), z, *parameter)
        return Scaled.of_log(values.plain())
