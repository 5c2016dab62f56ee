"""An executable as f."""

import math
import numbers
import os
import re
import shlex
import subprocess
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from ..arrays import Complexes
from ..errors import EvaluationError
from ..parsing.text import QUOTED, quote, tail
from ..values import Report, Scaled, Wrapper
from .base import each
from .coprocess import STEP, Coprocess
from .output import MayBeCount
from .process import Launch, NoAnswer, ending
from .readers import Growing, ParserReader, PatternReader, Reader
from .running import Running
from .staging import hint, neighbours, script_folders
from .template import Argument, Template

T = TypeVar("T")

# How often to look whether a launch for many samples has printed more, in seconds.
_LOOK_SECONDS = 0.2


class Command(Wrapper):
    """Stand in for a program.

    Each run has its own scratch folder as working directory, and no shell. ``{re}``,
    ``{im}`` and, in a sweep, ``{p}`` are replaced at full precision in the arguments and
    the input. The value is read from the last line of standard output, unless told otherwise.

    A program that is slow to start can be `persistent`, or take ``{points}``: the path of a
    file with a line ``re im`` (then ``p``) for each sample. It prints a line for each, in order.

    Parameters
    ----------
    argv : list of str or Path
        The program and its arguments. The program, a script that follows it, and any Path
        are taken relative to the present folder; other names, to the scratch folder.
    inputs : dict, optional
        Files to write into the scratch folder. Each name maps to a template: its text as
        a str, or the Path of a file that holds it.
    stdin : str or Path, optional
        A template for standard input. A persistent program is sent it for each sample.
    output : str, optional
        The file in the scratch folder to read instead of standard output. For `Response` and
        `fit` it may hold an array, as .npy or as a table.
    pattern : str or re.Pattern, optional
        A regular expression whose last match holds the value: in its one group, or in two
        groups for the real and imaginary parts (named ``re`` and ``im`` if there are more).
    parser : callable, optional
        Takes the whole text and returns the value, or the values for ``{points}``. For a
        persistent program it takes each line, and returns None or raises if that is no value.
    timeout : float, optional
        The seconds that one sample may take. Then the program and all that it started are
        asked to stop, and are killed five seconds later.
    env : dict, optional
        Variables to add to the worker's environment.
    scratch : str or Path, optional
        Where to make the scratch folders. The default is the worker's temporary folder.
    files : list of str or Path, optional
        Files and folders to copy into the scratch folder, each under its own name.
    persistent : bool
        Whether the program stays alive. For each sample it then reads a line ``re im`` (then
        ``p``) from standard input, prints the value's two parts on a line, and flushes.

    Notes
    -----
    A non-zero exit, a time-out and output that is not clearly one number raise
    `EvaluationError`, which quotes the sample and the output.

    Examples
    --------
    >>> f = Command(["./solver", "{re}", "{im}"], timeout=600)
    >>> f = Command(["./solver", "in.txt"], inputs={"in.txt": Path("model.txt")}, output="out.txt")
    >>> f = Command(["octave", "-q", "serve.m"], files=["mesh.mat"], persistent=True)
    """

    def __init__(
        self,
        argv: Sequence[Argument],
        *,
        inputs: Mapping[str, Argument] | None = None,
        stdin: Argument = "",
        output: str | None = None,
        pattern: str | re.Pattern[str] | None = None,
        parser: Callable[[str], Any] | None = None,
        timeout: float | None = None,
        env: Mapping[str, str] | None = None,
        scratch: Argument | None = None,
        files: Iterable[Argument] = (),
        persistent: bool = False,
    ) -> None:
        if pattern is not None and parser is not None:
            raise ValueError("Give a pattern or a parser, not both.")
        if timeout is not None and not (isinstance(timeout, numbers.Real) and timeout > 0):
            raise ValueError(f"timeout must be a positive number of seconds, not {timeout!r}.")
        if persistent and output is not None:
            raise ValueError("A persistent program prints its values, so it has no output file.")
        self._reader = Reader() if pattern is None else PatternReader(pattern)
        if parser is not None:
            self._reader = ParserReader(parser)
        self._template = Template(argv, inputs or {}, stdin, output, files, persistent)
        self.batched = self._template.batched
        self._output, self._persistent = output, persistent
        self._timeout = None if timeout == math.inf else timeout
        self._env = {name: str(value) for name, value in (env or {}).items()}
        self._script_folders = script_folders(self._template.argv)
        self._scratch = None if scratch is None else os.path.abspath(scratch)
        self._neighbours = neighbours(self._template.argv)
        self._running = Running()

    def scaled(self, z: Any, *parameter: Any) -> Scaled:
        """The value at a sample, or the values at a 1-D array of samples."""
        return self._scaled(None, each(z), parameter)

    def streamed(self, report: Report, z: Any, *parameter: Any) -> Scaled:
        """As `scaled`. Meanwhile `report` is given what a launch for many samples has printed."""
        by_line = not isinstance(self._reader, ParserReader)
        return self._scaled(report if by_line else None, each(z), parameter)

    def arrays(self, z: Any, *parameter: Any) -> list[Any]:
        """For each sample, the array that the program writes, or its one number."""
        points = each(z)
        if self._persistent or not points:
            return super().arrays(z, *parameter)
        self._template.check(parameter)

        def read(path: Path, points: list[complex]) -> list[Complexes]:
            count = len(points) if self.batched else None
            array = self._reader.array(path, count, printed=self._output is None)
            if array is None:
                return list(self._read(path, points, parameter).plain())
            if count is not None and array.shape[:1] != (count,):
                raise ValueError(f"its shape is {array.shape}, but must begin with {count} samples")
            return [array] if count is None else list(array)

        launches = [points] if self.batched else [[point] for point in points]
        return [array for some in launches for array in self._launch(some, parameter, read)]

    def close(self) -> None:
        """End the programs that this process still has going."""
        self._running.close()

    def __repr__(self) -> str:
        return f"Command({self._template.argv})"

    def _scaled(self, report: Report | None, z: list[complex], p: tuple[Any, ...]) -> Scaled:
        self._template.check(p)
        if self._persistent:
            return Scaled.join(self._converse(point, p) for point in z)
        read = partial(self._read, parameter=p)
        if self.batched and z:
            return self._launch(z, p, read, report)
        return Scaled.join(self._launch([point], p, read) for point in z)

    def _read(self, path: Path, z: list[complex], parameter: tuple[Any, ...]) -> Scaled:
        if self.batched:
            return self._reader.many(path, len(z))
        try:
            return self._reader.one(path, z[0])
        except MayBeCount as doubt:
            # A count is whole at every sample, and a value only at a few.
            try:
                beside = [_beside(z[0])]
                self._launch(beside, parameter, lambda path, z: self._reader.one(path, z[0]))
            except EvaluationError:
                raise doubt from None
            return doubt.value

    def _launch(
        self,
        z: list[complex],
        parameter: tuple[Any, ...],
        read: Callable[[Path, list[complex]], T],
        report: Report | None = None,
    ) -> T:
        """Run the program once, from its start to its end, and read its output."""
        launch, argv = Launch(self._scratch), self._template.argv
        source = self._output or "standard output"
        streams = {"standard output": launch.stdout, "standard error": launch.stderr}
        answer = streams.setdefault(source, launch.folder / source)
        try:
            with self._running.busy(launch):
                argv = self._template.fill(z, parameter, launch.folder, launch.stdin)
                process = launch.start(argv, self._environment())
                status = self._wait(process, answer, len(z), report)
            if status:
                raise NoAnswer(ending(status))
            if not answer.is_file():
                raise NoAnswer(f"wrote no file {source!r}")
            try:
                return read(answer, z)
            except ValueError as error:
                raise NoAnswer(f"gave no value in {source}: {error}") from error.__cause__
        except (NoAnswer, OSError) as error:
            said = "".join(quote(title, tail(path)) for title, path in streams.items())
            raise self._failure(error, z, parameter, argv, said, launch) from error.__cause__
        finally:
            launch.close()

    def _wait(
        self, process: subprocess.Popen[bytes], answer: Path, count: int, report: Report | None
    ) -> int:
        """The exit status. With many samples, each has the time-out from when the answer grew."""
        if self._timeout is None and report is None:
            return process.wait()
        timeout, printed = self._timeout or math.inf, Growing(answer, self._reader)
        start = grew = now = time.monotonic()
        size = 0
        while now < min(grew + timeout, start + count * timeout):
            try:
                return process.wait(min(timeout / 2, _LOOK_SECONDS))
            except subprocess.TimeoutExpired:
                now = time.monotonic()
            finally:  # on Ctrl-C and SIGTERM too
                if report is not None and process.returncode != 0 and printed.update(count):
                    report(printed.values)
            with suppress(OSError):
                before, size = size, answer.stat().st_size
                grew = grew if size == before else now
        raise NoAnswer(f"timed out after {timeout:g} s")

    def _converse(self, z: complex, parameter: tuple[Any, ...]) -> Scaled:
        """Ask a program that is idle, or else a new one."""
        idle, argv = self._running.take(), self._template.argv
        coprocess = idle or Coprocess(Launch(self._scratch), self._reader, self._timeout)
        launch = coprocess.launch
        try:
            with self._running.busy(launch):
                if not idle:
                    self._template.fill([z], parameter, launch.folder, launch.stdin)
                    coprocess.start(argv, self._environment())
                lines = (self._template.request(point, parameter) for point in (z, _beside(z)))
                value = coprocess.ask(*lines)
                self._running.keep(coprocess)
                return value
        except BaseException as error:
            try:
                if not isinstance(error, NoAnswer | OSError):
                    raise
                said = coprocess.transcript()
                raise self._failure(error, [z], parameter, argv, said, launch) from error.__cause__
            finally:
                coprocess.abort()

    def _environment(self) -> dict[str, str]:
        paths = {
            name: os.pathsep.join(filter(None, [folder, os.environ.get(name)]))
            for name, folder in self._script_folders.items()
        }
        return paths | self._env

    def _failure(
        self,
        error: NoAnswer | OSError,
        z: list[complex],
        parameter: tuple[Any, ...],
        argv: list[str],
        said: str,
        launch: Launch,
    ) -> EvaluationError:
        where = f"z = {z[0]}" + f" and {len(z) - 1} more samples" * (len(z) > 1)
        where += "".join(f", p = {p}" for p in parameter)
        line = shlex.join(argv)
        line = line if len(line) <= QUOTED else f"{line[:QUOTED]}..."
        what = str(error)
        if isinstance(error, OSError):
            what = f"could not be started: {error.strerror}"
            what += f" ({error.filename})" * (error.filename not in (None, argv[0]))
        what += hint(self._neighbours, argv[1:], said, launch.folder)
        return EvaluationError(f"At {where}, `{line}` {what}.{said}", z[0])


def _beside(z: complex) -> complex:
    return z * (1 + STEP) or STEP
