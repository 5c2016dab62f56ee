"""A program's arguments and input files, with the sample filled in."""

import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from ..parsing.text import encoding_of
from .staging import StagedFiles

Argument = str | os.PathLike[str]

# Only these four, so that the braces of JSON, awk or a solver's own syntax pass untouched.
_PLACEHOLDER = re.compile(r"\{(re|im|p|points)\}")
_KEEP_BYTES = "surrogateescape"  # those of a legacy code page pass through unchanged


class _File(NamedTuple):
    """A template, which is written in the encoding that it was read in."""

    text: str
    encoding: str = "utf-8"


class Template:
    """What to run and what to write first, for any sample.

    Attributes
    ----------
    batched : bool
        Whether the samples go in a file, many at a time.
    """

    def __init__(
        self,
        argv: Sequence[Argument],
        inputs: Mapping[str, Argument],
        stdin: Argument,
        output: str | None,
        files: Iterable[Argument],
        persistent: bool,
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
        self._files = StagedFiles(files)
        if output is not None and output in self._files:
            raise ValueError(f"{output!r} is among the files, so a stale value could be read.")
        names = {os.path.normpath(name) for name in own}
        self.argv = _anchor(list(argv), lambda word: word in names or word in self._files)
        self._arguments = list(map(_split, self.argv))
        self._inputs = {name: _load(source) for name, source in inputs.items()}
        self._stdin = _load(stdin)
        at_start = [*self.argv, *(file.text for file in self._inputs.values())]
        self._used = placeholders([*at_start, self._stdin.text])
        self.batched = "points" in self._used
        if persistent and (placeholders(at_start) & self._used or self.batched):
            raise ValueError(
                "A persistent program reads each sample from standard input, so its arguments "
                "and input files cannot hold {re}, {im}, {p} or {points}."
            )
        if "{points}" in self.argv and not self.batched:
            raise ValueError("Use {points} for many samples, or {re} and {im} for one, not both.")
        # Whether the sample goes as a line of numbers, which ends in the parameter if there is one.
        self._lines = self.batched or (persistent and not self._stdin.text)
        if not self._lines and not self._used & {"re", "im"}:
            raise ValueError(
                "The program would never learn the sample: put {re} and {im}, or {points}, in its "
                "arguments or input. To use a template file, pass its pathlib.Path, not its name."
            )

    def check(self, parameter: tuple[Any, ...]) -> None:
        """Refuse a parameter that has no place, and a place with no parameter."""
        if len(parameter) != ("p" in self._used) and not (parameter and self._lines):
            raise TypeError(
                "The command must hold {p} if, and only if, it is given a sweep's parameter."
            )

    def fill(
        self, z: Sequence[complex], parameter: tuple[Any, ...], folder: Path, stdin: Path
    ) -> list[str]:
        """Write the input for some samples, and return the arguments."""
        values = _values(z[0], parameter)
        if self.batched:
            points = folder.with_name("points.txt")
            points.write_bytes(b"".join(_line(point, parameter) for point in z))
            values["points"] = str(points)
        self._files.unpack(folder)
        files = {folder / name: file for name, file in self._inputs.items()}
        for path, file in {**files, stdin: self._stdin}.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(_filled(file.text, values).encode(file.encoding, _KEEP_BYTES))
        return [path + _filled(rest, values) for path, rest in self._arguments]

    def request(self, z: complex, parameter: tuple[Any, ...]) -> bytes:
        """What a persistent program is sent for a sample."""
        if self._lines:
            return _line(z, parameter)
        text = _filled(self._stdin.text, _values(z, parameter)).removesuffix("\n") + "\n"
        return text.encode(self._stdin.encoding, _KEEP_BYTES)


def placeholders(texts: Iterable[str]) -> set[str]:
    """The names of the placeholders in all the texts of one program."""
    names = {name for text in texts for name in _PLACEHOLDER.findall(_split(text)[1])}
    # A program that is given one sample may have a {points} of its own, as a shell's ${points}.
    return names - {"points"} if names & {"re", "im"} else names


def _split(text: str) -> tuple[str, str]:
    """The absolute path that begins a text and exists, whose braces are its own, and the rest."""
    path = text if os.path.isabs(text) and "\n" not in text else ""
    while not os.path.exists(path) and path != os.path.dirname(path):
        path = os.path.dirname(path)
    return path, text[len(path) :]


def _values(z: complex, parameter: tuple[Any, ...]) -> dict[str, str]:
    return {"re": _digits(z.real), "im": _digits(z.imag), "p": "".join(map(_digits, parameter))}


def _line(z: complex, parameter: tuple[Any, ...]) -> bytes:
    return f"{' '.join(map(_digits, (z.real, z.imag, *parameter)))}\n".encode()


def _filled(text: str, values: Mapping[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda match: values.get(match[1], match[0]), text)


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


def _anchor(argv: list[Argument], is_own: Callable[[str], bool]) -> list[str]:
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
    if os.path.dirname(words[0]) and not is_own(os.path.normpath(words[0])):
        words[0] = os.path.abspath(words[0])
    for index, word in enumerate(words[1:], 1):
        if not word.startswith("-"):
            if os.path.isfile(word) and not is_own(os.path.normpath(word)):
                words[index] = os.path.abspath(word)
            break
    return words
