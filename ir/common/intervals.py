"""Proved intervals, and exact arithmetic on them. The interval of an expected value may have infinite ends."""

from collections.abc import Iterable
from fractions import Fraction
from math import inf
from typing import NamedTuple, cast


class Bounds(NamedTuple):
    """A proved interval. An `upper` of None is no bound at all. Only an expected value can have an infinite end."""

    lower: Fraction
    upper: Fraction | None


_INFINITY = cast(Fraction, inf)
ZERO = Bounds(Fraction(0), Fraction(0))
INFINITE = Bounds(_INFINITY, _INFINITY)
MINUS_INFINITE = Bounds(-_INFINITY, -_INFINITY)
UNKNOWN = Bounds(-_INFINITY, None)
# An interval is printed with both ends rounded outwards, and must still be no wider than was asked.
_ROOM_FOR_ROUNDING = Fraction(99, 100)


def has_infinite_lower(bounds: Bounds) -> bool:
    return isinstance(bounds.lower, float)


def is_infinite(bounds: Bounds) -> bool:
    """Whether the value is proved to be plus or minus infinity."""
    return has_infinite_lower(bounds) and bounds.lower == bounds.upper


def is_fraction(bounds: Bounds) -> bool:
    """Whether the value is known exactly, and finite."""
    return bounds.lower == bounds.upper and not has_infinite_lower(bounds)


def is_within(bounds: Bounds, eps: Fraction) -> bool:
    """Whether the bounds on a probability are narrow enough to be printed at most eps apart."""
    return bounds.upper is not None and bounds.upper - bounds.lower <= eps * _ROOM_FOR_ROUNDING


def is_narrow(bounds: Bounds, eps: Fraction) -> bool:
    """Whether the bounds on an expected value are narrow enough. Above 1, eps is relative to the value."""
    if bounds.upper is None or has_infinite_lower(bounds):
        return is_infinite(bounds)
    return is_within(bounds, eps * max(Fraction(1), bounds.lower, -bounds.upper))


def as_probability(bounds: Bounds) -> Bounds:
    """The bounds, given that the quantity is at most 1."""
    if bounds.upper is None or bounds.upper > 1:
        return Bounds(bounds.lower, Fraction(1))
    return bounds


def difference(plus: Bounds, minus: Bounds) -> Bounds:
    """The difference of two quantities that are not negative."""
    if is_infinite(plus):
        return INFINITE if _is_finite(minus) else UNKNOWN
    if is_infinite(minus):
        return MINUS_INFINITE if _is_finite(plus) else UNKNOWN
    lower = -_INFINITY if minus.upper is None else plus.lower - minus.upper
    upper = None if plus.upper is None else plus.upper - minus.lower
    return Bounds(lower, upper)


def variance(mean: Bounds, square: Bounds) -> Bounds:
    """The variance, from the first two moments. A quantity without a finite mean has no finite second moment."""
    if is_infinite(mean) or is_infinite(square):
        return INFINITE
    if mean.upper is None or has_infinite_lower(mean):
        return Bounds(Fraction(0), None)
    least_square, most_square = sorted([mean.lower**2, mean.upper**2])
    if mean.lower <= 0 <= mean.upper:
        least_square = Fraction(0)
    lower = Fraction(0) if has_infinite_lower(square) else max(Fraction(0), square.lower - most_square)
    upper = None if square.upper is None else square.upper - least_square
    return Bounds(lower, upper)


def mean_of(distribution: Iterable[tuple[int, Bounds]]) -> Bounds:
    """The mean, from the probability of every value.

    The probabilities sum to 1, so it is enough to weigh the distances from the likeliest value. This loses the fewest
    digits.
    """
    probabilities = list(distribution)
    likeliest, _ = max(probabilities, key=lambda pair: pair[1].lower)
    lower = upper = Fraction(likeliest)
    for value, (least, most) in probabilities:
        distance = value - likeliest
        ends = least * distance, (1 if most is None else most) * distance
        lower += min(ends)
        upper += max(ends)
    return Bounds(lower, upper)


def with_missing(known: Bounds, share: Bounds, values: tuple[float, float]) -> Bounds:
    """Bounds on a mean when some runs are missing.

    The arguments are what the explored runs add to the mean, the `share` of the missing runs, and the range of the
    `values` of all runs. The missing runs need not return. But then the mean is taken over the remaining runs, whose
    values lie in the same range.
    """
    least, most = values
    if is_infinite(known):
        opposite_end = least if known.lower > 0 else most
        return UNKNOWN if abs(opposite_end) == inf else known
    shares = share.lower, Fraction(1) if share.upper is None else share.upper
    lower, upper = UNKNOWN
    if abs(least) != inf and not has_infinite_lower(known):
        lower = known.lower + min(Fraction(least) * end for end in shares)
    if abs(most) != inf and known.upper is not None:
        upper = known.upper + max(Fraction(most) * end for end in shares)
    return Bounds(lower, upper)


def intersection(first: Bounds, second: Bounds) -> Bounds:
    """What two proofs about one value give together."""
    uppers = [bounds.upper for bounds in (first, second) if bounds.upper is not None]
    return Bounds(max(first.lower, second.lower), min(uppers, default=None))


def _is_finite(bounds: Bounds) -> bool:
    return bounds.upper is not None and not is_infinite(bounds)
