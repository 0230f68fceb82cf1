"""Compiles expressions and stores to Python functions of a valuation.

These closures define what the language means. Only the closures report faults, wraps and overflows.
"""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import TypeAlias

from popac.ir import ast
from popac.ir.common.diagnostics import Diagnostic, LimitError, Place, shortened
from popac.ir.common.limits import MAX_RUN_TIME_POWER_BITS
from popac.ir.graph import Blocked
from popac.ir.operators import ARITHMETIC, bits_of_power, function_of

# From a valuation to a value. The value of an array is its packed bits.
Evaluate: TypeAlias = Callable[[int], int]
# From a valuation and a value to the next valuation.
Store: TypeAlias = Callable[[int, int], int]

_WAY_OUT = "with `int` variables, or the header line `arithmetic: exact;`, no operator wraps"


class Wraps:
    """The warnings about wrap-arounds that the runs of one query have given."""

    def __init__(self) -> None:
        self.by_place: dict[Place, Diagnostic] = {}  # the first warning at each place
        # The first wrap-around that an `int` elsewhere in the program has prevented.
        self.prevented: Diagnostic | None = None

    def warnings(self) -> list[Diagnostic]:
        if self.prevented:
            return [*self.by_place.values(), self.prevented]
        return list(self.by_place.values())


class Overflow(LimitError):
    """A value does not fit in the cell of an `int`. Only the runs that get there are lost."""


def fault(message: str, place: Place, hint: str | None = None) -> Blocked:
    return Blocked(Diagnostic(message, place, hint))


def evaluator(expression: ast.Expression, wraps: Wraps) -> Evaluate:
    """The function from a valuation to the value of an expression without sugar."""
    match expression:
        case ast.Constant(value):
            return lambda valuation: value
        case ast.Load():
            return _load(expression, wraps)
        case ast.Convert(operand, target, place):
            return converter(evaluator(operand, wraps), operand.type, target, place, wraps)
        case ast.Operation():
            return _operation(expression, wraps)
        case ast.Index():
            return _locator(expression, 0, 1, wraps)
        case ast.Lookup(table, cell):
            values, position = table.values, evaluator(cell, wraps)
            return lambda valuation: values[position(valuation)]
    assert isinstance(expression, ast.Pack)
    width = expression.type.width
    ones = (1 << width) - 1
    cells = [(evaluator(cell, wraps), index * width) for index, cell in enumerate(expression.cells)]
    return lambda valuation: sum([(cell(valuation) & ones) << offset for cell, offset in cells])


def assigner(target: ast.Load, value: Callable[[int, int], int], wraps: Wraps) -> Store:
    """The function that stores `value(valuation, argument)`.

    The target's subscript is evaluated first, as it stands to the left.
    """
    ones = (1 << target.bits) - 1
    if target.subscript is None:
        offset = target.variable.offset
        return lambda valuation, argument: (
            valuation ^ ((valuation >> offset ^ value(valuation, argument)) & ones) << offset
        )
    locate = _cell_locator(target, wraps)

    def store(valuation: int, argument: int) -> int:
        offset = locate(valuation)
        return valuation ^ ((valuation >> offset ^ value(valuation, argument)) & ones) << offset

    return store


def converter(operand: Evaluate, source: ast.IntType, target: ast.IntType, place: Place, wraps: Wraps) -> Evaluate:
    """`operand`, with its value converted: a `uN` or an `sN` wraps, and an `int` overflows."""
    least, most = target.least, target.most
    if source.width and least <= source.least and source.most <= most:
        return operand

    def convert(valuation: int) -> int:
        value = operand(valuation)
        if least <= value <= most:
            return value
        if target.exact:
            raise _overflow(value, target, place)
        wrapped = target.wrap(value)
        if place not in wraps.by_place:
            message = f"{value:d} becomes {wrapped} when it is converted from {source} to {target}"
            hint = f"{target} holds {least} to {most}; use a wider type; {_WAY_OUT}"
            wraps.by_place[place] = Diagnostic(message, place, hint)
        return wrapped

    return convert


def applier(operation: ast.Operation, wraps: Wraps) -> Callable[..., int]:
    """The function from an operation's operands to its value before any wrap."""
    apply = function_of(operation.operator, operation.type)
    if ast.has_variable_exponent(operation):
        return partial(_checked_power, operation.place)
    if operation.narrow:
        return _compared_with_wrapping(apply, operation, operation.narrow, wraps)
    return apply


def _checked_power(place: Place, base: int, exponent: int) -> int:
    if exponent < 0:
        raise fault(f"the exponent is {exponent}, which is negative", place, "for `x ** -n`, write `1 / x ** n`")
    if bits_of_power(base, exponent) > MAX_RUN_TIME_POWER_BITS:
        message = f"with the exponent {exponent}, this power has more than {MAX_RUN_TIME_POWER_BITS:,} bits"
        raise Overflow(Diagnostic(message, place, "cap the exponent with `min`, if the question allows"))
    power: int = base**exponent
    return power


