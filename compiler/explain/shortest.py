"""Shortest executions, by Knuth's extension of Dijkstra's algorithm to rules with several premises."""

import heapq
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from popac.ir.common.limits import MAX_EXECUTION, TICK, Monitor
from popac.ir.graph import INITIAL, Graph
from popac.ir.popa import EQUALS, TAKES


class Stretch(NamedTuple):
    """A path for `head`: these `nodes`, then a path for each premise."""

    head: Hashable
    cost: float
    nodes: tuple[int, ...]
    premises: tuple[Hashable, ...] = ()


Best = dict[Hashable, Stretch]


def step_cost(probability: Fraction) -> float:
    """The length of a step: one position, and a little more if the step is unlikely, so that the likelier of two paths
    wins.
    """
    return 1 + 1e-6 * (math.log(probability.denominator) - math.log(probability.numerator))


def cheapest(pieces: Iterable[Stretch], monitor: Monitor) -> Best:
    """The best piece for each head that has a path, with the cost of that whole path."""
    known = list(pieces)
    users = defaultdict(list)
    for index, piece in enumerate(known):
        for premise in piece.premises:
            users[premise].append(index)
    unknown_premises = [len(piece.premises) for piece in known]
    costs = [piece.cost for piece in known]
    queue = sorted((costs[index], index) for index, count in enumerate(unknown_premises) if not count)
    best: Best = {}
    while queue:
        cost, index = heapq.heappop(queue)
        piece = known[index]
        if piece.head in best:
            continue
        best[piece.head] = piece._replace(cost=cost)
        for user in users.pop(piece.head, ()):
            costs[user] += cost
            unknown_premises[user] -= 1
            if not unknown_premises[user]:
                heapq.heappush(queue, (costs[user], user))
        if not len(best) & TICK:
            monitor.tick(len(best), "paths")
    return best


def path_of(head: Hashable, best: Best) -> list[int] | None:
    """The nodes of the best path, or None if the path is too long to write out.

    Calls can make it exponentially long.
    """
    if best[head].cost > MAX_EXECUTION:
        return None
    nodes: list[int] = []
    stack = [head]
    while stack:
        piece = best[stack.pop()]
        nodes += piece.nodes
        stack += reversed(piece.premises)
    return nodes


def path_to(graph: Graph, goal: int, through: tuple[int, int] | None, monitor: Monitor) -> list[int] | None:
    """A shortest path from the initial node to `goal`, and on from there `through` an entry to an exit."""

    def pieces() -> Iterator[Stretch]:
        # The head `n` is a path from n to the end. The head `(n, e)` is a path from n to its exit e.
        yield Stretch(goal, 0, (goal,), (through,) if through else ())
        for node, (_, _, kind, moves, supports, _) in enumerate(zip(*graph, strict=True)):
            if kind == TAKES:
                yield Stretch((node, node), 0, (node,))
            for target, probability in moves:
                yield from along(node, probability, (), target, is_on_level=kind == EQUALS)
            for entry, exit_node, target, probability in supports:
                yield from along(node, probability, ((entry, exit_node),), target, is_on_level=True)

    def along(
        node: int, probability: Fraction, inner: tuple[Hashable, ...], target: int, is_on_level: bool
    ) -> Iterator[Stretch]:
        cost = step_cost(probability)
        yield Stretch(node, cost, (node,), (*inner, target))
        if is_on_level:
            for exit_node in graph.exits[target]:
                yield Stretch((node, exit_node), cost, (node,), (*inner, (target, exit_node)))

    return path_of(INITIAL, cheapest(pieces(), monitor))
