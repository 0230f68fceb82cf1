"""Decimal strings for proved bounds. They are always rounded outwards."""

from fractions import Fraction
from math import floor, inf, log10

from popac.ir.certificate import Bounds

_GUARD_DIGITS = 3
_MOST_EXTRA_DIGITS = 30


def digits_for(width: Fraction) -> int:
    """Enough decimal places that rounding both ends of an interval adds at most width / 500 to it."""
    above, below = width.as_integer_ratio()
    digits = max(0, floor(log10(below) - log10(above)) - 1)
    while above * 10**digits < below:
        digits += 1
    return digits + _GUARD_DIGITS


def decimal(value: Fraction, digits: int, up: bool) -> str:
    if value.denominator == 1:
        return f"{value}"
    scaled = value.numerator * 10**digits
    return _with_point(-(-scaled // value.denominator) if up else scaled // value.denominator, digits)


def _with_point(scaled: int, digits: int) -> str:
    whole, part = divmod(abs(scaled), 10**digits)
    return f"{'-' * (scaled < 0)}{whole}" + (f".{part:0{digits}}" if digits else "")


def outwards(interval: Bounds, width: Fraction) -> tuple[str, str]:
    """Both ends, to the places that `width` asks for. A small number gets a few more, and a tiny one an exponent."""
    digits = digits_for(width)
    if isinstance(interval.lower, float):
        return f"{interval.lower}", _upper_end(interval.upper, digits)
    if 0 < interval.lower < 1:
        needed = digits_for(interval.lower)
        if needed > digits + _MOST_EXTRA_DIGITS:
            high = "inf" if interval.upper is None else _with_exponent(interval.upper, digits, True)
            return _with_exponent(interval.lower, digits, False), high
        digits = max(digits, needed)
    return decimal(interval.lower, digits, False), _upper_end(interval.upper, digits)


def _upper_end(upper: Fraction | float | None, digits: int) -> str:
    return "inf" if upper is None else f"{upper}" if isinstance(upper, float) else decimal(upper, digits, True)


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
    if isinstance(low, float):
        return (
            {inf: "infinite", -inf: "minus infinite"}[low]
            if low == high
            else "unknown"
            if high is None
            else f"at most {outwards(interval, width)[1]}"
        )
    if high is None:
        return f"at least {decimal(low, digits_for(width), False)}"
    if low == high and low.denominator < 10**6:
        return exactly(low)
    if low == 0:
        return f"at most {outwards(interval, width)[1]}"
    if 0 < low < Fraction(1, 10**5) and scientific(low) == scientific(high):
        return scientific(low)
    return rounded(interval, width)


def rounded(interval: Bounds, width: Fraction) -> str:
    """The longest decimal that both finite ends round to, or else both ends."""
    low, high = interval
    assert high is not None
    for digits in range(digits_for(width) - _GUARD_DIGITS + 1, 1 if abs(low) < 100 else -1, -1):
        if (shared := round(low, digits)) == round(high, digits):
            return _with_point(int(shared * 10**digits), digits)
    return "[{}, {}]".format(*outwards(interval, width))


def scientific(value: Fraction) -> str:
    """A positive number to five digits, however small it is."""
    exponent = floor(log10(value.numerator) - log10(value.denominator))
    mantissa, _, carry = f"{float(value / Fraction(10) ** exponent):.4e}".partition("e")
    return f"{mantissa}e{exponent + int(carry)}"
