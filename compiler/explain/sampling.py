"""Samples `Geometric`, `Binomial` and `Poisson` without a table, for `popac run`. No proof depends on this."""

import random
from fractions import Fraction
from math import floor
from typing import Any

import mpmath

from popac.compiler.execute.parameters import Parameters

_SPARE_BITS = 64


def sample_without_table(parameters: Parameters, generator: random.Random) -> tuple[int, Fraction]:
    """A value, and roughly its probability. The distribution must have more than one value.

    All three distributions are log-concave. So if the mode has the probability m, a value at the distance d from the
    mode has at most `m * exp(1 - m * d)`. That curve is the envelope for rejection sampling.
    """
    _, trials, parameter = parameters
    numbers = mpmath.MPContext()
    # The logarithm of a probability is a small difference of numbers that are as large as the arguments.
    numbers.prec = 2 * max(trials, parameter.numerator, parameter.denominator).bit_length() + _SPARE_BITS

    def uniform() -> Any:
        return numbers.ldexp(generator.getrandbits(numbers.prec) + 1, -numbers.prec)

    mode = _mode(parameters)
    peak = _probability(mode, parameters, numbers)
    linear_part = 1 + peak / 2  # of the envelope, in units of `1 / peak`. The extra half is for rounding to an integer.
    while True:
        if uniform() * (1 + linear_part) <= linear_part:
            distance = uniform() * linear_part
        else:
            distance = linear_part - numbers.log(uniform())
        value = mode + generator.choice((-1, 1)) * int(numbers.nint(distance / peak))
        envelope = peak * min(1, numbers.exp(linear_part - distance))
        probability = _probability(value, parameters, numbers)
        if uniform() * envelope <= probability:
            return value, int(probability.man) * Fraction(2) ** int(probability.exp)


def _mode(parameters: Parameters) -> int:
    name, trials, parameter = parameters
    if name == "Geometric":
        return 0
    return floor(parameter if name == "Poisson" else (trials + 1) * parameter)


def _probability(value: int, parameters: Parameters, numbers: Any) -> Any:
    name, trials, exact_parameter = parameters
    if value < 0 or (name == "Binomial" and value > trials):
        return numbers.zero
    parameter = numbers.mpf(exact_parameter.numerator) / exact_parameter.denominator
    if name == "Geometric":
        return parameter * numbers.exp(value * numbers.log(1 - parameter))
    logarithm = value * numbers.log(parameter) - numbers.loggamma(value + 1)
    if name == "Poisson":
        return numbers.exp(logarithm - parameter)
    failures = trials - value
    logarithm += failures * numbers.log(1 - parameter) - numbers.loggamma(failures + 1)
    return numbers.exp(logarithm + numbers.loggamma(trials + 1))
