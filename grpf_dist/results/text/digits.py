"""Numbers written with no more digits than their error bound supports."""

import math
from decimal import ROUND_CEILING, Context, Decimal

import numpy as np

from ...geometry import Domain

# Powers of ten that read well without an exponent: 0.001 to 99999.
PLAIN_POWERS = range(-3, 5)
# A double holds no more significant digits than this.
DOUBLE_DIGITS = 17
# Our own context, since the user may have changed the global one. It holds any double in full.
EXACT = Context(prec=1100)


def power_of(domain: Domain) -> int:
    """The power of ten in which places in the domain are written, the same for a whole table."""
    reach = max(float(np.abs(loop).max()) for loop in domain.outline())
    return _plain(math.floor(math.log10(reach)))


def bound(radius: float) -> str:
    """An error bound to one digit, rounded up so that it stays a bound."""
    return f"{float(_rounded_up(radius)):.0e}" if 0 < radius < math.inf else f"{radius:g}"


def parts(z: complex, radius: float, power: int) -> tuple[str, str]:
    """The real and imaginary parts of z, down to the digit in which `bound(radius)` stands."""
    if not (math.isfinite(z.real) and math.isfinite(z.imag) and 0 <= radius < math.inf):
        return f"{z.real:g}", f"{z.imag:g}"
    size = max(abs(z.real), abs(z.imag))
    last = (Decimal(size).adjusted() if size else power) - DOUBLE_DIGITS + 1
    if radius:
        last = max(last, _rounded_up(radius).adjusted())
    return _written(z.real, last, power), _written(z.imag, last, power)


def place(z: complex, radius: float, power: int) -> str:
    """z as one word that Python's `complex` reads, to the digits of `parts`."""
    real, imag = parts(z, radius, power)
    return f"{real}{'' if imag.startswith('-') else '+'}{imag}j"


def significant(value: complex, digits: int) -> str:
    """A complex number with so many significant digits in its larger part."""
    size = max(abs(value.real), abs(value.imag))
    if not 0 < size < math.inf:
        return f"{value:g}"
    leading = Decimal(size).adjusted()
    if _plain(leading) == 0:
        return place(value, float(f"1e{leading - digits + 1}"), 0)
    real, imag = (Decimal(x).scaleb(-leading, EXACT) for x in (value.real, value.imag))
    return f"({significant(complex(real, imag), digits)})e{leading:+03d}"


def disk(z: complex, radius: float, power: int) -> str:
    """A disk in words. It gets a digit more than a point, since it may span the domain."""
    size = float(_rounded_up(radius, 2)) if 0 < radius < math.inf else radius
    return f"within {size:g} of {place(z, radius / 10, power)}"


def counted(count: int, noun: str) -> str:
    """A count and its noun: "1 root", "1,200 roots"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _plain(power: int) -> int:
    return 0 if power in PLAIN_POWERS else power


def _rounded_up(radius: float, digits: int = 1) -> Decimal:
    # By way of repr, since the double nearest 1e-9 lies above it and would round up to 2e-9.
    return Context(prec=digits, rounding=ROUND_CEILING).create_decimal(repr(float(radius)))


def _written(x: float, last: int, power: int) -> str:
    """x with its last digit at 10**last, as a multiple of 10**power."""
    rounded = Decimal(x).quantize(Decimal(f"1e{last}"), context=EXACT)
    if last > power:
        # Zeros before the point would pass for digits that are known.
        return f"{rounded:e}" if rounded else "0"
    return f"{rounded.scaleb(-power, EXACT):zf}" + (f"e{power:+03d}" if power else "")
