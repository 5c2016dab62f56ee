"""Build f from the command line: a Python function or an executable, in its wrappers."""

import inspect
import re
import shlex
import shutil
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..functions import Command, Determinant, Log, PerWorker, Response, sheet_product
from ..functions.template import placeholders
from ..parsing.text import decode
from .exits import UsageError
from .loading import load

PROGRAM_OPTIONS = (
    *("template", "stdin", "files", "persistent"),
    *("value_file", "pattern", "parser", "env", "scratch"),
)
PYTHON_OPTIONS = ("determinant", "per_worker", "sheets")
FORMS = "file.py:name, module:name or an executable"
_REFERENCE = re.compile(r".+\.py:\S*|[\w./\\~-]+:[\w.]*")


def program_of(args: Namespace) -> list[str]:
    """The executable and its arguments, or nothing if the function is Python."""
    given: str | None = args.function
    if given is None:
        if not args.program:
            raise UsageError(f"give the function: {FORMS}")
        if len(args.program) == 1 and _REFERENCE.fullmatch(args.program[0]):
            raise UsageError(f"what follows -- is an executable; put {args.program[0]} before it")
        return list(args.program)
    if Path(given).is_file():
        return [given, *args.program]
    if _REFERENCE.fullmatch(given):
        if args.program:
            raise UsageError("a Python function takes no arguments after --")
        return []
    if not given.strip():
        raise UsageError(f"the function is empty; give {FORMS}")
    # On Windows a backslash parts folders, and escapes nothing.
    words = shlex.shlex(given, posix=True)
    words.whitespace_split, words.commenters = True, ""
    words.escape = "" if sys.platform == "win32" else words.escape
    return [*words, *args.program]


def sources(args: Namespace) -> list[Path | str | None]:
    """The files that the function and the workers are made from."""
    code = [(name or "").rpartition(":")[0] for name in (args.function, args.parser, args.setup)]
    return [*code, args.workers, args.stdin, *(args.template or ()), *(args.files or ())]


def build(args: Namespace, program: list[str]) -> Callable[..., Any]:
    """The function that the options describe."""
    if args.sheets is not None and args.sheets < 1:
        raise UsageError("--sheets is the number of square roots, which must be 1 or more")
    f: Callable[..., Any]
    if program:
        _refuse(args, PYTHON_OPTIONS, "a Python function")
        f = _command(args, program)
    else:
        _refuse(args, PROGRAM_OPTIONS, "an executable")
        f = load(args.function, args.loaded)
        _check_signature(f, args)
        if args.per_worker:
            f = PerWorker(f)
    if args.log and args.determinant:
        raise UsageError("give --log or --determinant, not both")
    if args.response:
        if args.log or args.determinant or args.sheets:
            raise UsageError("--response does not go with --log, --determinant or --sheets")
        return Response(f)
    if args.determinant:
        f = Determinant(f)
    if args.log:
        f = Log(f)
    return f if args.sheets is None else sheet_product(f, args.sheets)


def _refuse(args: Namespace, options: tuple[str, ...], meant_for: str) -> None:
    for option in options:
        if getattr(args, option) not in (None, False):
            raise UsageError(f"--{option.replace('_', '-')} is for {meant_for}")


def _check_signature(f: Callable[..., Any], args: Namespace) -> None:
    """Catch an f(z) given to a sweep, or the reverse, before any worker starts."""
    names = ["z", *["sign"] * (args.sheets or 0), *["p"] * (args.command == "sweep")]
    names = [] if args.per_worker else names
    try:
        signature = inspect.signature(f, follow_wrapped=False)
    except (TypeError, ValueError):
        return  # Compiled functions need not have one.
    try:
        signature.bind(*names)
    except TypeError:
        raise UsageError(
            f"{args.command} calls {args.function} with ({', '.join(names)}), "
            f"but it takes ({', '.join(signature.parameters)})"
        ) from None


def _command(args: Namespace, program: list[str]) -> Command:
    argv = [_executable(program[0]), *program[1:]]
    inputs = {path.name: path for path in args.template or ()}
    if len(inputs) < len(args.template or ()):
        raise UsageError("two templates have the same name")
    templates = [*inputs.values(), *([args.stdin] if args.stdin else [])]
    texts = [*argv, *(decode(path.read_bytes()) for path in templates)]
    used = placeholders(texts)
    sweeping = args.command == "sweep"
    if "points" in used or (args.persistent and not args.stdin):
        if "p" in used and not sweeping:
            raise UsageError("only a sweep can fill in {p}")
    elif not used and not templates:
        argv += ["{re}", "{im}", *["{p}"] * sweeping]
    elif not used & {"re", "im"}:
        raise UsageError("put {re} and {im} in the program's arguments or in a template")
    elif ("p" in used) != sweeping:
        raise UsageError("a sweep needs {p} for the parameter, and only a sweep can fill it in")
    for setting in args.env or ():
        if "=" not in setting:
            raise UsageError(f"--env needs NAME=VALUE, not {setting!r}")
    return Command(
        argv,
        inputs=inputs,
        stdin=args.stdin or "",
        output=args.value_file,
        pattern=args.pattern,
        parser=load(args.parser, args.loaded) if args.parser else None,
        timeout=args.timeout,
        env=dict(setting.split("=", 1) for setting in args.env or ()),
        scratch=args.scratch,
        files=args.files or (),
        persistent=args.persistent,
    )


def _executable(name: str) -> str:
    for candidate in (name, f"./{name}"):
        if shutil.which(candidate):
            return candidate
    if name.endswith(".py") and Path(name).is_file():
        raise UsageError(f"name the function, as in {name}:f, or run it as: -- python {name}")
    if Path(name).is_file():
        raise UsageError(f"{name} is not executable")
    raise UsageError(f"cannot find {name!r}; the function is {FORMS}")
