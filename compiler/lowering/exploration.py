"""Explores a machine: all of it, or as much as a budget allows, with the rest cut off.

A program with a live `int` may have no end, so its likeliest nodes come first. That order decides nothing but which
part is explored.
"""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from math import inf
from typing import TYPE_CHECKING

from popac.compiler.lowering.frontier import Frontier
from popac.compiler.lowering.machine import Machine
from popac.compiler.lowering.tabulation import Model, Tabulation
from popac.compiler.summary.search import Search, summarize
from popac.ir.common.diagnostics import Diagnostic, InputError, LimitError, limit_error
from popac.ir.common.limits import PARTS_PER_STATE, TICK, Monitor
from popac.ir.formula import Query
from popac.ir.graph import Blocked

if TYPE_CHECKING:
    from popac.compiler.lowering.advice import Spread

_MOST_SAMPLED = 200_000
_EFFORT_OF_A_STATE = 5
_STEPS_PER_EFFORT = 100


class Exploration:
    """Its *work* is counted in states. What is done inside collapses or on supports counts instead, if that is more."""

    def __init__(self, machine: Machine, query: Query, monitor: Monitor) -> None:
        self.machine = machine
        self.limit: LimitError | None = None  # the one that was reached
        self._is_expanding = False
        self._query = query
        self._monitor = monitor
        self._tables = Tabulation(machine, query, self._may_read, monitor)
        self.search = Search(self._tables.moves, monitor)
        self._keys_read: list[int] = []  # in the order of their turns
        self._work_before: list[int] = []  # before each of those
        self._frontier = Frontier(self.search)

    @property
    def size(self) -> int:
        """What counts against the limit on states. Supports have a limit of their own."""
        return max(len(self._tables.keys), self.machine.hidden_work())

    @property
    def work(self) -> int:
        return max(self.size, self.search.work // PARTS_PER_STATE)

    @property
    def effort(self) -> int:
        """A measure of the time that the model so far takes, with its later stages. A state costs most there."""
        interpreter = self.machine.interpreter
        hidden = self.machine.hidden_work() + interpreter.compiled_steps // _STEPS_PER_EFFORT
        hidden += interpreter.draw_budget.probabilities_made
        return _EFFORT_OF_A_STATE * len(self._tables.keys) + hidden + self.search.work

    @property
    def obstacle(self) -> Diagnostic | None:
        """Why the model cannot be whole."""
        return self.limit.diagnostics[0] if self.limit else self.machine.interpreter.first_overflow

    @property
    def is_over(self) -> bool:
        return not self._frontier

    @property
    def is_unfinished(self) -> bool:
        """Unlike `is_over`, it can be asked in the middle of a node, which the frontier then lacks."""
        return self._is_expanding or not self.is_over

    @property
    def greatest_mass(self) -> float:
        """An estimate of the probability of the likeliest node that is still to be expanded."""
        return self._frontier.greatest_mass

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

        return widest_spreads(self.machine, self.latest_keys(_MOST_SAMPLED))

    def latest_keys(self, count: int) -> list[int]:
        """So many of the states, and so many of the frames that have made no state."""
        return [*self._tables.keys[-count:], *islice(self.machine.hidden_keys(), count)]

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
        states, frontier = self.search.graph.state, self._frontier
        while frontier and (self.limit or not self._work_before or self._work_before[-1] <= budget):
            node = frontier.take()
            self._is_expanding = True
            yield node, states[node]
            self._is_expanding = False
            frontier.spread_from(node)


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
