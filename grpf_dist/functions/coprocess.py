"""A program that stays alive: a line in and a line out for each point."""

import logging
import math
import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

from ..keeper import GRACE_SECONDS
from ..parsing.text import QUOTED, Lines, quote, tail
from ..values import Scaled
from .pipes import InputState, receive
from .process import Launch, NoAnswer, ending
from .readers import Reader

log = logging.getLogger("grpf_dist")

# Pauses between two looks at a silent program double from the first to the last, in seconds.
FIRST_PAUSE = 1e-4
LAST_PAUSE = 0.05
# How long to wait to see a program idle, before paying for a point twice. Only Linux shows it.
SETTLE_SECONDS = 1.0 if sys.platform == "linux" else 0.0
# One that has been idle for this long, with no value, will not answer.
STUCK_SECONDS = 1.0
# When to say that an answer is still in doubt. MATLAB and COMSOL start in half of this.
WARN_SECONDS = 60.0
# Two answers for one point agree to this, relatively, even from a noisy solver.
SAME_ANSWER = 1e-3
# Counts, times and residuals are printed with at most this many digits, and values with more.
FEW_DIGITS = 5
# More pairs of numbers than this are no banner.
MOST_VALUES = 1000

FLUSH = (
    "flush standard output after each value: fflush(stdout) in C and Octave, flush(6) in "
    "Fortran, print(..., flush=True) in Python"
)
SURPLUS = (
    "printed more than one value for a point; print no other pair of numbers alone on a line, or "
    "give a pattern that only the value matches"
)


