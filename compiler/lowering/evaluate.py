"""Compiles expressions and distributions to Python functions of a frame.

These closures are the definition. They alone report faults and wraps.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, reduce
from math import inf
from operator import or_
from typing import TypeAlias

from popac.compiler.flow.liveness import reads
from popac.compiler.summary.search import Blocked
from popac.ir import ast
from popac.ir.diagnostics import Diagnostic, LimitError, Place, listed, shortened
from popac.ir.operators import function_of
from popac.ir.popa import ONE

Evaluate: TypeAlias = Callable[[int], int]
Store: TypeAlias = Callable[[int, int], int]
# Values with their positive probabilities; or a range, and None for "equally likely".
Draw: TypeAlias = Callable[[int], tuple[Sequence[int], Sequence[Fraction] | None]]
# The first wrap-around seen at each place. None has the first that exact arithmetic prevented.
Wraps: TypeAlias = dict[Place | None, Diagnostic]

_WAY_OUT = "with `int` variables, or the header line `arithmetic: exact;`, no operator wraps"


class Overflow(LimitError):
    """A value does not fit in the cell of an `int`. Only the runs that get there are lost."""


def evaluator(expression: ast.Expression, wraps: Wraps) -> Evaluate:
    """An array evaluates to its packed bits."""
    match expression:
        case ast.Constant(value):
            return lambda frame: value
        case ast.Load():
            return _load(expression, wraps)
        case ast.Convert(operand):
            return _convert(evaluator(operand, wraps), operand.type, expression, wraps)
        case ast.Operation():
            return _operation(expression, wraps)
        case ast.Index(operand, length, name, place):
            return _locator(evaluator(operand, wraps), length, name, place, 0, 1)
        case ast.Lookup(table, cell):
            values, at = table.values, evaluator(cell, wraps)
            return lambda frame: values[at(frame)]
    assert isinstance(expression, ast.Pack)
    width, ones = expression.type.width, (1 << expression.type.width) - 1
    cells = [(evaluator(cell, wraps), index * width) for index, cell in enumerate(expression.cells)]
    return lambda frame: sum([(cell(frame) & ones) << offset for cell, offset in cells])


def storer(target: ast.Load, wraps: Wraps) -> Store:
    """The function from a frame and a value to the frame after the assignment."""
    offset = target.variable.offset
    if target.subscript is None:
        whole = (1 << target.variable.bits) - 1
        return lambda frame, value: frame ^ ((frame >> offset ^ value) & whole) << offset
    locate, ones = _cell_locator(target, target.subscript, wraps), (1 << target.bits) - 1

    def store(frame: int, value: int) -> int:
        at = locate(frame)
        return frame ^ ((frame >> at ^ value) & ones) << at

    return store


def drawer(distribution: ast.Categorical | ast.Uniform, target: ast.IntType, wraps: Wraps) -> Draw:
    if isinstance(distribution, ast.Uniform):
        return _uniform(distribution, target, wraps)
    values = [evaluator(value, wraps) for value in distribution.values]
    odds = [_probability(probability, wraps) for probability in distribution.probabilities]
    read = reduce(or_, map(reads, distribution.probabilities), 0)

    @cache
    def branches(frame: int) -> tuple[list[Evaluate], list[Fraction]]:
        weights = _completed([probability(frame) for probability in odds], distribution)
        possible = [value for value, weight in zip(values, weights, strict=True) if weight]
        return possible, [ONE if weight == 1 else weight for weight in weights if weight]

    def draw(frame: int) -> tuple[list[int], list[Fraction]]:
        possible, weights = branches(frame & read)
        return [int(value(frame)) for value in possible], weights

    return draw


def _completed(weights: list[Fraction], distribution: ast.Categorical) -> list[Fraction]:
    """The probability of each value."""
    total, place = sum(weights, Fraction(0)), distribution.place
    if distribution.is_relative:
        if not total:
            raise _fault("all the weights are 0", place)
        return [weight / total for weight in weights]
    is_complete = len(weights) == len(distribution.values)
    if total > 1 or (is_complete and total < 1):
        shown = listed(map(str, weights))
        message = f"the probabilities {shown} sum to {total}" if len(weights) > 1 else f"the probability is {shown}"
        hint = "leave out the last one, and its value takes the rest" if total < 1 else None
        raise _fault(f"{message}, which is {'above' if total > 1 else 'below'} 1", place, hint)
    return weights if is_complete else [*weights, 1 - total]


def _fault(message: str, place: Place, hint: str | None = None) -> Blocked:
    return Blocked(Diagnostic(message, place, hint))


def _load(load: ast.Load, wraps: Wraps) -> Evaluate:
    variable = load.variable
    offset, ones, sign = variable.offset, (1 << variable.type.width) - 1, -variable.type.least
    if load.subscript is not None:
        locate = _cell_locator(load, load.subscript, wraps)
        ones, sign = (1 << load.bits) - 1, 0 if load.row_length else sign
        return lambda frame: (frame >> locate(frame) & ones ^ sign) - sign
    if sign and variable.length is None:
        return lambda frame: (frame >> offset & ones ^ sign) - sign
    whole = (1 << variable.bits) - 1
    return lambda frame: frame >> offset & whole


def _cell_locator(load: ast.Load, subscript: ast.Expression, wraps: Wraps) -> Evaluate:
    """The function from a frame to the offset of an array element."""
    own = load.variable
    return _locator(evaluator(subscript, wraps), own.length or 0, own.name, load.place, own.offset, own.type.width)


def _locator(index: Evaluate, length: int, name: str, place: Place, offset: int, width: int) -> Evaluate:
    def locate(frame: int) -> int:
        at = index(frame)
        if not 0 <= at < length:
            raise _fault(
                f"index {at:d} is out of range for `{name}`", place, f"`{name}` has the indices 0 to {length - 1}"
            )
        return offset + at * width

    return locate


def _convert(operand: Evaluate, source: ast.IntType, conversion: ast.Convert, wraps: Wraps) -> Evaluate:
    target, place = conversion.type, conversion.place
    least, most = target.least, target.most
    if source.width and least <= source.least and source.most <= most:
        return operand

    def convert(frame: int) -> int:
        value = operand(frame)
        if least <= value <= most:
            return value
        if target.exact:
            message = f"{shortened(f'{value:d}', 40)} is too large for an `int`, which is stored in {target.width} bits"
            raise Overflow(Diagnostic(message, place, "a type such as `s256` holds more"))
        if place not in wraps:
            message = f"{value:d} becomes {target.wrap(value)} when it is converted from {source} to {target}"
            wraps[place] = Diagnostic(message, place, f"{target} holds {least} to {most}; use a wider type; {_WAY_OUT}")
        return target.wrap(value)

    return convert


def _operation(operation: ast.Operation, wraps: Wraps) -> Evaluate:
    symbol, operands, own, place, _ = operation
    left, *rest = [evaluator(operand, wraps) for operand in operands]
    apply = applier(operation, wraps)
    if not rest:
        return lambda frame: apply(left(frame))
    right = rest[0]
    if symbol == "?:":
        otherwise = rest[1]
        return lambda frame: right(frame) if left(frame) else otherwise(frame)
    if symbol == "&&":
        return lambda frame: 1 if left(frame) and right(frame) else 0
    if symbol == "||":
        return lambda frame: 1 if left(frame) or right(frame) else 0
    if symbol not in "+-*/%" or (own.exact and symbol in "+-*"):
        return lambda frame: apply(left(frame), right(frame))
    least, most = (-inf, inf) if own.exact else (own.least, own.most)

    def compute(frame: int) -> int:
        a, b = left(frame), right(frame)
        try:
            value = apply(a, b)
        except ZeroDivisionError:
            raise _fault(f"division by zero: {a + 0} {symbol} 0", place) from None
        if least <= value <= most:
            return value
        if place not in wraps:
            message = f"{a:d} {symbol} {b:d} wraps around to {own.wrap(value)} in {own}"
            wraps[place] = Diagnostic(message, place, f"an operator works in its wider operand's type; {_WAY_OUT}")
        return own.wrap(value)

    return compute


def applier(operation: ast.Operation, wraps: Wraps) -> Callable[..., int]:
    """The function from its operands to its value before any wrap."""
    apply = function_of(operation.operator, operation.type)
    return _compared_with_wrapping(apply, operation, operation.narrow, wraps) if operation.narrow else apply


def _compared_with_wrapping(
    apply: Callable[..., int], operation: ast.Operation, narrow: ast.IntType, wraps: Wraps
) -> Callable[..., int]:
    """Warns, once for the whole program, if an `int` elsewhere in it has changed what this operation gives."""

    def compare(a: int, b: int) -> int:
        value = apply(a, b)
        if None not in wraps:
            wrapped = apply(narrow.wrap(a), narrow.wrap(b) or b)
            if value != (wrapped := wrapped if operation.type == ast.BOOL else narrow.wrap(wrapped)):
                message = f"this gives {value:d}, since the program has an `int`; in {narrow} it would give {wrapped:d}"
                hint = "say which you mean, with the header line `arithmetic: exact;` or `arithmetic: wrap;`"
                wraps[None] = Diagnostic(message, operation.place, hint)
        return value

    return compare


def _probability(probability: ast.Quotient | Fraction, wraps: Wraps) -> Callable[[int], Fraction]:
    if isinstance(probability, Fraction):
        return lambda frame: probability
    numerator = evaluator(probability.numerator, wraps)
    denominator = probability.denominator and evaluator(probability.denominator, wraps)

    def quotient(frame: int) -> Fraction:
        above, below = numerator(frame) + 0, denominator(frame) + 0 if denominator else 1
        if below == 0:
            raise _fault(f"division by zero in the probability {above} : 0", probability.place)
        if above * below < 0:
            shown = f"{above} : {below}" if denominator else above
            raise _fault(f"the probability {shown} is negative", probability.place)
        return Fraction(above, below)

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
