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

from popac.compiler.lowering.lower import Model, Tabulation
from popac.compiler.lowering.machine import Machine
from popac.compiler.summary.search import Blocked, Search, summarize
from popac.ir.ast import INT
from popac.ir.diagnostics import Diagnostic, InputError, LimitError, limit_error
from popac.ir.formula import Query
from popac.ir.limits import PARTS_PER_STATE, TICK, Monitor
from popac.ir.popa import ONE

# So that a long run without draws cannot keep all others waiting.
_COST_OF_A_STEP = 1e-3
_MOST_SAMPLED = 200_000


class Exploration:
    """*Effort* is the number of states, or the work inside collapses or on supports if that is more."""

    def __init__(self, machine: Machine, query: Query, monitor: Monitor) -> None:
        self.machine, self.query, self.monitor = machine, query, monitor
        self.tables = Tabulation(machine, query, self._may_read, monitor)
        self.search = Search(self.tables.moves, monitor)
        self.limit: LimitError | None = None  # the one that was reached
        self.read: list[int] = []  # keys, in the order of their turns
        self._efforts: list[int] = []  # before each of those
        self._queue = [(0.0, 0)]  # the estimated cost, -log p, of reaching each node that is not yet expanded
        self._cost = [0.0]
        self._priced: dict[int, int] = defaultdict(int)  # how many supports of each node have been looked at

    @property
    def effort(self) -> int:
        return max(self._size(), self.search.work // PARTS_PER_STATE)

    @property
    def obstacle(self) -> Diagnostic | None:
        """Why the model cannot be whole."""
        return self.limit.diagnostics[0] if self.limit else self.machine.overflow

    @property
    def is_over(self) -> bool:
        return not self._queue

    @property
    def least_cost(self) -> float:
        """Of a node that is still to be expanded."""
        return self._queue[0][0]

    def run(self, budget: float) -> None:
        """Goes on until the effort passes the budget, and to the end if a limit is reached."""
        with _narrating(self.tables, self.monitor):
            if self.machine.is_open_ended:
                self.search.expand(self._likeliest_first(budget))
            else:
                self.search.expand(enumerate(self.search.graph.state))
                self._queue.clear()

    def whole(self) -> Model:
        """All that the limits allow."""
        if not self.is_over:
            self.run(inf)
        return Model(self.tables.popa, self.search.graph, self.tables.provenance)

    def part(self, budget: int) -> Model:
        """The model as it was at an earlier effort."""
        allowed = set(islice(self.read, bisect_left(self._efforts, budget)))
        tables = Tabulation(self.machine, self.query, allowed.__contains__, self.monitor)
        with _narrating(tables, self.monitor):
            return Model(tables.popa, summarize(tables.moves, self.monitor), tables.provenance)

    def advice(self) -> str:
        """What to do about a model that is too large."""
        return _advice(
            self.machine, [*self.tables.keys[-_MOST_SAMPLED:], *islice(self.machine.passed(), _MOST_SAMPLED)]
        )

    def _size(self) -> int:
        """What counts against the limit on states. Supports have a limit of their own."""
        return max(len(self.tables.keys), self.machine.effort())

    def _may_read(self, key: int) -> bool:
        if self.limit:
            return False
        if self._size() > self.monitor.max_states:
            self.limit = self.monitor.too_many_states("the program has", self.advice())
        elif not len(self.read) & TICK and self.monitor.is_half_full():
            self.limit = limit_error("the program has more states than fit in memory", hint=self.advice())
        else:
            self.read.append(key)
            self._efforts.append(self.effort)
        return not self.limit

    def _likeliest_first(self, budget: float) -> Iterator[tuple[int, int]]:
        graph, before, queue, cost = self.search.graph, self.search.before, self._queue, self._cost
        state, supports = graph.state, graph.supports
        while queue and (self.limit or not self._efforts or self._efforts[-1] <= budget):
            node = heapq.heappop(queue)[1]
            yield node, state[node]
            if (known := len(cost)) == len(state):
                continue
            cost += [cost[node] + _COST_OF_A_STEP] * (len(state) - known)
            # A new node is the target of this move, or of one of the last supports of some node.
            for source in {before[new][0] for new in range(known, len(state)) if before[new]}:
                for entry, via, target, probability in supports[source][self._priced[source] :]:
                    if target >= known:
                        own = 0 if probability is ONE else log(probability.denominator) - log(probability.numerator)
                        cost[target] = cost[source] + own + max(0.0, cost[via] - cost[entry]) + _COST_OF_A_STEP
                self._priced[source] = len(supports[source])
            for new in range(known, len(state)):
                heapq.heappush(queue, (cost[new], new))


@contextmanager
def _narrating(tables: Tabulation, monitor: Monitor) -> Iterator[None]:
    try:
        yield
    except Blocked as fault:
        if tables.popa.is_fitted:
            raise InputError(fault.diagnostic) from None
        from popac.compiler.explain.narrate import with_execution

        raise InputError(with_execution(fault, tables.popa, tables.provenance, monitor)) from None


def _advice(machine: Machine, keys: list[int]) -> str:
    program = machine.cfg.program
    frames = defaultdict(list)
    for key in keys:
        frames[machine.slots[key & machine.low].function].append(key >> machine.shift)
    every = [frame for own in frames.values() for frame in own]
    owners = [(f"`{variable.name}`", variable, every) for variable in program.globals] + [
        (f"`{variable.name}` in `{name}`", variable, frames[name])
        for name, function in program.functions.items()
        for variable in function.variables
        if not variable.is_temporary
    ]
    counts = {name: len(set(map(variable.mask.__and__, seen))) for name, variable, seen in owners}
    widest = [name for name in sorted(counts, key=lambda name: -counts[name]) if counts[name] > 1][:3]
    if not widest:
        return "raise --max-states"
    listed = ", ".join(f"{name} ({counts[name]:,})" for name in widest)
    is_int = any(name == widest[0] and variable.type == INT for name, variable, _ in owners)
    cure = f"if {widest[0]} keeps growing, bound it" if is_int else "narrow them"
    return f"the variables with the most values are {listed}; {cure}, or raise --max-states"
