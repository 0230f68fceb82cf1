"""Works out how a running program can compute the answer to a question itself.

- A count adds 1 at each position where its condition holds.
- One `F p`, `G p`, `p U q` or `p W q` is settled by the first position that decides it, and the run stops there.
- Any other formula is a Boolean combination of parts. An `XNu p` or a `PNu p` is read off the position that ends the
  run, an LTL formula off a DFA that reads every position, and a contract off a flag.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from popac.compiler.flow.observation import AT_THE_END, Observation
from popac.compiler.logic.dfa import Dfa, dfa_of
from popac.compiler.logic.residual import FALSE, TRUE, is_about_one_position, leaves_of, residual, settles_early
from popac.compiler.passes.instrument.contracts import deciding_condition
from popac.compiler.passes.unit import Refusal
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.formula import Formula


class Settling(NamedTuple):
    """At the first position where the condition holds, the formula gets this verdict."""

    condition: Formula
    verdict: bool


class Recipe(NamedTuple):
    """How to instrument a question. Each condition in a recipe is about one position."""

    counts: Sequence[Formula] = ()
    settlings: Sequence[Settling] = ()  # in the order in which each position tries them
    combinations: Sequence[Formula] = ()  # the formula and its condition, unless there are settlings
    dfas: Mapping[Formula, Dfa] = {}  # for the LTL parts of the combinations
    contracts: Mapping[Formula, Formula] = {}  # for each part that is a contract, what decides it
    verdict_if_endless: bool | None = None  # also the verdict if no settling applies. None without a formula
    serves_endless_runs: bool = True

    @property
    def reads_every_position(self) -> bool:
        return bool(self.counts or self.settlings or self.dfas or self.contracts)

    @property
    def looks_at_the_end(self) -> bool:
        """Whether some part is an `XNu` or a `PNu`."""
        return any(leaf.operator in AT_THE_END for formula in self.combinations for leaf in leaves_of(formula))


def count_variable(index: int) -> ast.Variable:
    """The variable that stands for a count among the counters. It is in no valuation."""
    return ast.Variable(f"count.{index}", ast.INT, (), -1)


def recipe_for(cfg: Cfg, observation: Observation) -> Recipe | Refusal:
    subjects = observation.subjects
    formulas = subjects.formulas
    if not formulas:
        if not all(map(is_about_one_position, subjects.counts)):
            return Refusal("a condition to count speaks of the past")
        # Whether a count is infinite depends on where the endless runs stay, and the array engine merges all endless
        # runs.
        return Recipe(counts=subjects.counts, serves_endless_runs=not subjects.counts)
    if len(formulas) == 1 and settles_early(formulas[0]):
        settlings, otherwise = _settlings_of(formulas[0])
        return Recipe(settlings=settlings, verdict_if_endless=otherwise)
    dfas, contracts = {}, {}
    for leaf in [leaf for formula in formulas for leaf in leaves_of(formula)]:
        if leaf.operator in AT_THE_END and is_about_one_position(leaf.operands[0]):
            continue
        if dfa := dfa_of(leaf):
            dfas[leaf] = dfa
        elif deciding := deciding_condition(leaf, cfg, observation):
            contracts[leaf] = deciding
        else:
            return Refusal("the formula speaks of the past, or of the stack other than by a contract, or is too large")
    # On a run that never ends, each `XNu` and `PNu` is false. Neither a DFA nor a flag tells the other parts there.
    if_endless = residual(formulas[0], lambda leaf: FALSE) is TRUE
    serves_endless_runs = not dfas and not contracts and len(formulas) == 1
    return Recipe((), (), formulas, dfas, contracts, if_endless, serves_endless_runs)


def _settlings_of(formula: Formula) -> tuple[list[Settling], bool]:
    """The settlings of an `F`, `G`, `U` or `W`, and the formula's verdict if no settling ever applies."""
    operator, operands = formula.operator, formula.operands
    if operator == "~":
        settlings, otherwise = _settlings_of(operands[0])
        return [Settling(condition, not verdict) for condition, verdict in settlings], not otherwise
    settlings = []
    if operator != "G":
        settlings.append(Settling(operands[-1], True))
    if operator != "F":
        settlings.append(Settling(Formula("~", (operands[0],)), False))
    return settlings, operator in ("G", "W")
