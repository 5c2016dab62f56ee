"""Find the values in a program's output: by their look, by a pattern or by the user's parser."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Complexes
from ..parsing import tables
from ..parsing.numbers import number
from ..parsing.text import CHUNK, OVERLAP, Lines, decode, excerpt, lines_of, windows
from ..values import Scaled, read
from . import output

# A parser gets the whole text, which takes a few times this many bytes of memory.
MOST_PARSED = 2**26


class Reader:
    """Reads by the look of a line. Each method raises ValueError for what is in doubt."""

    def one(self, path: Path, z: complex) -> Scaled:
        """The value in the output of a launch for the sample z."""
        if _is_npy(path):
            return self.many(path, 1)
        return output.last_line(next(windows(path))[0], z)

    def many(self, path: Path, count: int) -> Scaled:
        """The values in the output of a launch for `count` samples."""
        if _is_npy(path):
            if (array := _load(path)).size != count:
                raise ValueError(
                    f"it holds an array of shape {array.shape}, where one number a sample is "
                    "needed. For the poles of an array, pass Response(Command(...))"
                )
            return Scaled.of(array.ravel())
        values: list[Scaled] = []
        for line in lines_of(path):
            if (value := self.line(line)) is not None:
                values.append(value)
            if len(values) > count:
                raise ValueError(
                    f"it holds more values than the {count} asked for, so none can be matched "
                    "to its sample; print no other pair of numbers alone on a line, or give a "
                    "pattern that only the values match"
                )
        if len(values) < count:
            raise ValueError(
                f"it holds {len(values)} of the {count} values asked for, so none can be matched "
                f"to its sample; {self.advice(next(windows(path))[0])}"
            )
        return Scaled.join(values)

    def array(self, path: Path, count: int | None, *, printed: bool) -> Complexes | None:
        """The array in the output, or None if that holds one number a sample.

        A launch for `count` samples has them along the first axis. Standard output, which is
        `printed`, is no table.
        """
        if _is_npy(path):
            return _load(path)
        if printed:
            if count is None and sum(self.line(line) is not None for line in lines_of(path)) > 1:
                raise ValueError(
                    "it holds several values; write an array to a file and name it as `output`, "
                    "or give a pattern for one value"
                )
            return None
        table = tables.array(path, "the table")
        # A row or a column is a vector. For many samples, the rows are theirs.
        return table.squeeze() if count is None else table[:, 0] if table.shape[1] == 1 else table

    def line(self, line: str) -> Scaled | None:
        """The value on one line among many, or None for a banner or chatter."""
        return output.value_on(line)

    def advice(self, text: str) -> str:
        """What to change in a program that printed this, and too few values."""
        return output.nearest_miss(text)


class PatternReader(Reader):
    """Reads what a regular expression captures."""

    def __init__(self, pattern: str | re.Pattern[str]) -> None:
        try:
            compiled = re.compile(pattern, re.MULTILINE) if isinstance(pattern, str) else pattern
        except re.error as error:
            raise ValueError(
                f"The pattern {pattern!r} is no regular expression: {error}."
            ) from None
        if compiled.groups > 2 and not {"re", "im"} <= compiled.groupindex.keys():
            raise ValueError("A pattern with more than two groups must name two of them re and im.")
        self._pattern = compiled

    def one(self, path: Path, z: complex) -> Scaled:
        for age, (text, first) in enumerate(windows(path)):
            # A match at a window's edge may be cut short, and lies whole in the next.
            margin = OVERLAP // 16
            start, end = margin * (not first), len(text) - margin * (age > 0)
            last = None
            for match in self._pattern.finditer(text):
                if start <= match.start() and match.end() <= end:
                    last = match
            if last:
                return output.captured(last)
        raise ValueError(f"nothing in it matches the pattern {self._pattern.pattern!r}")

    def array(self, path: Path, count: int | None, *, printed: bool) -> None:
        return None

    def line(self, line: str) -> Scaled | None:
        matches = list(self._pattern.finditer(line))
        if len(matches) > 1:
            raise ValueError(f"the pattern matches {excerpt(line)} more than once")
        return output.captured(matches[0]) if matches else None

    def advice(self, text: str) -> str:
        return f"each value must be on one line that matches {self._pattern.pattern!r}"


class ParserReader(Reader):
    """Reads with a function of the user's."""

    def __init__(self, parser: Callable[[str], Any]) -> None:
        if not callable(parser):
            raise TypeError(f"parser must be a function of the output's text, not {parser!r}.")
        self._parser = parser

    def one(self, path: Path, z: complex) -> Scaled:
        return self.many(path, 1)

    def many(self, path: Path, count: int) -> Scaled:
        return _values(self._parse_file(path), count)

    def array(self, path: Path, count: int | None, *, printed: bool) -> Complexes | None:
        parsed = self._parse_file(path)
        with suppress(TypeError, ValueError):
            if (array := np.asarray(parsed)).dtype.kind in "iufc":
                return array.astype(complex)
        return None

    def line(self, line: str) -> Scaled | None:
        try:
            parsed = self._parse(line)
        except ValueError:
            return None
        return None if parsed is None else _values(parsed, 1)

    def advice(self, text: str) -> str:
        try:
            self._parse(text.rstrip().rpartition("\n")[2])
        except ValueError as error:
            return str(error)
        return "the parser gave None for every line"

    def _parse_file(self, path: Path) -> Any:
        if (size := path.stat().st_size) > MOST_PARSED:
            raise ValueError(
                f"the output is too large for a parser ({size >> 20} MB, and the limit is "
                f"{MOST_PARSED >> 20} MB); give a pattern, or have the value written to a file"
            )
        return self._parse(decode(path.read_bytes()))

    def _parse(self, text: str) -> Any:
        try:
            return self._parser(text)
        except Exception as error:
            raise _blame(error) from error


