"""Exact arithmetic on the proved intervals of expected values, whose ends may be infinite."""

from collections.abc import Iterable
from fractions import Fraction
from math import inf
from typing import cast

from popac.ir.certificate import Bounds

_INFINITY = cast(Fraction, inf)
ZERO = Bounds(Fraction(0), Fraction(0))
INFINITE = Bounds(_INFINITY, _INFINITY)
UNKNOWN = Bounds(-_INFINITY, None)


def is_infinite(bounds: Bounds) -> bool:
    return isinstance(bounds.lower, float) and bounds.lower == bounds.upper


def difference(plus: Bounds, minus: Bounds) -> Bounds:
    """Of two quantities that are not negative."""
    if is_infinite(plus) or is_infinite(minus):
        other, end = (minus, _INFINITY) if is_infinite(plus) else (plus, -_INFINITY)
        return UNKNOWN if other.upper is None or is_infinite(other) else Bounds(end, end)
    low = -_INFINITY if minus.upper is None else plus.lower - minus.upper
    return Bounds(low, None if plus.upper is None else plus.upper - minus.lower)


def variance(mean: Bounds, square: Bounds) -> Bounds:
    """A quantity without a finite mean has no finite second moment."""
    low, high = mean
    if is_infinite(mean) or is_infinite(square):
        return INFINITE
    if high is None or isinstance(low, float):
        return Bounds(Fraction(0), None)
    least = Fraction(0) if low <= 0 <= high else min(low * low, high * high)
    lower = (
        Fraction(0) if isinstance(square.lower, float) else max(Fraction(0), square.lower - max(low * low, high * high))
    )
    return Bounds(lower, None if square.upper is None else square.upper - least)


def mean_of(distribution: Iterable[tuple[int, Bounds]]) -> Bounds:
    """From the probability of every value. They sum to 1, so it is enough to weigh the distances from the likeliest."""
    pairs = list(distribution)
    centre = max(pairs, key=lambda pair: pair[1].lower)[0]
    low = high = Fraction(centre)
    for value, (least, most) in pairs:
        ends = least * (value - centre), (1 if most is None else most) * (value - centre)
        low, high = low + min(ends), high + max(ends)
    return Bounds(low, high)


def is_narrow(bounds: Bounds, eps: Fraction) -> bool:
    """Eps is relative for values above 1. Room is left for rounding both ends outwards to decimals."""
    low, high = bounds
    if high is None or isinstance(low, float):
        return low == high
    return high - low <= eps * Fraction(99, 100) * max(Fraction(1), low, -high)


def with_missing(known: Bounds, share: Bounds, values: tuple[float, float]) -> Bounds:
    """A mean, from the part that the explored runs add to it, and the `share` of the others and their range of
    `values`."""
    least, most = values
    ends = share.lower, Fraction(1) if share.upper is None else share.upper
    if is_infinite(known):
        return known if isinstance(least if known.lower > 0 else most, int) else UNKNOWN
    low = (
        known.lower + min(least * end for end in ends)
        if isinstance(least, int) and not isinstance(known.lower, float)
        else -_INFINITY
    )
    return Bounds(
        low,
        known.upper + max(most * end for end in ends) if isinstance(most, int) and known.upper is not None else None,
    )
