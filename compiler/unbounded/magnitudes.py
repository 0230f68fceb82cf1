"""Bounds an expression by a power of linear forms, which ranking functions can bound in turn.

n * n - 3 * k, with n >= 0 and k >= 0    =>    at most 2 * M^2 in size, for M = max(1, n, 3 * k)
"""

from fractions import Fraction
from math import inf
from typing import NamedTuple

from popac.compiler.unbounded.invariants import Invariants
from popac.ir import ast
from popac.ir.linear import Form, scaled

_MOST_EXPONENT = 100_000


class Magnitude(NamedTuple):
    """The size of a value is at most `factor * M ** degree`, where M is the greatest of `floor` and the `forms`."""

    factor: Fraction
    degree: int = 0
    forms: tuple[Form, ...] = ()  # over the cells at the last return
    floor: Fraction = Fraction(1)  # at least 1


def magnitude_of(expression: ast.Expression, invariants: Invariants) -> Magnitude | None:
    """The magnitude of an expression when the entry function returns.

    None if the expression reads something that is neither followed nor bounded.
    """
    final_cut_point, walker = invariants.final_cut_point, invariants.walker
    if final_cut_point not in invariants.zones:
        return None
    low, high = invariants.final_range(expression)
    finite_ends = [abs(Fraction(end)) for end in (low, high) if abs(end) != inf]
    if len(finite_ends) == 2:
        return Magnitude(max(finite_ends))
    zone = invariants.zones[final_cut_point]
    values = [value for _, value in walker.evaluator.cases(expression, walker.knowledge_at(final_cut_point, zone))]
    if values and all(symbol <= zone.symbols for value in values for symbol in value):
        sides = [scaled(value, sign) for value in values for sign, end in ((1, high), (-1, -low)) if end == inf]
        return Magnitude(Fraction(1), 1, _distinct(sides), max([Fraction(1), *finite_ends]))
    if isinstance(expression, ast.Convert):
        return magnitude_of(expression.operand, invariants)
    if not isinstance(expression, ast.Operation):
        return None
    # A quotient is no greater than its dividend, and a remainder is no greater than its divisor.
    symbol, operands = expression.operator, expression.operands
    operands = {"/": operands[:1], "**": operands[:1], "%": operands[1:], "?:": operands[1:]}.get(symbol, operands)
    parts = [part for operand in operands if (part := magnitude_of(operand, invariants))]
    if len(parts) < len(operands):
        return None
    if symbol == "**":
        exponent = max(invariants.final_range(expression.operands[1]).high, 0)
        if exponent > _MOST_EXPONENT:
            return None
        # A smaller exponent gives no more, since the factor and M are at least 1.
        factor = max(parts[0].factor, Fraction(1))
        return parts[0]._replace(factor=factor ** int(exponent), degree=parts[0].degree * int(exponent))
    forms, floor = _distinct([form for part in parts for form in part.forms]), max(part.floor for part in parts)
    if symbol == "*":
        left, right = parts
        return Magnitude(left.factor * right.factor, left.degree + right.degree, forms, floor)
    return Magnitude(
        sum((part.factor for part in parts), Fraction(0)), max(part.degree for part in parts), forms, floor
    )


def _distinct(forms: list[Form]) -> tuple[Form, ...]:
    return tuple([form for index, form in enumerate(forms) if form not in forms[:index]])
