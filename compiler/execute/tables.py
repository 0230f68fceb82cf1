"""The tables of probabilities for `Geometric`, `Binomial` and `Poisson`.

A table is finite and rational, so it may lack values and may round down. No entry is ever above the true probability.
What the entries lack of 1 is the *tail mass*, and a run that draws the tail is truncated.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import floor, isqrt, log2
from typing import NamedTuple, TypeAlias

from popac.compiler.execute.parameters import Parameters

Table: TypeAlias = dict[int, Fraction]
# A function that is called for each value, and may raise to end the work.
Pause: TypeAlias = Callable[[], None]

# Fractions of up to this many bits are kept exact.
_LONGEST_BINOMIAL = 40_000
_LONGEST_GEOMETRIC = 2000
_SHORT_BINOMIAL = 600
_GUARD_BITS = 32


class _Weight(NamedTuple):
    """Bounds on a value's probability, relative to the probability of the likeliest value."""

    value: int
    least: int
    most: int


def table_of(parameters: Parameters, bits: int, pause: Pause) -> Table:
    """The table whose tail mass is about `2 ** -bits`."""
    name, trials, parameter = parameters
    if name == "Poisson":
        return poisson(parameter, bits, pause)
    if name == "Binomial":
        return binomial(trials, parameter, bits, pause)
    return geometric(parameter, bits, pause)


def table_length(parameters: Parameters, bits: int) -> int:
    """Roughly the number of values that `table_of` would give, without making the table."""
    name, trials, parameter = parameters
    log_of_tail_mass = Fraction(7, 10) * bits  # the absolute value of that logarithm, since ln 2 is about 0.7
    if name == "Geometric":
        return floor(log_of_tail_mass * (1 - parameter) / parameter) + 1
    variance = parameter if name == "Poisson" else trials * parameter * (1 - parameter)
    # A normal density has fallen that far at this distance from its mean.
    distance = isqrt(floor(2 * log_of_tail_mass * variance))
    return 2 * distance + 1


def geometric(success: Fraction, bits: int, pause: Pause) -> Table:
    """The table for the number of failures before the first success, with a tail mass of about `2 ** -bits`."""
    failure = 1 - success
    if not failure:
        return {0: Fraction(1)}
    bits_per_value = log2(failure.denominator) - log2(failure.numerator)
    if bits * success.denominator.bit_length() > _LONGEST_GEOMETRIC * bits_per_value:
        return _rounded(0, lambda _: failure, bits, pause)
    return {value: success * failure**value for value in range(floor(bits / bits_per_value) + 1)}


def binomial(trials: int, success: Fraction, bits: int, pause: Pause) -> Table:
    """The table for the number of successes. It has no tail mass, unless its fractions would be very long."""
    if success in (0, 1):
        return {trials * int(success): Fraction(1)}
    odds = success / (1 - success)

    def ratio(value: int) -> Fraction:
        return Fraction(odds.numerator * (trials - value), odds.denominator * (value + 1))

    if trials * success.denominator.bit_length() > _LONGEST_BINOMIAL:
        return _rounded(floor((trials + 1) * success), ratio, bits, pause)
    if trials * success.denominator.bit_length() <= _SHORT_BINOMIAL:
        return _short_binomial(trials, success)
    table = {0: (1 - success) ** trials}
    for value in range(trials):
        table[value + 1] = table[value] * ratio(value)
        pause()
    return table


def _short_binomial(trials: int, success: Fraction) -> Table:
    """The exact table for short numbers, where one gcd for each value is quicker than a product of fractions."""
    successes, whole = success.as_integer_ratio()
    failures, denominator = whole - successes, whole**trials
    table, weight = {}, failures**trials
    for value in range(trials + 1):
        table[value] = Fraction(weight, denominator)
        weight = weight * successes * (trials - value) // (failures * (value + 1))
    return table


def poisson(rate: Fraction, bits: int, pause: Pause) -> Table:
    if not rate:
        return {0: Fraction(1)}
    return _rounded(floor(rate), lambda value: rate / (value + 1), bits, pause)


def _rounded(mode: int, ratio: Callable[[int], Fraction], bits: int, pause: Pause) -> Table:
    """Lower bounds for a distribution with `P(k + 1) = ratio(k) * P(k)`, where that ratio never rises, and is below 1
    at `mode`.

    Each entry is a lower bound on a weight, divided by an upper bound on the sum of all weights.
    """
    unit = 1 << (bits + 2 * _GUARD_BITS)
    negligible = unit >> bits

    def ratio_downwards(value: int) -> Fraction:
        return 1 / ratio(value - 1) if value else Fraction(0)

    weights = [_Weight(mode, unit, unit)]
    for step, ratio_outwards in ((1, ratio), (-1, ratio_downwards)):
        for weight in _outwards(weights[0], step, ratio_outwards, negligible):
            weights.append(weight)
            pause()
    most_in_all = sum(weight.most for weight in weights) + 2 * negligible
    denominator = 1 << (bits + _GUARD_BITS)
    numerators = {weight.value: weight.least * denominator // most_in_all for weight in sorted(weights)}
    return {value: Fraction(numerator, denominator) for value, numerator in numerators.items() if numerator}


def _outwards(weight: _Weight, step: int, ratio: Callable[[int], Fraction], negligible: int) -> Iterator[_Weight]:
    """The weights on one side of the mode, until all further weights add up to at most `negligible`."""
    while True:
        above, below = ratio(weight.value).as_integer_ratio()
        # The ratio never rises, so the further weights are at most a geometric series.
        if weight.most * above <= negligible * (below - above):
            return
        weight = _Weight(weight.value + step, weight.least * above // below, weight.most * above // below + 1)
        yield weight
