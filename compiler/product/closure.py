"""The items of the product, found backwards from seeds as in pre* saturation.

An item is (node, automaton state, goal). The goal is NEVER, "the top symbol is never popped", or (exit, beta), "it is
popped through this exit, and beta holds after that". Working backwards, only the automaton's states that really occur
are made. An unexplored node has no outgoing edge, so it gets no item, and its letter is never read.
"""

from collections.abc import Container, Iterable
from fractions import Fraction
from typing import Final, NamedTuple, TypeAlias

from popac.compiler.logic.transitions import Transitions
from popac.ir.common.limits import TICK, Monitor
from popac.ir.common.memo import Memo
from popac.ir.graph import Fate, Graph
from popac.ir.popa import EQUALS, TAKES, Popa

NEVER = 0
NONE = -1

Item: TypeAlias = tuple[int, int, int]  # node, state, goal
# A bare tuple, since there are millions. EARLIER maps the automaton's state at the target to its state at the source.
# The entry and the exit are NONE unless the edge is a support.
Edge: TypeAlias = tuple[int, Memo[int, int], Fraction, int, int]
SOURCE: Final = 0
EARLIER: Final = 1
WEIGHT: Final = 2
EXIT: Final = 4
# head = edge * inner * later, where `inner` is the item at the entry of a support that reads something, else NONE.
Rule: TypeAlias = tuple[int, Edge, int, int]


class Incoming(NamedTuple):
    """The edges into each node, by how an item passes them."""

    direct: list[list[Edge]]  # shifts, and supports that pop at once
    pushes: dict[int, list[Edge]]  # into pending nodes, and for the goal NEVER only
    returns: dict[int, list[Edge]]  # the other supports
    entries: set[int]


class Closure(NamedTuple):
    """The items and their rules.

    `goals[g]` is the exit and the beta of goal g. An item without a rule is at an exit, and has the value 1.
    """

    items: list[Item]
    rules: list[Rule]
    goals: list[tuple[int, int]]


def incoming_edges(popa: Popa, graph: Graph, fate: list[Fate], automaton: Transitions) -> Incoming:
    incoming = Incoming([[] for _ in graph.state], {}, {}, set())
    direct, pushes, returns, entries = incoming
    label, holds, relevant, pending = popa.label, popa.holds, automaton.relevant, Fate.PENDING
    for node, (state, top, kind, moves, supports, _) in enumerate(zip(*graph, strict=True)):
        if kind == TAKES:
            continue
        letter = label[state], holds[state] & relevant
        for target, probability in moves:
            if kind == EQUALS:
                direct[target].append((node, automaton.read[letter], probability, NONE, NONE))
            elif fate[target] is pending:
                pushes.setdefault(target, []).append((node, automaton.read[letter], probability, NONE, NONE))
        for entry, exit_node, target, probability in supports:
            if entry == exit_node:
                direct[target].append((node, automaton.hop[letter, top], probability, entry, exit_node))
            else:
                returns.setdefault(target, []).append((node, automaton.read[letter], probability, entry, exit_node))
                entries.add(entry)
    return incoming


class Saturation(NamedTuple):
    """What all closures of one product share."""

    graph: Graph
    incoming: Incoming
    automaton: Transitions
    monitor: Monitor

    def close(
        self, seeds: Iterable[tuple[int, int]], with_rules: bool, mask: int = -1, within: Container[int] | None = None
    ) -> Closure:
        """All items that derive from the NEVER items `seeds`.

        The automaton's states are cut to `mask`, and NEVER items are made only `within` some nodes.
        """
        graph, (direct, pushes, returns, entries), automaton, monitor = self
        closure = Closure([(node, state, NEVER) for node, state in seeds], [], [(NONE, 0)])
        items, rules, goals = closure
        item_number = {item: number for number, item in enumerate(items)}
        goal_number: dict[tuple[int, int], int] = {}
        # A support joins an item at its entry with an item at its target. Whichever of the two comes second finds the
        # other here, by the entry and the goal of the inner item.
        inner_items: dict[tuple[int, int], list[tuple[int, int]]] = {}  # each a state and an item
        open_supports: dict[tuple[int, int], list[tuple[Edge, int, int, int]]] = {}  # with gamma, goal and later item
        beta_mask, uncover, top = automaton.beta_mask, automaton.uncover, graph.top

        def derive(edge: Edge, state: int, goal: int, inner: int, later: int) -> None:
            source = edge[SOURCE]
            if within is not None and goal == NEVER and source not in within:
                return
            item = source, state & mask, goal
            head = item_number.setdefault(item, len(items))
            if head == len(items):
                items.append(item)
            if with_rules:
                rules.append((head, edge, inner, later))

        for item, (node, state, goal) in enumerate(items):
            for edge in direct[node]:
                derive(edge, edge[EARLIER][state], goal, NONE, item)
            if goal == NEVER:
                for edge in pushes.get(node, ()):
                    derive(edge, edge[EARLIER][state], goal, NONE, item)
            elif node in entries:
                inner_items.setdefault((node, goal), []).append((state, item))
                for edge, gamma, outer_goal, later in open_supports.get((node, goal), ()):
                    derive(edge, edge[EARLIER][state] | gamma, outer_goal, item, later)
            if node in returns:
                beta = state & beta_mask
                for edge in returns[node]:
                    source, earlier, _, entry, exit_node = edge
                    if within is not None and goal == NEVER and source not in within:
                        continue
                    inner_goal = goal_number.setdefault((exit_node, beta), len(goals))
                    if inner_goal == len(goals):
                        goals.append((exit_node, beta))
                        items.append((exit_node, beta, inner_goal))
                    gamma = uncover[top[source]][state]
                    open_supports.setdefault((entry, inner_goal), []).append((edge, gamma, goal, item))
                    for inner_state, inner in inner_items.get((entry, inner_goal), ()):
                        derive(edge, earlier[inner_state] | gamma, goal, inner, item)
            if not item & TICK:
                monitor.grow(len(rules) // 2, "pairs of rules")
                monitor.grow(len(items), "product items")
        return closure
