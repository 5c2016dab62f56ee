"""Numbers as people type them."""

import cmath
import math
import re
from argparse import ArgumentTypeError
from collections.abc import Sequence

from ..parsing.text import excerpt

_MINUS_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")
_NEGATIVE = re.compile(r"-(\.?\d|([ij]|inf|nan)\b|pi|,)", re.IGNORECASE)  # "-,re,im" too
_SPACED_OPERATOR = re.compile(r"\s*([-+*/])\s*")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])d(?=[-+]?\d)")
_IMAGINARY_UNIT = re.compile(r"\*?[ij](?=\)?$)")
_BRACKETED_REAL = re.compile(r"\s*\([^-ijIJ]*\)\s*")  # A spreadsheet may write -1.5 as (1.5).
_MULTIPLE_OF_PI = re.compile(r"([-+]?)([\d.]*)\*?pi(?:/([\d.]+))?")


def shielded(words: Sequence[str]) -> list[str]:
    """Put a space before negative numbers, since argparse takes -1e-9 and -1-2j for options."""
    return [f" {word}" if _NEGATIVE.match(word) else word for word in words]


def number(text: str) -> complex:
    """A finite complex number: 1.5, -1e-9, 1d-9, -1-2j, 1+2i or "1 + 2*i"."""
    try:
        z = complex(_IMAGINARY_UNIT.sub("j", _FORTRAN_EXPONENT.sub("e", _tidy(text))))
    except ValueError:
        hint = "use a decimal point, and write x,y as x+yi" if "," in text else "write 1.5 or 1-2i"
        raise ArgumentTypeError(f"{_quoted(text)} is not a number; {hint}") from None
    if _BRACKETED_REAL.fullmatch(text):
        raise ArgumentTypeError(f"{_quoted(text)} may mean a negative number; drop the brackets")
    if not cmath.isfinite(z):
        raise ArgumentTypeError(f"{_quoted(text)} is not a finite number")
    return z


def real(text: str) -> float:
    """A finite real number."""
    z = number(text)
    if z.imag:
        raise ArgumentTypeError(f"{_quoted(text)} is not a real number")
    return z.real


def limit(text: str) -> float:
    """A real number, or inf for no limit."""
    return math.inf if _tidy(text) in ("inf", "infinity") else real(text)


def whole(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    x = real(text)
    if not x.is_integer():
        raise ArgumentTypeError(f"{_quoted(text)} is not a whole number")
    return int(x)


def angle(text: str) -> float:
    """An angle in radians, from 1.57, 90deg or pi/2."""
    tidy = _tidy(text)
    if tidy.endswith(("deg", "°")):
        return math.radians(real(tidy.removesuffix("deg").removesuffix("°")))
    if match := _MULTIPLE_OF_PI.fullmatch(tidy):
        sign, factor, divisor = match.groups()
        if share := real(divisor or "1"):
            return real(sign + (factor or "1")) * math.pi / share
    return real(text)


def _quoted(text: str) -> str:
    return excerpt(text.strip())


def _tidy(text: str) -> str:
    return _SPACED_OPERATOR.sub(r"\1", text.translate(_MINUS_SIGNS).strip().lower())
