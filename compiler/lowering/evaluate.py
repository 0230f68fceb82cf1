"""Compiles expressions and distributions to Python functions of a frame.

These are closures, not generated source, so no name from a program is ever read as Python.
"""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from popac.compiler.summary.search import Blocked
from popac.ir import ast
from popac.ir.diagnostics import Diagnostic, Place, listed
from popac.ir.popa import ONE

Evaluate: TypeAlias = Callable[[int], int]
Store: TypeAlias = Callable[[int, int], int]
# Values with their positive probabilities; or a range, and None for "equally likely".
Draw: TypeAlias = Callable[[int], tuple[Sequence[int], Sequence[Fraction] | None]]
# The first wrap-around seen at each place.
Wraps: TypeAlias = dict[Place, Diagnostic]

_TOTAL: dict[str, Callable[[int, int], int]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "min": min,
    "max": max,
}
_WRAPPING: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a // b if (a < 0) == (b < 0) else -(-a // b),
    "%": operator.mod,
}


def evaluator(expression: ast.Expression, wraps: Wraps) -> Evaluate:
    """A whole array evaluates to its packed bits."""
    if isinstance(expression, ast.Constant):
        value = expression.value
        return lambda frame: value
    if isinstance(expression, ast.Load):
        return _load(expression, wraps)
    if isinstance(expression, ast.Convert):
        return _convert(evaluator(expression.operand, wraps), expression.operand.type, expression, wraps)
    left = evaluator(expression.operands[0], wraps)
    if expression.operator == "!":
        return lambda frame: not left(frame)
    right = evaluator(expression.operands[1], wraps)
    if expression.operator == "&&":
        return lambda frame: 1 if left(frame) and right(frame) else 0
    if expression.operator == "||":
        return lambda frame: 1 if left(frame) or right(frame) else 0
    if apply := _TOTAL.get(expression.operator):
        return lambda frame: apply(left(frame), right(frame))
    return _arithmetic(expression, left, right, wraps)


def storer(target: ast.Load, wraps: Wraps) -> Store:
    """The function from a frame and a value to the frame after the assignment."""
    offset = target.variable.offset
    if target.subscript is None:
        whole = (1 << target.variable.bits) - 1
        return lambda frame, value: frame ^ ((frame >> offset ^ value) & whole) << offset
    locate, ones = _locator(target, target.subscript, wraps), (1 << target.type.width) - 1

    def store(frame: int, value: int) -> int:
        at = locate(frame)
        return frame ^ ((frame >> at ^ value) & ones) << at

    return store


def drawer(distribution: ast.Categorical | ast.Uniform, target: ast.IntType, wraps: Wraps) -> Draw:
    if isinstance(distribution, ast.Uniform):
        return _uniform(distribution, target, wraps)
    values = [evaluator(value, wraps) for value in distribution.values]
    quotients = [_quotient(probability, wraps) for probability in distribution.probabilities]

    @cache
    def branches(odds: tuple[tuple[int, int], ...]) -> tuple[list[Evaluate], list[Fraction]]:
        weights = [Fraction(*pair) for pair in odds]
        total = sum(weights, Fraction(0))
        if total > 1:
            shown = listed(map(str, weights))
            message = f"the probabilities {shown} sum to {total}" if len(odds) > 1 else f"the probability is {shown}"
            raise _fault(f"{message}, which is above 1", distribution.place)
        weights.append(1 - total)
        possible = [value for value, weight in zip(values, weights, strict=True) if weight]
        return possible, [ONE if weight == 1 else weight for weight in weights if weight]

    def draw(frame: int) -> tuple[list[int], list[Fraction]]:
        possible, weights = branches(tuple([quotient(frame) for quotient in quotients]))
        return [int(value(frame)) for value in possible], weights

    return draw


def _fault(message: str, place: Place, hint: str | None = None) -> Blocked:
    return Blocked(Diagnostic(message, place, hint))


