"""A program that stays alive: a line in and a line out for each point."""

import logging
import math
import os
import select
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

from ..keeper import GRACE_SECONDS
from ..parsing.text import CHUNK, QUOTED, Lines, quote, tail
from ..values import Scaled
from .pipes import Watch
from .process import Launch, ending
from .readers import Reader

log = logging.getLogger("grpf_dist")

# Pauses between two looks at a silent program double from the first to the last, in seconds.
FIRST_PAUSE, LAST_PAUSE = 1e-4, 0.05
POLL_SECONDS = 1e-3  # the unit of `poll`
# A program that cannot be seen to wait for input has finished its first answer after this silence.
SETTLE_SECONDS = 1.0
# One that has done nothing but wait for input for this long will not answer.
STUCK_SECONDS = 1.0
# When to say that the first answer is still missing. MATLAB and COMSOL start in half of this.
WARN_SECONDS = 60.0

FLUSH = (
    "flush standard output after each value: fflush(stdout) in C and Octave, flush(6) in "
    "Fortran, print(..., flush=True) in Python"
)


class NoAnswer(Exception):
    """The program gave no value. The message reads on from its name."""


class Coprocess:
    """One process of the program, for one thread at a time. After NoAnswer it must be closed.

    Nothing in a value says which point it is for, so one stray line of numbers would shift all
    that follow. An answer is therefore all that is printed until the program reads again, and
    must hold just one value.
    """

    def __init__(self, launch: Launch, reader: Reader, timeout: float | None) -> None:
        self.launch, self._reader, self._timeout = launch, reader, timeout or math.inf
        self._process: subprocess.Popen[bytes] | None = None
        self._lines, self._heard = Lines(), ""
        self._values: list[Scaled] = []
        self._answered = self._hung_up = False
        self._visible = False  # whether it has been seen to wait for input

    def start(self, argv: Sequence[str], env: Mapping[str, str]) -> None:
        """Start the program."""
        self._name = os.path.basename(argv[0])
        process = self.launch.start(argv, env, piped=True)
        assert process.stdin and process.stdout
        self._in, self._out = process.stdin, process.stdout
        os.set_blocking(self._out.fileno(), False)
        self._view = Watch(process.pid, self._in.fileno())
        self._process = process
        # What it prints before it first reads is its banner.
        deadline = time.monotonic() + SETTLE_SECONDS
        while self.alive and not self._view.reading() and time.monotonic() < deadline:
            self._listen(LAST_PAUSE / 10)
        self._listen(0)
        self._values.clear()

    @property
    def alive(self) -> bool:
        """Whether the program is running."""
        return self._process is not None and self._process.poll() is None

    def ask(self, line: bytes) -> Scaled:
        """Send a point, and wait for its value."""
        if self._answered:
            self._listen(0)
            if self._values:
                raise NoAnswer(self._surplus())
            self._heard = ""
            os.truncate(self.launch.stderr, 0)
        self._exchange(line)
        if len(self._values) > 1 and not self._answered and self.alive:
            # Its banner may hold numbers, which a second answer is free of.
            self._answered, self._values = True, []
            self._exchange(line)
        if len(self._values) > 1:
            raise NoAnswer(self._surplus())
        self._answered = True
        return self._values.pop()

    def transcript(self) -> str:
        """What it has printed since it was sent the point, for an error."""
        heard = quote("standard output", self._heard + self._lines.unfinished)
        return heard + quote("standard error", tail(self.launch.stderr))

    def close(self) -> None:
        """Let the program end by itself at the end of its input, and otherwise end it."""
        try:
            if self._process:
                self._in.close()
                with suppress(NoAnswer):
                    self._drain(GRACE_SECONDS)
        finally:
            self.abort()

    def abort(self) -> None:
        """End the program without waiting for it to finish its point."""
        self.launch.close()
        if self._process:
            self._in.close()
            self._out.close()
            self._process = None

    def _exchange(self, line: bytes) -> None:
        """Send a line, and listen until the answer is whole."""

        def untouched() -> bool:
            return self._view.unread() >= len(line)

        with suppress(BrokenPipeError):  # its exit is reported below
            self._in.write(line)
        began = sent = active = valued = time.monotonic()
        pause, warned = FIRST_PAUSE, self._answered
        while True:
            # Look before listening, so that nothing said before it waits or dies is missed.
            alive, unread, had = self.alive, untouched(), bool(self._values)
            # Only the first answer is worth the slower and surer look.
            reading = had and (self._view.reading() if self._answered else self._view.stuck())
            settled = reading or not alive
            heard = self._listen(0 if settled else pause)
            now = time.monotonic()
            early = bool(self._values) and untouched()  # before it knew the point
            if self._answered and (early or len(self._values) > 1):
                raise NoAnswer(self._surplus())
            if early:
                self._values.clear()
            if settled and not heard:
                self._visible |= reading
                return self._check_exit()
            pause = 0.0 if heard else min(2 * pause or FIRST_PAUSE, LAST_PAUSE)
            valued = valued if had else now
            unseen = self._values and not self._visible  # nothing will show that it has finished
            if unread:
                began = now  # Starting and solving may each take the whole time-out.
            elif unseen and (self._answered or now - valued > SETTLE_SECONDS):
                return None
            if pause < LAST_PAUSE or not self._view.stuck():
                active = now
            if now - active > STUCK_SECONDS:
                raise NoAnswer(self._why_silent())
            if now - (sent if unread else began) > self._timeout:
                if unseen:
                    return None
                raise NoAnswer(self._timed_out(unread))
            if now - sent > WARN_SECONDS and not warned:
                warned = True
                log.warning("%s has given no value yet. Unless it is slow, %s.", self._name, FLUSH)

    def _listen(self, seconds: float) -> bool:
        """Take in some output, waiting this long for it at most. Tell whether there was any."""
        if self._hung_up or sys.platform == "win32" or seconds < POLL_SECONDS:
            time.sleep(seconds)
        else:
            poll = select.poll()
            poll.register(self._out, select.POLLIN)
            poll.poll(seconds / POLL_SECONDS)
        data = None if self._hung_up else self._out.read(CHUNK)
        if data is None:
            return False
        self._hung_up = not data
        lines = self._lines.feed(data)
        self._heard = "\n".join([self._heard.rstrip("\n"), *lines, ""]).lstrip("\n")[-2 * QUOTED :]
        try:
            self._values += [v for line in lines if (v := self._reader.line(line)) is not None]
        except ValueError as error:
            raise NoAnswer(f"gave no value: {error}") from error.__cause__
        del self._values[2:]  # two are already too many
        return True

    def _drain(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            alive = self.alive
            if not self._listen(LAST_PAUSE / 10 * alive) and not alive:
                return

    def _check_exit(self) -> None:
        assert self._process
        status = self._process.poll()
        if status or (status == 0 and not self._values):
            raise NoAnswer(ending(status) + " before it gave a value" * (not self._values))

    def _timed_out(self, unread: bool) -> str:
        what = f"timed out after {self._timeout:g} s"
        if unread:
            return f"{what}, before it read the point. The time-out must allow for its start"
        return what if self._answered else f"{what}. If it is not just slow, {FLUSH}"

    def _why_silent(self) -> str:
        """End its input, which makes a program write out what it has held back."""
        self._in.close()
        self._drain(GRACE_SECONDS)
        if self._values:
            return (
                f"does not flush, or reads ahead: its value came only when its input ended. It "
                f"must {FLUSH}. In Octave, read with input('', 's'), since fgetl reads ahead"
            )
        advice = self._reader.advice(self._heard)
        return f"waits for the next point, but gave no value for this one: {advice}"

    def _surplus(self) -> str:
        return (
            "printed more than one value for a point; print no other pair of numbers alone on a "
            "line, or give a pattern that only the value matches"
        )
