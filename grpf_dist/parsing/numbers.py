"""Numbers as C, C++, Fortran, Julia, Mathematica, MATLAB and Python print them."""

import math
import re
import sys
from decimal import Decimal

from ..values import Scaled
from .text import excerpt

# No number is longer, and the work on a text grows with the square of its length.
LONGEST_NUMBER = 5000

# These patterns are for text in lower case.
_POINTED = r"(?:\d+\.\d*|\.\d+)"
_DIGITS = rf"(?:{_POINTED}|\d+)(?:``?[\d.]*)?"  # Mathematica adds the precision: 1.5`20.
_POWER = r"[+-]?\d{1,6}"  # six digits hold any format, and bound the work on a stray line
# Fortran drops the letter to make room for a third digit: 1.0-100. Julia's Float32 is 1.0f-3.
_SCIENTIFIC = rf"(?:{_POINTED}(?:[+-]\d{{3,4}}|f{_POWER})|{_DIGITS}(?:[edq]|\*\^){_POWER})"
_HEXADECIMAL = r"0x[01](?:\.[\da-f]*)?p(?:-\d{1,4}|\+?(?:\d{1,3}|10[01]\d|102[0-3]))"  # doubles
NOT_FINITE = (
    r"indeterminate|(?:complex)?inf(?:inity|32)?|[qs]?nan(?:q|32|\(\w*\))?"
    r"|1\.#(?:inf|ind|[qs]nan)0*"
)
SIZE = rf"(?:{_HEXADECIMAL}|{_SCIENTIFIC}|{NOT_FINITE}|{_DIGITS})"
REAL = rf"[+-]?{SIZE}"
_UNIT = r" ?\*? ?(?:i|j|im)"

# Tried in order, so that 1.0-100j is 1 - 100j as Python and MATLAB mean it.
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"(?P<re>{REAL}) ?(?P<im>[+-] ?(?:{REAL})?){_UNIT}",
        rf"(?P<im>{REAL}|[+-]?){_UNIT}",
        rf"(?P<re>{REAL})(?: ?[,;] ?| )(?P<im>{REAL})[,;]?",
        # Fixed-width columns run together when the minus sign fills the gap.
        rf"(?P<re>[+-]?{_SCIENTIFIC})(?P<im>[+-]{_SCIENTIFIC})",
        rf"(?P<re>{REAL})",
    )
]
_QUOTED_FIELD = re.compile(r'(?<![^ ,;])"([^"]*)"(?![^ ,;])')  # as in CSV
_BRACKETS = re.compile(r"(?:(?:np\.)?complex\w*)?(?:\((.*)\)|\[(.*)\]|\{(.*)\})")
# 1,5 and 1,5e-3 may each be one number or two; so may 1,234.5 and 1.234,5.
_COMMA_IN_NUMBER = re.compile(
    rf"[+-]?(?:\d+,\d+(?:[edq]{_POWER})?|[1-9]\d{{0,2}}(?:,\d{{3}}\.|\.\d{{3}},)\d+)[,;]?"
)
_EXPONENT_MARK = re.compile(r"[dqf]|\*\^|(?<=[\d.])(?=[+-])")
# MATLAB's display has "1.0e+03 *" above its numbers.
COMMON_FACTOR = re.compile(r"\s*\d\.\d+e[+-]\d+\s*\*\s*")

Part = float | Decimal  # a Decimal only beyond the range of a double


def number(text: str) -> Scaled:
    """The value of a text that holds one real or complex number and nothing else."""
    return value_of(*parts(text))


def value_of(real: Part | None, imag: Part | None) -> Scaled:
    """The value with these parts, either of which may be left out."""
    return Scaled.of_parts(0.0 if real is None else real, 0.0 if imag is None else imag)


def parts(text: str) -> tuple[Part | None, Part | None]:
    """The real and the imaginary part, or None for one that is not written. Raises ValueError."""
    line = tidy(text)
    if len(line) <= LONGEST_NUMBER:
        line = _QUOTED_FIELD.sub(r"\1", line)
        if bracketed := _BRACKETS.fullmatch(line):
            line = bracketed.group(bracketed.lastindex or 0).strip()
        if bracketed or not _COMMA_IN_NUMBER.fullmatch(line):
            for form in _FORMS:
                if match := form.fullmatch(line):
                    found = {name: _part(part) for name, part in match.groupdict().items()}
                    return found.get("re"), found.get("im")
    raise ValueError(fault(text.strip()) or f"{excerpt(text.strip())} is not a number")


def is_real(text: str) -> bool:
    """Whether a text is one real number, with no brackets."""
    return len(text) <= LONGEST_NUMBER and bool(_FORMS[-1].fullmatch(tidy(text)))


def fault(text: str) -> str:
    """What is wrong with a number, if it is one of the usual things."""
    if "**" in text and not re.search("[a-zA-Z]{2}", text):  # with words, it is a banner
        return (
            f"the asterisks in {excerpt(text)} hide a number too wide for its Fortran format; "
            "widen it"
        )
    if re.search(r"\d,\d", text):
        return (
            f"{excerpt(text)} is ambiguous, as it may hold decimal commas; print decimal points "
            "(try LC_ALL=C), with a space between the two parts"
        )
    return ""


def tidy(text: str) -> str:
    """A text in lower case, with single spaces."""
    return " ".join(text.lower().split())


def _part(text: str) -> Part:
    size = text.lstrip("+- ")
    sign = "-" * (text.removesuffix(size).count("-") % 2)  # printf("%g+%gi") gives 1+-2i
    if "n" in size:
        return float(f"{sign}inf") if "inf" in size and "nan" not in size else math.nan
    if size.startswith("0x"):
        return float.fromhex(sign + size)
    plain = sign + (_EXPONENT_MARK.sub("e", re.sub(r"`+[\d.]*", "", size)) or "1")
    if sys.float_info.min <= abs(double := float(plain)) < math.inf:
        return double
    return Decimal(plain) or double