def _overflow(value: int, target: ast.IntType, place: Place) -> Overflow:
    message = f"{shortened(f'{value:d}', 40)} is too large for an `int`, which is stored in {target.width} bits"
    hint = "cap the value with `min`, if the question allows; a fixed-width type would wrap, and change the answer"
    return Overflow(Diagnostic(message, place, hint))


def _load(load: ast.Load, wraps: Wraps) -> Evaluate:
    ones = (1 << load.bits) - 1
    # Flipping the sign bit and then subtracting that bit extends the sign. An array's bits stay as they are.
    sign_bit = -load.type.least if load.length is None else 0
    if load.subscript is not None:
        locate = _cell_locator(load, wraps)
        return lambda valuation: (valuation >> locate(valuation) & ones ^ sign_bit) - sign_bit
    offset = load.variable.offset
    if sign_bit:
        return lambda valuation: (valuation >> offset & ones ^ sign_bit) - sign_bit
    return lambda valuation: valuation >> offset & ones


def _cell_locator(element: ast.Load, wraps: Wraps) -> Evaluate:
    """The function from a valuation to the offset of an array element in that valuation."""
    return _locator(ast.checked_subscript(element), element.variable.offset, element.type.width, wraps)


def _locator(index: ast.Index, start: int, stride: int, wraps: Wraps) -> Evaluate:
    """The function from a valuation to `start + index * stride`."""
    subscript, length, name = evaluator(index.operand, wraps), index.length, index.name

    def locate(valuation: int) -> int:
        position = subscript(valuation)
        if not 0 <= position < length:
            hint = f"`{name}` has the indices 0 to {length - 1}"
            raise fault(f"index {position:d} is out of range for `{name}`", index.place, hint)
        return start + position * stride

    return locate


def _operation(operation: ast.Operation, wraps: Wraps) -> Evaluate:
    symbol = operation.operator
    operands = [evaluator(operand, wraps) for operand in operation.operands]
    if symbol == "?:":
        condition, then, otherwise = operands
        return lambda valuation: then(valuation) if condition(valuation) else otherwise(valuation)
    apply = applier(operation, wraps)
    if len(operands) == 1:
        (only,) = operands
        return lambda valuation: apply(only(valuation))
    left, right = operands
    if symbol == "&&":
        return lambda valuation: 1 if left(valuation) and right(valuation) else 0
    if symbol == "||":
        return lambda valuation: 1 if left(valuation) or right(valuation) else 0
    can_wrap = symbol in ARITHMETIC and not operation.type.exact
    if can_wrap or symbol in ("/", "%"):
        return _checked_arithmetic(operation, apply, left, right, wraps)
    return lambda valuation: apply(left(valuation), right(valuation))


def _checked_arithmetic(
    operation: ast.Operation, apply: Callable[..., int], left: Evaluate, right: Evaluate, wraps: Wraps
) -> Evaluate:
    """An operation that may divide by zero, or wrap."""
    symbol, result_type, place = operation.operator, operation.type, operation.place
    least, most = (-inf, inf) if result_type.exact else (result_type.least, result_type.most)

    def compute(valuation: int) -> int:
        a, b = left(valuation), right(valuation)
        try:
            value = apply(a, b)
        except ZeroDivisionError:
            # The unary plus shows a truth value as a number.
            raise fault(f"division by zero: {+a} {symbol} 0", place) from None
        if least <= value <= most:
            return value
        wrapped = result_type.wrap(value)
        if place not in wraps.by_place:
            message = f"{a:d} {symbol} {b:d} wraps around to {wrapped} in {result_type}"
            hint = f"an operator works in its wider operand's type; {_WAY_OUT}"
            wraps.by_place[place] = Diagnostic(message, place, hint)
        return wrapped

    return compute


def _compared_with_wrapping(
    apply: Callable[..., int], operation: ast.Operation, narrow: ast.IntType, wraps: Wraps
) -> Callable[..., int]:
    """`apply`, with a warning if an `int` elsewhere in the program has changed what this operation gives."""

    def compare(a: int, b: int) -> int:
        value = apply(a, b)
        if wraps.prevented is None:
            wrapped = apply(narrow.wrap(a), narrow.wrap(b) or b)
            if operation.type != ast.BOOL:
                wrapped = narrow.wrap(wrapped)
            if value != wrapped:
                message = f"this gives {value:d}, since the program has an `int`; in {narrow} it would give {wrapped:d}"
                hint = "say which you mean, with the header line `arithmetic: exact;` or `arithmetic: wrap;`"
                wraps.prevented = Diagnostic(message, operation.place, hint)
        return value

    return compare
