"""The nodes that wait to be expanded, by an estimate of all the probability that arrives at each.

A single path is a poor guide where many paths meet. The estimates only order the search, so they may be rough.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator

from popac.compiler.summary.chain import successors_of
from popac.compiler.summary.search import Search
from popac.ir.common.digraph import postorder
from popac.ir.graph import INITIAL, Support
from popac.ir.popa import ONE, TAKES

# One turn in this many goes to the node that has waited longest, so that an endless run cannot keep all other nodes
# waiting.
_TURNS_OF_THE_OLDEST = 4
_FIRST_REVIEW = 2000
# A narrow frontier has little to choose from.
_FEWEST_TO_REVIEW = 50


class Frontier:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._graph = search.graph
        self._mass = [1.0]  # by node
        self._waiting = {INITIAL}
        self._heap = [(-1.0, INITIAL)]  # A node whose mass has grown is in the heap several times.
        # For each node, how many of its supports have passed mass on.
        self._supports_weighed: dict[int, int] = defaultdict(int)
        self._next_review = _FIRST_REVIEW
        self._turn = 0
        self._oldest = INITIAL  # no earlier node waits

    def __bool__(self) -> bool:
        return bool(self._waiting)

    @property
    def greatest_mass(self) -> float:
        return max(map(self._mass.__getitem__, self._waiting), default=0.0)

    def clear(self) -> None:
        self._waiting.clear()

    def take(self) -> int:
        self._turn += 1
        if not self._turn % _TURNS_OF_THE_OLDEST:
            while self._oldest not in self._waiting:
                self._oldest += 1
            self._waiting.remove(self._oldest)
            return self._oldest
        while True:
            _, node = heapq.heappop(self._heap)
            if node in self._waiting:
                self._waiting.remove(node)
                return node

    def spread_from(self, expanded: int) -> None:
        """Passes on the mass of the node that was just expanded, and admits the nodes that the expansion has made."""
        graph, mass, waiting, predecessors = self._graph, self._mass, self._waiting, self._search.predecessors
        new_nodes = range(len(mass), len(graph.state))
        sources = {expanded}
        for node in new_nodes:
            mass.append(0.0)
            if graph.kind[node] != TAKES:
                waiting.add(node)
            # A new exit gives supports to the calls that have waited for it.
            sources.update(predecessors[node][:1])
        for target, share in self._shares_of_moves(expanded):
            self._arrive(target, mass[expanded] * share)
        for source in sources:
            supports = graph.supports[source]
            for support in supports[self._supports_weighed[source] :]:
                self._arrive(support[2], mass[source] * self._share_of(support))
            self._supports_weighed[source] = len(supports)
        if len(mass) >= self._next_review:
            self._next_review = 2 * len(mass)
            if len(waiting) >= _FEWEST_TO_REVIEW:
                self._review()

    def _arrive(self, node: int, mass: float) -> None:
        self._mass[node] += mass
        if node in self._waiting:
            heapq.heappush(self._heap, (-self._mass[node], node))

    def _shares_of_moves(self, node: int) -> Iterator[tuple[int, float]]:
        for target, probability in self._graph.moves[node]:
            yield target, 1.0 if probability is ONE else float(probability)

    def _share_of(self, support: Support) -> float:
        entry, exit_node, _, probability = support
        share = 1.0 if probability is ONE else probability.numerator / probability.denominator
        if self._mass[exit_node] < self._mass[entry]:
            share *= self._mass[exit_node] / self._mass[entry]
        return share

    def _review(self) -> None:
        """Passes on the mass that has arrived at nodes after they were expanded. Without cycles the result is exact."""
        graph, mass = self._graph, self._mass
        arriving = [0.0] * len(mass)
        for node in reversed(list(postorder([INITIAL], successors_of(graph)))):
            mass[node] = max(mass[node], arriving[node])
            for target, share in self._shares_of_moves(node):
                arriving[target] += mass[node] * share
            for support in graph.supports[node]:
                arriving[support[2]] += mass[node] * self._share_of(support)
        self._heap = sorted((-mass[node], node) for node in self._waiting)
