"""The forward equations: V[n, t] is the expected number of visits to t, from the entry n and on its level of the stack.

    V[n, t] = [t is n]  +  sum  V[n, m] * weight(m -> t)

At an exit, V equals T. The forward equations take a variable for each entry and node, where the backward equations take
a variable for each node and exit. So the forward equations are shorter for a function with few entries and many
results.
"""

from collections import Counter
from collections.abc import Container, Iterator, Mapping
from functools import partial

from popac.compiler.equations.exits import ExitRows
from popac.compiler.equations.notes import Meaning
from popac.ir.common.limits import Monitor
from popac.ir.equations import Term
from popac.ir.graph import Chain, Graph
from popac.ir.popa import EQUALS, ONE, YIELDS, Popa

_FEWEST_EXITS = 8


class ShorterRows(ExitRows):
    """Writes the equations of each entry in the direction that needs fewer variables."""

    def __init__(self, popa: Popa, graph: Graph, chain: Chain, monitor: Monitor) -> None:
        super().__init__(popa, graph, chain, monitor)
        self._level_successors = _level_successors(graph)
        self._forward_entries = _forward_entries(graph, chain.critical)
        self._visits: dict[int, dict[int, int]] = {}  # by entry, then by node
        self._unfilled_entries: list[int] = []
        self.meanings.append(partial(_visit_meanings, self._visits))

    def passing(self, entry: int, node: int) -> tuple[int, ...]:
        """T from an entry to an exit, or to another node that no run passes twice."""
        if entry not in self._forward_entries and node in self.graph.exits[entry]:
            return self.factors(entry, node)
        if entry not in self._visits:
            self._visits[entry] = {visited: self.add([]) for visited in _reached(entry, self._level_successors)}
            self._unfilled_entries.append(entry)
        return (self._visits[entry][node],)

    def finish(self) -> list[list[Term]]:
        super().finish()
        while self._unfilled_entries:
            self._fill_visits(self._unfilled_entries.pop())
            super().finish()
        return self.rows

    def _fill_visits(self, start: int) -> None:
        graph, rows, visits = self.graph, self.rows, self._visits[start]
        rows[visits[start]].append((ONE, ()))
        for node, variable in visits.items():
            if graph.kind[node] == EQUALS:
                for target, probability in graph.moves[node]:
                    if target in visits:
                        rows[visits[target]].append((probability, (variable,)))
            for entry, exit_node, target, probability in graph.supports[node]:
                if target in visits:
                    rows[visits[target]].append((probability, (variable, *self.passing(entry, exit_node))))


def _visit_meanings(visits: Mapping[int, Mapping[int, int]]) -> Iterator[Meaning]:
    for entry, by_node in visits.items():
        for node, variable in by_node.items():
            yield Meaning(variable, f"the expected visits to {{}} from the entry n{entry}", (node,))


def _level_successors(graph: Graph) -> list[list[int]]:
    """For each node, the next nodes on its level that can pop. Other nodes may be visited infinitely often."""
    exits = graph.exits
    return [
        [target for target, _ in moves if exits[target]]
        if kind == EQUALS
        else [target for _, _, target, _ in supports if exits[target]]
        for kind, moves, supports in zip(graph.kind, graph.moves, graph.supports, strict=True)
    ]


def _reached(entry: int, successors: list[list[int]]) -> list[int]:
    """The nodes that an entry reaches, breadth first."""
    reached, seen = [entry], {entry}
    for node in reached:
        for target in successors[node]:
            if target not in seen:
                seen.add(target)
                reached.append(target)
    return reached


def _forward_entries(graph: Graph, critical: Container[int]) -> set[int]:
    """The entries for which the forward equations are shorter."""
    pushes = [moves for kind, moves in zip(graph.kind, graph.moves, strict=True) if kind == YIELDS]
    wide = {entry for moves in pushes for entry, _ in moves if len(graph.exits[entry]) >= _FEWEST_EXITS}
    # Entries that share an exit share their backward equations, so they are weighed together.
    entries_of_exit = Counter(exit_node for entry in wide for exit_node in graph.exits[entry])
    forward = set()
    for entry in wide:
        sharers = max(entries_of_exit[exit_node] for exit_node in graph.exits[entry])
        # Only the backward equations have the masses that a critical recursion needs.
        if entry not in critical and 2 * sharers < len(graph.exits[entry]):
            forward.add(entry)
    return forward
