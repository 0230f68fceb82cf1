"""The items of the product, found backwards from seeds as in pre* saturation.

An item is (node, automaton state, goal). The goal is NEVER, "the top symbol is never popped", or (exit, beta), "it is
popped through this exit, and beta holds after that". Working backwards, only valuations that really occur are made.
"""

from collections.abc import Container, Iterable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from popac.compiler.logic.transitions import Transitions
from popac.ir.common.limits import TICK, Monitor
from popac.ir.common.memo import Memo
from popac.ir.graph import Fate, Graph
from popac.ir.popa import EQUALS, TAKES, Popa

NEVER = 0
NONE = -1

Item: TypeAlias = tuple[int, int, int]  # node, state, goal
# (source node, its transition table, probability, entry, exit). The last two are NONE unless it is a support.
Edge: TypeAlias = tuple[int, Memo[int, int], Fraction, int, int]
# head = edge * inner * later, where `inner` is the item at the entry of a support that reads something, else NONE.
Rule: TypeAlias = tuple[int, Edge, int, int]


class Incoming(NamedTuple):
    """The edges into each node, by how an item passes them."""

    direct: list[list[Edge]]  # shifts, and supports that pop at once
    pushes: dict[int, list[Edge]]  # into pending nodes, and for the goal NEVER only
    returns: dict[int, list[Edge]]  # the other supports
    entries: set[int]


class Closure(NamedTuple):
    """`goals[g]` is the exit and the beta of goal g. An item without a rule is at an exit, and has the value 1."""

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
        for entry, via, target, probability in supports:
            if entry == via:
                direct[target].append((node, automaton.hop[letter, top], probability, entry, via))
            else:
                returns.setdefault(target, []).append((node, automaton.read[letter], probability, entry, via))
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
        """All that derives from NEVER items `seeds`. States are cut to `mask`, and NEVER items kept `within` nodes."""
        graph, (direct, pushes, returns, entries), automaton, monitor = self
        closure = Closure([(node, state, NEVER) for node, state in seeds], [], [(NONE, 0)])
        items, rules, goals = closure
        index = {item: number for number, item in enumerate(items)}
        goal_number: dict[tuple[int, int], int] = {}
        # A support joins an item at its entry with one at its target. Whichever comes second finds the other here.
        found: dict[tuple[int, int], list[tuple[int, int]]] = {}
        waiting: dict[tuple[int, int], list[tuple[Edge, int, int, int]]] = {}
        beta_mask, uncover, top = automaton.beta_mask, automaton.uncover, graph.top

        def derive(edge: Edge, state: int, goal: int, inner: int, later: int) -> None:
            if within is not None and goal == NEVER and edge[0] not in within:
                return
            item = edge[0], state & mask, goal
            head = index.setdefault(item, len(items))
            if head == len(items):
                items.append(item)
            if with_rules:
                rules.append((head, edge, inner, later))

        for number, (node, state, goal) in enumerate(items):
            for edge in direct[node]:
                derive(edge, edge[1][state], goal, NONE, number)
            if goal == NEVER:
                for edge in pushes.get(node, ()):
                    derive(edge, edge[1][state], goal, NONE, number)
            elif node in entries:
                found.setdefault((node, goal), []).append((state, number))
                for edge, gamma, outer, later in waiting.get((node, goal), ()):
                    derive(edge, edge[1][state] | gamma, outer, number, later)
            if node in returns:
                beta = state & beta_mask
                for edge in returns[node]:
                    source, read, _, entry, via = edge
                    if within is not None and goal == NEVER and source not in within:
                        continue
                    asked = goal_number.setdefault((via, beta), len(goals))
                    if asked == len(goals):
                        goals.append((via, beta))
                        items.append((via, beta, asked))
                    gamma = uncover[top[source]][state]
                    waiting.setdefault((entry, asked), []).append((edge, gamma, goal, number))
                    for inner_state, inner in found.get((entry, asked), ()):
                        derive(edge, read[inner_state] | gamma, goal, inner, number)
            if not number & TICK:
                monitor.grow(len(rules) // 2, "pairs of rules")
                monitor.grow(len(items), "product items")
        return closure
