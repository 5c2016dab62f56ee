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
from pathlib import Path
from typing import Any

from ..errors import EvaluationError
from ..parsing.text import QUOTED, quote, tail
from ..values import Scaled, Wrapper
from .base import each
from .coprocess import Coprocess, NoAnswer
from .process import Launch, ending
from .readers import ParserReader, PatternReader, Reader
from .running import Running
from .staging import hint, neighbours, script_folders
from .template import Argument, Template

# How often in each time-out to look whether a launch for many points has printed more.
_LOOKS = 10


class Command(Wrapper):
    """Stand in for a program.

    Each run has its own scratch folder as working directory, and no shell. ``{re}``,
    ``{im}`` and, in a sweep, ``{p}`` are replaced at full precision in the arguments and
    the input. The value is read from the last line of standard output, unless told otherwise.

    A program that is slow to start can be `persistent`, or take ``{points}``: the path of a
    file with a line ``re im`` (then ``p``) for each point. It prints a line for each, in order.

    Parameters
    ----------
    argv : list of str or Path
        The program and its arguments. The program, a script that follows it, and any Path
        are taken relative to the present folder; other names, to the scratch folder.
    inputs : dict, optional
        Files to write into the scratch folder. Each name maps to a template: its text as
        a str, or the Path of a file that holds it.
    stdin : str or Path, optional
        A template for standard input. A persistent program is sent it for each point.
    output : str, optional
        The file in the scratch folder to read instead of standard output.
    pattern : str or re.Pattern, optional
        A regular expression whose last match holds the value: in its one group, or in two
        groups for the real and imaginary parts (named ``re`` and ``im`` if there are more).
    parser : callable, optional
        Takes the whole text and returns the value, or the values for ``{points}``. For a
        persistent program it takes each line, and returns None or raises for chatter.
    timeout : float, optional
        The seconds that one point may take. Then the program and all that it started are
        asked to stop, and are killed five seconds later.
    env : dict, optional
        Variables to add to the worker's environment.
    scratch : str or Path, optional
        Where to make the scratch folders. The default is the worker's temporary folder.
    files : list of str or Path, optional
        Files and folders to copy into the scratch folder, each under its own name.
    persistent : bool
        Whether the program stays alive. For each point it then reads a line ``re im`` (then
        ``p``) from standard input, prints the value's two parts on a line, and flushes.

    Notes
    -----
    A non-zero exit, a time-out and output that is not clearly one number raise
    `EvaluationError`, which quotes the point and the output.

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
        """The value at a point, or the values at a 1-D array of points."""
        self._template.check(parameter)
        points = each(z)
        if self._persistent:
            return Scaled.join(self._converse(point, parameter) for point in points)
        if self.batched and points:
            return self._launch(points, parameter)
        return Scaled.join(self._launch([point], parameter) for point in points)

    def close(self) -> None:
        """End the programs that this process still has going."""
        self._running.close()

    def __repr__(self) -> str:
        return f"Command({self._template.argv})"

    def _launch(self, z: list[complex], parameter: tuple[Any, ...]) -> Scaled:
        """Run the program once, from its start to its end."""
        launch, argv = Launch(self._scratch), self._template.argv
        source = self._output or "standard output"
        streams = {"standard output": launch.stdout, "standard error": launch.stderr}
        answer = streams.setdefault(source, launch.folder / source)
        try:
            with self._running.busy(launch):
                argv = self._template.fill(z, parameter, launch.folder, launch.stdin)
                status = self._wait(launch.start(argv, self._environment()), answer, len(z))
            if status:
                raise NoAnswer(ending(status))
            if not answer.is_file():
                raise NoAnswer(f"wrote no file {source!r}")
            try:
                if self.batched:
                    return self._reader.many(answer, len(z))
                return self._reader.one(answer, z[0])
            except ValueError as error:
                raise NoAnswer(f"gave no value in {source}: {error}") from error.__cause__
        except (NoAnswer, OSError) as error:
            said = "".join(quote(title, tail(path)) for title, path in streams.items())
            raise self._failure(error, z, parameter, argv, said, launch) from error.__cause__
        finally:
            launch.close()

    def _wait(self, process: subprocess.Popen[bytes], answer: Path, count: int) -> int:
        """The exit status. With many points, each has the time-out from when the answer grew."""
        if self._timeout is None:
            return process.wait()
        start = grew = now = time.monotonic()
        size = 0
        while now < min(grew + self._timeout, start + count * self._timeout):
            with suppress(subprocess.TimeoutExpired):
                return process.wait(self._timeout / _LOOKS)
            now = time.monotonic()
            with suppress(OSError):
                before, size = size, answer.stat().st_size
                grew = grew if size == before else now
        raise NoAnswer(f"timed out after {self._timeout:g} s")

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
                value = coprocess.ask(self._template.request(z, parameter))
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
        where = f"z = {z[0]}" + f" and {len(z) - 1} more points" * (len(z) > 1)
        where += "".join(f", p = {p}" for p in parameter)
        line = shlex.join(argv)
        line = line if len(line) <= QUOTED else f"{line[:QUOTED]}..."
        what = str(error)
        if isinstance(error, OSError):
            what = f"could not be started: {error.strerror}"
            what += f" ({error.filename})" * (error.filename not in (None, argv[0]))
        what += hint(self._neighbours, argv[1:], said, launch.folder)
        return EvaluationError(f"At {where}, `{line}` {what}.{said}", z[0])
