"""``grpf-dist status``."""

from argparse import Namespace
from typing import TextIO

from ..evaluation.status import describe
from .exits import Exit


def run(args: Namespace, out: TextIO) -> Exit:
    """Print what the run that uses a checkpoint last reported."""
    print(describe(args.checkpoint.expanduser()), file=out, flush=True)
    return Exit.SUCCESS