class Coprocess:
    """One process of the program, for one thread at a time. After NoAnswer it must be closed.

    Nothing in a value says which point it is for, so one stray pair of numbers would shift all
    that follow, and no length of silence shows that an answer is whole. It is whole when the
    program is seen to wait for input again. Where that cannot be seen, an answer in doubt (the
    first, or one with fewer digits than the last) is taken once the same point gives it twice.
    """

    def __init__(self, launch: Launch, reader: Reader, timeout: float | None) -> None:
        self.launch, self._reader, self._timeout = launch, reader, timeout or math.inf
        self._process: subprocess.Popen[bytes] | None = None
        self._lines, self._heard = Lines(), ""
        self._values: list[Scaled] = []
        self._last: Scaled | None = None  # the answer before
        self._hung_up = False
        # What has been seen of it between points, and so can be waited for.
        self._seen_reading = self._seen_idle = False

    def start(self, argv: Sequence[str], env: Mapping[str, str]) -> None:
        """Start the program."""
        self._name = os.path.basename(argv[0])
        process = self.launch.start(argv, env, piped=True)
        assert process.stdin and process.stdout
        self._in, self._out = process.stdin, process.stdout
        self._input = InputState(process.pid, self._in.fileno())
        self._process = process
        deadline = time.monotonic() + SETTLE_SECONDS
        while self.alive and not self._look()[1] and time.monotonic() < deadline:
            self._listen(LAST_PAUSE / 10)
        while self._listen(0) and time.monotonic() < deadline:
            pass
        self._values.clear()  # its banner

    @property
    def alive(self) -> bool:
        """Whether the program is running."""
        return self._process is not None and self._process.poll() is None

    def ask(self, line: bytes) -> Scaled:
        """Send a point, and wait for its value."""
        if self._last:
            self._listen(0)
            if self._values:
                raise NoAnswer(SURPLUS)
            self._heard = ""
            with suppress(OSError):  # Windows may not allow it
                os.truncate(self.launch.stderr, 0)
        if not self._exchange(line, first=not self._last) and not self._last and self.alive:
            # A late banner may hold numbers, which a second answer is free of.
            self._values.clear()
            self._exchange(line, first=False)
        if len(self._values) > 1:
            raise NoAnswer(SURPLUS)
        self._last = self._values.pop()
        return self._last

    def transcript(self) -> str:
        """What it has printed since it was sent the point, for an error."""
        heard = quote("standard output", self._heard + self._lines.unfinished)
        return heard + quote("standard error", tail(self.launch.stderr))

    def close(self) -> None:
        """Let the program end by itself at the end of its input, and otherwise end it."""
        try:
            if self._process:
                with suppress(NoAnswer):
                    self._drain()
        finally:
            self.abort()

    def abort(self) -> None:
        """End the program without waiting for it to finish its point."""
        self.launch.close()
        if self._process:
            self._in.close()
            self._out.close()
            self._process = None

    def _exchange(self, line: bytes, *, first: bool) -> bool:
        """Send a line, and listen until the answer is whole. Tell if it is surely one value."""
        fresh = not first or self._seen_idle  # whether all values come after it read the line
        self._send(line)
        began = sent = busy = printed = time.monotonic()
        pause, warned = FIRST_PAUSE, False
        before = 0  # how many values had come when the line was sent again
        while True:
            # Look before listening, so that nothing said before it waits or dies is missed.
            alive, unread, had = self.alive, self._input.unread() >= len(line), len(self._values)
            reading, idle = self._look() if had or pause == LAST_PAUSE else (False, False)
            heard = self._listen(0 if (had and idle) or not alive else pause)
            now, values = time.monotonic(), self._values
            fresh |= not (unread or values or heard or self._seen_reading)
            early = bool(values) and not before and self._input.unread() >= len(line)
            if not first and (early or len(values) > 1 + bool(before)):
                raise NoAnswer(SURPLUS)
            if early:  # printed before it knew the point
                values.clear()
            if before and not unread and _repeats(values, before):
                self._seen_idle = idle or self._look()[1]
                del values[:-1]
                return True
            if not heard and (not alive or (values and idle and had)):
                self._check_exit()
                return fresh and len(values) == 1
            printed = now if len(values) > had else printed
            if values and not (before or heard) and (reading or not self._seen_reading):
                if not (first or self._seen_idle or self._has_few_digits(values[0])):
                    return True
                if now - printed >= SETTLE_SECONDS or now - began > self._timeout:
                    before, began, sent = len(values), now, now
                    self._send(line)
            pause = 0.0 if heard else min(2 * pause or FIRST_PAUSE, LAST_PAUSE)
            began = now if unread else began  # Starting and solving may each take the time-out.
            busy = busy if idle and not heard else now
            if now - busy > STUCK_SECONDS:
                raise NoAnswer(self._why_silent())
            if now - (sent if unread else began) > self._timeout:
                raise NoAnswer(self._timed_out(unread, bool(before)))
            if now - sent > WARN_SECONDS and (first or before) and not warned:
                warned = True
                log.warning("%s has given no answer yet. %s.", self._name, _advice(bool(before)))

    def _send(self, line: bytes) -> None:
        with suppress(OSError):  # it has ended, which is reported when we listen
            self._in.write(line)

    def _look(self) -> tuple[bool, bool]:
        """Whether some part of it waits for input, and whether all the rest is idle too."""
        reading = self._input.reading()
        idle = reading and self._input.idle()
        self._seen_reading |= reading
        self._seen_idle |= idle
        return reading, idle

    def _has_few_digits(self, value: Scaled) -> bool:
        return self._last is not None and _is_short(value) and not _is_short(self._last)

    def _listen(self, seconds: float) -> bool:
        """Take in some output, waiting this long for it at most. Tell whether there was any."""
        if self._hung_up:
            time.sleep(seconds)
            return False
        if (data := receive(self._out.fileno(), seconds)) is None:
            return False
        self._hung_up = not data
        lines = self._lines.feed(data)
        self._heard = "\n".join([self._heard.rstrip("\n"), *lines, ""]).lstrip("\n")[-2 * QUOTED :]
        try:
            self._values += [v for line in lines if (v := self._reader.line(line)) is not None]
        except ValueError as error:
            raise NoAnswer(f"gave no value: {error}") from error.__cause__
        if len(self._values) > MOST_VALUES:
            raise NoAnswer(SURPLUS)
        return True

    def _drain(self) -> None:
        """End its input, and take in what it prints until it ends."""
        self._in.close()
        deadline = time.monotonic() + GRACE_SECONDS
        while time.monotonic() < deadline:
            alive = self.alive
            if not self._listen(LAST_PAUSE / 10 * alive) and not alive:
                return

    def _check_exit(self) -> None:
        assert self._process
        status = self._process.poll()
        if status or (status == 0 and not self._values):
            raise NoAnswer(ending(status) + " before it gave a value" * (not self._values))

    def _timed_out(self, unread: bool, repeated: bool) -> str:
        what = f"timed out after {self._timeout:g} s"
        if unread:
            return f"{what}, before it read the point. The time-out must allow for its start"
        return what if self._last and not repeated else f"{what}. {_advice(repeated)}"

    def _why_silent(self) -> str:
        self._drain()  # which makes a program write out what it has held back
        if self._values:
            return (
                f"does not flush, or reads ahead: its value came only when its input ended. It "
                f"must {FLUSH}. In Octave, read with input('', 's'), since fgetl reads ahead"
            )
        advice = self._reader.advice(self._heard)
        return f"waits for the next point, but gave no value for this one: {advice}"


def _repeats(values: list[Scaled], before: int) -> bool:
    """Whether the last value came after the first `before`, and repeats the one before it."""
    if len(values) <= before:
        return False
    *earlier, last = values
    same = [
        last.change_from(old)[0] <= SAME_ANSWER or str(last.log()) == str(old.log())  # 0, inf, nan
        for old in earlier
    ]
    if any(same) and not same[-1]:
        raise NoAnswer(SURPLUS)
    return bool(same[-1])


def _is_short(value: Scaled) -> bool:
    z = value.mantissa[0]
    return all(float(f"{part:.{FEW_DIGITS}g}") == part for part in (z.real, z.imag))


def _advice(repeated: bool) -> str:
    if repeated:
        return "It was sent the point twice, and must give the same value twice"
    return f"If it is not just slow, {FLUSH}"
