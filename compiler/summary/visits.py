"""The forward equations: V[n, t] is the expected number of visits to t, from the entry n and on its level of the stack.

    V[n, t] = [t is n]  +  sum  V[n, m] * weight(m -> t)

At an exit, that is T. It takes a variable for each entry and node, where the backward equations take one for each node
and exit. So it is the shorter way through a function with few entries and many results.
"""

from collections import Counter
from collections.abc import Container

from popac.compiler.summary.exits import ExitRows
from popac.ir.common.limits import Monitor
from popac.ir.equations import Term
from popac.ir.graph import Chain, Graph
from popac.ir.popa import EQUALS, ONE, YIELDS

_FEWEST_EXITS = 8


class ShorterRows(ExitRows):
    """Takes each entry in the direction that needs fewer variables."""

    def __init__(self, graph: Graph, chain: Chain, monitor: Monitor) -> None:
        super().__init__(graph, chain.fate, monitor)
        # Nodes that cannot pop may be visited without end, and lead to no exit anyway.
        self._level = [
            [
                target
                for target in ([own[0] for own in moves] if kind == EQUALS else [own[2] for own in supports])
                if graph.exits[target]
            ]
            for kind, moves, supports in zip(graph.kind, graph.moves, graph.supports, strict=True)
        ]
        self._forward = _forward_entries(graph, self._level, chain.critical)
        self._visits: dict[int, dict[int, int]] = {}  # by entry, then by node
        self._started: list[int] = []

    def passing(self, entry: int, node: int) -> tuple[int, ...]:
        """`node` may be no exit, if no run passes it twice."""
        if entry not in self._forward and node in self.graph.exits[entry]:
            return self.factors(entry, node)
        if entry not in self._visits:
            self._visits[entry] = {own: self.add([]) for own in _reached(entry, self._level)}
            self._started.append(entry)
        return (self._visits[entry][node],)

    def finish(self) -> list[list[Term]]:
        graph, rows = self.graph, self.rows
        super().finish()
        while self._started:
            visits = self._visits[entry := self._started.pop()]
            rows[visits[entry]].append((ONE, ()))
            for node, own in visits.items():
                for target, probability in graph.moves[node] if graph.kind[node] == EQUALS else ():
                    if target in visits:
                        rows[visits[target]].append((probability, (own,)))
                for inner, via, target, probability in graph.supports[node]:
                    if target in visits:
                        rows[visits[target]].append((probability, (own, *self.passing(inner, via))))
            super().finish()
        return rows


def _reached(entry: int, level: list[list[int]]) -> dict[int, None]:
    found = {entry: None}
    for node in (work := [entry]):
        for target in level[node]:
            if target not in found:
                found[target] = None
                work.append(target)
    return found


def _forward_entries(graph: Graph, level: list[list[int]], critical: Container[int]) -> set[int]:
    """Entries that share an exit share their backward equations, so they are weighed together."""
    pushed = {
        entry for kind, moves in zip(graph.kind, graph.moves, strict=True) if kind == YIELDS for entry, _ in moves
    }
    wide = [entry for entry in pushed if len(graph.exits[entry]) >= _FEWEST_EXITS]
    sharers = Counter(via for entry in wide for via in graph.exits[entry])
    return {
        entry
        for entry in wide
        # Only the backward equations have the masses that a critical recursion needs.
        if entry not in critical and 2 * max(map(sharers.__getitem__, graph.exits[entry])) < len(graph.exits[entry])
    }
