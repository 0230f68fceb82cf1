"""The equations for T[n, e], the probability that node n pops its top symbol through exit e.

shift   T[m, e] = sum  shift(m)(n) * T[n, e]
push    T[m, e] = sum  push(m)(n) * pop(e', m)(t) * T[n, e'] * T[t, e]
"""

from collections.abc import Container, Sequence
from fractions import Fraction

from popac.ir.common.limits import TICK, Monitor
from popac.ir.equations import Term
from popac.ir.graph import Fate, Graph
from popac.ir.popa import EQUALS, ONE, TAKES


class ExitRows:
    """Polynomial rows that grow on demand. Callers add rows of their own beside those for T.

    Given the nodes' `fate`, a node that surely pops and has one exit needs no row: its T is 1.
    """

    def __init__(self, graph: Graph, fate: Sequence[Fate] | None, monitor: Monitor) -> None:
        self.graph, self.fate, self.monitor = graph, fate, monitor
        self.rows: list[list[Term]] = []
        self.variables: dict[int, dict[int, int]] = {}  # by node, then by exit
        self._unfilled: list[int] = []

    def add(self, row: list[Term]) -> int:
        self.rows.append(row)
        if not len(self.rows) & TICK:
            self.monitor.grow(len(self.rows), "equations")
        return len(self.rows) - 1

    def factors(self, node: int, exit_node: int) -> tuple[int, ...]:
        """T[node, exit_node] as a product of no variable or one."""
        if node not in self.variables:
            exits = self.graph.exits[node]
            if self.graph.kind[node] == TAKES or (self.fate and len(exits) == 1 and self.fate[node] < Fate.UNDECIDED):
                return ()
            self.variables[node] = {own: self.add([]) for own in sorted(exits)}
            self._unfilled.append(node)
        return (self.variables[node][exit_node],)

    def passing(self, entry: int, node: int) -> tuple[int, ...]:
        """T from the entry of a support to its exit. A subclass may get there another way."""
        return self.factors(entry, node)

    def edges(self, node: int, within: Container[int]) -> list[tuple[int, Fraction, tuple[int, ...]]]:
        """The moves and supports from a node into a set of nodes, each with its weight: a probability and factors."""
        return [(target, p, ()) for target, p in self.graph.moves[node] if target in within] + [
            (target, p, self.factors(entry, via))
            for entry, via, target, p in self.graph.supports[node]
            if target in within
        ]

    def leaving(self, node: int) -> list[Term]:
        """The probability that a node pops at all."""
        return [(ONE, self.factors(node, exit_node)) for exit_node in sorted(self.graph.exits[node])]

    def finish(self) -> list[list[Term]]:
        graph, rows, factors = self.graph, self.rows, self.factors
        terms = reported = 0
        while self._unfilled:
            node = self._unfilled.pop()
            own = self.variables[node]
            if graph.kind[node] == EQUALS:
                edges: list[tuple[int, Fraction, tuple[int, ...]]] = [
                    (target, probability, ()) for target, probability in graph.moves[node]
                ]
            else:
                edges = [
                    (t, p, self.passing(entry, via)) for entry, via, t, p in graph.supports[node] if graph.exits[t]
                ]
            for target, probability, inner in edges:
                for exit_node in graph.exits[target]:
                    rows[own[exit_node]].append((probability, inner + factors(target, exit_node)))
                terms += len(graph.exits[target])
            if terms > reported + TICK:
                self.monitor.grow(reported := terms, "terms")
        return rows

    def masses(self, nodes: Sequence[int]) -> list[tuple[int, ...]]:
        """A node pops at most once. Critical equations have no other upper bound."""
        return [tuple(self.variables[node].values()) for node in nodes if node in self.variables]