class Growing:
    """The values in a file that a program is still writing."""

    def __init__(self, path: Path, reader: Reader) -> None:
        self._path, self._reader = path, reader
        self._lines, self._position, self._broken = Lines(), 0, False
        self.values = Scaled.of([])

    def update(self, most: int) -> bool:
        """Read what is new, and tell whether it held values. More than `most` are all in doubt."""
        new: list[Scaled] = []
        with suppress(OSError), open(self._path, "rb") as file:
            file.seek(self._position)
            while not self._broken and (data := file.read(CHUNK)):
                self._position += len(data)
                try:
                    new += filter(None, map(self._reader.line, self._lines.feed(data)))
                except ValueError:
                    self._broken = True
                self._broken |= len(self.values.scale) + len(new) > most
        if new and not self._broken:
            self.values = Scaled.join([self.values, *new])
        return bool(new) and not self._broken


def _is_npy(path: Path) -> bool:
    with open(path, "rb") as file:
        return file.read(len(np.lib.format.MAGIC_PREFIX)) == np.lib.format.MAGIC_PREFIX


def _load(path: Path) -> Complexes:
    try:
        # A mapping checks the header against the file's size, and takes no pickle.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # NumPy's parser of the header raises several kinds
        raise ValueError(f"it is no whole .npy file of numbers ({error})") from None
    if array.dtype.kind not in "iufc":
        raise ValueError(f"it holds {array.dtype}, and not numbers")
    return np.array(array, complex)


def _values(parsed: Any, count: int) -> Scaled:
    try:
        texts = [parsed] if isinstance(parsed, str) else parsed
        if isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts):
            parsed = Scaled.join(map(number, texts))
        return read(parsed, count)
    except Exception as error:
        raise _blame(error) from error


def _blame(error: Exception) -> ValueError:
    said = str(error)
    # float() quotes all of the text that it could not read.
    said = said if len(said) < 2 * len(excerpt(said)) else excerpt(said)
    return ValueError(f"the parser failed with {type(error).__name__}: {said}")
