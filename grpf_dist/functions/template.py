"""A program's arguments and input files, with the point filled in."""

import numbers
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

Argument = str | os.PathLike[str]

# Only these three, so that the braces of JSON, awk or a solver's own syntax pass untouched.
_PLACEHOLDER = re.compile(r"\{(re|im|p)\}")
# Bytes that are not UTF-8 pass through a template unchanged.
_BYTES = {"encoding": "utf-8", "errors": "surrogateescape"}


class Template:
    """What to run and what to write first, for any point."""

    def __init__(
        self,
        argv: Sequence[Argument],
        inputs: Mapping[str, Argument],
        stdin: Argument,
        output: str | None,
    ) -> None:
        if isinstance(argv, str | bytes | os.PathLike):
            raise TypeError(
                "Command runs no shell, so it needs a list of arguments, such as "
                '["./solver", "{re}", "{im}"].'
            )
        own = [*inputs, *([] if output is None else [output])]
        for name in own:
            path = PurePath(name)
            if path.is_absolute() or ".." in path.parts or not path.parts:
                raise ValueError(
                    f"{name!r} must be a name inside the scratch folder of the run, "
                    "or runs would overwrite one another's files."
                )
        self.argv = _anchor(list(argv), {os.path.normpath(name) for name in own})
        self._inputs = {name: _text(source) for name, source in inputs.items()}
        self._stdin = _text(stdin)
        texts = [*self.argv, *self._inputs.values(), self._stdin]
        self._used = {name for text in texts for name in _PLACEHOLDER.findall(text)}
        if not self._used & {"re", "im"}:
            raise ValueError(
                "The program would never learn the point: put {re} and {im} in its arguments "
                "or input. To use a template file, pass its pathlib.Path, not its name."
            )

    def fill(self, z: complex, parameter: tuple[Any, ...], folder: Path, stdin: Path) -> list[str]:
        """Write the input for a point, and return the arguments."""
        if len(parameter) != ("p" in self._used):
            raise TypeError(
                "The command must hold {p} if, and only if, it is given a sweep's parameter."
            )
        # repr gives the shortest digits that read back as the same double.
        values = {"re": repr(z.real), "im": repr(z.imag), "p": "".join(map(_digits, parameter))}

        def filled(text: str) -> str:
            return _PLACEHOLDER.sub(lambda match: values[match[1]], text)

        files = {folder / name: text for name, text in self._inputs.items()}
        for path, text in {**files, stdin: self._stdin}.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(filled(text).encode(**_BYTES))
        return [filled(argument) for argument in self.argv]


def _digits(value: Any) -> str:
    inexact = isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    return repr(float(value)) if inexact else str(value)


def _text(source: Argument) -> str:
    """A template's text. A file is read now, so that the workers need not see it."""
    return source if isinstance(source, str) else Path(source).read_bytes().decode(**_BYTES)


def _anchor(argv: list[Argument], own: set[str]) -> list[str]:
    """Make absolute what must still be found from a scratch folder.

    That is the program, an interpreter's script and every Path. Other names stay as they
    are: one may be a file that the program writes, which runs must not share.
    """
    if not argv:
        raise ValueError("Command needs a program to run, but the list of arguments is empty.")
    for argument in argv:
        if not isinstance(argument, str | os.PathLike):
            raise TypeError(f"Command's arguments must be strings or paths, not {argument!r}.")
    words = [os.path.abspath(a) if isinstance(a, os.PathLike) else a for a in argv]
    if os.path.dirname(words[0]):
        words[0] = os.path.abspath(words[0])
    for index, word in enumerate(words[1:], 1):
        if not word.startswith("-"):
            if os.path.isfile(word) and os.path.normpath(word) not in own:
                words[index] = os.path.abspath(word)
            break
    return words
