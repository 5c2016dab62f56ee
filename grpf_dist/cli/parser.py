"""The options of the command, and its help."""

import argparse
import difflib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from ..search.settings import KINDS, METHODS
from ..version import __version__
from .exits import UsageError
from .numerals import angle, limit, number, real, shielded, whole

RESULT_PICTURES = ("phase", "expansion", "convergence", "workers")
SWEEP_PICTURES = ("real", "imag", "Q", "plane", "convergence", "workers")

RUN_PROGRAMS = ("solve", "sweep", "fit")
# What --width takes in place of a number.
SLOTS = "slots"

EXIT_CODES = """
exit codes:
  0 converged   3 not converged: the result says why          2 bad usage
  4 f failed    1 another failure, such as a full disk        130, 143 stopped by a signal
"""
SOLVE_EXAMPLES = """\
  grpf-dist solve model.py:f --rect -1 1 -1 1
  grpf-dist solve numpy:tan --disk -1-2j 5 --tol 1e-9 --json
  grpf-dist solve model.py:f --disk 0 1 --workers dask:8 --checkpoint run.db -o result.json
  grpf-dist solve model.py:s_matrix --response --rect 9 11 -1 0 --workers 64 --width slots
  grpf-dist solve model.py:matrix --determinant --polygon 0 2 1+2i --plot phase.png
  grpf-dist solve --annulus 0 1 2 --angles 0 pi/2 --timeout 600 -- ./solver {re} {im}
"""
SWEEP_EXAMPLES = """\
  grpf-dist sweep model.py:f --rect -1 1 -1 1 --linspace 4e9 6e9 41 -o sweep.json -o sweep.csv
  grpf-dist sweep model.py:f --disk 0 1 --between 4e9 6e9 --curve-tol 1e-6 --plot curves.png
  grpf-dist sweep --disk 0 2 --values 0.1 0.2 0.5 --workers -1 -- ./solver {re} {im} {p}
"""
FIT_EXAMPLES = """\
  grpf-dist fit filter.s2p
  grpf-dist fit trace.csv --columns freq/GHz,dB,deg --band 9e9 11e9 -o modes.csv --plot fit.png
  grpf-dist fit --band 9 11 --workers 8 --checkpoint run.db -- ./solver {re}
"""
ASK_EXAMPLES = """\
  grpf-dist ask run.db --rect 1 5 -1 0 --points points.csv -o result.json
  grpf-dist ask run.db --disk 0 2 --tol 1e-6 --known earlier.json --points points.csv
"""
TELL_EXAMPLES = """\
  grpf-dist tell run.db values.csv
  grpf-dist tell run.db job-1.txt job-2.txt job-3.txt
"""
STATUS_EXAMPLES = """\
  grpf-dist status run.db
"""
PLOT_EXAMPLES = """\
  grpf-dist plot result.json -o figure.pdf --mesh --quadrants --candidates
  grpf-dist plot result.json -o root.png --zoom 0.5-1i
  grpf-dist plot sweep.json -o loss.png --kind imag
"""


