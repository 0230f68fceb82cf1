"""Approximates the least solution of a quadratic system in float64. Nothing here is trusted.

A level without cycles is simply evaluated. The cycles of a level are solved together, by Newton's method from below.
"""

from collections.abc import Callable
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from popac.ir.bulk import Indices, Quotients
from popac.ir.common.limits import Monitor
from popac.solver.bulk.blocks import BlockSolver, Floats
from popac.solver.bulk.ordering import levels_of

_LARGEST_DENSE_BLOCK = 150
# One step of Newton's method on a large block costs as much as a hundred evaluations. So evaluations come first.
_EVALUATIONS_BEFORE_NEWTON = 80
_MOST_STEPS = 60
_GOOD_GAIN = 20  # A factorisation is kept while each step divides the error by this.
_ROUNDING, _NEARLY_ROUNDING = 2.0**-51, 2.0**-44
_TINY = 1e-290


class FloatTerms(NamedTuple):
    """Terms in floats. Each term adds `weight * x[left] * x[right]` to its target.

    The index past the last variable stands for the number 1.
    """

    targets: Indices
    weights: Floats
    lefts: Indices
    rights: Indices

    def sums(self, x: Floats, size: int) -> Floats:
        """The right side of each equation."""
        return np.bincount(self.targets, self.weights * x[self.lefts] * x[self.rights], size).astype(
            np.float64, copy=False
        )


class LeastSolution(NamedTuple):
    values: Floats
    order: NDArray[np.intp]  # the variables by levels


def least_solution(size: int, terms: FloatTerms, quotients: Quotients | None, monitor: Monitor) -> LeastSolution:
    """The least solution in float64. Raises ArithmeticError if some cycle seems to have no finite solution."""
    order, block_ends, is_cyclic = levels_of(size, *_inputs_and_readers(size, terms, quotients), monitor)
    position = np.full(size + 1, size, np.intc)
    position[order] = np.arange(size)
    blocks = np.arange(len(block_ends), dtype=np.min_scalar_type(len(block_ends)))
    targets = position[terms.targets]
    block_of_term = np.repeat(blocks, np.diff(block_ends, prepend=0))[targets]
    by_block = np.argsort(block_of_term, kind="stable")
    targets, weights = targets[by_block], terms.weights[by_block]
    lefts, rights = position[terms.lefts[by_block]], position[terms.rights[by_block]]
    term_ends = np.cumsum(np.bincount(block_of_term, minlength=len(block_ends))).tolist()
    # The quotients are few. They are taken from the end of this list, so the first in the order stands last.
    columns = [position[column].tolist() for column in quotients or ()]
    divisions = sorted(zip(*columns, strict=True), key=lambda division: -division[-1])
    x = np.zeros(size + 1)
    x[size] = 1
    ranges = zip(pairwise([0, *block_ends]), pairwise([0, *term_ends]), is_cyclic, strict=True)
    for (start, stop), (first_term, term_end), has_cycles in ranges:
        in_block = slice(first_term, term_end)
        block = FloatTerms(targets[in_block] - start, weights[in_block], lefts[in_block], rights[in_block])
        if has_cycles:
            x[start:stop] = _newton(_with_inputs_folded(block, x, start, stop), stop - start, monitor)
        else:
            x[start:stop] = block.sums(x, stop - start)
        while divisions and divisions[-1][-1] < stop:
            numerator, denominator, target = divisions.pop()
            x[target] = x[numerator] / x[denominator]
        monitor.check()
    return LeastSolution(x[position[:size]], order)


def _inputs_and_readers(size: int, terms: FloatTerms, quotients: Quotients | None) -> tuple[Indices, Indices]:
    uses = [(factors[factors < size], terms.targets[factors < size]) for factors in (terms.lefts, terms.rights)]
    if quotients:
        uses += [(quotients.numerators, quotients.targets), (quotients.denominators, quotients.targets)]
    return np.concatenate([inputs for inputs, _ in uses]), np.concatenate([readers for _, readers in uses])


def _with_inputs_folded(block: FloatTerms, x: Floats, start: int, stop: int) -> FloatTerms:
    """The terms of a block over its own variables. The values of earlier variables go into the weights."""
    weights, factors = block.weights, []
    for indices in (block.lefts, block.rights):
        is_inside = (start <= indices) & (indices < stop)
        weights = weights * np.where(is_inside, 1.0, x[indices])
        factors.append(np.where(is_inside, indices - start, stop - start))
    return FloatTerms(block.targets, weights, *factors)


def _newton(terms: FloatTerms, size: int, monitor: Monitor) -> Floats:
    x = np.zeros(size + 1)
    x[size] = 1
    is_linear = not ((terms.lefts < size) & (terms.rights < size)).any()
    if is_linear:
        return _linear_solver(terms, x, monitor)(terms.sums(x, size))
    if size > _LARGEST_DENSE_BLOCK:
        for _ in range(_EVALUATIONS_BEFORE_NEWTON):
            x[:size] = terms.sums(x, size)
            monitor.check()
    solve, previous_error, previous_relative_error = None, inf, inf
    for _ in range(_MOST_STEPS):
        image = terms.sums(x, size)
        residuals = image - x[:size]
        error = float(np.abs(residuals).max() / (image.max() + _TINY))
        # The rarest variables are the last to get their digits.
        relative_error = float((np.abs(residuals) / (image + _TINY)).max())
        has_stalled = error < _NEARLY_ROUNDING and 2 * relative_error > previous_relative_error
        if relative_error < _ROUNDING or has_stalled:
            return x[:size]
        if solve is None or (error > _NEARLY_ROUNDING and _GOOD_GAIN * error > previous_error):
            solve = _linear_solver(terms, x, monitor)
        x[:size] = np.maximum(x[:size] + solve(residuals), 0)
        previous_error, previous_relative_error = error, relative_error
    raise ArithmeticError


def _linear_solver(terms: FloatTerms, x: Floats, monitor: Monitor) -> Callable[[Floats], Floats]:
    """The function from b to the y with `y = J y + b`, where J is the Jacobian at x."""
    size = len(x) - 1
    rows, columns = np.tile(terms.targets, 2), np.concatenate([terms.lefts, terms.rights])
    entries = np.concatenate([terms.weights * x[terms.rights], terms.weights * x[terms.lefts]])
    is_variable = columns < size
    rows, columns, entries = rows[is_variable], columns[is_variable], entries[is_variable]
    if size > _LARGEST_DENSE_BLOCK:
        return BlockSolver(csr_array((entries, (rows, columns)), shape=(size, size)), monitor).solve
    jacobian = np.bincount(rows * size + columns, entries, size * size).reshape(size, size)
    system = np.eye(size) - jacobian
    return lambda constants: np.linalg.solve(system, constants).astype(np.float64)
