"""Instruments a *contract*: a `G` or an `F` over a condition that looks from a `call` to the end of that call.

    G (call And f And p --> XNu q)    =>    f() { $at_call := p;  ...;  $seen := $seen || ($at_call && !q); }

A flag tells whether some position has decided the formula. The flag is right only once all calls have ended, so a
contract serves no run that never ends.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from popac.compiler.flow.observation import AT_THE_END, Observation
from popac.compiler.flow.relevance import residual_at
from popac.compiler.logic.residual import is_about_one_position, leaves_of
from popac.compiler.passes.builder import CfgBuilder
from popac.compiler.passes.instrument.conditions import NEVER, combination, condition_at
from popac.ir import ast
from popac.ir.cfg import Cfg, Site
from popac.ir.common.diagnostics import Place
from popac.ir.formula import Formula
from popac.ir.popa import CALL, OBS, QRY, RET


class Contract(NamedTuple):
    deciding: Formula  # what holds at a position that decides the formula
    flag: ast.Variable


def deciding_condition(formula: Formula, cfg: Cfg, observation: Observation) -> Formula | None:
    """What holds at a position that makes a `G` false, or an `F` true. None if the formula is no contract."""
    if formula.operator not in ("G", "F"):
        return None
    (operand,) = formula.operands
    for leaf in leaves_of(operand):
        if leaf.operator != "atom" and not (leaf.operator == "XNu" and is_about_one_position(leaf.operands[0])):
            return None
    querying = {function for function in cfg.entries if any(call.is_query for call in cfg.calls_in(function))}
    if any(_looks_ahead(operand, (QRY, function), observation) for function in querying):
        return None
    # A rejected call ends at an `obs`, which shows the variables of some caller. So nothing may be asked there.
    place, rejections = cfg.program.entry.place, [(OBS, function) for function in (None, *querying)]
    for function in cfg.rejecting_functions():
        for leaf in _looks_ahead(operand, (CALL, function), observation):
            if any(condition_at(leaf.operands[0], site, observation, place) != NEVER for site in rejections):
                return None
    return operand if formula.operator == "F" else Formula("~", (operand,))


def waits_for_the_return(contract: Contract, site: Site, observation: Observation) -> bool:
    """Whether a position at this site decides nothing until its call has ended."""
    return bool(_looks_ahead(contract.deciding, site, observation))


def flag_update(flag: ast.Variable, condition: ast.Expression, place: Place) -> ast.Assign:
    seen = ast.Load(flag, None, place)
    return ast.Assign(seen, ast.Operation("||", (seen, condition), ast.BOOL, place), place, is_silent=True)


class OpenContracts:
    """The contracts that wait for the end of the function which is being written."""

    def __init__(
        self, contracts: Sequence[Contract], function: str, observation: Observation, builder: CfgBuilder
    ) -> None:
        self._function, self._observation, self._builder = function, observation, builder
        self._contracts = [each for each in contracts if waits_for_the_return(each, (CALL, function), observation)]
        self._at_call: dict[Formula, ast.Expression] = {}  # by atom

    def __bool__(self) -> bool:
        return bool(self._contracts)

    def add_start(self, place: Place) -> None:
        """Keeps the values that the atoms have at the `call`."""
        for contract in self._contracts:
            for atom in leaves_of(self._at_the_call(contract)):
                if atom.operator == "atom" and atom not in self._at_call:
                    kept = self._builder.new_local("$at_call", ast.BOOL, f"whether `{atom.name}` held at the `call`")
                    self._builder.assign(
                        kept, condition_at(atom, (CALL, self._function), self._observation, place), place
                    )
                    self._at_call[atom] = ast.Load(kept, None, place)

    def add_return(self, has_body: ast.Expression, place: Place) -> None:
        """Adds the test at the return.

        `XNu` looks at the `ret` only if some position lies between the `call` and the `ret`.
        """
        for update in self._updates(has_body, place):
            self._builder.add(update, place)

    def add_rejection(self, place: Place) -> None:
        for update in self._updates(None, place):
            self._builder.add(update, place)

    def _updates(self, has_body: ast.Expression | None, place: Place) -> Iterator[ast.Assign]:
        def value_of(leaf: Formula) -> ast.Expression:
            if leaf.operator == "atom":
                return self._at_call[leaf]
            if has_body is None:
                return NEVER
            at_the_return = condition_at(leaf.operands[0], (RET, self._function), self._observation, place)
            return ast.Operation("&&", (has_body, at_the_return), ast.BOOL, place)

        for contract in self._contracts:
            yield flag_update(contract.flag, combination(self._at_the_call(contract), value_of, place), place)

    def _at_the_call(self, contract: Contract) -> Formula:
        return residual_at(contract.deciding, (CALL, self._function), dict(self._observation.subjects.propositions))


def _looks_ahead(condition: Formula, site: Site, observation: Observation) -> list[Formula]:
    """The `XNu` formulas that are left of a condition at a site."""
    at_the_site = residual_at(condition, site, dict(observation.subjects.propositions))
    return [leaf for leaf in leaves_of(at_the_site) if leaf.operator in AT_THE_END]
