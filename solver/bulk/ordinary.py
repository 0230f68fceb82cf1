"""Lets the solver for arrays propose bounds for the polynomial part of a large ordinary system.

Nothing here is trusted, since the ordinary checker checks the whole certificate.
"""

from collections.abc import Container, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from popac.ir.bulk import BulkSystem, Edges, Layer, LinearSum, Products, ProductSum
from popac.ir.common.limits import TICK, Monitor
from popac.ir.equations import Answer, System, Term, inputs
from popac.ir.popa import ONE
from popac.solver.bulk.ladder import BulkSolver, IllConditioned
from popac.solver.numeric.enclosure import Proposed
from popac.solver.plan import SolvingOrder

_THE_CONSTANT = 0  # the variable of the layer whose value is 1


class Proposal(NamedTuple):
    bounds: dict[int, Proposed]  # by variable
    bits: int


def proposals(system: System, plan: SolvingOrder, left_out: Container[int], monitor: Monitor) -> Iterator[Proposal]:
    """Ever better bounds, for as long as float64 can guide them.

    The `left_out` variables, and all variables that read them, get no bounds.
    """
    rows = _polynomial_rows(plan, left_out)
    position = {variable: index for index, variable in enumerate(rows, 1)}
    # These variables need their digits, even if they are tiny.
    operands = [used for row in plan.rows if not isinstance(row, list) for used in inputs(row)]
    wanted = dict.fromkeys(filter(position.__contains__, [*(answer.variable for answer in system.answers), *operands]))
    outputs = {output: (0, position[variable]) for output, variable in enumerate(wanted)}
    small = System([[] for _ in outputs], [Answer(f"{output}", "=", output) for output in outputs])
    in_bulk = BulkSystem([_layer_of(rows, position, monitor)], outputs, small)
    # A row without inputs is better off with its exact value.
    has_inputs = [variable for variable, row in rows.items() if len(row) > 1 or row[0][1]]
    indices = [position[variable] for variable in has_inputs]
    # One correction costs little beside the ordinary check, and mostly saves a second round of that check.
    solutions = BulkSolver(monitor).refine(in_bulk, is_worth_checking=lambda certificate: False)
    while True:
        try:
            with monitor.separate_sizes():
                solution = next(solutions)
        except (StopIteration, IllConditioned):
            return
        bounds = solution.bulk
        assert bounds
        columns = (bounds.values(digits, indices) for digits in bounds.layers[0])
        yield Proposal(dict(zip(has_inputs, map(Proposed, *columns), strict=True)), solution.bits)


def _polynomial_rows(plan: SolvingOrder, left_out: Container[int]) -> dict[int, list[Term]]:
    """The rows that are not 0, and that depend on no complement, on no ratio, and on nothing that is left out."""
    rows: dict[int, list[Term]] = {}
    skipped: set[int] = set()
    for variables, _ in plan.plain:
        reads_skipped = skipped and any(not skipped.isdisjoint(inputs(plan.rows[variable])) for variable in variables)
        if reads_skipped or any(variable in left_out for variable in variables):
            skipped.update(variables)
            continue
        for variable in variables:
            if (row := plan.rows[variable]) and isinstance(row, list):
                rows[variable] = row
    return rows


def _layer_of(rows: dict[int, list[Term]], position: dict[int, int], monitor: Monitor) -> Layer:
    """The rows as one layer.

    A term with several factors becomes a chain of new variables, each with one edge or one product.
    """
    kinds: dict[tuple[int, int], int] = {}  # by the ratio of the coefficient
    edges: list[tuple[int, int, int]] = []
    products: list[tuple[int, int, int]] = []
    size = len(position) + 1
    for variable, row in rows.items():
        for coefficient, factors in row:
            left, *others = [position[factor] for factor in factors] or [_THE_CONSTANT]
            if not others or (coefficient is not ONE and coefficient != 1):
                target = size if others else position[variable]
                edges.append((left, target, kinds.setdefault(coefficient.as_integer_ratio(), len(kinds))))
                left, size = target, size + bool(others)
            for remaining, right in zip(range(len(others) - 1, -1, -1), others, strict=True):
                target = size if remaining else position[variable]
                products.append((left, right, target))
                left, size = target, size + bool(remaining)
        if not position[variable] & TICK:
            monitor.check()
    linear_sum = LinearSum(Edges(*_columns(edges)), [Fraction(*ratio) for ratio in kinds], 0)
    product_sums = [ProductSum(Products(*_columns(products)), 0, 0)] if products else []
    return Layer(size, np.array([_THE_CONSTANT], np.intc), [linear_sum], product_sums)


def _columns(triples: Sequence[tuple[int, int, int]]) -> "np.ndarray[tuple[int, int], np.dtype[np.intc]]":
    return np.ascontiguousarray(np.array(triples, np.intc).reshape(len(triples), 3).T)