class Parser(argparse.ArgumentParser):
    """A parser whose complaints are one line."""

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Read a command line. What follows ``--`` is a program and its arguments."""
    split = words.index("--") if "--" in words else len(words)
    root, parsers = _parsers()
    args, unknown = root.parse_known_args(shielded(words[:split]))
    if unknown:
        parser = parsers[args.command]
        options = [word.strip(",[]") for word in parser.format_help().split() if word[:2] == "--"]
        close = difflib.get_close_matches(unknown[0], options, n=1, cutoff=0.7)
        hint = f"; did you mean {close[0]}?" if close else ""
        if not unknown[0].startswith("-") and args.command in RUN_PROGRAMS:
            hint = "; a program's own arguments go with it after --"
        parser.error(f"unrecognized arguments: {' '.join(map(str.strip, unknown))}{hint}")
    args.program = list(words[split + 1 :])
    args.loaded = {}  # the Python files that its options have named so far
    if args.program and args.command not in RUN_PROGRAMS:
        raise UsageError(f"unrecognized arguments: -- {' '.join(args.program)}")
    return args


def _parsers() -> tuple[Parser, dict[str, Parser]]:
    examples: tuple[str, ...] = (SOLVE_EXAMPLES, SWEEP_EXAMPLES, FIT_EXAMPLES, ASK_EXAMPLES)
    examples += (TELL_EXAMPLES, STATUS_EXAMPLES, PLOT_EXAMPLES)
    firsts = "".join(text.splitlines(keepends=True)[0] for text in examples)
    root = Parser(
        prog="grpf-dist",
        description="Find all roots and poles of a complex function in a region.",
        epilog=f"examples:\n{firsts}{EXIT_CODES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    root.add_argument("--version", action="version", version=f"grpf-dist {__version__}")
    commands = root.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str, usage: str, epilog: str) -> Parser:
        return commands.add_parser(
            name,
            prog=f"grpf-dist {name}",
            usage=f"%(prog)s {usage} [options]",
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=f"examples:\n{epilog}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            # An abbreviation in a job script would break when an option is added.
            allow_abbrev=False,
        )

    purpose = "find the roots and poles of f(z)"
    solve = command("solve", purpose, "FUNCTION DOMAIN", SOLVE_EXAMPLES + EXIT_CODES)
    purpose = "follow the roots and poles of f(z, p) over a parameter"
    sweep = command("sweep", purpose, "FUNCTION DOMAIN VALUES", SWEEP_EXAMPLES + EXIT_CODES)
    purpose = "estimate resonances from real frequencies, of a file or a solver"
    fit = command("fit", purpose, "SOURCE", FIT_EXAMPLES + EXIT_CODES)
    for add in (_fit, _program, _evaluation, _output):
        add(fit)
    purpose = "write the samples at which f is needed next, or the result if none is"
    ask = command("ask", purpose, "RUN.db DOMAIN --points FILE", ASK_EXAMPLES + EXIT_CODES)
    purpose = "store values of f at the samples that were asked for"
    tell = command("tell", purpose, "RUN.db FILE...", TELL_EXAMPLES)
    purpose = "show what a running or stopped job has found so far"
    status = command("status", purpose, "RUN.db", STATUS_EXAMPLES)
    status.add_argument("checkpoint", type=Path, metavar="RUN.db", help="the job's checkpoint")
    plot = command("plot", "draw a saved result, sweep or fit", "FILE", PLOT_EXAMPLES)
    _values(sweep)
    for parser in (solve, sweep):
        for add in (_domain, _search, _function, _program, _evaluation, _output):
            add(parser)
    _exchange(ask, tell)
    for add in (_domain, _search, _output):
        add(ask)
    text = "values of this same f: a saved result, or a table of z and f"
    for parser in (solve, ask):
        parser.add_argument("--known", type=Path, metavar="FILE", help=text)
    text = "name a table's columns in place of its header, as in re,im,mag,deg; - skips one"
    for parser in (solve, sweep, fit, ask, tell):
        parser.add_argument("--columns", metavar="NAMES", help=text)
    _picture(plot)
    parsers = dict(commands.choices)
    for parser in parsers.values():
        parser.add_argument("-v", "--verbose", action="store_true", help="show logs and tracebacks")
    return root, parsers


def _values(parser: Parser) -> None:
    group = parser.add_argument_group("VALUES, one of the first four")
    add = group.add_mutually_exclusive_group(required=True)
    span = ("FIRST", "LAST", "COUNT")
    add.add_argument("--values", nargs="+", metavar="P", help="these values, or a file of them")
    add.add_argument("--linspace", nargs=3, type=real, metavar=span, help="evenly spaced")
    add.add_argument("--geomspace", nargs=3, type=real, metavar=span, help="in constant ratio")
    text = "let the sweep choose values in this range"
    add.add_argument("--between", nargs=2, type=real, metavar=("A", "B"), help=text)
    text = "the accuracy of the curves between the values, as a distance in z"
    group.add_argument("--curve-tol", type=real, metavar="TOL", help=text)
    text = "follow only the branches that start nearest to these guesses"
    group.add_argument("--follow", nargs="+", action="extend", metavar="Z", help=text)
    text = "solve at the given values only, and do not join them into branches"
    group.add_argument("--no-joins", action="store_const", const=False, dest="joins", help=text)


def _domain(parser: Parser) -> None:
    group = parser.add_argument_group(
        "DOMAIN", "One shape. Z is a number such as -1+2i, or a table of them."
    )
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("--rect", nargs=4, type=real, metavar=("XMIN", "XMAX", "YMIN", "YMAX"))
    add("--disk", nargs=2, type=number, metavar=("CENTER", "RADIUS"))
    add("--annulus", nargs=3, type=number, metavar=("CENTER", "INNER", "OUTER"))
    add("--polygon", nargs="+", metavar="Z", help="the vertices, in order")
    add = group.add_argument
    text = "a sector of the annulus, in radians or as pi/2 or 90deg"
    add("--angles", nargs=2, type=angle, metavar=("FROM", "TO"), help=text)
    add("--hole", nargs="+", action="append", metavar="Z", help="a hole in the polygon; repeatable")


def _search(parser: Parser) -> None:
    add = parser.add_argument_group("search").add_argument
    add("--tol", type=real, help="the accuracy in z (default: 1e-9 of the domain's radius)")
    add("--step", type=real, help="start from a mesh with no longer edge (usually not needed)")
    add("--method", choices=METHODS, help="guided: adaptive (default); classic: the paper's")
    add("--find", choices=KINDS, help="what to report (default: both)")
    add("--max-evaluations", type=whole, metavar="N", help="stop after N samples")
    add("--nodes", nargs="+", action="extend", metavar="Z", help="add these to the first samples")
    text = f"how many calls can run at once, so that rounds are saved; {SLOTS}: count the workers"
    add("--width", type=_width, metavar="N", help=text)


def _fit(parser: Parser) -> None:
    add = parser.add_argument
    text = "a Touchstone file, a table or file.py:name; a program goes after --"
    add("function", nargs="?", metavar="SOURCE", help=text)
    text = "where to sample a solver, or the part of a file to fit (in Hz, if the file has a unit)"
    add("--band", nargs=2, type=real, metavar=("LOWEST", "HIGHEST"), help=text)
    add("--noise", type=real, help="a value's error, as a share of its size (default: measured)")
    add("--max-evaluations", type=whole, metavar="N", help="stop after N samples (default: 400)")
    add("--width", type=_width, metavar="N", help=f"samples a round: a number, or {SLOTS}")
    add("--vectorized", action="store_true", help="the function takes a 1-D array of frequencies")
    add("--per-worker", action="store_true", help="the function builds f, once on each worker")
    unused = ("log", "determinant", "response", "sheets", "polygon", "hole", "nodes")
    parser.set_defaults(Q=True, **dict.fromkeys(unused))


def _width(word: str) -> int | str:
    try:
        return SLOTS if word == SLOTS else whole(word)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"give a whole number or {SLOTS}, not {word!r}") from None


def _exchange(ask: Parser, tell: Parser) -> None:
    for parser in (ask, tell):
        parser.add_argument(
            "checkpoint", type=Path, metavar="RUN.db", help="the search's checkpoint"
        )
    text = "the CSV file for the next round; it is removed when the search is done"
    ask.add_argument("--points", type=Path, required=True, metavar="FILE", help=text)
    text = "rows of Re z, Im z, Re f and Im f, or what its header names"
    tell.add_argument("tables", nargs="+", type=Path, metavar="FILE", help=text)


def _function(parser: Parser) -> None:
    text = "file.py:name, module:name, or an executable"
    parser.add_argument("function", nargs="?", metavar="FUNCTION", help=text)
    add = parser.add_argument_group("what the function is").add_argument
    add("--vectorized", action="store_true", help="it takes a 1-D array of z")
    add("--log", action="store_true", help="it gives log f")
    add("--determinant", action="store_true", help="it gives a matrix, whose determinant is f")
    add("--response", action="store_true", help="it gives an array, whose poles are sought")
    add("--per-worker", action="store_true", help="it builds f, once on each worker")
    add("--sheets", type=whole, metavar="N", help="it takes the signs of N square roots after z")


def _program(parser: Parser) -> None:
    add = parser.add_argument_group(
        "an executable",
        "Put it and its arguments last, after --. {re}, {im} and a sweep's {p} are filled in,\n"
        "there and in templates. If you use none of them, they become its last arguments.\n"
        "The last line that it prints is the value. For many samples in one launch, pass it\n"
        "{points}: a file with a line `re im` for each. It then prints one value a line.",
    ).add_argument
    text = "it stays alive, and answers each line `re im` on its standard input with a line"
    add("--persistent", action="store_true", help=text)
    text = "files and folders to copy into each run's folder; repeatable"
    add("--files", "--file", nargs="+", action="extend", type=Path, metavar="PATH", help=text)
    text = "a template, written to each run's folder under its own name; repeatable"
    add("--template", action="append", type=Path, metavar="FILE", help=text)
    add("--stdin", type=Path, metavar="FILE", help="a template for its standard input")
    add("--value-file", metavar="NAME", help="the file that it writes the value or array to")
    add("--pattern", metavar="REGEX", help="the last match holds the value, in one or two groups")
    add("--parser", metavar="FILE.PY:NAME", help="a function from the output's text to the value")
    add("--env", action="append", metavar="NAME=VALUE", help="set a variable for it; repeatable")
    add("--scratch", type=Path, metavar="FOLDER", help="where each run's folder is made")


def _evaluation(parser: Parser) -> None:
    add = parser.add_argument_group("evaluation").add_argument
    text = (
        "N local processes (-1: all cores), dask, dask:N, or a scheduler's address or file "
        "(default: this process)"
    )
    add("--workers", help=text)
    text = "the authority, certificate and key for a tls:// scheduler"
    add("--tls", nargs=3, type=Path, metavar=("CA", "CERT", "KEY"), help=text)
    add("--checkpoint", type=Path, metavar="FILE", help="keep values here, and resume from them")
    text = "how far a noisy f may differ from --checkpoint or --known (inf: no check)"
    add("--checkpoint-rtol", type=limit, metavar="RTOL", help=text)
    add("--retries", type=whole, metavar="N", help="further tries for a failed sample (default: 2)")
    add("--timeout", type=limit, metavar="SECONDS", help="the time limit for one sample")
    add("--on-error", choices=("raise", "skip"), help="when a sample still fails (default: raise)")
    add("--batch-size", type=whole, metavar="N", help="samples per task (default: automatic)")
    text = "a function to call first in each process that evaluates"
    add("--setup", metavar="FILE.PY:NAME", help=text)
    text = "what one sample takes of a Dask worker's resources, such as GPU=1"
    add("--resources", nargs="+", action="extend", metavar="NAME=AMOUNT", help=text)
    add("--max-running", type=whole, metavar="N", help="the most calls of f at once")


def _output(parser: Parser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON, as in a saved file, instead of the table")
    add("--Q", "--q", action="store_true", help="add each root's and pole's Q to the table")
    text = "save as .json, .csv or .mat; repeatable"
    add("-o", "--output", action="append", default=[], type=Path, metavar="FILE", help=text)
    add("--plot", type=Path, metavar="FILE", help="draw the result as .png, .pdf or .svg")
    _labels(add)
    text = "on standard error (default: shown)"
    add("--progress", action=argparse.BooleanOptionalAction, default=True, help=text)
    add("-q", "--quiet", action="store_false", dest="progress", help="the same as --no-progress")


def _labels(add: Callable[..., object]) -> None:
    for axis in "xy":
        text = f"the label of the picture's {axis} axis, with any TeX between $ signs"
        add(f"--{axis}label", metavar="TEXT", help=text)


def _picture(parser: Parser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a result, sweep or fit saved as JSON")
    add("-o", "--output", type=Path, metavar="FILE", help=".png, .pdf or .svg (default: FILE.png)")
    add("--show", action="store_true", help="open a window instead of writing FILE.png")
    text = "the picture (default: phase for a result, real for a sweep)"
    add("--kind", choices=list(dict.fromkeys(RESULT_PICTURES + SWEEP_PICTURES)), help=text)
    add("--at", type=real, metavar="P", help="draw a sweep's result at the value nearest P")
    _labels(add)
    add = parser.add_argument_group("the phase portrait").add_argument
    add("--mesh", action="store_true", help="draw the final mesh")
    add("--quadrants", action="store_true", help="draw each sample in its quadrant's colour")
    add("--candidates", action="store_true", help="draw GRPF's candidate edges and regions")
    add("--zoom", type=number, metavar="Z", help="zoom on the root or pole nearest Z")
    add("--width", type=real, help="zoom on a square of this side round Z itself")
