"""What runs of a small probability can add to a mean, if the values of all runs have an exponential tail."""

from fractions import Fraction
from math import comb, factorial
from typing import NamedTuple

from popac.ir.common.intervals import UNKNOWN, Bounds, has_infinite_lower

# Just above the natural logarithm of 2.
_LOG_OF_TWO = Fraction(6932, 10_000)


class Tail(NamedTuple):
    """An exponential bound on the tail of a value.

    The size of the value is at most `factor * M ** degree`, for a random M with `P(M > start + y) <= union * exp(-y /
    scale)`.
    """

    factor: Fraction
    degree: int
    start: Fraction  # not negative
    scale: Fraction
    union: int


def most_added(tail: Tail, power: int, probability: Fraction) -> Fraction:
    """A bound on the expectation of `|value| ** power` on any set of runs of at most this probability m.

    Let t be at least `start + scale * ln(union / m)`. Then `P(M > t + y) <= m * exp(-y / scale)`. So the worst such set
    is no worse than a set on which M is `t + scale * Z`, with Z exponential of mean 1, for which `E[Z ** k] = k!`.
    """
    if not probability:
        return Fraction(0)
    binary_logarithm = (tail.union * probability.denominator // probability.numerator).bit_length()  # rounded up
    threshold = tail.start + tail.scale * binary_logarithm * _LOG_OF_TWO
    degree = tail.degree * power
    terms = [comb(degree, k) * threshold ** (degree - k) * tail.scale**k * factorial(k) for k in range(degree + 1)]
    return probability * tail.factor**power * sum(terms)


def with_tail(known: Bounds, share: Bounds, added: Fraction) -> Bounds:
    """Bounds on a mean given a return. Each argument is relative to the runs that return or are missing.

    `known` is what the explored runs add to the mean, `share` is the share of the missing runs, and `added` bounds the
    size of what the missing runs add. The missing runs need not return, and then the whole is divided by as little as
    `1 - share`.
    """
    if known.upper is None or has_infinite_lower(known) or share.upper is None or share.upper >= 1:
        return UNKNOWN
    lower, upper = known.lower - added, known.upper + added
    least_divisor = 1 - share.upper
    return Bounds(min(lower, lower / least_divisor), max(upper, upper / least_divisor))
