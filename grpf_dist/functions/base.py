"""What the wrappers share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..values import Wrapper


class FunctionWrapper(Wrapper):
    """A wrapper round one function of the user's, which may be a wrapper itself."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise TypeError(
                f"{type(self).__name__} needs a function, not an object of type "
                f"{type(function).__name__}. Pass the function itself, without calling it."
            )
        refuse_response(function, type(self).__name__)
        self._function = function

    def close(self) -> None:
        """Release what this process holds for the function."""
        if isinstance(self._function, Wrapper):
            self._function.close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({getattr(self._function, '__name__', self._function)})"


def refuse_response(function: object, outer: str) -> None:
    """Raise TypeError for a `Response`, whose arrays would be lost inside another wrapper."""
    if isinstance(function, Wrapper) and function.response:
        raise TypeError(f"Response must be the outermost wrapper, and cannot go inside {outer}.")


def each(z: Any) -> list[complex]:
    """A sample or an array of samples, as Python's complex numbers."""
    return [complex(point) for point in np.ravel(z)]
