"""What the types alone say about an expression: the range of its values, and where it can fault.

An `int` is a mathematical integer here. Its 74 bits bound only the runs that popac has explored: a run that outgrows
them is truncated, but that run still counts for the answer, and slicing may remove the store that would have truncated
the run.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from math import ceil, inf
from typing import NamedTuple

from popac.ir import ast
from popac.ir.common.limits import MAX_POWER_BITS
from popac.ir.operators import ARITHMETIC, LAZY, bits_of_power


class Range(NamedTuple):
    """A range with both ends included. The ends are integers unless they are infinite."""

    low: float
    high: float


ANY = Range(-inf, inf)


def range_of(expression: ast.Expression) -> Range:
    """The values that an expression can take on any run, truncated or not."""
    return _range(expression, _values_of)


def stored_range_of(expression: ast.Expression) -> Range:
    """The values that an expression can take on a valuation, where each `int` fits in its cell."""
    return _range(expression, _stored_values_of)


def stored_range_before_wrap(operation: ast.Operation) -> Range:
    """The values of an arithmetic operation on a valuation, if it did not wrap."""
    return _range_before_wrap(operation, _stored_values_of)


def combined(symbol: str, operands: list[Range]) -> Range:
    """The range of an operator's result, from the ranges of its operands."""
    left, right = operands[0], operands[-1]
    try:
        if symbol == "+":
            return Range(left.low + right.low, left.high + right.high)
        if symbol == "-":
            return Range(left.low - right.high, left.high - right.low)
        if symbol == "*":
            corners = [_product(first, second) for first in left for second in right]
            return Range(min(corners), max(corners))
    except OverflowError:
        return ANY  # An infinite end met an integer beyond the range of a float.
    if symbol == "**":
        return _power(left, right)
    if symbol == "min":
        return Range(min(left.low, right.low), min(left.high, right.high))
    if symbol == "max":
        return Range(max(left.low, right.low), max(left.high, right.high))
    if symbol == "?:":
        return hull(operands[1:])
    if symbol == "%":
        # A remainder has the sign of the divisor, and is smaller than the divisor.
        return Range(min(0, right.low + 1), max(0, right.high - 1))
    if symbol in ("/", "abs"):
        magnitude = max(-left.low, left.high)
        if symbol == "abs" or min(left.low, right.low) >= 0:
            return Range(0, magnitude)
        return Range(-magnitude, magnitude)
    return Range(0, 1)


def hull(ranges: list[Range]) -> Range:
    """The least range that holds all these ranges."""
    return Range(min(values.low for values in ranges), max(values.high for values in ranges))


def fits(values: Range, cell_type: ast.IntType) -> bool:
    return cell_type.least <= values.low and values.high <= cell_type.most


def integer_type_for(values: Iterable[ast.Expression]) -> ast.IntType:
    """An `int` that is wide enough for all these values, so that no run is truncated in a generated variable."""
    low, high = hull([stored_range_of(value) for value in values])
    if -inf == low or high == inf:
        return ast.INT  # Only a power with a variable exponent has no bound, and an `int` is as good as any width.
    bits = 1 + max(~int(low), int(high), 0).bit_length()
    return ast.INT._replace(width=ast.INT.width * ceil(bits / ast.INT.width))


def is_index(subscript: ast.Expression, length: int) -> bool:
    """Whether a subscript is always in range."""
    values = range_of(subscript)
    return values.low >= 0 and values.high < length


def may_be_zero(expression: ast.Expression) -> bool:
    values = range_of(expression)
    return values.low <= 0 <= values.high


def checks_in(node: ast.Expression | None) -> list[ast.Expression]:
    """The smallest parts of an expression that fault exactly when the expression does.

    A constant that wraps counts too.
    """
    if node is None or isinstance(node, ast.Constant):
        return []
    if isinstance(node, ast.Load) and node.subscript and not is_index(node.subscript, node.variable.length or 0):
        return [ast.checked_subscript(node)]
    if isinstance(node, ast.Index) and not is_index(node.operand, node.length):
        return [node]
    if isinstance(node, ast.Convert) and isinstance(node.operand, ast.Constant):
        return [node]
    checks_by_part = [checks_in(part) for part in ast.parts_of(node) if isinstance(part, ast.Expression)]
    if isinstance(node, ast.Operation):
        if node.operator in ("/", "%") and may_be_zero(node.operands[1]):
            return [node]
        if node.operator == "**" and range_of(node.operands[1]).low < 0:
            return [node]
        # Whether a later operand runs at all depends on the first.
        if node.operator in LAZY and any(checks_by_part[1:]):
            return [node]
    return [check for checks in checks_by_part for check in checks]


