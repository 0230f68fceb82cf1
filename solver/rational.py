"""Exact rational solutions, for `--exact`, for ties with a threshold, and for critical blocks.

A linear block is solved by elimination. Any other is rounded to the simplest fractions q near its bounds. They are its
least solution if f(q) = q and Z3 finds a direction that the checker accepts.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from math import floor, prod
from typing import Any

from popac.ir.certificate import Certificate
from popac.ir.common.diagnostics import Defect
from popac.ir.common.digraph import postorder
from popac.ir.common.limits import MAX_EXACT_DIGITS, Monitor
from popac.ir.equations import Complement, Ratio, Row, System, Term, inputs
from popac.solver.checker import Cycle, check_certificate
from popac.solver.numeric.enclosure import Exact
from popac.solver.numeric.jacobian import Unsolved
from popac.solver.numeric.linear import eliminate, elimination_order
from popac.solver.plan import Plan

# Repeated squaring would make exact numbers exponentially long.
_LARGEST = 10**MAX_EXACT_DIGITS
_MOST_WORK = 20_000_000  # multiplications in one elimination


def exact_values(
    plan: Plan,
    wanted: Iterable[int],
    bounds: Certificate,
    bits: int,
    known: dict[int, Exact],
    z3_seconds: float,
    monitor: Monitor,
) -> dict[int, Exact]:
    """`known`, and what else can be found of the `wanted` variables and their inputs. `bits` gave the `bounds`."""
    known = dict(known)
    uses = [inputs(row) for row in plan.rows]
    needed = set(postorder(wanted, uses))
    for variables, is_cyclic in plan.plain + plan.derived:
        first, local = variables[0], {variable: at for at, variable in enumerate(variables)}
        if first in known or first not in needed:
            continue
        if not all(used in known or used in local for variable in variables for used in uses[variable]):
            continue
        monitor.tick(len(known), "exact values")
        if is_cyclic:
            rows = [_folded(plan.rows[variable], local, known) for variable in variables]
            if all(len(factors) < 2 for row in rows for _, factors in row):
                known.update(zip(variables, _by_elimination(rows, monitor), strict=False))
                continue
            for guess in _guesses(variables, bounds, bits):
                if all(_value(row, guess) == value for row, value in zip(rows, guess, strict=True)):
                    direction = _least_direction(rows, guess, z3_seconds, monitor)
                    known.update(zip(variables, map(Exact, guess, direction), strict=False))
                    break
        elif (value := _acyclic(plan.rows[first], known)) is not None and max(value.as_integer_ratio()) < _LARGEST:
            known[first] = Exact(value, Fraction(0))
    return known


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the least denominator in [low, high], by continued fractions."""
    above, below, last_above, last_below = 1, 0, 0, 1
    while True:
        whole = floor(low)
        is_last = whole == low or whole + 1 <= high
        whole += is_last and whole != low
        above, below, last_above, last_below = whole * above + last_above, whole * below + last_below, above, below
        if is_last:
            return Fraction(above, below)
        low, high = 1 / (high - whole), 1 / (low - whole)


def _by_elimination(rows: list[list[Term]], monitor: Monitor) -> list[Exact]:
    """Nothing if the block has no finite solution, or if its fractions grow too long."""
    jacobian: list[dict[int, Any]] = [defaultdict(Fraction) for _ in rows]
    for partials, row in zip(jacobian, rows, strict=True):
        for coefficient, factors in row:
            for factor in factors:
                partials[factor] += coefficient

    def watch(value: Any) -> None:
        monitor.tick(monitor.count, monitor.unit)
        if max(value.as_integer_ratio()) >= _LARGEST:
            raise Unsolved

    order = elimination_order([set(partials) for partials in jacobian], _MOST_WORK)
    constants: list[Any] = [sum((c for c, factors in row if not factors), Fraction(0)) for row in rows]
    ones: list[Any] = [Fraction(1)] * len(rows)
    with suppress(Unsolved):
        if order is not None:
            solve = eliminate(jacobian, order, 0, watch)
            return [
                Exact(Fraction(own), Fraction(step)) for own, step in zip(solve(constants), solve(ones), strict=True)
            ]
    return []


def _guesses(variables: list[int], bounds: Certificate, bits: int) -> Iterator[list[Fraction]]:
    lower = [bounds.lower[variable] for variable in variables]
    upper = [bound for variable in variables if (bound := bounds.upper[variable]) is not None]
    if len(upper) == len(lower):
        yield list(map(simplest_between, lower, upper))
    # Newton gets about half of the bits of a critical solution, and fewer if its inputs were critical too.
    for correct in (bits // 2 - 6, bits // 2 - 12, bits // 5):
        yield [simplest_between(bound, bound + bound / (1 << correct)) for bound in lower]


def _folded(row: Row, local: dict[int, int], known: dict[int, Exact]) -> list[Term]:
    assert isinstance(row, list)
    terms = [
        (
            coefficient * prod(known[factor].value for factor in factors if factor not in local),
            tuple(local[factor] for factor in factors if factor in local),
        )
        for coefficient, factors in row
    ]
    return [term for term in terms if term[0]]


def _value(terms: list[Term], values: list[Fraction]) -> Fraction:
    return sum(
        (coefficient * prod(values[factor] for factor in factors) for coefficient, factors in terms), Fraction(0)
    )


def _acyclic(row: Row, known: dict[int, Exact]) -> Fraction | None:
    if isinstance(row, Complement):
        return max(Fraction(0), 1 - sum((known[part].value for part in row.parts), Fraction(0)))
    if isinstance(row, Ratio):
        return known[row.numerator].value / known[row.denominator].value if known[row.denominator].value else None
    return _value(_folded(row, {}, known), [])


def _least_direction(
    rows: list[list[Term]], values: list[Fraction], seconds: float, monitor: Monitor
) -> list[Fraction]:
    """The evidence that a fixed point is the least one, or nothing."""
    from popac.solver import smt

    is_nonlinear = any(len(factors) > 1 for row in rows for _, factors in row)
    direction = smt.find_direction(Cycle(dict(enumerate(rows)), is_nonlinear), values, seconds, monitor)
    if direction is None:
        return []
    try:
        check_certificate(Certificate(System([*rows], []), values, values, direction, {}))
    except Defect:
        return []
    return direction
