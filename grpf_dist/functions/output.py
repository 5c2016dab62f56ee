"""Read a complex number from what a solver printed. Anything doubtful is a ValueError."""

import re
from collections.abc import Sequence
from decimal import Decimal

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
_COLOUR = re.compile(r"\x1b\[[\d;]*[a-zA-Z]")
# UTF-32 first, since its little-endian mark begins with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_MARK = "\ufeff"


def encoding_of(data: bytes) -> str:
    """UTF-16 or UTF-32 with its byte order, or else UTF-8, which stands for any code page."""
    for name in _WIDE_ENCODINGS:
        if data.startswith(_MARK.encode(name)):
            return name
    # Without a mark, UTF-16 shows as a zero in most of every second byte.
    even, odd = (data[start::2].count(0) > len(data) / 4 for start in (0, 1))
    if even == odd:
        return "utf-8"
    return "utf-16-be" if even else "utf-16-le"


def decode(data: bytes) -> str:
    """Text with plain line ends, from bytes in UTF-8, UTF-16, UTF-32 or a legacy code page."""
    # Numbers are ASCII in every code page, and a replaced byte never reads as a digit.
    text = _COLOUR.sub("", data.decode(encoding_of(data), errors="replace"))
    text = text.replace(_MARK, "").replace("\N{MINUS SIGN}", "-")
    return "\n".join(text.rstrip("\0\x1a").splitlines())  # C's and DOS's end marks


def last_line(text: str) -> Scaled:
    """The value on the last line that is not blank."""
    lines = [line for line in map(_tidy, text.splitlines()) if line]
    if not lines:
        raise ValueError("it is empty")
    above, last = ["", *lines][-2:]
    if _COMMON_FACTOR.fullmatch(above):
        raise ValueError(f"the factor {above!r} stands apart from the value; print it with fprintf")
    if _ONE_REAL.fullmatch(above) and _ONE_REAL.fullmatch(last):
        raise ValueError(
            "its last two lines hold one real number each, which is ambiguous; print the real "
            "and imaginary parts on one line, or give a pattern"
        )
    return number(last)


def last_match(pattern: re.Pattern[str], text: str) -> Scaled:
    """The value in the last match: in the whole of it, its one group, or its two groups."""
    matches = list(pattern.finditer(text))
    if not matches:
        raise ValueError(f"nothing in it matches the pattern {pattern.pattern!r}")
    match = matches[-1]
    names: Sequence[str | int] = range(1, pattern.groups + 1) or [0]
    if {"re", "im"} <= pattern.groupindex.keys():
        names = "re", "im"
    groups = [match[name] for name in names]
    if None in groups:
        raise ValueError(f"a group of the pattern took no part in the match {match.group()!r}")
    _require_whole(text, min(map(match.start, names)), max(map(match.end, names)))
    if len(groups) == 1:
        return number(groups[0])
    parts = [re.sub(r"^([+-]) ", r"\1", _tidy(group)) for group in groups]  # MATLAB's "- 0.25"
    for part in parts:
        if not _ONE_REAL.fullmatch(part):
            raise ValueError(_diagnose(part, "a real number"))
    return Scaled.of_parts(*map(_real, parts))


def number(text: str) -> Scaled:
    """The value of a text that holds one real or complex number and nothing else."""
    line = _QUOTED_FIELD.sub(r"\1", _tidy(text))
    if bracketed := _BRACKETS.fullmatch(line):
        line = bracketed.group(bracketed.lastindex or 0).strip()
    if bracketed or not _COMMA_IN_NUMBER.fullmatch(line):
        for form in _FORMS:
            if match := form.fullmatch(line):
                parts = match.groupdict()
                return Scaled.of_parts(_real(parts.get("re", "0")), _real(parts.get("im", "0")))
    raise ValueError(_diagnose(text.strip(), "a complex number such as '1.5 -0.25'"))


def _require_whole(text: str, start: int, end: int) -> None:
    """Refuse a capture that leaves out a sign, digits or an exponent."""
    taken = text[start:end]
    decimal_comma = "." not in taken and re.fullmatch(r"\d,\d", text[end - 1 : end + 2])
    if decimal_comma or _INSIDE_NUMBER.match(text, start) or _INSIDE_NUMBER.match(text, end):
        line = text[:start].rpartition("\n")[2] + taken + text[end:].partition("\n")[0]
        raise ValueError(
            f"the pattern takes {taken!r} from {line!r}, which cuts a number short; "
            r"capture each part with (\S+)"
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
    if "**" in text and not re.search("[a-zA-Z]{2}", text):  # with words, it is a banner
        return f"the asterisks in {text!r} hide a number too wide for its Fortran format; widen it"
    if re.search(r"\d,\d", text):
        return (
            f"{text!r} is ambiguous, as it may hold decimal commas; print decimal points "
            "(try env={'LC_ALL': 'C'}), with a space between the two parts"
        )
    return f"{text!r} is not {wanted}; print the value alone on the last line, or give a pattern"
