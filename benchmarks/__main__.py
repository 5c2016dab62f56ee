"""Measure grpf_dist, and print the tables of docs/benchmarks.md."""

import argparse
import contextlib
import importlib
import io

from . import ROOT, machine
from .markdown import replace_block

SECTIONS = (
    "peers",
    "fields",
    "arrays",
    "beyn",
    "fitting",
    "master",
    "scaling",
    "throughput",
    "width",
    "sweep",
)
PAGE = ROOT / "docs" / "benchmarks.md"


def measure(section: str) -> str:
    """What the section's `main` prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        importlib.import_module(f"{__package__}.{section}").main()
    return printed.getvalue().strip()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
    parser.add_argument("--write", action="store_true", help="also put the tables in that page")
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}: choose from {', '.join(SECTIONS)}")

    def publish(block: str, text: str) -> None:
        print(text, end="\n\n", flush=True)
        if args.write:  # block by block, so that an interrupted run keeps what it measured
            page = replace_block(PAGE.read_text(encoding="utf-8"), block, text)
            PAGE.write_text(page, encoding="utf-8")

    publish("machine", machine.describe())
    for section in args.sections or SECTIONS:
        print(f"## {section}\n", flush=True)
        publish(section, measure(section))


if __name__ == "__main__":
    main()
