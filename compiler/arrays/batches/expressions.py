"""Compiles expressions to functions of lanes.

The functions compute in int64, and know a bound on the size of each value, so nothing overflows unseen. They report
nothing: where a lane would fault, or give a warning that is new, they give up, and the closures run the batch instead.
Each function is told which lanes are *active*. The other lanes stand behind a lazy operator, and their values mean
nothing.
"""

import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from popac.compiler.arrays.batches.lanes import LARGEST_CELL, Lanes, Numbers, Truths, cells_in, greatest_size, groups_by
from popac.compiler.execute.closures import Overflow, Wraps, evaluator
from popac.compiler.execute.python_source import GiveUp
from popac.compiler.flow.liveness import reads
from popac.ir import ast
from popac.ir.common.diagnostics import Place
from popac.ir.operators import ARITHMETIC, COMPARISONS, FUNCTIONS

Test: TypeAlias = Callable[[Lanes, Truths], Truths]
ALL: Truths = np.array(True)

_LARGEST = 1 << 62


class Number(NamedTuple):
    """A compiled expression. `of` gives a value for each lane, or one value for all lanes."""

    of: Callable[[Lanes, Truths], Numbers]
    largest: int  # a bound on the absolute value, on every lane


def _truncated(a: Numbers, b: Numbers) -> Numbers:
    quotient, remainder = np.divmod(a, b)
    rounded: Numbers = quotient + ((quotient < 0) & (remainder != 0))
    return rounded


# For each operator, its function, and a bound on the size of its result from bounds on its operands.
_BINARY: dict[str, tuple[Callable[[Numbers, Numbers], Numbers], Callable[[int, int], int]]] = {
    "+": (np.add, operator.add),
    "-": (np.subtract, operator.add),
    "*": (np.multiply, operator.mul),
    "/": (_truncated, lambda a, b: a),
    "%": (np.mod, lambda a, b: b),
    "min": (np.minimum, max),
    "max": (np.maximum, max),
}


