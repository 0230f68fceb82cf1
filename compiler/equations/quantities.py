"""What an expression or a count adds up to along a run, in terms of a model's states."""

from collections.abc import Iterator, Mapping, Sequence

from popac.compiler.equations.rewards import Quantity
from popac.compiler.execute.closures import evaluator
from popac.compiler.flow.counters import Linear, values_without_rewards
from popac.compiler.logic.residual import verdict_here
from popac.compiler.lowering.provenance import Provenance
from popac.compiler.lowering.tabulation import ExploredPopa
from popac.ir import ast
from popac.ir.formula import Formula
from popac.ir.graph import Support
from popac.ir.popa import TAKES, Popa


def expression_quantities(
    model: ExploredPopa,
    forms: Mapping[int, Linear],
    returns: Mapping[tuple[int, ...], Sequence[Support]],
) -> Iterator[Quantity]:
    """A quantity for each form. `returns` has the ways to return, by the values of every form's `rest` in their order.

    A way that names a `ret` node in place of an exit has its value as a reward at that node.
    """
    popa, graph, provenance = model
    assert provenance
    interpreter = provenance.machine.interpreter
    increments = {
        index: (action.counter, evaluator(action.evaluated[0], interpreter.wraps))
        for index, (_, action, _, _) in enumerate(interpreter.cfg.nodes)
        if isinstance(action, ast.Skip) and action.counter
    }
    # An unexplored state has not made its increment yet.
    incrementing = [state for state in popa.push if provenance.slot_number(state) in increments]
    constants = values_without_rewards(forms, interpreter.cfg.program, returns)
    for number, form in forms.items():
        rewards = {}
        for state in incrementing:
            counter, amount = increments[provenance.slot_number(state)]
            if factor := form.counters.get(counter):
                rewards[state] = factor * amount(provenance.valuation(state))
        final = {}
        for values, ways in returns.items():
            constant = constants[number][values]
            for entry, last_node, target, _ in ways:
                if graph.kind[last_node] == TAKES:
                    final[entry, last_node, target] = constant
                elif constant:
                    rewards[graph.state[last_node]] = constant
        yield Quantity(number, rewards, final, is_count=False)


def count_quantities(
    popa: Popa, provenance: Provenance | None, conditions: Mapping[int, Formula]
) -> Iterator[Quantity]:
    """A quantity for each condition, with the reward 1 where the condition holds. An unexplored state has no reward."""
    letters = {
        state: (label, popa.holds[state]) for state, label in enumerate(popa.label) if state not in popa.truncated
    }
    if provenance and any(
        function.is_level for function in provenance.machine.interpreter.cfg.program.functions.values()
    ):
        letters = {state: letter for state, letter in letters.items() if not provenance.is_made_up(state)}
    atoms_of = {
        (label, holds): {popa.matrix.labels[label], *popa.named(holds)} for label, holds in set(letters.values())
    }
    for number, condition in conditions.items():
        counted = {letter for letter, atoms in atoms_of.items() if verdict_here(condition, atoms.__contains__)}
        rewards = {state: 1 for state, letter in letters.items() if letter in counted}
        yield Quantity(number, rewards, {}, is_count=True)
