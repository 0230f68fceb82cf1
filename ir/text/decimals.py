"""Decimal strings for proved bounds. They are always rounded outwards."""

from fractions import Fraction
from math import ceil, floor, log10

from popac.ir.certificate import Bounds

_GUARD_DIGITS = 3
_MOST_EXTRA_DIGITS = 30


def digits_for(width: Fraction) -> int:
    """Enough decimal places that rounding both ends of an interval adds at most width / 500 to it."""
    digits = max(0, floor(log10(width.denominator) - log10(width.numerator)) - 1)
    while width * 10**digits < 1:
        digits += 1
    return digits + _GUARD_DIGITS


def decimal(value: Fraction, digits: int, up: bool) -> str:
    if value.denominator == 1:
        return f"{value}"
    whole, part = divmod((ceil if up else floor)(value * 10**digits), 10**digits)
    return f"{whole}.{part:0{digits}}"


def outwards(interval: Bounds, width: Fraction) -> tuple[str, str]:
    """Both ends, to the places that `width` asks for. A small number gets a few more, and a tiny one an exponent."""
    digits = digits_for(width)
    if 0 < interval.lower < 1:
        needed = digits_for(interval.lower)
        if needed > digits + _MOST_EXTRA_DIGITS:
            high = "inf" if interval.upper is None else _with_exponent(interval.upper, digits, True)
            return _with_exponent(interval.lower, digits, False), high
        digits = max(digits, needed)
    upper = "inf" if interval.upper is None else decimal(interval.upper, digits, True)
    return decimal(interval.lower, digits, False), upper


def _with_exponent(value: Fraction, digits: int, up: bool) -> str:
    if value >= 1:
        return decimal(value, digits, up)
    places = digits_for(value) - _GUARD_DIGITS
    return f"{decimal(value * 10**places, digits, up)}e-{places}"


def exactly(value: Fraction) -> str:
    """As a decimal if it has one, else as a fraction."""
    digits = value.denominator.bit_length()
    return decimal(value, digits, False).rstrip("0") if value % 1 and not 10**digits % value.denominator else f"{value}"


def proved_digits(interval: Bounds, width: Fraction) -> str:
    """The number itself if it is exact and short; else the longest decimal that both ends round to."""
    low, high = interval
    if high is None:
        return f"at least {decimal(low, digits_for(width), False)}"
    if low == high and low.denominator < 10**6:
        return exactly(low)
    if low == 0:
        return f"at most {outwards(interval, width)[1]}"
    if low < Fraction(1, 10**5) and scientific(low) == scientific(high):
        return scientific(low)
    for digits in range(digits_for(width) - _GUARD_DIGITS + 1, 1, -1):
        if (rounded := round(low, digits)) == round(high, digits):
            whole, part = divmod(int(rounded * 10**digits), 10**digits)
            return f"{whole}.{part:0{digits}}"
    return "[{}, {}]".format(*outwards(interval, width))


def scientific(value: Fraction) -> str:
    """A positive number to five digits, however small it is."""
    exponent = floor(log10(value.numerator) - log10(value.denominator))
    mantissa, _, carry = f"{float(value / Fraction(10) ** exponent):.4e}".partition("e")
    return f"{mantissa}e{exponent + int(carry)}"
