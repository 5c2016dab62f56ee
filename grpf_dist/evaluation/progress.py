"""Show how a run is going, on standard error."""

import os
import sys
import warnings
from time import monotonic, time
from typing import Any

# With progress=None, a run shorter than this many seconds shows nothing.
QUIET_SECONDS = 3.0
# The seconds between redrawing a bar, and between lines of a log within a round.
BAR_INTERVAL, LINE_INTERVAL = 0.1, 30.0

LINE = "{n_fmt}/{total_fmt} samples done{postfix}, {elapsed} elapsed, {remaining} left in round"
BAR = "{desc} {bar} {n_fmt}/{total_fmt} samples{postfix}, {remaining} left in round"
# For a terminal that reports no size, as a container's may. tqdm would draw nothing there.
DEFAULT_SIZE = {"ncols": 80, "nrows": 24}


class Progress:
    """A bar on a terminal and in a notebook, plain lines anywhere else.

    `wanted` is True, False, or None to appear once the run proves long. The time left is
    that of the round, as the number of rounds is not known beforehand.
    """

    def __init__(self, wanted: bool | None) -> None:
        self.found = 0
        self._off = wanted is False or sys.stderr is None
        self._due = self._from = monotonic() + (0.0 if wanted else QUIET_SECONDS)
        self._bar: Any = None
        self._round, self._began = 1, monotonic()
        self._total = self._done = self._reused = 0

    def __str__(self) -> str:
        return f"round {self._round}: {self._done:,} of {self._total:,} samples done"

    def add(self, count: int, *, reused: bool = False) -> None:
        """Count more samples in this round. Those that are `reused` are done already."""
        if not self._total:
            self._began = monotonic()
        self._total += count
        self._done += count * reused
        self._reused += count * reused

    def advance(self, count: int) -> None:
        """Count samples as done."""
        self._done += count

    def tick(self) -> None:
        """Show the state, if that is due."""
        if not self._off and monotonic() >= self._due:
            self._show()

    def end(self, rounds: int, found: int) -> None:
        """Show that so many rounds are complete. Samples still in flight go to the next."""
        self._round, self.found = rounds, found
        if not self._off and monotonic() >= self._from:
            self._show()
        self._round, self._began = rounds + 1, monotonic()
        self._total, self._done, self._reused = self._total - self._done, 0, 0

    def close(self) -> None:
        """Leave the bar as it stands."""
        if self._bar is not None:
            self._bar.close()

    def _show(self) -> None:
        from tqdm import tqdm

        title, found = f"round {self._round}", f"{self.found} found"
        if self._bar is None and (_in_notebook() or sys.stderr.isatty()):
            self._bar = self._new_bar(title, found)
        if self._bar is None:
            line = tqdm.format_meter(
                self._done,
                self._total,
                monotonic() - self._began,
                bar_format=f"{title}: {LINE}",
                postfix=found,
                initial=self._reused,
            )
            print(line, file=sys.stderr, flush=True)
        else:
            bar = self._bar
            if bar.total != self._total:
                bar.reset(self._total)
            bar.initial, bar.n = self._reused, self._done
            bar.start_t = time() - (monotonic() - self._began)  # the time left is the round's
            bar.set_description_str(title, refresh=False)
            bar.set_postfix_str(found)
        self._due = monotonic() + (LINE_INTERVAL if self._bar is None else BAR_INTERVAL)

    def _new_bar(self, title: str, found: str) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # without ipywidgets it falls back to text
            from tqdm.auto import tqdm

        return tqdm(
            total=self._total,
            initial=self._reused,
            desc=title,
            postfix=found,
            bar_format=BAR,
            smoothing=0,
            **({"dynamic_ncols": True} if _in_notebook() or _has_size() else DEFAULT_SIZE),
        )


def _has_size() -> bool:
    try:
        return all(os.get_terminal_size(sys.stderr.fileno()))
    except (OSError, ValueError):
        return False


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")
