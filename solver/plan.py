"""Prepares a system for solving: removes what is zero, and orders the rest into blocks."""

from typing import NamedTuple

from popac.ir.common.digraph import strong_components
from popac.ir.equations import Row, System, inputs


class Block(NamedTuple):
    variables: list[int]
    is_cyclic: bool


class Plan(NamedTuple):
    """Blocks come after their inputs. The `derived` ones depend on a complement or a ratio; the `plain` ones do not."""

    rows: list[Row]
    plain: list[Block]
    derived: list[Block]
    degree: int


def plan_of(system: System) -> Plan:
    rows = _without_zeros(system.rows)
    uses = [inputs(row) for row in rows]
    degree = max((len(factors) for row in rows if isinstance(row, list) for _, factors in row), default=0)
    plan = Plan(rows, [], [], degree)
    tainted: set[int] = set()
    for variables in strong_components(uses):
        first = variables[0]
        block = Block(variables, len(variables) > 1 or first in uses[first])
        if not isinstance(rows[first], list) or (
            tainted and any(not tainted.isdisjoint(uses[own]) for own in variables)
        ):
            tainted.update(variables)
            plan.derived.append(block)
        else:
            plan.plain.append(block)
    return plan


def _without_zeros(rows: list[Row]) -> list[Row]:
    """Drops each term with a variable whose least solution is 0. Such variables can make the Jacobian singular."""
    positive = [False] * len(rows)
    watchers: dict[int, list[tuple[int, tuple[int, ...]]]] = {}  # terms, each under one factor not yet positive

    for start, row in enumerate(rows):
        work: list[tuple[int, tuple[int, ...]]]
        work = [(start, factors) for _, factors in row] if isinstance(row, list) else [(start, ())]
        while work:
            variable, factors = work.pop()
            if positive[variable]:
                continue
            for factor in factors:
                if not positive[factor]:
                    watchers.setdefault(factor, []).append((variable, factors))
                    break
            else:
                positive[variable] = True
                work += watchers.pop(variable, [])
    if all(positive):
        return rows
    return [
        [term for term in row if all(positive[factor] for factor in term[1])] if isinstance(row, list) else row
        for row in rows
    ]
