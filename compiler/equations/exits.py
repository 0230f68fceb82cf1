"""The equations for T[n, e], the probability that node n pops its top symbol through exit e.

    shift   T[m, e] = sum  shift(m)(n) * T[n, e]
    push    T[m, e] = sum  push(m)(n) * pop(e', m)(t) * T[n, e'] * T[t, e]

In a truncated model, T counts only the runs that meet no unexplored node.
"""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

from popac.compiler.equations.notes import Meaning, Meanings, describer
from popac.compiler.equations.simplify import simplified
from popac.ir.common.limits import TICK, Monitor
from popac.ir.equations import Answer, Row, System, Term
from popac.ir.graph import INITIAL, Chain, Fate, Graph, Support
from popac.ir.popa import EQUALS, ONE, TAKES, Popa

# A target node, and the weight of the way there: a probability times some variables.
Edge: TypeAlias = tuple[int, Fraction, tuple[int, ...]]


class DerivedAnswer(NamedTuple):
    """An answer with a row of its own, which may be a complement or a ratio."""

    name: str
    relation: str
    row: Row
    words: str  # for the note on that row


AnySystem = TypeVar("AnySystem", covariant=True)


class Rows(Protocol[AnySystem]):
    """A system that is being written."""

    def add(self, row: list[Term], words: str = "") -> int: ...

    def system(self, answers: Sequence[Answer], derived: Iterable[DerivedAnswer] = ()) -> AnySystem: ...


class ExitRows:
    """Polynomial rows that grow on demand. Callers add further rows beside the rows for T.

    With `skips_ones`, a node that surely pops and has one exit gets no row: its T is 1.
    """

    def __init__(self, popa: Popa, graph: Graph, chain: Chain, monitor: Monitor, skips_ones: bool = True) -> None:
        self.popa = popa
        self.graph = graph
        self.chain = chain
        self.monitor = monitor
        self.rows: list[list[Term]] = []
        self.variables: dict[int, dict[int, int]] = {}  # by node, then by exit
        self._skips_ones = skips_ones
        self._unfilled: list[int] = []
        self._worded: list[Meaning] = []
        self.meanings: list[Meanings] = [partial(_exit_meanings, self.variables), self._worded.copy]

    def add(self, row: list[Term], words: str = "") -> int:
        """A new variable with this row.

        The variable's note is these words, or else comes from one of the `meanings`.
        """
        if words:
            self._worded.append(Meaning(len(self.rows), words))
        self.rows.append(row)
        if not len(self.rows) & TICK:
            self.monitor.grow(len(self.rows), "equations")
        return len(self.rows) - 1

    def factors(self, node: int, exit_node: int) -> tuple[int, ...]:
        """T[node, exit_node] as the factors of a term: one variable, or none if T is 1."""
        if node not in self.variables:
            exits = self.graph.exits[node]
            if self.graph.kind[node] == TAKES:
                return ()
            if self._skips_ones and len(exits) == 1 and self.chain.fate[node] < Fate.UNDECIDED:
                return ()
            self.variables[node] = {each_exit: self.add([]) for each_exit in sorted(exits)}
            self._unfilled.append(node)
        return (self.variables[node][exit_node],)

    def passing(self, entry: int, node: int) -> tuple[int, ...]:
        """T from the entry of a support to its exit. A subclass may get there another way."""
        return self.factors(entry, node)

    def through(self, supports: Iterable[Support]) -> list[Term]:
        """The probability of taking one of these supports."""
        return [(probability, self.passing(entry, exit_node)) for entry, exit_node, _, probability in supports]

    def leaving(self, node: int) -> list[Term]:
        """The probability that a node pops at all."""
        return [(ONE, self.factors(node, exit_node)) for exit_node in sorted(self.graph.exits[node])]

    def edges(self, node: int, within: Container[int]) -> list[Edge]:
        """The moves and the supports from a node into a set of nodes."""
        edges: list[Edge] = [(target, p, ()) for target, p in self.graph.moves[node] if target in within]
        for entry, exit_node, target, probability in self.graph.supports[node]:
            if target in within:
                edges.append((target, probability, self.factors(entry, exit_node)))
        return edges

    def add_expected_sums(self, variables: dict[int, int]) -> None:
        """Adds the terms for the later nodes to each node's row.

        A node's variable is then the expected sum until the node pops.
        """
        for node, variable in variables.items():
            edges = self.edges(node, variables)
            self.rows[variable] += [(p, (*factors, variables[target])) for target, p, factors in edges]

    def describe_by_node(self, variables: Mapping[int, int], words: str) -> None:
        self.meanings.append(lambda: [Meaning(variable, words, (node,)) for node, variable in variables.items()])

    def from_start(self, variables: dict[int, int]) -> list[Term]:
        """The mean of these variables over the nodes that the first call pushes to."""
        return [(p, (variables[entry],)) for entry, p in self.graph.moves[INITIAL] if entry in variables]

    def finish(self) -> list[list[Term]]:
        """All rows, with the rows for T filled in."""
        exits, rows, factors = self.graph.exits, self.rows, self.factors
        terms = reported = 0
        while self._unfilled:
            node = self._unfilled.pop()
            variable_of = self.variables[node]
            for target, probability, inner in self._level_edges(node):
                for exit_node in exits[target]:
                    rows[variable_of[exit_node]].append((probability, inner + factors(target, exit_node)))
                terms += len(exits[target])
            if terms > reported + TICK:
                reported = terms
                self.monitor.grow(terms, "terms")
        return rows

    def masses(self) -> list[tuple[int, ...]]:
        """The masses which say that each critical node pops at most once.

        Critical equations have no other upper bound.
        """
        return [tuple(self.variables[node].values()) for node in sorted(self.chain.critical) if node in self.variables]

    def system(self, answers: Sequence[Answer], derived: Iterable[DerivedAnswer] = ()) -> System:
        """The finished system, without what these answers do not need."""
        rows: list[Row] = [*self.finish()]
        all_answers = list(answers)
        for name, relation, row, words in derived:
            self._worded.append(Meaning(len(rows), words))
            all_answers.append(Answer(name, relation, len(rows)))
            rows.append(row)
        return simplified(
            System(rows, all_answers, self.masses(), note=describer(self.meanings, self.popa, self.graph))
        )

    def _level_edges(self, node: int) -> list[Edge]:
        """The ways on from a node that stay on its level of the stack."""
        graph = self.graph
        if graph.kind[node] == EQUALS:
            return [(target, probability, ()) for target, probability in graph.moves[node]]
        return [
            (target, probability, self.passing(entry, exit_node))
            for entry, exit_node, target, probability in graph.supports[node]
            if graph.exits[target]
        ]


def _exit_meanings(variables: Mapping[int, Mapping[int, int]]) -> Iterator[Meaning]:
    for node, by_exit in variables.items():
        for exit_node, variable in by_exit.items():
            yield Meaning(variable, "the probability of getting from {} to the exit {}", (node, exit_node))
