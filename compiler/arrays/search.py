"""Explores a program breadth first. Many states that wait at one CFG node run as a batch, and a few run one by one."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from popac.compiler.arrays import space as spaces
from popac.compiler.arrays.batches.lanes import Numbers
from popac.compiler.arrays.batches.packing import key_of
from popac.compiler.arrays.edges import EdgeFinder
from popac.compiler.arrays.returns import ReturnFinder
from popac.compiler.arrays.space import StateSpace
from popac.compiler.lowering.outgrowth import SAMPLE, has_outgrown
from popac.compiler.optimise.stops import has_only_counted_loops

# A small table of states stays in the cache.
STATES_BEFORE_FORGETTING = 10_000
# What things cost, as edges of a batch.
_WORK_OF_A_STATE = 5
_WORK_OF_A_LONE_STEP = 15
_WORK_OF_A_PROBABILITY = 200
_STEPS_PER_WORK = 15
_INTERPRETED_NODES_PER_WORK = 2
_WORK_BETWEEN_REPORTS = 100_000
# The search keeps a return in 12 bytes, and the solver needs many times as much.
_BYTES_TO_SOLVE_A_RETURN = 150


class ArraySearch:
    """The search. States are numbered as they are found, and each state before `expanded` has all its steps."""

    def __init__(self, space: StateSpace) -> None:
        self.space = space
        self.edges = EdgeFinder(space)
        self.returns = ReturnFinder(space, self.edges)
        self.expanded = 0
        self.end_keys: dict[int, int] = {}  # by state: the exits of the whole run, and the truncated runs
        cfg = space.cfg
        assert not cfg.is_entry_called  # Instrumentation has made a copy of the function for its first call.
        self._ends = {cfg.returns[cfg.program.entry_name], space.keys.beyond}
        self._exits = set(cfg.returns.values()) - self._ends
        self._is_surely_finite = not space.calls and has_only_counted_loops(cfg)
        self._may_forget = self._is_surely_finite  # until an edge leads back

    @property
    def is_over(self) -> bool:
        return self.expanded >= len(self.space.texts)

    @property
    def terms(self) -> int:
        return len(self.edges.targets) + len(self.returns.targets)

    @property
    def work(self) -> int:
        space = self.space
        work = self.terms + _WORK_OF_A_STATE * len(space.texts)
        work += _WORK_OF_A_LONE_STEP * (self.edges.lone_edges + self.returns.lone_returns)
        work += _WORK_OF_A_PROBABILITY * (len(self.edges.table.probabilities) + len(space.reward_numbers))
        work += space.interpreter.interpreted_work // _INTERPRETED_NODES_PER_WORK
        return work + sum(runner.steps for runner in space.runners.values()) // _STEPS_PER_WORK

    def run(self, most_work: float) -> None:
        """Explores until the work or the states pass their limit, or half of the memory is used."""
        monitor, next_report = self.space.monitor, 0
        while not self.is_over and (work := self.work) < most_work:
            if work >= next_report:
                next_report = work + _WORK_BETWEEN_REPORTS
                monitor.grow(self.terms, "edges")
                if monitor.is_half_full() or not monitor.has_room_for(
                    _BYTES_TO_SOLVE_A_RETURN * len(self.returns.targets)
                ):
                    raise monitor.out_of_memory()
            if len(self.space.texts) > monitor.max_states:
                raise monitor.too_many_states("the program has", "raise --max-states")
            self._expand_next_states()

    def looks_infinite(self) -> bool:
        if self.is_over or self._is_surely_finite:
            return False
        return has_outgrown(self.space.cfg, [], self.space.latest_valuations(SAMPLE))

    def release(self) -> None:
        """Frees what only a search that goes on needs."""
        self.space.table.forget_before(len(self.space.texts))

    def _expand_next_states(self) -> None:
        space, first, first_edge = self.space, self.expanded, len(self.edges.targets)
        node = key_of(space.texts[first]) & space.keys.slot_mask
        fanout = self.edges.per_state[node]
        stop = min(len(space.texts), first + int(space.lanes_of_a_batch(node) / fanout) + 1)
        if not self.edges.is_worth_a_batch(node, stop - first):
            self._expand_one_by_one(range(first, stop))
        else:
            self._expand_by_node(range(first, stop))
        if space.calls:
            self.returns.join()
        self.expanded = stop
        self._forget_if_levelled(first_edge)

    def _expand_by_node(self, all_states: range) -> None:
        space = self.space
        nodes = space.nodes_of_texts(space.texts[all_states.start : all_states.stop])
        at_draws: dict[str, dict[int, Numbers]] = defaultdict(dict)  # by function
        for node in np.bincount(nodes).nonzero()[0].tolist():
            states = all_states.start + (nodes == node).nonzero()[0]
            if node in self._ends:
                self._expand_one_by_one(states.tolist())
            elif node in self._exits:
                self.returns.add_exits(states.tolist())
            elif node in space.calls:
                self.returns.add_callers(node, states)
            else:
                at_draws[space.cfg.nodes[node].function][node] = states
        for waiting in at_draws.values():
            self.edges.expand(waiting)

    def _expand_one_by_one(self, states: Iterable[int]) -> None:
        texts, slot_mask, calls = self.space.texts, self.space.keys.slot_mask, self.space.calls
        for state in states:
            key = key_of(texts[state])
            node = key & slot_mask
            if node in self._ends:
                self.end_keys[state] = key
            elif node in self._exits:
                self.returns.add_exit(state, key)
            elif node in calls:
                self.returns.add_caller(state, key)
            else:
                self.edges.expand_one(state, key)

    def _forget_if_levelled(self, first_edge: int) -> None:
        """Frees the keys of the expanded states, if all edges have led to later states for a long time.

        A forgotten key that comes again becomes a second state. Without a cycle, this cannot go on for ever.
        """
        table, targets = self.space.table, self.edges.targets
        if self._may_forget and len(targets) > first_edge:
            new_targets = targets[first_edge:]
            # A narrow frontier comes here for each of its few states, and NumPy is slow to start.
            is_narrow = len(new_targets) < spaces.FEWEST_LANES
            earliest = min(new_targets) if is_narrow else np.frombuffer(new_targets, np.intc).min()
            self._may_forget = bool(earliest >= self.expanded)
        waiting = len(table.texts) - self.expanded
        if self._may_forget and self.expanded - table.forgotten >= max(STATES_BEFORE_FORGETTING, waiting):
            table.forget_before(self.expanded)
