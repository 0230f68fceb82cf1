"""Prepares a system for solving: removes what is zero, and orders the rest into blocks."""

from typing import NamedTuple

from popac.ir.common.digraph import strong_components
from popac.ir.equations import Row, System, inputs


class Block(NamedTuple):
    variables: list[int]
    is_cyclic: bool


class SolvingOrder(NamedTuple):
    """The blocks of a system, each after its inputs.

    The `derived` blocks depend on a complement or a ratio, and the `plain` blocks do not.
    """

    rows: list[Row]
    plain: list[Block]
    derived: list[Block]
    degree: int


def plan_of(system: System) -> SolvingOrder:
    rows = _without_zeros(system.rows)
    uses = [inputs(row) for row in rows]
    degree = max((len(factors) for row in rows if isinstance(row, list) for _, factors in row), default=0)
    plan = SolvingOrder(rows, [], [], degree)
    derived: set[int] = set()
    for variables in strong_components(uses):
        first = variables[0]
        block = Block(variables, is_cyclic=len(variables) > 1 or first in uses[first])
        reads_derived = derived and any(not derived.isdisjoint(uses[variable]) for variable in variables)
        if reads_derived or not isinstance(rows[first], list):
            derived.update(variables)
            plan.derived.append(block)
        else:
            plan.plain.append(block)
    return plan


def _without_zeros(rows: list[Row]) -> list[Row]:
    """The rows without each term that has a factor whose least solution is 0.

    Such terms can make the Jacobian singular.
    """
    is_positive = [False] * len(rows)
    # Each term that may yet make its variable positive waits for one of its factors.
    waiting_for: dict[int, list[tuple[int, tuple[int, ...]]]] = {}
    for start, row in enumerate(rows):
        to_try: list[tuple[int, tuple[int, ...]]] = [(start, ())]
        if isinstance(row, list):
            to_try = [(start, factors) for _, factors in row]
        while to_try:
            variable, factors = to_try.pop()
            if is_positive[variable]:
                continue
            for factor in factors:
                if not is_positive[factor]:
                    waiting_for.setdefault(factor, []).append((variable, factors))
                    break
            else:
                is_positive[variable] = True
                to_try += waiting_for.pop(variable, [])
    if all(is_positive):
        return rows
    return [
        [term for term in row if all(is_positive[factor] for factor in term[1])] if isinstance(row, list) else row
        for row in rows
    ]
