"""Read a complex number from what a solver printed. Anything doubtful is a ValueError."""

import cmath
import re
from collections.abc import Sequence
from decimal import Decimal

from ..parsing.text import LONGEST_LINE, excerpt
from ..values import Scaled

_DIGITS = r"(?:\d+\.\d*|\.\d+|\d+)"
_EXPONENT = r"[edq][+-]?\d{1,6}"  # six digits hold any format, and bound the work on a stray line
# Fortran drops the letter to make room for a third or fourth digit: 1.0-100 is 1e-100.
_BARE_EXPONENT = r"(?:\d+\.\d*|\.\d+)[+-]\d{3,4}"
_SCIENTIFIC = rf"(?:{_BARE_EXPONENT}|{_DIGITS}{_EXPONENT})"
_NOT_FINITE = r"inf(?:inity)?|[qs]?nan(?:q|\(\w*\))?|1\.#(?:inf|ind|[qs]nan)0*"
_SIZE = rf"(?:{_SCIENTIFIC}|{_DIGITS}|{_NOT_FINITE})"
_REAL = rf"[+-]?{_SIZE}"
_UNIT = r"\s*\*?\s*(?:i|j|im)"

# Tried in order, so that 1.0-100j is 1 - 100j as Python and MATLAB mean it.
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"(?P<re>{_REAL})\s*(?P<im>[+-]\s*{_REAL}){_UNIT}",
        rf"(?P<im>{_REAL}){_UNIT}",
        rf"(?P<re>{_REAL})(?:\s*[,;]\s*|\s+)(?P<im>{_REAL})[,;]?",
        # Fixed-width columns run together when the minus sign fills the gap.
        rf"(?P<re>[+-]?{_SCIENTIFIC})(?P<im>[+-]{_SCIENTIFIC})",
        rf"(?P<re>{_REAL})",
    )
]
_ONE_REAL = _FORMS[-1]
_QUOTED_FIELD = re.compile(r'(?<![^ ,;])"([^"]*)"(?![^ ,;])')  # as in CSV
_BRACKETS = re.compile(r"\((.*)\)|\[(.*)\]|\{(.*)\}")
# 1,5 and 1,5e-3 may each be one number or two; so may 1,234.5 and 1.234,5.
_COMMA_IN_NUMBER = re.compile(
    rf"[+-]?(?:\d+,\d+(?:{_EXPONENT})?|[1-9]\d{{0,2}}(?:,\d{{3}}\.|\.\d{{3}},)\d+)[,;]?"
)
# This matches at a place inside a number.
_INSIDE_NUMBER = re.compile(
    r"(?<=[-\d])\.?\d|(?<=\d\.)\d|(?<=[\d.])[edq][+-]?\d|(?<=[\d.][edq])[+-]?\d"
    r"|(?<=[\d.][edq]\+)\d|(?<=\d)[+-]\d{3,4}(?![\d.])",
    re.IGNORECASE,
)
_COMMON_FACTOR = re.compile(rf"{_REAL}\s*\*")  # MATLAB's "1.0e+03 *" above its numbers
_PROMPT = re.compile(r"^(?:(?:octave:\d+|julia|>*)> ?)+")
_LABEL = re.compile(r".*[=:]")
_COUNT = re.compile(r"\d+")
_STARTS_WITH_COUNT = re.compile(r"[1-9]\d*[ ,;]")
# No number has these letters, which spares most chatter a closer look.
_WORDY = re.compile("[bcghkloprsuvwxz]")
_NUMERIC = re.compile(r"[-+\s\d.,;*#\"()\[\]{}edqijm]*|.*(?:inf|nan|#ind).*")
# No number is longer, and the work on a line grows with the square of its length.
_LONGEST_NUMBER = 5000
# How many lines above the last may hold the value that a count has followed.
_LINES_ABOVE = 20
# A program that repeats the point prints it to this relative accuracy at least.
_ECHO = 1e-4


def last_line(text: str, z: complex = cmath.nan) -> Scaled:
    """The value on the last line that is not blank, in the output for the point z."""
    ends = text.rstrip()[-LONGEST_LINE:].splitlines()
    lines = [line for line in map(_tidy, ends) if line][-_LINES_ABOVE - 1 :]
    if not lines:
        raise ValueError("it is empty")
    *earlier, last = lines
    above = earlier[-1] if earlier else ""
    if _COMMON_FACTOR.fullmatch(above[:_LONGEST_NUMBER]):
        raise ValueError(f"the factor {above!r} stands apart from the value; print it with fprintf")
    value = number(last)
    if _is_real(above) and _is_real(last):
        raise ValueError(
            "its last two lines hold one real number each, which is ambiguous; print the real "
            "and imaginary parts on one line, or give a pattern"
        )
    for line in reversed(earlier):
        if _may_be_count(last, line, z):
            raise ValueError(
                f"its last line, {excerpt(last)}, may be a count that follows the value "
                f"{excerpt(line)}, which is ambiguous; print the value last, or give a pattern"
            )
    return value


