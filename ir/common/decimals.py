"""Numbers as text. Proved bounds are always rounded outwards."""

import re
from fractions import Fraction
from math import floor, log10

from popac.ir.common.intervals import Bounds, has_infinite_lower, is_infinite
from popac.ir.common.limits import MAX_DIGITS

_QUOTIENT = re.compile(r"([0-9]+)(?:/([0-9]+))?")
_DECIMAL = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,5})?")
_GUARD_DIGITS = 3
_MOST_EXTRA_DIGITS = 30


def parse_number(text: str) -> Fraction | None:
    """The exact value of a non-negative integer, fraction or decimal; None if the text is none."""
    if len(text) > MAX_DIGITS:
        return None
    if quotient := _QUOTIENT.fullmatch(text):
        denominator = int(quotient[2] or 1)
        return Fraction(int(quotient[1]), denominator) if denominator else None
    return Fraction(text) if _DECIMAL.fullmatch(text) else None


def is_number_beyond_limits(text: str) -> bool:
    """Whether `parse_number` refuses the text only for its length or for the size of its exponent."""
    pattern = r"[-+]?(?:[0-9]+/0*[1-9][0-9]*|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    return re.fullmatch(pattern, text) is not None and parse_number(text.lstrip("+-")) is None


def digits_for(width: Fraction) -> int:
    """Enough decimal places that rounding both ends of an interval adds at most width / 500 to it."""
    numerator, denominator = width.as_integer_ratio()
    digits = max(0, floor(log10(denominator) - log10(numerator)) - 1)
    while numerator * 10**digits < denominator:
        digits += 1
    return digits + _GUARD_DIGITS


def decimal(value: Fraction, digits: int, up: bool) -> str:
    """The value, rounded up or down to so many places. An integer has none."""
    if value.denominator == 1:
        return f"{value}"
    scaled, remainder = divmod(value.numerator * 10**digits, value.denominator)
    if up and remainder:
        scaled += 1
    return _with_point(scaled, digits)


def outwards(interval: Bounds, width: Fraction) -> tuple[str, str]:
    """Both ends, to the places that `width` asks for. A small number gets a few more, and a tiny one an exponent."""
    lower, upper = interval
    digits = digits_for(width)
    if has_infinite_lower(interval):
        return f"{lower}", _upper_end(upper, digits)
    if 0 < lower < 1:
        needed = digits_for(lower)
        if needed > digits + _MOST_EXTRA_DIGITS:
            upper_text = "inf" if upper is None else _with_exponent(upper, digits, up=True)
            return _with_exponent(lower, digits, up=False), upper_text
        digits = max(digits, needed)
    return decimal(lower, digits, up=False), _upper_end(upper, digits)


def bracketed(interval: Bounds, width: Fraction) -> str:
    """`[lower, upper]`, rounded outwards."""
    lower, upper = outwards(interval, width)
    return f"[{lower}, {upper}]"


def exactly(value: Fraction) -> str:
    """The value as a decimal if it has one, else as a fraction."""
    digits = value.denominator.bit_length()
    if value.denominator == 1 or 10**digits % value.denominator:
        return f"{value}"
    return decimal(value, digits, up=False).rstrip("0")


def proved_digits(interval: Bounds, width: Fraction) -> str:
    """The number itself if it is exact and short; else the longest decimal that both ends round to."""
    lower, upper = interval
    if is_infinite(interval):
        return "infinite" if lower > 0 else "minus infinite"
    if upper is None:
        return "unknown" if has_infinite_lower(interval) else f"at least {decimal(lower, digits_for(width), up=False)}"
    if lower == upper and lower.denominator < 10**6:
        return exactly(lower)
    if lower == 0 or has_infinite_lower(interval):
        return f"at most {outwards(interval, width)[1]}"
    if 0 < lower < Fraction(1, 10**5) and scientific(lower) == scientific(upper):
        return scientific(lower)
    return rounded(interval, width)


def rounded(interval: Bounds, width: Fraction) -> str:
    """The longest decimal that both finite ends round to, or else both ends."""
    lower, upper = interval
    assert upper is not None
    most_digits = digits_for(width) - _GUARD_DIGITS + 1
    fewest_digits = 2 if abs(lower) < 100 else 0
    for digits in reversed(range(fewest_digits, most_digits + 1)):
        shared = round(lower, digits)
        if shared == round(upper, digits):
            return _with_point(int(shared * 10**digits), digits)
    return bracketed(interval, width)


def scientific(value: Fraction) -> str:
    """A positive number to five digits, however small it is."""
    exponent = floor(log10(value.numerator) - log10(value.denominator))
    mantissa, _, carry = f"{float(value / Fraction(10) ** exponent):.4e}".partition("e")
    return f"{mantissa}e{exponent + int(carry)}"


def _with_point(scaled: int, digits: int) -> str:
    sign = "-" if scaled < 0 else ""
    whole, places = divmod(abs(scaled), 10**digits)
    return f"{sign}{whole}.{places:0{digits}}" if digits else f"{sign}{whole}"


def _upper_end(upper: Fraction | float | None, digits: int) -> str:
    if upper is None:
        return "inf"
    if isinstance(upper, float):
        return f"{upper}"
    return decimal(upper, digits, up=True)


def _with_exponent(value: Fraction, digits: int, up: bool) -> str:
    if value >= 1:
        return decimal(value, digits, up)
    exponent = digits_for(value) - _GUARD_DIGITS
    return f"{decimal(value * 10**exponent, digits, up)}e-{exponent}"
