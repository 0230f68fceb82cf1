"""Explores a machine: all of it, or as much as a budget allows, with the rest cut off.

A program with a live `int` may have no end, so its likeliest nodes come first. That order decides nothing but which
part is explored.
"""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from math import inf, log
from typing import TYPE_CHECKING

from popac.compiler.lowering.machine import Machine
from popac.compiler.lowering.tabulation import Model, Tabulation
from popac.compiler.summary.search import Search, summarize
from popac.ir.common.diagnostics import Diagnostic, InputError, LimitError, limit_error
from popac.ir.common.limits import PARTS_PER_STATE, TICK, Monitor
from popac.ir.formula import Query
from popac.ir.graph import INITIAL, Blocked
from popac.ir.popa import ONE

if TYPE_CHECKING:
    from popac.compiler.lowering.advice import Spread

# So that a long run without draws cannot keep all others waiting.
_COST_OF_A_STEP = 1e-3
_MOST_SAMPLED = 200_000


class Exploration:
    """Its *work* is counted in states. What is done inside collapses or on supports counts instead, if that is more."""

    def __init__(self, machine: Machine, query: Query, monitor: Monitor) -> None:
        self.machine = machine
        self.limit: LimitError | None = None  # the one that was reached
        self._query = query
        self._monitor = monitor
        self._tables = Tabulation(machine, query, self._may_read, monitor)
        self.search = Search(self._tables.moves, monitor)
        self._keys_read: list[int] = []  # in the order of their turns
        self._work_before: list[int] = []  # before each of those
        self._cost = [0.0]  # the estimated cost, -log p, of reaching each node
        self._frontier = [(0.0, INITIAL)]  # the nodes that are not yet expanded, by cost
        self._supports_priced: dict[int, int] = defaultdict(int)  # how many of each node's have been looked at

    @property
    def size(self) -> int:
        """What counts against the limit on states. Supports have a limit of their own."""
        return max(len(self._tables.keys), self.machine.hidden_work())

    @property
    def work(self) -> int:
        return max(self.size, self.search.work // PARTS_PER_STATE)

    @property
    def obstacle(self) -> Diagnostic | None:
        """Why the model cannot be whole."""
        return self.limit.diagnostics[0] if self.limit else self.machine.interpreter.first_overflow

    @property
    def is_over(self) -> bool:
        return not self._frontier

    @property
    def least_cost(self) -> float:
        """That of the likeliest node that is still to be expanded."""
        return self._frontier[0][0]

    def run(self, budget: float) -> None:
        """Goes on until the work passes the budget, and to the end if a limit is reached."""
        with _narrating_faults(self._tables, self._monitor):
            if self.machine.interpreter.is_open_ended:
                self.search.expand(self._likeliest_first(budget))
            else:
                self.search.expand(enumerate(self.search.graph.state))
                self._frontier.clear()

    def whole(self) -> Model:
        """All of the model that the limits allow."""
        if not self.is_over:
            self.run(inf)
        return Model(self._tables.popa, self.search.graph, self._tables.provenance)

    def part(self, budget: int) -> Model:
        """The model as it was when the work reached an earlier budget."""
        allowed = set(islice(self._keys_read, bisect_left(self._work_before, budget)))
        tables = Tabulation(self.machine, self._query, allowed.__contains__, self._monitor)
        with _narrating_faults(tables, self._monitor):
            return Model(tables.popa, summarize(tables.moves, self._monitor), tables.provenance)

    def spreads(self) -> "list[Spread]":
        """The variables that take the most values."""
        from popac.compiler.lowering.advice import widest_spreads

        sample = [*self._tables.keys[-_MOST_SAMPLED:], *islice(self.machine.hidden_keys(), _MOST_SAMPLED)]
        return widest_spreads(self.machine, sample)

    def _advice(self) -> str:
        from popac.compiler.lowering.advice import on_size

        return on_size(self.spreads())

    def _may_read(self, key: int) -> bool:
        if self.limit:
            return False
        if self.size > self._monitor.max_states:
            self.limit = self._monitor.too_many_states("the program has", self._advice())
            return False
        if not len(self._keys_read) & TICK and self._monitor.is_half_full():
            self.limit = limit_error("the program has more states than fit in memory", hint=self._advice())
            return False
        self._keys_read.append(key)
        self._work_before.append(self.work)
        return True

    def _likeliest_first(self, budget: float) -> Iterator[tuple[int, int]]:
        """The nodes to expand, each with its state. After a limit, the rest are merely cut off."""
        states = self.search.graph.state
        while self._frontier and (self.limit or not self._work_before or self._work_before[-1] <= budget):
            _, node = heapq.heappop(self._frontier)
            yield node, states[node]
            if len(self._cost) < len(states):
                self._price_new_nodes(node)

    def _price_new_nodes(self, expanded: int) -> None:
        """A new node is the target of the expanded node's move, or of one of the last supports of some node."""
        graph, cost, predecessors = self.search.graph, self._cost, self.search.predecessors
        new_nodes = range(len(cost), len(graph.state))
        cost += [cost[expanded] + _COST_OF_A_STEP] * len(new_nodes)
        for source in {predecessors[node][0] for node in new_nodes if predecessors[node]}:
            for entry, exit_node, target, probability in graph.supports[source][self._supports_priced[source] :]:
                if target in new_nodes:
                    draw_cost = 0 if probability is ONE else log(probability.denominator) - log(probability.numerator)
                    call_cost = max(0.0, cost[exit_node] - cost[entry])
                    cost[target] = cost[source] + draw_cost + call_cost + _COST_OF_A_STEP
            self._supports_priced[source] = len(graph.supports[source])
        for node in new_nodes:
            heapq.heappush(self._frontier, (cost[node], node))


@contextmanager
def _narrating_faults(tables: Tabulation, monitor: Monitor) -> Iterator[None]:
    """Turns a fault into an error. If the model has every position, that comes with an execution."""
    try:
        yield
    except Blocked as fault:
        if tables.popa.is_fitted:
            raise InputError(fault.diagnostic) from None
        from popac.compiler.explain.narrate import with_execution

        raise InputError(with_execution(fault, tables.popa, tables.provenance, monitor)) from None
