"""Explores a machine: all of it, or as much as a budget allows, with the rest truncated.

A program with a live `int` may have no end, so its likeliest nodes come first. The order decides only which states are
explored.
"""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from math import inf

from popac.compiler.lowering.frontier import Frontier
from popac.compiler.lowering.machine import Machine, Paused
from popac.compiler.lowering.tabulation import ExploredPopa, Tabulation
from popac.compiler.summary.search import Search, summarize
from popac.ir.common.diagnostics import Diagnostic, InputError, LimitError, UnexplainedFault, limit_error
from popac.ir.common.limits import PARTS_PER_STATE, TICK, Monitor
from popac.ir.formula import Query
from popac.ir.graph import Blocked

_NODES_BETWEEN_LOOKS = 16  # at the work
# A unit of work is about 10 microseconds, including the time that it causes in the later stages.
_WORK_OF_A_STATE = 5
_INTERPRETED_NODES_PER_WORK = 100
_COMPILED_NODES_PER_WORK = 500


class Exploration:
    """One exploration. A truncation is measured by its `extent`, and time is measured by `work`."""

    def __init__(self, machine: Machine, query: Query, monitor: Monitor) -> None:
        self.machine = machine
        self.limit: LimitError | None = None  # the limit that was reached
        self._expanding: int | None = None  # the node that has been taken, but whose move is not complete
        self._next_node = 0  # of a finite model, which is explored breadth first
        self._most_work = inf
        self._query = query
        self._monitor = monitor
        self._tables = Tabulation(machine, query, self._may_read, monitor)
        self.search = Search(self._tables.moves, monitor)
        self._keys_read: list[int] = []  # in the order of their turns
        self._extent_before: list[int] = []  # the extent before each of those keys was read
        self._frontier = Frontier(self.search)
        machine.pause_when(self._is_out_of_work)

    @property
    def size(self) -> int:
        """The size that counts against the limit on states. Supports have a separate limit."""
        return max(len(self._tables.keys), self.machine.hidden_work())

    @property
    def extent(self) -> int:
        """The number of states so far; or the work inside collapses or on supports, if that is more."""
        return max(self.size, self.search.work // PARTS_PER_STATE)

    @property
    def work(self) -> int:
        """A measure of the time that the model so far takes, with its later stages, where a state costs most."""
        interpreter = self.machine.interpreter
        evaluating = interpreter.interpreted_work // _INTERPRETED_NODES_PER_WORK
        evaluating += interpreter.compiled_work // _COMPILED_NODES_PER_WORK + interpreter.draw_budget.probabilities_made
        return _WORK_OF_A_STATE * len(self._tables.keys) + self.machine.hidden_work() + evaluating + self.search.work

    @property
    def obstacle(self) -> Diagnostic | None:
        """Why the model cannot be whole."""
        return self.limit.diagnostics[0] if self.limit else self.machine.interpreter.first_overflow

    @property
    def is_over(self) -> bool:
        return not self._frontier and self._expanding is None

    @property
    def greatest_mass(self) -> float:
        """An estimate of the probability of the likeliest node that is still to be expanded."""
        return self._frontier.greatest_mass

    def has_passed(self, budget: float) -> bool:
        """Whether the model has a truncation of this extent.

        Only a model that may be infinite is answered on truncations.
        """
        is_between_nodes = self._expanding is None and self.limit is None
        is_beyond = bool(self._extent_before) and self._extent_before[-1] > budget
        return self.machine.interpreter.is_open_ended and is_between_nodes and is_beyond

    def run(self, budget: float, most_work: float = inf) -> None:
        """Explores until the model is whole, its extent has passed the budget, or the work has reached `most_work`."""
        self._most_work = most_work
        try:
            with _narrating_faults(self._tables, self._monitor), suppress(Paused):
                is_open_ended = self.machine.interpreter.is_open_ended
                self.search.expand(self._likeliest_first(budget) if is_open_ended else self._breadth_first())
        finally:
            self._most_work = inf

    def whole(self) -> ExploredPopa:
        """All of the model that the limits allow."""
        if not self.is_over:
            self.run(inf)
        return ExploredPopa(self._tables.popa, self.search.graph, self._tables.provenance)

    def truncation(self, budget: int) -> ExploredPopa:
        """The model as it was when its extent reached an earlier budget."""
        allowed = set(islice(self._keys_read, bisect_left(self._extent_before, budget)))
        tables = Tabulation(self.machine, self._query, allowed.__contains__, self._monitor)
        with _narrating_faults(tables, self._monitor):
            return ExploredPopa(tables.popa, summarize(tables.moves, self._monitor), tables.provenance)

    def latest_valuations(self, count: int) -> list[tuple[str | None, int]]:
        """So many of the states, and so many of the valuations that have made no state, each with its function."""
        layout, slots = self.machine.interpreter.keys, self.machine.slots
        keys = [*self._tables.keys[-count:], *islice(self.machine.hidden_keys(), count)]
        return [(slots[key & layout.slot_mask].function, key >> layout.shift) for key in keys]

    def _advice(self) -> str:
        from popac.compiler.lowering import advice

        program = self.machine.interpreter.cfg.program
        return advice.on_size(advice.widest_spreads(program, self.latest_valuations(advice.SAMPLE)))

    def _is_out_of_work(self) -> bool:
        return self.work >= self._most_work

    def _may_read(self, key: int) -> bool:
        if self.limit:
            return False
        size = self.size
        if size > self._monitor.max_states:
            self.limit = self._monitor.too_many_states("the program has", self._advice())
            return False
        if not len(self._keys_read) & TICK and self._monitor.is_half_full():
            self.limit = limit_error("the program has more states than fit in memory", hint=self._advice())
            return False
        self._keys_read.append(key)
        self._extent_before.append(max(size, self.search.work // PARTS_PER_STATE))
        return True

    def _likeliest_first(self, budget: float) -> Iterator[tuple[int, int]]:
        """The nodes to expand, each with its state. After a limit, the remaining nodes are left unexplored."""
        states, frontier = self.search.graph.state, self._frontier
        while not (self.is_over or self.has_passed(budget) or self._is_out_of_work()):
            if self._expanding is None:
                self._expanding = frontier.take()
            node = self._expanding
            yield node, states[node]
            self._expanding = None
            frontier.spread_from(node)

    def _breadth_first(self) -> Iterator[tuple[int, int]]:
        states = self.search.graph.state
        while self._next_node < len(states):
            if not self._next_node % _NODES_BETWEEN_LOOKS and self._is_out_of_work():
                return
            yield self._next_node, states[self._next_node]
            self._next_node += 1
        self._frontier.clear()


@contextmanager
def _narrating_faults(tables: Tabulation, monitor: Monitor) -> Iterator[None]:
    """Turns a fault into an error. If the model has every position, the error comes with an execution."""
    try:
        yield
    except Blocked as fault:
        if tables.popa.is_fitted:
            raise UnexplainedFault(fault.diagnostic) from None
        from popac.compiler.explain.narrate import with_execution

        raise InputError(with_execution(fault, tables.popa, tables.provenance, monitor)) from None
