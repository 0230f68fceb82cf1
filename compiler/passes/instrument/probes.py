"""The globals that instrumentation adds, and the statements that update them at a position."""

from popac.compiler.flow.observation import Observation
from popac.compiler.flow.ranges import checks_in
from popac.compiler.passes.builder import CfgBuilder
from popac.compiler.passes.instrument.conditions import NEVER, combination, condition_at, entry_for, letter_at
from popac.compiler.passes.instrument.contracts import Contract, flag_update, waits_for_the_return
from popac.compiler.passes.instrument.recipe import Recipe, count_variable
from popac.ir import ast
from popac.ir.cfg import Action, Cfg, Site
from popac.ir.common.diagnostics import Place
from popac.ir.formula import Formula
from popac.ir.popa import STM


class Probes:
    def __init__(self, recipe: Recipe, cfg: Cfg, observation: Observation, builder: CfgBuilder) -> None:
        self.recipe = recipe
        self._observation = observation
        self.verdicts = [
            builder.new_global(name, ast.BOOL, f"whether the {subject} holds")
            for name, subject, _ in zip(
                ("$verdict", "$given"), ("formula", "condition"), observation.subjects.formulas, strict=False
            )
        ]
        self._dfa_states = {
            formula: builder.new_global("$dfa", ast.IntType(max(*dfa.moves, 1).bit_length()), "the state of a DFA")
            for formula, dfa in recipe.dfas.items()
        }
        self.contracts = {
            formula: Contract(
                deciding, builder.new_global("$seen", ast.BOOL, "whether a position has decided a contract")
            )
            for formula, deciding in recipe.contracts.items()
        }
        skips = [node.action for node in cfg.nodes if isinstance(node.action, ast.Skip)]
        self.rewards = {
            counter: builder.new_global(f"$sum.{counter.name}", ast.INT, f"all that is added to `{counter.name}`")
            for counter in dict.fromkeys(skip.counter for skip in skips if skip.counter)
        }
        for index in range(len(recipe.counts)):
            meaning = f"the number of positions where the counted condition {index + 1} holds"
            self.rewards[count_variable(index)] = builder.new_global(f"$count.{index + 1}", ast.INT, meaning)

    def updates_at(self, site: Site, place: Place) -> list[Action]:
        """The statements for a position, apart from its settlings."""
        observation = self._observation
        # A formula evaluates every atom that it asks, even an atom that `&&` would skip or that a verdict comes before.
        checks = [check for test in observation.tests[site].values() for check in checks_in(test)]
        updates: list[Action] = [ast.Skip(tuple(checks), is_silent=True)] if checks else []
        for index, formula in enumerate(self.recipe.counts):
            if (condition := condition_at(formula, site, observation, place)) != NEVER:
                updates.append(self.addition(count_variable(index), condition, place))
        for formula, dfa in self.recipe.dfas.items():
            letter, state = letter_at(dfa, site, observation, place), ast.Load(self._dfa_states[formula], None, place)
            if not (isinstance(letter, ast.Constant) and dfa.ignores(letter.value)):
                moves = ast.Table(f"{state.variable.name}.moves", (len(dfa.moves),), dfa.moves, state.type)
                updates.append(ast.Assign(state, entry_for(moves, dfa, state, letter), place, is_silent=True))
        for contract in self.contracts.values():
            condition = condition_at(contract.deciding, site, observation, place)
            if condition != NEVER and not waits_for_the_return(contract, site, observation):
                updates.append(flag_update(contract.flag, condition, place))
        return updates

    def settlings_at(self, site: Site, place: Place) -> list[tuple[ast.Expression, bool]]:
        """The conditions that can settle the formula at a position, each with its verdict."""
        conditions = [
            (condition_at(formula, site, self._observation, place), verdict)
            for formula, verdict in self.recipe.settlings
        ]
        return [(condition, verdict) for condition, verdict in conditions if condition != NEVER]

    def is_idle_at(self, site: Site, place: Place) -> bool:
        return not self.updates_at(site, place) and not self.settlings_at(site, place)

    def addition(self, counter: ast.Variable, amount: ast.Expression, place: Place) -> ast.Assign:
        total = ast.Load(self.rewards[counter], None, place)
        value = ast.Convert(ast.Operation("+", (total, amount), ast.INTEGER, place), ast.INT, place)
        return ast.Assign(total, value, place, is_silent=True)

    def final_verdict(
        self, formula: Formula, last_site: Site, has_body: ast.Expression, place: Place
    ) -> ast.Expression:
        """The value of a combination, once the `ret` or the `obs` at `last_site` has ended the run.

        `has_body` tells whether any position lies between the first `call` and that last position.
        """

        def value_of(leaf: Formula) -> ast.Expression:
            if dfa := self.recipe.dfas.get(leaf):
                state = ast.Load(self._dfa_states[leaf], None, place)
                values = tuple(map(int, dfa.verdicts))
                verdicts = ast.Table(f"{state.variable.name}.accepts", (len(values),), values, ast.BOOL)
                return entry_for(verdicts, dfa, state, letter_at(dfa, (STM, None), self._observation, place))
            if contract := self.contracts.get(leaf):
                is_decided = ast.Load(contract.flag, None, place)
                return is_decided if leaf.operator == "F" else ast.Operation("!", (is_decided,), ast.BOOL, place)
            is_adjacent = ast.Operation("!", (has_body,), ast.BOOL, place)
            at_the_end = condition_at(leaf.operands[0], last_site, self._observation, place)
            return ast.Operation(
                "&&", (has_body if leaf.operator == "XNu" else is_adjacent, at_the_end), ast.BOOL, place
            )

        return combination(formula, value_of, place)
