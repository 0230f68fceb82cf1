"""What a question observes of a run. This is worked out once, and every pass must preserve it.

Beside what is listed here, every question observes how a run ends: by a return, a rejection or a fault, or not at all.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from popac.compiler.flow.liveness import reads, union
from popac.compiler.flow.relevance import Relevance, relevance_of
from popac.compiler.logic.residual import is_about_one_position, leaves_of
from popac.ir import ast
from popac.ir.cfg import Cfg, CfgNode, Site
from popac.ir.formula import CONNECTIVES, Formula
from popac.ir.popa import CALL, OBS, QRY, RET, STM

LABELS = (CALL, RET, QRY, OBS, STM)
# At the first position, these operators look at the `ret` or the `obs` that ends the run, whatever comes in between.
AT_THE_END = ("XNu", "PNu")
# These operators cannot tell how deep the stack is, nor how often a letter is repeated.
_BLIND_TO_THE_STACK = (*CONNECTIVES, "T", "atom", "F", "G", "U", "W", "R", "Once", "Historically", "Since")


class Subjects(NamedTuple):
    """What a question asks about, in the terms of the program."""

    formulas: Sequence[Formula] = ()  # asked at the first position: the formula, and then its condition
    counts: Sequence[Formula] = ()  # conditions whose positions are counted
    propositions: Sequence[ast.Proposition] = ()  # the expressions behind the atoms of both
    results: Sequence[ast.Expression] = ()  # evaluated when the entry function returns
    counters: frozenset[ast.Variable] = frozenset()  # variables that are only added to, and that nothing above reads
    rewards: frozenset[ast.Variable] = frozenset()  # the counters whose totals are asked for
    for_warnings: Sequence[Formula] = ()  # more formulas at the first position, which only a warning needs
    # The final value of this expression is the reward WHOLE_EXPRESSION. `sum_results` is the first pass, and clears
    # this field.
    summed: ast.Expression | None = None


class Observation(NamedTuple):
    subjects: Subjects
    relevance: Relevance
    tests: Mapping[Site, Mapping[str, ast.Expression]]  # for every site, the expression of each atom that is asked
    bits_read: Mapping[Site, int]  # by those expressions

    @property
    def sees_positions(self) -> bool:
        return bool(self.subjects.formulas or self.subjects.counts)

    def tests_at(self, label: int, function: str | None) -> list[ast.Expression]:
        return list(self.tests[label, function].values())

    def tests_between_statements(self, function: str) -> list[ast.Expression]:
        """The expressions that may be evaluated on a function's variables between its `call` and its `ret`."""
        return [test for label in (STM, QRY, OBS) for test in self.tests_at(label, function)]

    def tests_at_the_end(self, entry_function: str) -> list[ast.Expression]:
        """The expressions that are evaluated when the entry function returns, or later."""
        return [*self.subjects.results, *self.tests_at(RET, entry_function), *self.tests_at(STM, None)]

    @property
    def bits_after_return(self) -> int:
        """The bits that are read after the entry function's `ret`."""
        return self.bits_read[STM, None] | union(map(reads, self.subjects.results))

    @property
    def bits_after_rejection(self) -> int:
        """The globals that are read after an uncaught `observe`.

        These globals have the values that they had before the entry function's `observe`, or before its call that
        failed.
        """
        return self.bits_read[OBS, None] | self.bits_read[STM, None]

    def bits_shown_at(self, node: CfgNode, entry_function: str) -> int:
        """The bits that atoms may read at a CFG node, whatever follows it."""
        function, action, successors, _ = node
        shown = self.bits_read[STM, function]
        if action is None:
            return shown | self.bits_read[CALL if successors else RET, function]
        if isinstance(action, ast.Call) and action.is_query:
            return shown | self.bits_read[QRY, function] | self.bits_read[OBS, function]
        if function == entry_function and isinstance(action, ast.Call | ast.Observe):
            return shown | self.bits_after_rejection
        return shown

    @property
    def is_blind_to_the_stack(self) -> bool:
        """Whether the question can tell a `call` or a `ret` from a `stm` only by the atoms that hold there."""
        leaves = [leaf for formula in self.subjects.formulas for leaf in leaves_of(formula)]
        inner = [leaf.operands[0] if leaf.operator in AT_THE_END else leaf for leaf in leaves]
        return _are_blind(inner) and all(map(is_about_one_position, self.subjects.counts))

    @property
    def sees_only_the_end(self) -> bool:
        """Whether all runs that never end are alike to the question."""
        leaves = [leaf for formula in self.subjects.formulas for leaf in leaves_of(formula)]
        return not self.subjects.counts and all(leaf.operator in AT_THE_END for leaf in leaves)


def observation_of(subjects: Subjects, cfg: Cfg) -> Observation:
    formulas = [*subjects.formulas, *subjects.for_warnings]
    relevance = relevance_of(formulas, subjects.counts, cfg, subjects.propositions)
    tests_of = dict(subjects.propositions)
    tests = {
        (label, function): {
            atom: tests_of[atom][function] for atom in sorted(relevance.asked.get((label, function), ()))
        }
        for label in LABELS
        for function in (None, *cfg.entries)
    }
    bits_read = {site: union(map(reads, at_site.values())) for site, at_site in tests.items()}
    return Observation(subjects, relevance, tests, bits_read)


def _are_blind(formulas: Iterable[Formula]) -> bool:
    return all(formula.operator in _BLIND_TO_THE_STACK and _are_blind(formula.operands) for formula in formulas)