def value_on(line: str) -> Scaled | None:
    """The value on a line, if it has both parts. One finite real number may be a count."""
    line = line.lower()
    if _WORDY.search(line) and not (">" in line or "nan" in line):
        return None
    line = _PROMPT.sub("", _tidy(line))
    if len(line) > _LONGEST_NUMBER or not _NUMERIC.fullmatch(line):
        return None
    try:
        parts = _parts(line)
    except ValueError:
        return None
    return _value(parts) if "im" in parts or re.search(_NOT_FINITE, line) else None


def nearest_miss(text: str) -> str:
    """Why the line of a text that is most like a value is none."""
    for line in map(_tidy, reversed(text[-LONGEST_LINE:].splitlines())):
        if _NUMERIC.fullmatch(line) and re.search(r"\d", line) and value_on(line) is None:
            if fault := _fault(line):
                return fault
            return f"{excerpt(line)} is no value; print both parts, as in '1.5 -0.25'"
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
    parts = [re.sub(r"^([+-]) ", r"\1", _tidy(group)) for group in groups]  # MATLAB's "- 0.25"
    for part in parts:
        if not _is_real(part):
            raise ValueError(_diagnose(part, "a real number"))
    return Scaled.of_parts(*map(_real, parts))


def number(text: str) -> Scaled:
    """The value of a text that holds one real or complex number and nothing else."""
    return _value(_parts(text))


def _parts(text: str) -> dict[str, str]:
    line = _tidy(text)
    if len(line) <= _LONGEST_NUMBER:
        line = _QUOTED_FIELD.sub(r"\1", line)
        if bracketed := _BRACKETS.fullmatch(line):
            line = bracketed.group(bracketed.lastindex or 0).strip()
        if bracketed or not _COMMA_IN_NUMBER.fullmatch(line):
            for form in _FORMS:
                if match := form.fullmatch(line):
                    return match.groupdict()
    raise ValueError(_diagnose(text.strip(), "a complex number such as '1.5 -0.25'"))


def _value(parts: dict[str, str]) -> Scaled:
    return Scaled.of_parts(_real(parts.get("re", "0")), _real(parts.get("im", "0")))


def _is_real(line: str) -> bool:
    return len(line) <= _LONGEST_NUMBER and bool(_ONE_REAL.fullmatch(line))


def _may_be_count(last: str, earlier: str, z: complex) -> bool:
    """Whether the last line may be a count or a time, with the value on an earlier line."""
    if re.search(_NOT_FINITE, last):
        return False
    if _is_real(last):
        line = _LABEL.sub("", earlier[:_LONGEST_NUMBER]) if _COUNT.fullmatch(last) else earlier
        return value_on(line) is not None
    # A count and a time. But a value may follow a table of iterations, or the point's echo.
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


def _tidy(text: str) -> str:
    return " ".join(text.lower().split())


def _real(text: str) -> Decimal:
    """A part that a form matched, as a Decimal so that 1e-4000 is not lost."""
    size = text.lstrip("+- ")
    sign = "-" * (text.removesuffix(size).count("-") % 2)  # printf("%g+%gi") gives 1+-2i
    if "inf" in size:
        return Decimal(f"{sign}inf")
    if "n" in size:
        return Decimal("nan")
    return Decimal(sign + re.sub(r"[dq]|(?<=[\d.])(?=[+-])", "e", size))


def _diagnose(text: str, wanted: str) -> str:
    advice = "print the value alone on the last line, or give a pattern"
    return _fault(text) or f"{excerpt(text)} is not {wanted}; {advice}"


def _fault(text: str) -> str:
    """What is wrong with a number, if it is one of the usual things."""
    if "**" in text and not re.search("[a-zA-Z]{2}", text):  # with words, it is a banner
        return (
            f"the asterisks in {excerpt(text)} hide a number too wide for its Fortran format; "
            "widen it"
        )
    if re.search(r"\d,\d", text):
        return (
            f"{excerpt(text)} is ambiguous, as it may hold decimal commas; print decimal points "
            "(try env={'LC_ALL': 'C'}), with a space between the two parts"
        )
    return ""