def _load(load: ast.Load, wraps: Wraps) -> Evaluate:
    variable = load.variable
    offset, ones, sign = variable.offset, (1 << variable.type.width) - 1, -variable.type.least
    if load.subscript is not None:
        locate = _locator(load, load.subscript, wraps)
        return lambda frame: (frame >> locate(frame) & ones ^ sign) - sign
    if sign and variable.length is None:
        return lambda frame: (frame >> offset & ones ^ sign) - sign
    whole = (1 << variable.bits) - 1
    return lambda frame: frame >> offset & whole


def _locator(load: ast.Load, subscript: ast.Expression, wraps: Wraps) -> Evaluate:
    """The function from a frame to the offset of an array element."""
    variable, index = load.variable, evaluator(subscript, wraps)
    offset, width, length = variable.offset, variable.type.width, variable.length or 0

    def locate(frame: int) -> int:
        at = index(frame)
        if not 0 <= at < length:
            hint = f"`{variable.name}` has the indices 0 to {length - 1}"
            raise _fault(f"index {at:d} is out of range for `{variable.name}`", load.place, hint)
        return offset + at * width

    return locate


def _convert(operand: Evaluate, source: ast.IntType, conversion: ast.Convert, wraps: Wraps) -> Evaluate:
    target, place = conversion.type, conversion.place
    least, most = target.least, target.most
    if least <= source.least and source.most <= most:
        return operand

    def convert(frame: int) -> int:
        value = operand(frame)
        if least <= value <= most:
            return value
        if place not in wraps:
            message = f"{value:d} becomes {target.wrap(value)} when it is converted from {source} to {target}"
            wraps[place] = Diagnostic(message, place, f"{target} holds {least} to {most}; use a wider type")
        return target.wrap(value)

    return convert


def _arithmetic(operation: ast.Operation, left: Evaluate, right: Evaluate, wraps: Wraps) -> Evaluate:
    symbol, _, own, place = operation
    apply, least, most = _WRAPPING[symbol], own.least, own.most

    def compute(frame: int) -> int:
        a, b = left(frame), right(frame)
        try:
            value = apply(a, b)
        except ZeroDivisionError:
            raise _fault(f"division by zero: {a:d} {symbol} 0", place) from None
        if least <= value <= most:
            return value
        if place not in wraps:
            message = f"{a:d} {symbol} {b:d} wraps around to {own.wrap(value)} in {own}"
            hint = "an operator works in its wider operand's type; widen one of them"
            wraps[place] = Diagnostic(message, place, hint)
        return own.wrap(value)

    return compute


def _quotient(probability: ast.Quotient | Fraction, wraps: Wraps) -> Callable[[int], tuple[int, int]]:
    if isinstance(probability, Fraction):
        pair = probability.as_integer_ratio()
        return lambda frame: pair
    numerator, denominator = evaluator(probability.numerator, wraps), evaluator(probability.denominator, wraps)

    def quotient(frame: int) -> tuple[int, int]:
        above, below = numerator(frame), denominator(frame)
        if below == 0:
            raise _fault(f"division by zero in the probability {above:d} : 0", probability.place)
        if above * below < 0:
            raise _fault(f"the probability {above:d} : {below:d} is negative", probability.place)
        return above, below

    return quotient


def _uniform(uniform: ast.Uniform, target: ast.IntType, wraps: Wraps) -> Draw:
    low, high = evaluator(uniform.low, wraps), evaluator(uniform.high, wraps)
    fitted = _convert(high, uniform.high.type, ast.Convert(uniform.high, target, uniform.place), wraps)
    past = target.most + 1

    def draw(frame: int) -> tuple[range, None]:
        start = int(low(frame))
        bound = past if not uniform.includes_high and high(frame) == past else int(fitted(frame))
        stop = bound + uniform.includes_high
        if start >= stop:
            message = f"{'uniform' if uniform.includes_high else 'Uniform'}({start}, {bound}) is an empty range"
            raise _fault(message, uniform.place, "`uniform(a, b)` includes b, and `Uniform(a, b)` stops at b - 1")
        return range(start, stop), None

    return draw
