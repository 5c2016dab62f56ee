"""Tell a value from the rest of what a program printed. Anything doubtful is a ValueError."""

import cmath
import re
from collections.abc import Sequence
from contextlib import suppress

from ..parsing.numbers import (
    COMMON_FACTOR,
    LONGEST_NUMBER,
    NOT_FINITE,
    fault,
    is_real,
    number,
    parts,
    tidy,
    value_of,
)
from ..parsing.text import LONGEST_LINE, excerpt
from ..values import Scaled

# This matches at a place inside a number.
_INSIDE_NUMBER = re.compile(
    r"(?<=[-\d])\.?\d|(?<=\d\.)\d|(?<=[\d.])[edq][+-]?\d|(?<=[\d.][edq])[+-]?\d"
    r"|(?<=[\d.][edq]\+)\d|(?<=\d)[+-]\d{3,4}(?![\d.])|\*\^|(?<=\*\^)",
    re.IGNORECASE,
)
_PROMPT = re.compile(r"^(?:(?:octave:\d+|julia|>*)> ?)+")
_LABEL = re.compile(r".*[=:]")
_COUNT = re.compile(r"\d+")
_STARTS_WITH_COUNT = re.compile(r"[1-9]\d*[ ,;]")
# No number has such a word, which spares most chatter a closer look.
_WORDY = re.compile(r"[ghkuvwz]|(?<![\w.(])(?!complex|in[df]|im|[qs]?nan|np\.)[a-z]{2}")
_NUMERIC = re.compile(r"[-+\s\d.,;*#\"()\[\]{}edqijm]*")
# How many lines above the last may hold the value that a count has followed.
_LINES_ABOVE = 20
# A program that repeats the sample prints it to this relative accuracy at least.
_ECHO = 1e-4


class MayBeCount(ValueError):
    """The last line gives `value`, unless it is a count or a time that follows the value."""

    def __init__(self, last: str, earlier: str) -> None:
        super().__init__(
            f"its last line, {excerpt(last)}, may be a count that follows the value "
            f"{excerpt(earlier)}, which is ambiguous; print the value last, or give a pattern"
        )
        self.value = number(last)


def last_line(text: str, z: complex = cmath.nan) -> Scaled:
    """The value on the last line that is not blank, in the output for the sample z."""
    ends = text.rstrip()[-LONGEST_LINE:].splitlines()
    lines = [line for line in map(tidy, ends) if line][-_LINES_ABOVE - 1 :]
    if not lines:
        raise ValueError("it is empty")
    *earlier, last = lines
    above = earlier[-1] if earlier else ""
    if COMMON_FACTOR.fullmatch(above):
        raise ValueError(f"the factor {above!r} stands apart from the value; print it with fprintf")
    try:
        value = number(last)
    except ValueError:
        raise ValueError(_diagnose(last, "a complex number such as '1.5 -0.25'")) from None
    if is_real(above) and is_real(last):
        raise ValueError(
            "its last two lines hold one real number each, which is ambiguous; print the real "
            "and imaginary parts on one line, or give a pattern"
        )
    for line in reversed(earlier):
        if _may_be_count(last, line, z):
            raise MayBeCount(last, line)
    return value


def value_on(line: str) -> Scaled | None:
    """The value on a line, if it has both parts. One finite real number may be a count."""
    line = _PROMPT.sub("", tidy(line))
    if not _WORDY.search(line) and re.search(rf"\d|{NOT_FINITE}", line):
        with suppress(ValueError):
            real, imag = parts(line)
            if imag is not None or re.search(NOT_FINITE, line):
                return value_of(real, imag)
    return None


def nearest_miss(text: str) -> str:
    """Why the line of a text that is most like a value is none."""
    for line in map(tidy, reversed(text[-LONGEST_LINE:].splitlines())):
        if _NUMERIC.fullmatch(line) and re.search(r"\d", line) and value_on(line) is None:
            return fault(line) or f"{excerpt(line)} is no value; print both parts, as '1.5 -0.25'"
    return "print each value alone on a line, as in '1.5 -0.25', or give a pattern"


def captured(match: re.Match[str]) -> Scaled:
    """The value in a match: in the whole of it, its one group, or its two groups."""
    names: Sequence[str | int] = range(1, match.re.groups + 1) or [0]
    if {"re", "im"} <= match.re.groupindex.keys():
        names = "re", "im"
    groups = [match[name] for name in names]
    if None in groups:
        raise ValueError(f"a group of the pattern took no part in the match {excerpt(match[0])}")
    _require_whole(match.string, min(map(match.start, names)), max(map(match.end, names)))
    if len(groups) == 1:
        return number(groups[0])
    texts = [re.sub(r"^([+-]) ", r"\1", tidy(group)) for group in groups]  # MATLAB's "- 0.25"
    for text in texts:
        if not is_real(text):
            raise ValueError(_diagnose(text, "a real number"))
    return number(" ".join(texts))


def _may_be_count(last: str, earlier: str, z: complex) -> bool:
    """Whether the last line may be a count or a time, with the value on an earlier line."""
    if re.search(NOT_FINITE, last):
        return False
    if is_real(last):
        line = _LABEL.sub("", earlier[:LONGEST_NUMBER]) if _COUNT.fullmatch(last) else earlier
        return value_on(line) is not None
    # A count and a time. But a value may follow a table of iterations, or the sample's echo.
    if not _STARTS_WITH_COUNT.match(last) or _COUNT.fullmatch(re.split("[ ,;]", earlier)[0]):
        return False
    value = value_on(earlier)
    return value is not None and not cmath.isclose(value.plain()[0], z, rel_tol=_ECHO)


def _require_whole(text: str, start: int, end: int) -> None:
    """Refuse a capture that leaves out a sign, digits or an exponent."""
    taken = text[start:end]
    decimal_comma = "." not in taken and re.fullmatch(r"\d,\d", text[end - 1 : end + 2])
    if decimal_comma or _INSIDE_NUMBER.match(text, start) or _INSIDE_NUMBER.match(text, end):
        line = text[:start].rpartition("\n")[2] + taken + text[end:].partition("\n")[0]
        raise ValueError(
            f"the pattern takes {excerpt(taken)} from {excerpt(line)}, which cuts a number "
            r"short; capture each part with (\S+)"
        )


def _diagnose(text: str, wanted: str) -> str:
    advice = "print the value alone on the last line, or give a pattern"
    return fault(text) or f"{excerpt(text)} is not {wanted}; {advice}"
