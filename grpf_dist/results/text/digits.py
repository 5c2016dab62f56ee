"""Numbers written with no more digits than their error bound supports."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from ...geometry import Domain

# Powers of ten that read well without an exponent: 0.001 to 99999.
PLAIN_POWERS = range(-3, 5)
# A double holds no more significant digits than this.
DOUBLE_DIGITS = 17
# No use of Q needs more digits than this.
QUALITY_DIGITS = 6
# An imaginary part under this many radii does not give the first digit of Q.
RESOLVED_RADII = 4
# Our own context, since the user may have changed the global one. It holds any double in full.
EXACT = Context(prec=1100)


def power_of(domain: Domain) -> int:
    """The power of ten in which places in the domain are written, the same for a whole table."""
    return power_for(max(float(np.abs(loop).max()) for loop in domain.outline()))


def power_for(reach: float) -> int:
    """The power of ten for numbers up to this size: a multiple of 3, so hertz read as GHz."""
    return _plain(math.floor(math.log10(reach))) // 3 * 3


def bound(radius: float) -> str:
    """An error bound to one digit, rounded up so that it stays a bound."""
    return f"{float(_rounded_up(radius)):.0e}" if 0 < radius < math.inf else f"{radius:g}"


def parts(z: complex, radius: float, power: int) -> tuple[str, str]:
    """The real and imaginary parts of z, down to the digit in which `bound(radius)` stands.

    A part that is small against 10**power, as the loss of a resonance is, has its own exponent.
    """
    if not (math.isfinite(z.real) and math.isfinite(z.imag) and 0 <= radius < math.inf):
        return f"{z.real:g}", f"{z.imag:g}"
    return _part(z.real, radius, power), _part(z.imag, radius, power)


def quality(z: complex, radius: float) -> str:
    """Q to the digits that the radius supports, or a lower bound if it supports none."""
    real, loss = abs(z.real), abs(z.imag)
    if not (math.isfinite(real + loss + radius) and real > radius and loss + radius):
        return ""
    least = (real - radius) / (2 * (loss + radius))
    if loss <= RESOLVED_RADII * radius:
        return f">{float(Context(prec=1, rounding=ROUND_FLOOR).create_decimal(least)):g}"
    q = real / (2 * loss)
    return _part(q, max(q - least, q * 10.0 ** (1 - QUALITY_DIGITS)), 0) if q < math.inf else "inf"


def place(z: complex, radius: float, power: int) -> str:
    """z as one word that Python's `complex` reads, to the digits of `parts`."""
    return _joined(*parts(z, radius, power))


def significant(value: complex, digits: int) -> str:
    """A complex number with so many significant digits in its larger part."""
    size = max(abs(value.real), abs(value.imag))
    if not 0 < size < math.inf:
        return f"{value:g}"
    leading = Context(prec=digits).create_decimal(size).adjusted()  # 9.9999 rounds to 10
    if _plain(leading) == 0:
        return _joined(*(_written(x, leading - digits + 1, 0) for x in (value.real, value.imag)))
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


def _joined(real: str, imag: str) -> str:
    return f"{real}{'' if imag.startswith('-') else '+'}{imag}j"


def _part(x: float, radius: float, power: int) -> str:
    if abs(x) <= radius / 2:
        return _written(0.0, _rounded_up(radius).adjusted(), 0) if radius and not power else "0"
    leading = Decimal(x).adjusted()
    last = leading - DOUBLE_DIGITS + 1
    if radius:
        last = max(last, _rounded_up(radius).adjusted())
    # After rounding, so that 0.99999999e-6 and 1e-6 are written alike.
    leading = Decimal(x).quantize(Decimal(f"1e{last}"), context=EXACT).adjusted()
    return _written(x, last, power if power and -1 <= leading - power < 3 else _plain(leading))


def _written(x: float, last: int, power: int) -> str:
    """x with its last digit at 10**last, as a multiple of 10**power."""
    rounded = Decimal(x).quantize(Decimal(f"1e{last}"), context=EXACT)
    if last > power:
        # Zeros before the point would pass for digits that are known.
        return f"{rounded:e}" if rounded else "0"
    return f"{rounded.scaleb(-power, EXACT):zf}" + (f"e{power:+03d}" if power else "")
