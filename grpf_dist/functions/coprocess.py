"""A program that stays alive: a line in and a line out for each sample."""

import logging
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..parsing.text import QUOTED, Lines, quote, tail
from ..values import Scaled
from ..watchdog import GRACE_SECONDS
from .pipes import InputState, receive
from .process import Launch, NoAnswer, ending
from .readers import Reader

log = logging.getLogger("grpf_dist")

# Pauses between two looks at a silent program double from the first to the last, in seconds.
FIRST_PAUSE = 1e-4
LAST_PAUSE = 0.05
# How long to wait to see a program idle: after its start, and before paying for a sample twice.
# Only Linux shows it.
START_SECONDS = SETTLE_SECONDS = 1.0 if sys.platform == "linux" else 0.0
# One that has been idle for this long, with no value, will not answer.
STUCK_SECONDS = 1.0
# When to say that an answer is still in doubt. MATLAB and COMSOL start in half of this.
WARN_SECONDS = 60.0
# Two answers for one sample agree to this, relatively, even from a noisy solver.
SAME_ANSWER = 1e-3
# A relative step that changes a value's digits, in a direction that no symmetry singles out.
STEP = 0.8e-4 + 0.6e-4j
# It changes a value by at most this share, and the step back leaves at most this share of that.
SMALL = 0.1
# No mesh has more nodes, and from about here on a printed value may be a whole number.
LARGEST_COUNT = 1e9
# Counts, times and residuals are printed with at most this many digits, and values with more.
FEW_DIGITS = 5
# More pairs of numbers than this are no banner.
MOST_VALUES = 1000

FLUSH = (
    "flush standard output after each value: fflush(stdout) in C and Octave, flush(6) in "
    "Fortran, print(..., flush=True) in Python"
)
UNCONFIRMED = "gave a value that may be a banner, and did not give it again when asked"
SURPLUS = (
    "printed more than one value for a sample; print no other pair of numbers alone on a line, or "
    "give a pattern that only the value matches"
)


class _Seen(NamedTuple):
    """One look at a program that was sent a line."""

    unread: bool  # the line is known to be still in the pipe
    heard: bool  # it has just printed something
    reading: bool  # some part of it waits for the next line
    finished: bool  # it has printed a value, and has ended or does nothing but wait
    since_value: float  # in seconds
    overdue: bool


class _Sure(Enum):
    """Whether the value that has come belongs to the sample, or what would show it."""

    YES = auto()
    IF_REPEATED = auto()
    IF_ASKED_AFRESH = auto()


