"""Finds, for each bottom component of the support chain, one item that truly recurs; then all items.

Start anywhere with all bits false, which is below the truth. A stratum is monotone given those under it, so running
backwards reaches its true value almost surely. Hence, with the higher strata masked, every strong component of NEVER
items that derives no other is right. Any of its items serves as the start for the next stratum.
"""

from popac.compiler.closure import NEVER, Closure, Saturation, incoming_edges
from popac.compiler.transitions import Transitions
from popac.ir.digraph import strong_components
from popac.ir.graph import INITIAL, Chain, Graph
from popac.ir.limits import Monitor
from popac.ir.popa import Popa


def true_items(
    popa: Popa, graph: Graph, chain: Chain, automaton: Transitions, with_rules: bool, monitor: Monitor
) -> Closure:
    """Exactly the NEVER items of positive probability, with the items of the supports that they use."""
    saturation = Saturation(graph, incoming_edges(popa, graph, chain.fate, automaton), automaton, monitor)
    bottom_of = chain.bottom_of()
    seeds = [(members[0], popa.label[graph.state[members[0]]]) for members in chain.bottoms]
    for mask in automaton.strata():
        items, rules, _ = saturation.close(seeds, True, mask, bottom_of)
        derived: list[list[int]] = [[] for _ in items]
        for head, _, _, later in rules:
            if items[head][2] == NEVER:
                derived[later].append(head)
        # Components come after all that they reach, so the first of each bottom derives no other.
        for component in reversed(strong_components(derived)):
            node, state, goal = items[component[0]]
            if goal == NEVER:
                seeds[bottom_of[node]] = node, state
    return saturation.close(seeds, with_rules)


def initial_items(closure: Closure, automaton: Transitions) -> dict[int, bool]:
    """The items of the initial node, and whether the formula holds in each."""
    return {
        number: automaton.has(state, automaton.opba.initial)
        for number, (node, state, _) in enumerate(closure.items)
        if node == INITIAL
    }