class Expressions:
    def __init__(self, variables: Sequence[ast.Variable], wraps: Wraps) -> None:
        self._variables = variables
        self._wraps = wraps

    def test(self, expression: ast.Expression) -> Test:
        if _is_a_test(expression) and _has_plain_operands(expression):
            assert isinstance(expression, ast.Operation)
            return self._comparison_or_connective(expression)
        value = self.number(expression).of
        return lambda lanes, active: value(lanes, active) != 0

    def number(self, expression: ast.Expression) -> Number:
        if not _has_plain_operands(expression):
            return self._by_closures(expression)
        match expression:
            case ast.Constant(value) if abs(value) <= _LARGEST:
                constant = np.array(value, np.int64)
                return Number(lambda lanes, active: constant, abs(value))
            case ast.Load():
                return self._load(expression)
            case ast.Convert(operand, target, place):
                return self.converted(self.number(operand), target, place)
            case ast.Index():
                return self.index(expression)
            case ast.Lookup(table, cell) if (largest := max(map(abs, table.values))) <= _LARGEST:
                values, position = np.array(table.values, np.int64), self.number(cell).of
                return Number(lambda lanes, active: values.take(position(lanes, active), mode="clip"), largest)
            case ast.Operation():
                return self._operation(expression)
        return self._by_closures(expression)

    def index(self, index: ast.Index) -> Number:
        """A compiled subscript. Its value is in range on every lane, active or not."""
        subscript, length = self.number(index.operand).of, index.length

        def checked(lanes: Lanes, active: Truths) -> Numbers:
            positions = subscript(lanes, active)
            if positions.min() >= 0 and positions.max() < length:
                return positions
            is_outside = (positions < 0) | (positions >= length)
            _give_up_if(is_outside & active)
            return np.where(is_outside, 0, positions)

        return Number(checked, length)

    def converted(self, number: Number, target: ast.IntType, place: Place) -> Number:
        if target.exact or (target.least <= -number.largest and number.largest <= target.most):
            return number  # An `int` holds all that int64 does.
        least, most, wraps = max(target.least, -_LARGEST), min(target.most, _LARGEST), self._wraps

        def convert(lanes: Lanes, active: Truths) -> Numbers:
            values = number.of(lanes, active)
            if least <= values.min() and values.max() <= most:
                return values
            if 1 << target.width > LARGEST_CELL:
                raise GiveUp
            wrapped = ((values - least) & ((1 << target.width) - 1)) + least
            if place not in wraps.by_place:
                _give_up_if((wrapped != values) & active)
            return wrapped

        return Number(convert, max(most, -least))

    def _load(self, load: ast.Load) -> Number:
        variable, largest = load.variable, min(1 << load.type.width, LARGEST_CELL)
        if load.subscript is None:
            return Number(lambda lanes, active: lanes.of(variable), largest)
        position = self.index(ast.checked_subscript(load)).of
        # Indexing by arrays makes a copy, so a later store into the array does not change the value.
        return Number(lambda lanes, active: lanes.of(variable)[position(lanes, active), np.arange(lanes.size)], largest)

    def _comparison_or_connective(self, operation: ast.Operation) -> Test:
        symbol = operation.operator
        if symbol in COMPARISONS:
            compare = FUNCTIONS[symbol]
            left, right = (self.number(operand).of for operand in operation.operands)
            return lambda lanes, active: compare(left(lanes, active), right(lanes, active))
        first, *others = map(self.test, operation.operands)
        if symbol == "!":
            return lambda lanes, active: ~first(lanes, active)
        (second,) = others

        def both(lanes: Lanes, active: Truths) -> Truths:
            holds = first(lanes, active)
            return holds & second(lanes, active & holds)

        def either(lanes: Lanes, active: Truths) -> Truths:
            holds = first(lanes, active)
            return holds | second(lanes, active & ~holds)

        return both if symbol == "&&" else either

    def _operation(self, operation: ast.Operation) -> Number:
        symbol = operation.operator
        if _is_a_test(operation):
            holds = self.test(operation)
            return Number(lambda lanes, active: holds(lanes, active).astype(np.int64), 1)
        if symbol == "?:":
            return self._conditional(*operation.operands)
        if symbol == "abs":
            operand = self.number(operation.operands[0])
            return Number(lambda lanes, active: np.abs(operand.of(lanes, active)), operand.largest)
        if symbol not in _BINARY:
            return self._by_closures(operation)
        left, right = map(self.number, operation.operands)
        result = _binary(symbol, left, _nonzero(right) if symbol in ("/", "%") else right)
        return self.converted(result, operation.type, operation.place) if symbol in ARITHMETIC else result

    def _conditional(self, condition: ast.Expression, then: ast.Expression, otherwise: ast.Expression) -> Number:
        test, first, second = self.test(condition), self.number(then), self.number(otherwise)

        def choose(lanes: Lanes, active: Truths) -> Numbers:
            holds = test(lanes, active)
            return np.where(holds, first.of(lanes, active & holds), second.of(lanes, active & ~holds))

        return Number(choose, max(first.largest, second.largest))

    def _by_closures(self, expression: ast.Expression) -> Number:
        """An expression that has no arithmetic on arrays. The closures evaluate it once for each distinct input."""
        evaluate, cells = evaluator(expression, self._wraps), cells_in(reads(expression), self._variables)

        def values(lanes: Lanes, active: Truths) -> Numbers:
            is_active = lanes.filled(active.astype(np.int64))
            examples, group_of_lane = groups_by([is_active, *map(lanes.row, cells)], lanes.size)
            inputs = zip(lanes.valuations(examples, cells), is_active[examples].tolist(), strict=True)
            try:
                results = [evaluate(valuation) if is_needed else 0 for valuation, is_needed in inputs]
            except Overflow:
                raise GiveUp from None
            if any(abs(result) > LARGEST_CELL or result != int(result) for result in results):
                raise GiveUp
            return np.array(results, np.int64)[group_of_lane]

        return Number(values, LARGEST_CELL)


def _is_a_test(expression: ast.Expression) -> bool:
    return isinstance(expression, ast.Operation) and expression.operator in (*COMPARISONS, "!", "&&", "||")


def _has_plain_operands(expression: ast.Expression) -> bool:
    """Whether an operation and its operands are scalar integers, and no warning about `narrow` can be due."""
    if isinstance(expression, ast.Operation) and expression.narrow:
        return False
    for node in (expression, *ast.parts_of(expression)):
        assert isinstance(node, ast.Expression)
        if node.type == ast.RATIONAL or isinstance(node, ast.Pack) or (isinstance(node, ast.Load) and node.length):
            return False
    return True


def _binary(symbol: str, left: Number, right: Number) -> Number:
    apply, bound = _BINARY[symbol]
    largest = bound(left.largest, right.largest)
    if largest <= _LARGEST:
        return Number(lambda lanes, active: apply(left.of(lanes, active), right.of(lanes, active)), largest)

    def checked(lanes: Lanes, active: Truths) -> Numbers:
        a, b = left.of(lanes, active), right.of(lanes, active)
        if bound(greatest_size(a), greatest_size(b)) > _LARGEST:
            raise GiveUp
        return apply(a, b)

    return Number(checked, _LARGEST)


def _nonzero(divisor: Number) -> Number:
    def checked(lanes: Lanes, active: Truths) -> Numbers:
        values = divisor.of(lanes, active)
        if values.all():
            return values
        _give_up_if((values == 0) & active)
        return np.where(values == 0, 1, values)

    return Number(checked, max(divisor.largest, 1))


def _give_up_if(is_in_trouble: Truths) -> None:
    if is_in_trouble.any():
        raise GiveUp
