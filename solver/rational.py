"""Exact rational solutions, for `--exact`, for ties with a threshold, and for critical blocks.

A linear block is solved by elimination. Any other block is rounded to the simplest fractions q near its bounds. These
fractions are the block's least solution if f(q) = q and Z3 finds a direction that the checker accepts.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import ceil, floor, prod
from typing import Any

from popac.ir.certificate import Certificate
from popac.ir.common.diagnostics import Defect
from popac.ir.common.digraph import postorder
from popac.ir.common.limits import MAX_EXACT_DIGITS, Monitor
from popac.ir.equations import Complement, Ratio, Row, System, Term, inputs, is_linear
from popac.solver.checker import Cycle, check_certificate
from popac.solver.numeric.enclosure import Exact
from popac.solver.numeric.jacobian import Unsolved
from popac.solver.numeric.linear import eliminate, elimination_order
from popac.solver.plan import SolvingOrder

# Repeated squaring would make exact numbers exponentially long.
_LARGEST = 10**MAX_EXACT_DIGITS
_MOST_WORK = 20_000_000  # multiplications in one elimination


def exact_values(
    plan: SolvingOrder,
    wanted: Iterable[int],
    bounds: Certificate,
    bits: int,
    known: dict[int, Exact],
    z3_seconds: float,
    monitor: Monitor,
) -> dict[int, Exact]:
    """The `known` values, and all exact values that can be found of the `wanted` variables and their inputs.

    The `bounds` were found with so many `bits`.
    """
    known = dict(known)
    uses = [inputs(row) for row in plan.rows]
    needed = set(postorder(wanted, uses))
    for variables, is_cyclic in plan.plain + plan.derived:
        first = variables[0]
        if first in known or first not in needed:
            continue
        position = {variable: index for index, variable in enumerate(variables)}
        if not all(used in known or used in position for variable in variables for used in uses[variable]):
            continue
        monitor.tick(len(known), "exact values")
        if not is_cyclic:
            value = _acyclic(plan.rows[first], known)
            if value is not None and _is_short(value):
                known[first] = Exact(value, Fraction(0))
            continue
        rows = [_folded(plan.rows[variable], position, known) for variable in variables]
        if is_linear(rows):
            solution = _by_elimination(rows, monitor)
        else:
            solution = _by_rounding(rows, _guesses(variables, bounds, bits), z3_seconds, monitor)
        known.update(zip(variables, solution, strict=False))
    return known


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the least denominator in [low, high], by continued fractions."""
    # The last two convergents.
    numerator, denominator = 1, 0
    earlier_numerator, earlier_denominator = 0, 1
    while True:
        is_last = ceil(low) <= high
        whole = ceil(low) if is_last else floor(low)
        numerator, earlier_numerator = whole * numerator + earlier_numerator, numerator
        denominator, earlier_denominator = whole * denominator + earlier_denominator, denominator
        if is_last:
            return Fraction(numerator, denominator)
        low, high = 1 / (high - whole), 1 / (low - whole)


def _is_short(value: Fraction) -> bool:
    return bool(max(value.as_integer_ratio()) < _LARGEST)


def _by_elimination(rows: list[list[Term]], monitor: Monitor) -> list[Exact]:
    """The solution of a linear block; nothing if there is no finite solution, or if the fractions grow too long."""
    jacobian: list[dict[int, Any]] = [defaultdict(Fraction) for _ in rows]
    for partials, row in zip(jacobian, rows, strict=True):
        for coefficient, factors in row:
            for factor in factors:
                partials[factor] += coefficient

    def watch(value: Any) -> None:
        monitor.check()
        if not _is_short(value):
            raise Unsolved

    order = elimination_order([set(partials) for partials in jacobian], _MOST_WORK)
    if order is None:
        return []
    constants: list[Any] = [_value([term for term in row if not term[1]], []) for row in rows]
    ones: list[Any] = [Fraction(1)] * len(rows)
    try:
        solve = eliminate(jacobian, order, 0, watch)
        values, direction = solve(constants), solve(ones)
    except Unsolved:
        return []
    return [Exact(Fraction(value), Fraction(step)) for value, step in zip(values, direction, strict=True)]


def _by_rounding(
    rows: list[list[Term]], guesses: Iterable[list[Fraction]], z3_seconds: float, monitor: Monitor
) -> list[Exact]:
    """The first guess that is a fixed point, if it is the least fixed point; else nothing."""
    for guess in guesses:
        if all(_value(row, guess) == value for row, value in zip(rows, guess, strict=True)):
            return list(map(Exact, guess, _least_direction(rows, guess, z3_seconds, monitor)))
    return []


def _guesses(variables: list[int], bounds: Certificate, bits: int) -> Iterator[list[Fraction]]:
    lower = [bounds.lower[variable] for variable in variables]
    upper = [bound for variable in variables if (bound := bounds.upper[variable]) is not None]
    if len(upper) == len(lower):
        yield list(map(simplest_between, lower, upper))
    # Newton gets about half of the bits of a critical solution, and fewer if its inputs were critical too.
    for correct_bits in (bits // 2 - 6, bits // 2 - 12, bits // 5):
        yield [simplest_between(bound, bound + bound / (1 << correct_bits)) for bound in lower]


def _folded(row: Row, position: dict[int, int], known: dict[int, Exact]) -> list[Term]:
    """A row over the positions of a block's own variables, with the known values of the others multiplied in."""
    assert isinstance(row, list)
    terms = []
    for coefficient, factors in row:
        coefficient *= prod(known[factor].value for factor in factors if factor not in position)
        if coefficient:
            terms.append((coefficient, tuple(position[factor] for factor in factors if factor in position)))
    return terms


def _value(terms: list[Term], values: list[Fraction]) -> Fraction:
    return sum(
        (coefficient * prod(values[factor] for factor in factors) for coefficient, factors in terms), Fraction(0)
    )


def _acyclic(row: Row, known: dict[int, Exact]) -> Fraction | None:
    if isinstance(row, Complement):
        return max(Fraction(0), 1 - sum((known[part].value for part in row.parts), Fraction(0)))
    if isinstance(row, Ratio):
        numerator, denominator = known[row.numerator].value, known[row.denominator].value
        return numerator / denominator if denominator else None
    return _value(_folded(row, {}, known), [])


def _least_direction(
    rows: list[list[Term]], values: list[Fraction], seconds: float, monitor: Monitor
) -> list[Fraction]:
    """The evidence that a fixed point is the least one, or nothing."""
    from popac.solver import smt

    direction = smt.find_direction(Cycle(dict(enumerate(rows)), not is_linear(rows)), values, seconds, monitor)
    if direction is None:
        return []
    try:
        check_certificate(Certificate(System([*rows], []), values, values, direction, {}))
    except Defect:
        return []
    return direction
