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
    """Whether a count is finite, and the digits that are shown can be trusted."""
    return not is_infinite(bounds) and bounds.upper is not None and bounds.upper <= bounds.lower * _CLOSE


def amount_text(bounds: Bounds) -> str:
    if is_infinite(bounds):
        return "infinite"
    if bounds.upper is not None and is_known(bounds):
        return _rounded((bounds.lower + bounds.upper) / 2, ROUND_HALF_EVEN)
    return f"≥ {_rounded(bounds.lower, ROUND_FLOOR)}"


def share_text(part: Bounds, whole: Bounds) -> str:
    """A share of a finite whole that is not 0, as text. A share that is only an estimate is marked."""
    mark = "" if is_known(part) and is_known(whole) else "≈ "
    return mark + percentage(min(part.lower / whole.lower, Fraction(1)))


def percentage(share: Fraction) -> str:
    """A percentage for something that neither always nor never happens, so it is never rounded to 0 or 100."""
    if share < Fraction(1, 1000):
        return "< 0.1%"
    if share > Fraction(999, 1000):
        return "> 99.9%"
    return f"{float(100 * share):.1f}".removesuffix(".0") + "%"


def _rounded(value: Fraction, rounding: str) -> str:
    context = Context(prec=_DIGITS, rounding=rounding, Emin=-(10**9), Emax=10**9)
    number = context.normalize(context.divide(Decimal(value.numerator), Decimal(value.denominator)))
    if -5 < number.adjusted() < 6:
        return f"{number:,f}"
    return f"{number:e}".replace("e+", "e")
