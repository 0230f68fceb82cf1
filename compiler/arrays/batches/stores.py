"""Compiles assignments and draws to functions that change lanes."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from popac.compiler.arrays.batches.expressions import ALL, Expressions, Number
from popac.compiler.arrays.batches.lanes import LARGEST_CELL, Lanes, Numbers, Truths, require_small
from popac.compiler.execute.draws import TAIL
from popac.compiler.execute.python_source import GiveUp
from popac.ir import ast

Effect: TypeAlias = Callable[[Lanes], None]

# Where `Lanes.arrays` has the outcome that each lane has just drawn. No variable has a negative offset.
OUTCOME = -1


def effect_of(action: ast.Assign | ast.Skip, expressions: Expressions) -> Effect:
    if isinstance(action, ast.Skip):
        checks = [expressions.number(expression).of for expression in action.evaluated]

        def check(lanes: Lanes) -> None:
            for evaluate in checks:
                evaluate(lanes, ALL)

        return check
    target, value = action.target, action.value
    if isinstance(value, ast.Distribution):
        return _scalar_store(target, _drawn(value, target.type, expressions), expressions)
    if target.length is None:
        return _scalar_store(target, expressions.number(value), expressions)
    return _array_store(target, value, expressions)


def _stored(number: Number, lanes: Lanes) -> Numbers:
    values = number.of(lanes, ALL)
    if number.largest > LARGEST_CELL:
        require_small(values)
    return lanes.filled(values)


def _scalar_store(target: ast.Load, value: Number, expressions: Expressions) -> Effect:
    variable = target.variable

    def replace(lanes: Lanes) -> None:
        lanes.arrays[variable.offset] = _stored(value, lanes)

    if target.subscript is None:
        return replace
    position = expressions.index(ast.checked_subscript(target)).of

    def store_element(lanes: Lanes) -> None:
        positions = position(lanes, ALL)
        lanes.of(variable)[positions, np.arange(lanes.size)] = _stored(value, lanes)

    return store_element


def _array_store(target: ast.Load, value: ast.Expression, expressions: Expressions) -> Effect:
    cells_of_target, rows_of_value = _cells_of(target, expressions), _rows(value, target, expressions)

    def store(lanes: Lanes) -> None:
        cells = cells_of_target(lanes)
        lanes.of(target.variable)[cells] = rows_of_value(lanes)

    return store


def _cells_of(array: ast.Load, expressions: Expressions) -> Callable[[Lanes], tuple[Numbers, Numbers]]:
    """The function that gives the index of a whole array, or of a row, in the matrix of its variable."""
    elements = np.arange(array.length or 0)[:, np.newaxis]
    if array.subscript is None:
        return lambda lanes: (elements, np.arange(lanes.size))
    first = expressions.index(ast.checked_subscript(array)).of
    return lambda lanes: (elements + first(lanes, ALL), np.arange(lanes.size))


def _rows(value: ast.Expression, target: ast.Load, expressions: Expressions) -> Callable[[Lanes], Numbers]:
    """The function that gives the value of an array, as a new matrix."""
    if isinstance(value, ast.Load):
        variable, cells = value.variable, _cells_of(value, expressions)
        return lambda lanes: lanes.of(variable)[cells(lanes)]
    if isinstance(value, ast.Constant):
        offsets = range(0, target.bits, target.type.width)
        constants = [ast.Constant(target.type.wrap(value.value >> offset), target.type) for offset in offsets]
        value = ast.Pack(tuple(constants), target.type)
    if not isinstance(value, ast.Pack):
        raise GiveUp
    numbers = [expressions.number(cell) for cell in value.cells]
    return lambda lanes: np.stack([_stored(number, lanes) for number in numbers])


def _drawn(distribution: ast.Distribution, target: ast.IntType, expressions: Expressions) -> Number:
    """The value of each lane's outcome. No outcome is larger than a cell."""
    if isinstance(distribution, ast.Categorical):
        return _chosen(distribution, expressions)

    def outcomes(lanes: Lanes, active: Truths) -> Numbers:
        drawn = lanes.arrays[OUTCOME]
        if isinstance(distribution, ast.TabulatedDraw) and not distribution.keeps_tail and (drawn == TAIL).any():
            raise GiveUp
        return drawn

    return expressions.converted(Number(outcomes, LARGEST_CELL), target, distribution.place)


def _chosen(choice: ast.Categorical, expressions: Expressions) -> Number:
    constants = [value.value for value in choice.values if isinstance(value, ast.Constant)]
    if len(constants) == len(choice.values) and max(map(abs, constants)) <= LARGEST_CELL:
        table = np.array(constants, np.int64)
        return Number(lambda lanes, active: table[lanes.arrays[OUTCOME]], LARGEST_CELL)
    numbers = [expressions.number(value) for value in choice.values]

    def choose(lanes: Lanes, active: Truths) -> Numbers:
        values = np.zeros(lanes.size, np.int64)
        for outcome, number in enumerate(numbers):
            is_chosen = lanes.arrays[OUTCOME] == outcome
            values = np.where(is_chosen, number.of(lanes, is_chosen), values)
        return values

    return Number(choose, max(number.largest for number in numbers))
