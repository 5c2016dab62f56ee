"""An executable as f."""

import math
import numbers
import os
import re
import shlex
import signal
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import EvaluationError
from ..values import Scaled, Wrapper, read
from .base import each
from .output import decode, last_line, last_match, number
from .process import Runner
from .template import Argument, Template

_QUOTED_CHARACTERS = 2000  # from the end of each stream: a screenful, where solvers say why


class Command(Wrapper):
    """Stand in for a program that is run once for each point.

    Each run has its own scratch folder as working directory, and no shell. ``{re}``,
    ``{im}`` and, in a sweep, ``{p}`` are replaced at full precision in the arguments and
    the input. The value is read from the last line of standard output, unless told otherwise.

    Parameters
    ----------
    argv : list of str or Path
        The program and its arguments. The program, a script that follows it, and any Path
        are taken relative to the present folder; other names, to the scratch folder.
    inputs : dict, optional
        Files to write into the scratch folder. Each name maps to a template: its text as
        a str, or the Path of a file that holds it.
    stdin : str or Path, optional
        A template for standard input.
    output : str, optional
        The file in the scratch folder to read instead of standard output.
    pattern : str or re.Pattern, optional
        A regular expression whose last match holds the value: in its one group, or in two
        groups for the real and imaginary parts (named ``re`` and ``im`` if there are more).
    parser : callable, optional
        Takes the whole text and returns the value.
    timeout : float, optional
        Seconds after which a run is ended, with all the processes it started.
    env : dict, optional
        Variables to add to the worker's environment.
    scratch : str or Path, optional
        Where to make the scratch folders. The default is the worker's temporary folder.

    Notes
    -----
    A non-zero exit, a time-out and output that is not clearly one number raise
    `EvaluationError`, which quotes the point and the output.

    Examples
    --------
    >>> f = Command(["./solver", "{re}", "{im}"], timeout=600)
    >>> f = Command(["./solver", "in.txt"], inputs={"in.txt": Path("model.txt")}, output="out.txt")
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
    ) -> None:
        if pattern is not None and parser is not None:
            raise ValueError("Give a pattern or a parser, not both.")
        if parser is not None and not callable(parser):
            raise TypeError(f"parser must be a function of the output's text, not {parser!r}.")
        if timeout is not None and not (isinstance(timeout, numbers.Real) and timeout > 0):
            raise ValueError(f"timeout must be a positive number of seconds, not {timeout!r}.")
        self._template = Template(argv, inputs or {}, stdin, output)
        self._output = output
        self._pattern = None if pattern is None else _compile(pattern)
        self._parser = parser
        self._timeout = None if timeout == math.inf else timeout
        self._env = {name: str(value) for name, value in (env or {}).items()}
        self._scratch = None if scratch is None else os.path.abspath(scratch)
        self._runner = Runner()

    def scaled(self, z: Any, *parameter: Any) -> Scaled:
        """The value at a point, or the values at a 1-D array of points."""
        return Scaled.join(self._run(point, parameter) for point in each(z))

    def close(self) -> None:
        """End the runs that this process still has going."""
        self._runner.close()

    def __repr__(self) -> str:
        return f"Command({self._template.argv})"

    def _run(self, z: complex, parameter: tuple[Any, ...]) -> Scaled:
        with tempfile.TemporaryDirectory(
            prefix="grpf-", dir=self._scratch, ignore_cleanup_errors=True
        ) as name:
            streams, folder = Path(name), Path(name, "run")
            folder.mkdir()
            argv = self._template.fill(z, parameter, folder, streams / "stdin")
            quoted = {"standard output": streams / "stdout", "standard error": streams / "stderr"}
            source = self._output or "standard output"
            quoted.setdefault(source, folder / source)

            def failure(what: str) -> EvaluationError:
                where = f"z = {z}" + "".join(f", p = {p}" for p in parameter)
                quotes = "".join(_quote(title, path) for title, path in quoted.items())
                return EvaluationError(f"At {where}, `{shlex.join(argv)}` {what}.{quotes}", z)

            try:
                status = self._runner.run(argv, folder, streams, self._env, self._timeout)
            except OSError as error:
                raise failure(f"could not be started: {error.strerror}") from error
            if status is None:
                raise failure(f"timed out after {self._timeout:g} s")
            if status:
                raise failure(_ending(status) + _misplaced(argv, folder))
            if not quoted[source].is_file():
                raise failure(f"wrote no file {source!r}")
            try:
                return self._read(quoted[source].read_bytes())
            except ValueError as error:
                raise failure(f"gave no value in {source}: {error}") from error.__cause__

    def _read(self, data: bytes) -> Scaled:
        text = decode(data)
        if self._pattern is not None:
            return last_match(self._pattern, text)
        if self._parser is None:
            return last_line(text)
        try:
            value = self._parser(text)
            return number(value) if isinstance(value, str) else read(value, 1)
        except Exception as error:
            raise ValueError(f"the parser failed with {type(error).__name__}: {error}") from error


def _compile(pattern: str | re.Pattern[str]) -> re.Pattern[str]:
    try:
        compiled = re.compile(pattern, re.MULTILINE) if isinstance(pattern, str) else pattern
    except re.error as error:
        raise ValueError(f"The pattern {pattern!r} is no regular expression: {error}.") from None
    if compiled.groups > 2 and not {"re", "im"} <= compiled.groupindex.keys():
        raise ValueError("A pattern with more than two groups must name two of them re and im.")
    return compiled


def _ending(status: int) -> str:
    if status > 0:
        return f"failed with exit status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"


def _misplaced(argv: list[str], folder: Path) -> str:
    """A hint, if an argument names a file that is here but not where the program ran."""
    for word in argv[1:]:
        if os.path.isfile(word) and not (folder / word).exists():
            return f". It ran in a scratch folder, so give {word!r} as an absolute path"
    return ""


def _quote(title: str, path: Path) -> str:
    text = decode(path.read_bytes()).rstrip() if path.is_file() else ""
    cut = "..." * (len(text) > _QUOTED_CHARACTERS)
    return f"\n--- {title} ---\n{cut}{text[-_QUOTED_CHARACTERS:]}" if text else ""
