"""A program's arguments and input files, with the point filled in."""

import numbers
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from .output import encoding_of

Argument = str | os.PathLike[str]

# Only these three, so that the braces of JSON, awk or a solver's own syntax pass untouched.
PLACEHOLDER = re.compile(r"\{(re|im|p)\}")
_KEEP_BYTES = "surrogateescape"  # those of a legacy code page pass through unchanged


class _File(NamedTuple):
    """A template, which is written in the encoding that it was read in."""

    text: str
    encoding: str = "utf-8"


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
        self._inputs = {name: _load(source) for name, source in inputs.items()}
        self._stdin = _load(stdin)
        texts = [*self.argv, self._stdin.text, *(file.text for file in self._inputs.values())]
        self._used = {name for text in texts for name in PLACEHOLDER.findall(text)}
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
        values = {"re": _digits(z.real), "im": _digits(z.imag)}
        values["p"] = "".join(map(_digits, parameter))

        def filled(text: str) -> str:
            return PLACEHOLDER.sub(lambda match: values[match[1]], text)

        files = {folder / name: file for name, file in self._inputs.items()}
        for path, file in {**files, stdin: self._stdin}.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(filled(file.text).encode(file.encoding, _KEEP_BYTES))
        return [filled(argument) for argument in self.argv]


def _digits(value: Any) -> str:
    """The shortest text that reads back as the same number."""
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real):
        return str(value)
    text = repr(float(value))
    # Without a point, Fortran's E format rescales 1e-05, and YAML takes it for a word.
    return text if "." in text else text.replace("e", ".0e")


def _load(source: Argument) -> _File:
    """A template from its text or its path. A file is read now, so the workers need not see it."""
    if isinstance(source, str):
        return _File(source)
    data = Path(source).read_bytes()
    encoding = encoding_of(data)
    try:
        return _File(data.decode(encoding, _KEEP_BYTES), encoding)
    except UnicodeDecodeError as error:
        raise ValueError(f"The template {source} is not text: {error}.") from None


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
