"""Finds, for each bottom component of the support chain, one item that truly recurs; then all items.

Start anywhere with all bits false, which is below the truth. A stratum is monotone given the strata under it, so
running backwards reaches its true value almost surely. Hence, with the higher strata masked, every strong component of
NEVER items that derives no other component is right. Any of its items serves as the start for the next stratum.

No bottom component leads to an unexplored node. So in a truncated model each item is right too, and only some items are
missing.
"""

from typing import NamedTuple

from popac.compiler.logic.transitions import Transitions
from popac.compiler.lowering.tabulation import ExploredPopa
from popac.compiler.product.closure import NEVER, Closure, Saturation, incoming_edges
from popac.compiler.summary.chain import truncated_size, undecided_functions
from popac.ir.common.diagnostics import input_error
from popac.ir.common.digraph import strong_components
from popac.ir.common.limits import Monitor
from popac.ir.equations import Facts
from popac.ir.formula import Query
from popac.ir.graph import INITIAL, Chain
from popac.ir.opba import Opba
from popac.ir.product import almost_surely


class Items(NamedTuple):
    """The items of the first node.

    `initial` tells whether the formula holds in each, and the `excluded` items break its condition.
    """

    automaton: Transitions
    closure: Closure
    initial: dict[int, bool]
    excluded: list[int]


def true_items(model: ExploredPopa, chain: Chain, opba: Opba, with_rules: bool, monitor: Monitor) -> Items:
    """Exactly the NEVER items of positive probability, with the items of the supports that they use."""
    popa, graph, _ = model
    automaton = Transitions(opba, popa.matrix, popa.propositions)
    saturation = Saturation(graph, incoming_edges(popa, graph, chain.fate, automaton), automaton, monitor)
    closure = saturation.close(_seeds(saturation, model, chain), with_rules)
    initial, excluded = {}, []
    for item, (node, state, _) in enumerate(closure.items):
        if node != INITIAL:
            continue
        if opba.condition is None or automaton.has(state, opba.condition):
            initial[item] = automaton.has(state, opba.initial)
        else:
            excluded.append(item)
    if not (initial or chain.undecided or chain.incomplete):
        hint = "no probability can be conditioned on it; `popac check -f` shows where it fails, with --explain"
        raise input_error(f"the condition `{opba.given or 'of the automaton'}` has probability 0", None, hint)
    return Items(automaton, closure, initial, excluded)


def _seeds(saturation: Saturation, model: ExploredPopa, chain: Chain) -> list[tuple[int, int]]:
    """For each bottom component, a node and a state of the automaton that recur together."""
    bottom_of = chain.bottom_of()
    seeds = [(members[0], model.popa.label[model.graph.state[members[0]]]) for members in chain.bottoms]
    for mask in saturation.automaton.strata():
        items, rules, _ = saturation.close(seeds, True, mask, bottom_of)
        derived: list[list[int]] = [[] for _ in items]
        for head, _, _, later in rules:
            _, _, goal = items[head]
            if goal == NEVER:
                derived[later].append(head)
        # A component comes after all components that it reaches, so the first component of each bottom derives no
        # other.
        for component in reversed(strong_components(derived)):
            node, state, goal = items[component[0]]
            if goal == NEVER:
                seeds[bottom_of[node]] = node, state
    return seeds


def formula_facts(model: ExploredPopa, chain: Chain, items: Items, query: Query) -> Facts:
    undecided = undecided_functions(model.popa, model.graph, chain)
    verdict = almost_surely(set(items.initial.values()), misses_runs=bool(undecided or chain.incomplete))
    return Facts(query, verdict, undecided=undecided, truncated=truncated_size(model.popa, chain))