class Coprocess:
    """One process of the program, for one thread at a time. After NoAnswer it must be closed.

    Nothing in a value says which sample it is for, so one stray pair of numbers would shift all
    that follow, and no length of silence shows that an answer is whole. It is whole when the
    program is seen to wait for input again. Where that cannot be seen, an answer in doubt (the
    first, or one with fewer digits than the last) is taken once the same sample gives it twice.
    """

    def __init__(self, launch: Launch, reader: Reader, timeout: float | None) -> None:
        self.launch, self._reader, self._timeout = launch, reader, timeout or math.inf
        self._process: subprocess.Popen[bytes] | None = None
        self._lines, self._heard = Lines(), ""
        self._values: list[Scaled] = []
        self._last: Scaled | None = None  # the answer before
        self._hung_up = False
        # What has been seen of it between samples, and so can be waited for.
        self._seen_reading = self._seen_idle = False

    def start(self, argv: Sequence[str], env: Mapping[str, str]) -> None:
        """Start the program."""
        self._name = os.path.basename(argv[0])
        process = self.launch.start(argv, env, piped=True)
        assert process.stdin and process.stdout
        self._in, self._out = process.stdin, process.stdout
        self._input = InputState(process.pid, self._in.fileno())
        self._process = process
        deadline = time.monotonic() + START_SECONDS
        while self.alive and not self._look()[1] and time.monotonic() < deadline:
            self._listen(LAST_PAUSE / 10)
        while self._listen(0) and time.monotonic() < deadline:
            pass
        self._values.clear()  # its banner

    @property
    def alive(self) -> bool:
        """Whether the program is running."""
        return self._process is not None and self._process.poll() is None

    def ask(self, line: bytes, beside: bytes) -> Scaled:
        """Send a sample, and wait for its value. `beside` is the line for a sample close to it."""
        if not (first := self._last is None):
            self._listen(0)
            if self._values:
                raise NoAnswer(SURPLUS)
            self._heard = ""
            with suppress(OSError):  # Windows may not allow it
                os.truncate(self.launch.stderr, 0)
        sure = self._answer(line, first=first)
        if sure is _Sure.IF_REPEATED:
            sure = self._repeat(line, _repeats)
            if sure is _Sure.YES and first and _is_count(self._values[0]):
                # A banner may give the same counts twice, but it does not follow the sample.
                sure = self._repeat(beside + line, _returns)
        if sure is _Sure.IF_ASKED_AFRESH and first and self.alive:
            self._values.clear()  # It is idle, so any banner is over.
            sure = self._answer(line, first=False)
        if sure is not _Sure.YES:
            raise NoAnswer(SURPLUS if len(self._values) > 1 else UNCONFIRMED)
        self._last = self._values.pop()
        return self._last

    def transcript(self) -> str:
        """What it has printed since it was sent the sample, for an error."""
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
        """End the program without waiting for it to finish its sample."""
        self.launch.close()
        if self._process:
            self._in.close()
            self._out.close()
            self._process = None

    def _answer(self, line: bytes, *, first: bool) -> _Sure:
        """Send a line, and listen until a value has come and nothing more is to be expected."""
        values = self._values
        fresh = not first or self._seen_idle  # whether all values come after it read the line
        for seen in self._watch(line):
            fresh |= not (seen.unread or seen.heard or values or self._seen_reading)
            early = bool(values) and self._input.unread() >= len(line)
            if not first and (early or len(values) > 1):
                raise NoAnswer(SURPLUS)
            if early:
                values.clear()
            elif seen.finished:
                return _Sure.YES if fresh and len(values) == 1 else _Sure.IF_ASKED_AFRESH
            elif values and not seen.heard and (seen.reading or not self._seen_reading):
                if not (first or self._seen_idle or self._has_few_digits(values[0])):
                    return _Sure.YES
                if seen.since_value >= SETTLE_SECONDS or seen.overdue:
                    break
        return _Sure.IF_REPEATED

    def _repeat(self, lines: bytes, confirms: Callable[[list[Scaled]], bool]) -> _Sure:
        """Send more lines, of which the last is the sample again, until the values confirm it."""
        values, before = self._values, len(self._values)
        for seen in self._watch(lines, again=True):
            if self._last and len(values) > before + 1:
                raise NoAnswer(SURPLUS)
            if not seen.unread and len(values) > before and confirms(values):
                self._seen_idle = False  # Do not wait for that again, unless it shows now.
                self._look()
                del values[:-1]
                return _Sure.YES
            if seen.finished:
                break
        return _Sure.IF_ASKED_AFRESH

    def _watch(self, line: bytes, *, again: bool = False) -> Iterator[_Seen]:
        """Send a line, and tell what the program does. Raises NoAnswer when it is overdue."""
        with suppress(OSError):  # it has ended, which shows below
            self._in.write(line)
        began = sent = busy = valued = time.monotonic()
        pause, warn = FIRST_PAUSE, again or self._last is None
        while True:
            # Look before listening, so that nothing said before it waits or dies is missed.
            alive, unread, had = self.alive, self._input.unread() >= len(line), len(self._values)
            reading, idle = self._look() if had or pause == LAST_PAUSE else (False, False)
            over = not alive or (idle and had > 0)
            heard = self._listen(0 if over else pause)
            now = time.monotonic()
            valued = now if len(self._values) > had else valued
            if not (alive or heard):
                self._check_exit()
            began = now if unread else began  # Starting and solving may each take the time-out.
            overdue = now - (sent if unread else began) > self._timeout
            yield _Seen(unread, heard, reading, over and not heard, now - valued, overdue)
            pause = 0.0 if heard else min(2 * pause or FIRST_PAUSE, LAST_PAUSE)
            busy = busy if idle and not heard else now
            if now - busy > STUCK_SECONDS:
                raise NoAnswer(self._why_silent())
            if overdue:
                raise NoAnswer(self._timed_out(unread, again))
            if warn and now - sent > WARN_SECONDS:
                warn = False
                log.warning("%s has given no answer yet. %s.", self._name, _advice(again))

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
            return f"{what}, before it read the sample. The time-out must allow for its start"
        return what if self._last and not repeated else f"{what}. {_advice(repeated)}"

    def _why_silent(self) -> str:
        self._drain()  # which makes a program write out what it has held back
        if self._values:
            return (
                f"does not flush, or reads ahead: its value came only when its input ended. It "
                f"must {FLUSH}. In Octave, read with input('', 's'), since fgetl reads ahead"
            )
        advice = self._reader.advice(self._heard)
        return f"waits for the next sample, but gave no value for this one: {advice}"


def _repeats(values: list[Scaled]) -> bool:
    """Whether the last value repeats the one before it."""
    *earlier, last = values
    same = [_change(old, last) <= SAME_ANSWER for old in earlier]
    if any(same) and not same[-1]:  # It prints several for each sample.
        raise NoAnswer(SURPLUS)
    return same[-1]


def _returns(values: list[Scaled]) -> bool:
    """Whether the last three values step aside and come back."""
    if len(values) < 3:
        return False
    start, aside, back = values[-3:]
    step = _change(start, aside) if start.mantissa[0] else SMALL * (aside.mantissa[0] != 0)
    return bool(step <= SMALL and _change(start, back) < SMALL * min(step, abs(STEP)))


def _change(old: Scaled, new: Scaled) -> float:
    same = str(old.log()) == str(new.log())  # as 0, inf and nan may be
    return 0.0 if same else float(np.nan_to_num(new.change_from(old)[0], nan=math.inf))


def _is_count(value: Scaled) -> bool:
    z = complex(value.mantissa[0])
    return all(part.is_integer() and abs(part) < LARGEST_COUNT for part in (z.real, z.imag))


def _is_short(value: Scaled) -> bool:
    z = value.mantissa[0]
    return all(float(f"{part:.{FEW_DIGITS}g}") == part for part in (z.real, z.imag))


def _advice(repeated: bool) -> str:
    if repeated:
        return "To tell its value from a banner, it was sent the sample again, and must repeat it"
    return f"If it is not just slow, {FLUSH}"