def is_safe(distribution: ast.Distribution) -> bool:
    """Whether a draw can never fault."""
    if isinstance(distribution, ast.Uniform):
        return _is_safe_range(distribution)
    if isinstance(distribution, ast.TabulatedDraw):
        return _has_safe_parameters(distribution)
    total = Fraction(0)
    for probability in distribution.probabilities:
        value = _constant_probability(probability)
        if value is None:
            return False
        total += value
    if any(checks_in(value) for value in distribution.values):
        return False
    if distribution.is_relative:
        return total > 0
    if len(distribution.probabilities) == len(distribution.values):
        return total == 1
    return total <= 1


def _is_safe_range(uniform: ast.Uniform) -> bool:
    if checks_in(uniform.low) or checks_in(uniform.high):
        return False
    low, high = range_of(uniform.low), range_of(uniform.high)
    is_never_empty = low.high <= high.low if uniform.includes_high else low.high < high.low
    # An upper bound that wraps could make the range empty after all.
    return is_never_empty and high.high <= uniform.low.type.most + 1


def _has_safe_parameters(draw: ast.TabulatedDraw) -> bool:
    if draw.trials and (checks_in(draw.trials) or range_of(draw.trials).low < 0):
        return False
    parameter = _constant_probability(draw.parameter)
    if parameter is None:
        return False
    return draw.name == "Poisson" or (parameter <= 1 and (parameter > 0 or draw.name == "Binomial"))


def _constant_probability(probability: ast.Quotient | Fraction) -> Fraction | None:
    """The value of a probability, if it is constant, defined and not negative."""
    match probability:
        case Fraction():
            return probability
        case ast.Quotient(ast.Constant(numerator), ast.Constant(denominator)) if numerator >= 0 and denominator > 0:
            return Fraction(numerator, denominator)
    return None


def _values_of(value_type: ast.IntType) -> Range:
    return ANY if value_type.exact else Range(value_type.least, value_type.most)


def _stored_values_of(value_type: ast.IntType) -> Range:
    return Range(value_type.least, value_type.most) if value_type.width else ANY


def _range(expression: ast.Expression, values_of: Callable[[ast.IntType], Range]) -> Range:
    match expression:
        case ast.Constant(value):
            return Range(value, value)
        case ast.Index(_, length):
            return Range(0, length - 1)
        case ast.Lookup(table):
            return Range(min(table.values), max(table.values))
        case ast.Draw(_, holder):
            return values_of(holder)
        case ast.Convert(operand):
            exact = _range(operand, values_of)
        case ast.Operation(symbol) if expression.type != ast.BOOL or symbol in ARITHMETIC:
            exact = _range_before_wrap(expression, values_of)
        case _:
            return values_of(expression.type)
    possible = values_of(expression.type)
    is_unchanged = possible.low <= exact.low and exact.high <= possible.high
    return exact if is_unchanged else possible


def _range_before_wrap(operation: ast.Operation, values_of: Callable[[ast.IntType], Range]) -> Range:
    if operation.type == ast.RATIONAL:
        return ANY
    return combined(operation.operator, [_range(operand, values_of) for operand in operation.operands])


def _power(base: Range, exponent: Range) -> Range:
    """The range of a power.

    A power is monotone between the bases -1, 0 and 1, and over the exponents of one parity. A negative exponent faults.
    """
    least, most = max(exponent.low, 0), max(exponent.high, 0)
    exponents = {least, min(least + 1, most), max(most - 1, least), most}
    bases = {*base, *(turn for turn in (-1, 0, 1) if base.low < turn < base.high)}
    return hull([_single_power(value, times) for value in bases for times in exponents])


def _single_power(base: float, exponent: float) -> Range:
    """A range that holds this power. For an infinite exponent, the range holds every limit of the powers."""
    if abs(base) == inf and exponent != inf:
        value = base ** (exponent and 2 - exponent % 2)
        return Range(value, value)
    if exponent != inf and bits_of_power(Fraction(base), int(exponent)) <= MAX_POWER_BITS:
        return Range(base ** int(exponent), base ** int(exponent))
    if base >= 0:
        limit = inf if base > 1 else int(base == 1)
        return Range(limit, limit) if exponent == inf else Range(min(base, limit), max(base, limit))
    return ANY if base < -1 else Range(base, -base)


def _product(first: float, second: float) -> float:
    """A product of two ends. Zero times infinity is zero here, since an infinite end is never reached."""
    return first * second if first and second else 0
