"""What a program can see of a counter that is far from 0, on one side of 0.

    x > 3 && x % 2 == 0    =>    from x = 4 on, this depends only on x modulo 2

Let y be the counter, or its negation on the side below 0. This module writes the value of an expression as an
*asymptote* `slope * y + rest`, which holds for every y from a `threshold` on. The rest lies in a known range, and does
not change when the `period` is added to y. So an expression with the slope 0 has the same value at y and at y + period.
The passes that cap a counter, or keep it as a stack, are sound because of this fact. An expression that has no such
form raises DependsOnCounter.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import floor, inf, lcm
from typing import NamedTuple

from popac.compiler.flow.ranges import Range, combined, hull, range_of
from popac.ir import ast
from popac.ir.linear import Number
from popac.ir.operators import ARITHMETIC, COMPARISONS, FUNCTIONS

_EITHER = Range(0, 1)


class Asymptote(NamedTuple):
    slope: Number
    rest: Range


class DependsOnCounter(Exception):
    """A value depends on the counter in a way that no asymptote describes."""


class Asymptotes:
    """Evaluates expressions on one side of 0.

    Each evaluation raises `threshold` and `period` as far as its result needs. So the final values serve all results.
    """

    def __init__(self, counter: ast.Variable, sign: int) -> None:
        self.counter = counter
        self.sign = sign
        self.threshold = 0
        self.period = 1
        self.values_of: Callable[[ast.Load], Range] = range_of  # the range of each other variable

    def range_without_slope(self, node: object) -> Range:
        """The range of an expression, which must not grow with the counter.

        For a node that is no expression, this method only checks the operands.
        """
        if not isinstance(node, ast.Expression):
            for part in ast.parts_of(node):
                self.range_without_slope(part)
            return _EITHER
        slope, rest = self.value(node)
        if slope:
            raise DependsOnCounter
        return rest

    def truth(self, condition: ast.Expression) -> bool | None:
        """The truth of a condition for every counter beyond the threshold; None if the truth is not always the same."""
        value = self.value(condition)
        if value.slope:
            self._sign_of(value)
            return True
        low, high = value.rest
        if low > 0 or high < 0:
            return True
        return False if low == high else None

    def value(self, expression: ast.Expression) -> Asymptote:
        match expression:
            case ast.Constant(number):
                return Asymptote(0, Range(number, number))
            case ast.Load(variable) if variable == self.counter:
                return Asymptote(self.sign, Range(0, 0))
            case ast.Load(_, subscript):
                self.range_without_slope(subscript)
                return Asymptote(0, self.values_of(expression))
            case ast.Convert(operand, target) if target.exact:
                return self.value(operand)
            case ast.Operation(symbol) if symbol not in ARITHMETIC or expression.type.exact:
                return self._operation(expression)
        for part in ast.parts_of(expression):
            self.range_without_slope(part)
        return Asymptote(0, range_of(expression))

    def _operation(self, operation: ast.Operation) -> Asymptote:
        symbol, operands = operation.operator, operation.operands
        if symbol in ("!", "&&", "||"):
            return _truth_value(self._connective(symbol, operands))
        if symbol == "?:":
            condition, then, otherwise = operands
            choices = {True: [then], False: [otherwise], None: [then, otherwise]}[self.truth(condition)]
            return one_of([self.value(choice) for choice in choices])
        left, right = self.value(operands[0]), self.value(operands[-1])
        if symbol == "abs":
            symbol, right = "max", _times(left, -1)
        if symbol in ("+", "-"):
            return Asymptote(FUNCTIONS[symbol](left.slope, right.slope), combined(symbol, [left.rest, right.rest]))
        if symbol in (*COMPARISONS, "min", "max"):
            return self._compared(symbol, left, right)
        if not left.slope and not right.slope:
            is_fraction = operation.type == ast.RATIONAL
            return Asymptote(0, range_of(operation) if is_fraction else combined(symbol, [left.rest, right.rest]))
        if symbol == "*" and not left.slope:
            left, right = right, left
        low, high = right.rest
        if right.slope or low != high or not low:
            raise DependsOnCounter
        if symbol == "*":
            return _times(left, Fraction(low))
        if symbol == "/" and operation.type == ast.RATIONAL:
            return _times(left, 1 / Fraction(low))
        if symbol != "%":
            raise DependsOnCounter
        self.period = lcm(self.period, int(low))
        return Asymptote(0, combined("%", [left.rest, right.rest]))

    def _connective(self, symbol: str, operands: Sequence[ast.Expression]) -> bool | None:
        first = self.truth(operands[0])
        if symbol == "!":
            return None if first is None else not first
        deciding = symbol == "||"
        if first is deciding:
            return deciding
        second = self.truth(operands[1])
        return None if first is None and second is not deciding else second

    def _compared(self, symbol: str, left: Asymptote, right: Asymptote) -> Asymptote:
        if left.slope == right.slope:
            if symbol in COMPARISONS:
                return Asymptote(0, _EITHER)
            return Asymptote(left.slope, combined(symbol, [left.rest, right.rest]))
        sign = self._sign_of(Asymptote(left.slope - right.slope, combined("-", [left.rest, right.rest])))
        if symbol in COMPARISONS:
            return _truth_value(FUNCTIONS[symbol](sign, 0))
        return left if (sign > 0) == (symbol == "max") else right

    def _sign_of(self, value: Asymptote) -> int:
        """The sign of a value whose slope is not 0.

        The threshold is raised to where the value keeps that sign for good.
        """
        sign = 1 if value.slope > 0 else -1
        slope, (least_rest, _) = _times(value, sign)
        if least_rest == -inf:
            raise DependsOnCounter
        self.threshold = max(self.threshold, floor(-Fraction(least_rest) / slope) + 1)
        return sign


def one_of(values: Sequence[Asymptote]) -> Asymptote:
    """The asymptote of a value that is one of several. What chooses among them must not grow with the counter."""
    if len({value.slope for value in values}) > 1:
        raise DependsOnCounter
    return Asymptote(values[0].slope, hull([value.rest for value in values]))


def _times(value: Asymptote, factor: Number) -> Asymptote:
    return Asymptote(value.slope * factor, combined("*", [value.rest, Range(factor, factor)]))  # type: ignore[arg-type]


def _truth_value(truth: bool | None) -> Asymptote:
    return Asymptote(0, _EITHER if truth is None else Range(int(truth), int(truth)))
