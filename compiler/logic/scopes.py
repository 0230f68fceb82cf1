"""Finds the atoms that can fail a `G` or an until just by being out of scope.

G [main| x < 3]    =>    G ([main| x < 3] Or ~main)
"""

from collections.abc import Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

from popac.compiler.logic.residual import FALSE, residual, truth
from popac.ir.ast import Program, Proposition, modules_of
from popac.ir.formula import UNTILS, Formula
from popac.ir.popa import CALL_MATRIX


class Lenient(NamedTuple):
    """A formula in which the `suspects` are true outside their scope."""

    formula: Formula
    suspects: list[Formula]


def lenient(formula: Formula, program: Program, propositions: Sequence[Proposition]) -> Lenient:
    scopes = {name: tests for name, tests in propositions if None not in tests}
    expressions = {name for name, _ in propositions}
    suspects: list[Formula] = []

    def at(part: Formula, label: str, function: str | None) -> Formula:
        def leaf(own: Formula) -> Formula:
            if own.operator == "atom" and own.name not in expressions:
                return truth(own.name in (label, *(modules_of(function) if function else ())))
            return FALSE if own.name in scopes and function not in scopes[own.name] else own

        return residual(part, leaf)

    def excused(part: Formula, is_positive: bool, found: list[Formula]) -> Formula:
        if part.name in scopes and is_positive:
            found.append(part)
            inside = reduce(
                lambda a, b: Formula("Or", (a, b)), [Formula("atom", name=f"{own}") for own in scopes[part.name]]
            )
            return Formula("Or", (part, Formula("~", (inside,))))
        if part.operator not in ("~", "And", "Or", "-->"):
            return part
        flips = [part.operator in ("~", "-->"), False]
        pairs = zip(part.operands, flips, strict=False)
        return part._replace(operands=tuple([excused(own, is_positive != flip, found) for own, flip in pairs]))

    def rewritten(part: Formula) -> Formula:
        operands = [rewritten(operand) for operand in part.operands]
        if part.operator == "G" or part.operator in UNTILS:
            found: list[Formula] = []
            first, kinder = operands[0], excused(operands[0], True, found)
            places = [("stm", None), *product(CALL_MATRIX.labels, program.functions)] if found else []
            if any(at(first, *place) != at(kinder, *place) for place in places):
                operands[0] = kinder
                suspects.extend(found)
        return part._replace(operands=tuple(operands))

    return Lenient(rewritten(formula) if scopes else formula, suspects)
