"""Solves (I - J) x = b for a non-negative sparse J. Nothing here is trusted: it only guides the guesses.

While the spectral radius of J is below 1, I - J is an M-matrix. Elimination then needs no pivoting and meets only
positive pivots, so one plain implementation serves both arithmetics. SciPy takes over where it repays its import.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence

from popac.solver.numeric.arithmetic import FLOAT_BITS, Arithmetic, Real
from popac.solver.numeric.jacobian import Factorize, Jacobian, Solve, Unsolved

# Multiplications in one elimination. Above this, a dozen of them take longer than importing SciPy.
_MOST_WORK_IN_PYTHON = 200_000
_MOST_WORK_IN_MPMATH = 50_000_000
_MOST_VARIABLES_IN_PYTHON = 5000
_SMALL = 8
# Under this pivot, float64 has too few digits left to guide a finer arithmetic.
_LEAST_GUIDING_PIVOT = 1e-11
# Nor can float64 correct a value that is this far below the largest value in its block.
_RANGE_OF_A_GUIDE = 1e-280


def methods(pattern: Sequence[set[int]], arithmetic: Arithmetic, start: Sequence[Real]) -> Iterator[Factorize]:
    """Ways to factorise Jacobians with this sparsity pattern, the cheapest first. Newton begins at `start`."""
    size, is_float = len(pattern), arithmetic.bits == FLOAT_BITS
    if size <= _SMALL:
        yield _eliminator(range(size), 0)
        return
    is_steep = not is_float and min(start) < max(start) * _RANGE_OF_A_GUIDE
    if is_steep and (order := elimination_order(pattern, _MOST_WORK_IN_MPMATH)):
        yield _eliminator(order, 0)
        return
    order = elimination_order(pattern, _MOST_WORK_IN_PYTHON) if size <= _MOST_VARIABLES_IN_PYTHON else None
    if order is not None:
        in_floats = [_eliminator(order, 0 if is_float else _LEAST_GUIDING_PIVOT)]
    else:
        from popac.solver.numeric import sparse

        in_floats = sparse.methods(size)
    if is_float:
        yield from in_floats
        return
    yield from map(_guided, in_floats)
    # For a steep block, this order was sought above and not found.
    if order is None and not is_steep:
        order = elimination_order(pattern, _MOST_WORK_IN_MPMATH)
    if order:
        yield _eliminator(order, 0)


def _eliminator(order: Sequence[int], least_pivot: float) -> Factorize:
    return lambda jacobian: eliminate(jacobian, order, least_pivot)


def _guided(factorize: Factorize) -> Factorize:
    """A method that corrects high-precision residuals with a float64 factorisation. Each step gains some 40 bits."""

    def guided(jacobian: Jacobian) -> Solve:
        solve = factorize([{column: float(value) for column, value in row.items()} for row in jacobian])

        def scaled(vector: list[Real]) -> list[Real]:
            scale = max(map(abs, vector)) or 1.0
            return [value * scale for value in solve([float(value / scale) for value in vector])]

        return scaled

    return guided


def elimination_order(pattern: Sequence[set[int]], most_work: int) -> list[int] | None:
    """Markowitz's order, which takes the cheapest variable next. None if elimination would take over `most_work`."""
    rows = [row - {variable} for variable, row in enumerate(pattern)]
    columns: list[set[int]] = [set() for _ in rows]
    for variable, row in enumerate(rows):
        for used in row:
            columns[used].add(variable)
    queue = sorted((len(rows[variable]) * len(columns[variable]), variable) for variable in range(len(rows)))
    order = []
    while queue:
        listed_cost, variable = heapq.heappop(queue)
        row, column = rows[variable], columns[variable]
        if len(row) * len(column) > listed_cost:
            heapq.heappush(queue, (len(row) * len(column), variable))
            continue
        most_work -= len(row) * len(column)
        if most_work < 0:
            return None
        order.append(variable)
        for user in column:
            rows[user] |= row
            rows[user] -= {variable, user}
        for used in row:
            columns[used] |= column
            columns[used] -= {variable, used}
    return order


def eliminate(
    jacobian: Jacobian, order: Sequence[int], least_pivot: float, watch: Callable[[Real], None] | None = None
) -> Solve:
    """A solver, made by substituting each variable in turn into the rows that remain. This consumes `jacobian`.

    Elimination works on fractions too. `watch` then sees the numbers as they grow.
    """
    users: list[list[int]] = [[] for _ in jacobian]
    for variable, row in enumerate(jacobian):
        for column in row:
            users[column].append(variable)
    remains = [True] * len(jacobian)
    steps = []
    for variable in order:
        remains[variable] = False
        pivot = 1 - jacobian[variable].pop(variable, 0)
        if not pivot > least_pivot:
            raise Unsolved
        entries = [(column, value / pivot) for column, value in jacobian[variable].items()]
        if watch:
            for value in (pivot, *(value for _, value in entries)):
                watch(value)
        weights = []
        for user in users[variable]:
            if remains[user]:
                row = jacobian[user]
                weight = row.pop(variable)
                weights.append((user, weight))
                for column, value in entries:
                    if column in row:
                        row[column] += weight * value
                    else:
                        row[column] = weight * value
                        users[column].append(user)
        steps.append((variable, pivot, entries, weights))

    def solve(vector: list[Real]) -> list[Real]:
        x = list(vector)
        for variable, pivot, _, weights in steps:
            value = x[variable] = x[variable] / pivot
            if watch:
                watch(value)
            for user, weight in weights:
                x[user] += weight * value
        for variable, _, entries, _ in reversed(steps):
            value = x[variable]
            for column, weight in entries:
                value += weight * x[column]
            x[variable] = value
            if watch:
                watch(value)
        return x

    return solve
