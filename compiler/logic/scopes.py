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
    rewriter = _Rewriter(program, propositions)
    if not rewriter.scopes:
        return Lenient(formula, [])
    return Lenient(rewriter.rewritten(formula), rewriter.suspects)


class _Rewriter:
    def __init__(self, program: Program, propositions: Sequence[Proposition]) -> None:
        self.program = program
        self.expressions = {name for name, _ in propositions}
        # For each atom that is not in scope everywhere, the functions in which the atom is in scope.
        self.scopes = {name: [f"{function}" for function in tests] for name, tests in propositions if None not in tests}
        self.suspects: list[Formula] = []

    def rewritten(self, formula: Formula) -> Formula:
        operands = [self.rewritten(operand) for operand in formula.operands]
        if formula.operator == "G" or formula.operator in UNTILS:
            excused_atoms: list[Formula] = []
            excused = self.excused(operands[0], True, excused_atoms)
            if excused_atoms and self.differ_somewhere(operands[0], excused):
                operands[0] = excused
                self.suspects += excused_atoms
        return formula._replace(operands=tuple(operands))

    def excused(self, formula: Formula, is_positive: bool, atoms: list[Formula]) -> Formula:
        """The formula with its positive atoms true outside their scopes. These atoms are added to `atoms`."""
        if formula.name in self.scopes and is_positive:
            atoms.append(formula)
            functions = [Formula("atom", name=function) for function in self.scopes[formula.name]]
            in_scope = reduce(lambda left, right: Formula("Or", (left, right)), functions)
            return Formula("Or", (formula, Formula("~", (in_scope,))))
        if formula.operator not in ("~", "And", "Or", "-->"):
            return formula
        first, *others = formula.operands
        is_first_positive = not is_positive if formula.operator in ("~", "-->") else is_positive
        operands = [self.excused(first, is_first_positive, atoms)]
        operands += [self.excused(operand, is_positive, atoms) for operand in others]
        return formula._replace(operands=tuple(operands))

    def differ_somewhere(self, first: Formula, second: Formula) -> bool:
        sites = [("stm", None), *product(CALL_MATRIX.labels, self.program.functions)]
        return any(self.residual_at(first, *site) != self.residual_at(second, *site) for site in sites)

    def residual_at(self, formula: Formula, label: str, function: str | None) -> Formula:
        true_names = [label, *modules_of(function)] if function else [label]

        def leaf_at_site(leaf: Formula) -> Formula:
            if leaf.operator == "atom" and leaf.name not in self.expressions:
                return truth(leaf.name in true_names)
            if leaf.name in self.scopes and function not in self.scopes[leaf.name]:
                return FALSE
            return leaf

        return residual(formula, leaf_at_site)
