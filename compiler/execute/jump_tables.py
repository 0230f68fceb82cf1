"""Replaces a long chain of tests on one variable by a look-up.

if (x == 1) A else if (x == 2) B ... else Z    =>    go to {1: A, 2: B, ...}.get(x, Z)
"""

from typing import NamedTuple

from popac.compiler.execute.closures import Evaluate, Wraps, evaluator
from popac.ir import ast
from popac.ir.cfg import Action, Branch, Cfg

_SHORTEST_CHAIN = 6


class _EqualityTest(NamedTuple):
    scalar: ast.Load
    value: int


def jump_tables(cfg: Cfg) -> dict[int, Evaluate]:
    """For the first test of each long chain, the function from a valuation to the CFG node after the chain."""
    tables = {}
    in_a_chain: set[int] = set()
    for first, node in enumerate(cfg.nodes):
        first_case = _case_of(node.action)
        if first_case is None or first in in_a_chain:
            continue
        targets: dict[int, int] = {}
        index, previous = first, -1
        while index > previous:  # An edge backwards closes a loop.
            case = _case_of(cfg.nodes[index].action)
            if case is None or case.scalar.variable != first_case.scalar.variable:
                break
            in_a_chain.add(index)
            then, otherwise = cfg.nodes[index].successors
            targets.setdefault(case.value, then)
            previous, index = index, otherwise
        if len(targets) >= _SHORTEST_CHAIN:
            tables[first] = _jump(first_case.scalar, targets, index)
    return tables


def _jump(scalar: ast.Load, targets: dict[int, int], otherwise: int) -> Evaluate:
    value = evaluator(scalar, Wraps())  # A load never wraps.
    return lambda valuation: targets.get(value(valuation), otherwise)


def _case_of(action: Action) -> _EqualityTest | None:
    """What a branch compares, if it compares a scalar with a constant, and nothing can wrap or warn."""
    match action:
        case Branch(ast.Operation("==", (ast.Load(_, None) as scalar, ast.Constant(value)), _, _, None)):
            return _EqualityTest(scalar, value)
        case Branch(ast.Operation("==", (ast.Convert(ast.Load(_, None) as scalar, wider), ast.Constant(value)))):
            if wider.least <= scalar.type.least and scalar.type.most <= wider.most:
                return _EqualityTest(scalar, value)
    return None
