"""Sums and ratios of expected counts, and how the page shows them."""

from collections.abc import Iterable
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

from popac.ir.common.intervals import INFINITE, Bounds, is_infinite

_DIGITS = 4
_CLOSE = 1 + Fraction(1, 10**_DIGITS)


def total(parts: Iterable[Bounds]) -> Bounds:
    lower, upper, is_bounded = Fraction(0), Fraction(0), True
    for part in parts:
        if is_infinite(part):
            return INFINITE
        lower += part.lower
        upper += part.upper or 0
        is_bounded = is_bounded and part.upper is not None
    return Bounds(lower, upper if is_bounded else None)


def at_least(bounds: Bounds) -> Bounds:
    """What is left of the bounds on a count if runs are missing."""
    return bounds if is_infinite(bounds) else Bounds(bounds.lower, None)


def is_known(bounds: Bounds) -> bool:
    """Whether it is finite, and the digits that are shown can be trusted."""
    return not is_infinite(bounds) and bounds.upper is not None and bounds.upper <= bounds.lower * _CLOSE


def amount_text(bounds: Bounds) -> str:
    if is_infinite(bounds):
        return "∞"
    if bounds.upper is not None and is_known(bounds):
        return _rounded((bounds.lower + bounds.upper) / 2, ROUND_HALF_EVEN)
    return f"≥ {_rounded(bounds.lower, ROUND_FLOOR)}"


def share_text(part: Bounds, whole: Bounds) -> str | None:
    """A percentage, which is marked if it is only an estimate. None if there is no such number."""
    if is_infinite(whole) or not whole.lower:
        return None
    share = min(part.lower / whole.lower, Fraction(1))
    mark = "" if is_known(part) and is_known(whole) else "≈ "
    if 0 < share < Fraction(1, 1000):
        return f"{mark}{_rounded(100 * share, ROUND_HALF_EVEN, digits=2)}%"
    return f"{mark}{float(100 * share):.1f}".removesuffix(".0") + "%"


def _rounded(value: Fraction, rounding: str, digits: int = _DIGITS) -> str:
    context = Context(prec=digits, rounding=rounding, Emin=-(10**9), Emax=10**9)
    number = context.normalize(context.divide(Decimal(value.numerator), Decimal(value.denominator)))
    if -5 < number.adjusted() < 6:
        return f"{number:,f}"
    return f"{number:e}".replace("e+", "e")
