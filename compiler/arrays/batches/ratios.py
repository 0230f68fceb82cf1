"""Works out the probabilities of a choice on many lanes at once, as numerators and denominators in int64.

As with integers, the code gives up where a lane would fault or a number gets too large, and the closures take over.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from popac.compiler.arrays.batches.expressions import ALL, Expressions
from popac.compiler.arrays.batches.lanes import Lanes, Numbers, Truths, greatest_size
from popac.compiler.execute.python_source import GiveUp
from popac.ir import ast

# The sum of two such products still fits in int64.
_LARGEST_PRODUCT = 1 << 61


class Ratios(NamedTuple):
    """A fraction for each lane, or one fraction for all. Each is in lowest terms, with a positive denominator."""

    numerators: Numbers
    denominators: Numbers


_Evaluate: TypeAlias = Callable[[Lanes, Truths], Ratios]


def probabilities_of(choice: ast.Categorical, expressions: Expressions) -> Callable[[Lanes], list[Ratios]]:
    """The function that gives the probability of each value of a choice."""
    weights_of = [_weight(probability, expressions) for probability in choice.probabilities]

    def probabilities(lanes: Lanes) -> list[Ratios]:
        weights = [weight_of(lanes, ALL) for weight_of in weights_of]
        total = reduce(_plus, weights) if weights else _constant(0)
        if choice.is_relative:
            shares = [_divided(weight, total, ALL) for weight in weights]
        elif len(weights) < len(choice.values):
            shares = [*weights, _minus(_constant(1), total)]
        elif (total.numerators == total.denominators).all():
            shares = weights
        else:
            raise GiveUp
        if any((ratios.numerators < 0).any() for ratios in (*weights, *shares)):
            raise GiveUp
        return [Ratios(lanes.filled(np.asarray(above)), lanes.filled(np.asarray(below))) for above, below in shares]

    return probabilities


def _weight(probability: ast.Quotient | Fraction, expressions: Expressions) -> _Evaluate:
    if isinstance(probability, Fraction):
        return lambda lanes, active: _constant(probability)
    return _compiled(probability.expression, expressions)


def _compiled(expression: ast.Expression, expressions: Expressions) -> _Evaluate:
    if expression.type != ast.RATIONAL:
        integers = expressions.number(expression).of
        return lambda lanes, active: Ratios(integers(lanes, active), np.array(1, np.int64))
    match expression:
        case ast.Constant(value):
            return lambda lanes, active: _constant(value)
        case ast.Operation("?:", (condition, then, otherwise)):
            test = expressions.test(condition)
            first, second = _compiled(then, expressions), _compiled(otherwise, expressions)

            def choose(lanes: Lanes, active: Truths) -> Ratios:
                holds = test(lanes, active)
                return _where(holds, first(lanes, active & holds), second(lanes, active & ~holds))

            return choose
        case ast.Operation("/", operands):
            left, right = (_compiled(operand, expressions) for operand in operands)
            return lambda lanes, active: _divided(left(lanes, active), right(lanes, active), active)
        case ast.Operation(symbol, operands) if symbol in _BINARY:
            left, right = (_compiled(operand, expressions) for operand in operands)
            return lambda lanes, active: _BINARY[symbol](left(lanes, active), right(lanes, active))
    return _give_up


def _give_up(lanes: Lanes, active: Truths) -> Ratios:
    raise GiveUp


def _constant(value: int | Fraction) -> Ratios:
    if max(abs(value.numerator), value.denominator) > _LARGEST_PRODUCT:
        raise GiveUp
    return Ratios(np.array(value.numerator, np.int64), np.array(value.denominator, np.int64))


def _product(first: Numbers, second: Numbers) -> Numbers:
    if greatest_size(first) * greatest_size(second) > _LARGEST_PRODUCT:
        raise GiveUp
    return first * second


def _reduced(numerators: Numbers, denominators: Numbers) -> Ratios:
    """The fractions in lowest terms. No denominator may be 0."""
    common = np.gcd(numerators, denominators) * np.sign(denominators)
    return Ratios(numerators // common, denominators // common)


def _plus(left: Ratios, right: Ratios) -> Ratios:
    common = np.gcd(left.denominators, right.denominators)
    left_factors, right_factors = right.denominators // common, left.denominators // common
    numerators = _product(left.numerators, left_factors) + _product(right.numerators, right_factors)
    return _reduced(numerators, _product(left.denominators, left_factors))


def _minus(left: Ratios, right: Ratios) -> Ratios:
    return _plus(left, Ratios(-right.numerators, right.denominators))


def _times(left: Ratios, right: Ratios) -> Ratios:
    return _reduced(_product(left.numerators, right.numerators), _product(left.denominators, right.denominators))


def _divided(left: Ratios, right: Ratios, active: Truths) -> Ratios:
    is_zero = right.numerators == 0
    if (is_zero & active).any():
        raise GiveUp
    divisors = np.where(is_zero, 1, right.numerators)
    return _reduced(_product(left.numerators, right.denominators), _product(left.denominators, divisors))


def _where(holds: Truths, then: Ratios, otherwise: Ratios) -> Ratios:
    return Ratios(*(np.where(holds, *parts) for parts in zip(then, otherwise, strict=True)))


_BINARY: dict[str, Callable[[Ratios, Ratios], Ratios]] = {
    "+": _plus,
    "-": _minus,
    "*": _times,
    "min": lambda left, right: _where(_minus(left, right).numerators < 0, left, right),
    "max": lambda left, right: _where(_minus(left, right).numerators > 0, left, right),
}
