"""Expands the states at calls and at returns.

A state at a call waits at the entry that it calls. Every pair of such a caller and an exit of that entry gives one
*return*: the step from the caller, with the results of the exit, to its next stop. A pair is formed when the later of
its two states is expanded. So the returns are always complete among the expanded states.
"""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np

from popac.compiler.arrays import space as spaces
from popac.compiler.arrays.batches.lanes import Lanes, Numbers, groups_by
from popac.compiler.arrays.batches.packing import KeyLayout, key_bytes, key_of
from popac.compiler.arrays.batches.runner import ORIGIN
from popac.compiler.arrays.edges import EdgeFinder
from popac.compiler.arrays.space import StateSpace
from popac.compiler.arrays.states import StateTable, extend
from popac.compiler.execute.closures import Overflow
from popac.compiler.execute.python_source import GiveUp
from popac.ir.common.memo import Memo

_PAIRS_AT_ONCE = 1 << 16
# A call or a return goes through the closures, and so costs as much as this many edges of compiled code.
_COST_OF_A_LONE_CALL = 4


class _NewStates(NamedTuple):
    states: list[int]
    entries: list[int]  # for each state, the entry that it calls, or that it is an exit of


class ReturnFinder:
    """Finds the entries and the returns. Entry 0 is the start of the run, which nothing calls."""

    def __init__(self, space: StateSpace, edges: EdgeFinder) -> None:
        self._space, self._edges = space, edges
        self._entry_table = StateTable(space.texts[0], keeps_keys=True)  # of the first keys, without `$entry`
        # By entry: its first state, and the expanded states that call it or are its exits.
        self.starts = [0]
        self.callers_of: list[list[int]] = [[]]
        self.exits_of: list[list[int]] = [[]]
        self.entry_of_caller: dict[int, int] = {}  # for each caller, the entry that the caller belongs to
        # By return. Without rewards, `rewards` stays empty.
        self.callers, self.exits, self.targets, self.rewards = (array("i") for _ in range(4))
        self.lone_returns = 0  # the returns that were not found in a batch
        self._new_callers, self._new_exits = _NewStates([], []), _NewStates([], [])
        self._entering: Memo[int, Callable[[Lanes], Lanes]] = Memo(
            lambda node: space.runner_at(node).calls[node].entering()
        )
        self._layouts_of_entries: Memo[int, KeyLayout] = Memo(self._layout_of_entries)
        self._callee_key = space.interpreter.or_beyond(self._first_key_of_callee)
        self._key_after_copying = space.interpreter.or_beyond(self._key_after_return)

    def add_caller(self, state: int, key: int) -> None:
        """Notes a state at a call, for the next `join`."""
        space = self._space
        callee_key = self._callee_key(key)
        if callee_key == space.keys.beyond:  # An argument has overflowed.
            self._edges.add(state, key, [callee_key], [self._edges.table.certainty])
            return
        self.entry_of_caller[state] = self._entry_in(key)
        self._new_callers.states.append(state)
        self._new_callers.entries.append(self._entry_table.number_of(key_bytes(callee_key)))

    def add_callers(self, node: int, states: Numbers) -> None:
        if len(states) >= spaces.FEWEST_LANES // _COST_OF_A_LONE_CALL:
            with suppress(GiveUp, Overflow):
                self._new_callers.entries.extend(self._entries_called(node, states).tolist())
                self._new_callers.states.extend(states.tolist())
                return
        for state in states.tolist():
            self.add_caller(state, key_of(self._space.texts[state]))

    def add_exit(self, state: int, key: int) -> None:
        """Notes a state at a return, for the next `join`."""
        self._new_exits.states.append(state)
        self._new_exits.entries.append(self._entry_in(key))

    def add_exits(self, states: Sequence[int]) -> None:
        self._new_exits.states.extend(states)
        self._new_exits.entries.extend(self._space.entries_of(states).tolist())

    def join(self) -> None:
        """Finishes the expansion of the states that were noted: starts their entries, and adds their returns."""
        new_callers, new_exits = self._new_callers, self._new_exits
        self._new_callers, self._new_exits = _NewStates([], []), _NewStates([], [])
        self._start_new_entries()
        # The new exits meet only the old callers, and the new callers meet all exits. So no pair comes twice.
        for state, entry in zip(*new_exits, strict=True):
            self.exits_of[entry].append(state)
        pairs = sum(map(len, map(self.callers_of.__getitem__, new_exits.entries)))
        pairs += sum(map(len, map(self.exits_of.__getitem__, new_callers.entries)))
        if pairs >= spaces.FEWEST_LANES // _COST_OF_A_LONE_CALL:
            self._return_in_batches(new_callers, new_exits)
        else:
            for state, entry in zip(*new_exits, strict=True):
                for caller in self.callers_of[entry]:
                    self._return_one(caller, state)
            for state, entry in zip(*new_callers, strict=True):
                for exit_state in self.exits_of[entry]:
                    self._return_one(state, exit_state)
        for state, entry in zip(*new_callers, strict=True):
            self.callers_of[entry].append(state)

    def _entry_in(self, key: int) -> int:
        """The number of a key's entry, which lies in the highest bits of the key."""
        return key >> self._space.entry_variable.offset + self._space.keys.shift

    # Calls

    def _first_key_of_callee(self, key: int) -> int:
        keys = self._space.keys
        call = self._space.interpreter.calls[key & keys.slot_mask]
        return keys.key(call.entry, call.enter(key >> keys.shift)) & ~self._space.entry_bits

    def _entries_called(self, node: int, states: Numbers) -> Numbers:
        space = self._space
        first_node = space.interpreter.calls[node].entry
        layout = self._layouts_of_entries[first_node]
        lanes = self._entering[node](space.lanes_of(node, states))
        lanes.arrays[ORIGIN] = np.arange(lanes.size)

        def by_closures(origin: int) -> int:
            return self._callee_key(key_of(space.texts[states[origin]]))

        space.audit.compare({node: range(lanes.size)}, first_node, lanes, layout, by_closures)
        self.entry_of_caller.update(zip(states.tolist(), lanes.of(space.entry_variable).tolist(), strict=True))
        return self._entry_table.numbers_of_lanes(lanes, layout)

    def _layout_of_entries(self, first_node: int) -> KeyLayout:
        space = self._space
        cells = [cell for cell in space.cells_at(first_node) if cell.variable != space.entry_variable]
        return KeyLayout(cells, first_node, space.keys.shift)

    def _start_new_entries(self) -> None:
        space = self._space
        offset = space.entry_variable.offset + space.keys.shift
        for entry in range(len(self.starts), len(self._entry_table.texts)):
            key = key_of(self._entry_table.texts[entry]) | entry << offset
            self.starts.append(space.table.number_of(key_bytes(key)))
            self.callers_of.append([])
            self.exits_of.append([])

    # Returns

    def _key_after_return(self, caller_key: int, exit_key: int) -> int:
        space, keys = self._space, self._space.keys
        node = caller_key & keys.slot_mask
        valuation = space.interpreter.calls[node].copy_back(caller_key >> keys.shift, exit_key >> keys.shift)
        return keys.key(space.cfg.nodes[node].successors[0], valuation)

    def _return_one(self, caller: int, exit_state: int) -> None:
        space = self._space
        caller_key = key_of(space.texts[caller])
        next_key = self._key_after_copying(caller_key, key_of(space.texts[exit_state]))
        if next_key & space.keys.slot_mask not in space.stops:
            next_key = space.segments.run(next_key)
        (target,), (reward,) = space.number_keys([next_key], caller_key & space.entry_bits)
        self.callers.append(caller)
        self.exits.append(exit_state)
        self.targets.append(target)
        if space.reward_bits:
            self.rewards.append(reward)
        self.lone_returns += 1

    def _return_in_batches(self, new_callers: _NewStates, new_exits: _NewStates) -> None:
        with_new_exits = ((callers, exits) for exits, callers in _pairs(new_exits, self.callers_of))
        for callers, exits in _merged(chain(with_new_exits, _pairs(new_callers, self.exits_of))):
            examples, group_of_pair = groups_by([callers], len(callers))
            node_of_pair = self._space.nodes_of(callers[examples])[group_of_pair]
            for node in np.flatnonzero(np.bincount(node_of_pair)).tolist():
                pairs = np.flatnonzero(node_of_pair == node)
                self._return_at(node, callers[pairs], exits[pairs])
            self._space.monitor.grow(len(self.targets), "returns")

    def _return_at(self, node: int, callers: Numbers, exits: Numbers) -> None:
        """Adds the returns for some pairs, whose callers are all at one CFG node."""
        if len(callers) >= spaces.FEWEST_LANES // _COST_OF_A_LONE_CALL:
            with suppress(GiveUp, Overflow):
                self._return_as_a_batch(node, callers, exits)
                return
        for caller, exit_state in zip(callers.tolist(), exits.tolist(), strict=True):
            self._return_one(caller, exit_state)

    def _return_as_a_batch(self, node: int, callers: Numbers, exits: Numbers) -> None:
        space, runner = self._space, self._space.runner_at(node)
        call = runner.calls[node]
        examples, group_of_pair = groups_by([callers], len(callers))
        lanes = space.lanes_of(node, callers[examples]).picked(group_of_pair, runner.kept_at[node])
        examples, group_of_pair = groups_by([exits], len(exits))
        call.add_exits(lanes, space.lanes_of(space.cfg.returns[call.callee], exits[examples]), group_of_pair)

        def by_closures(origin: int) -> int:
            exit_valuation = key_of(space.texts[exits[origin]]) >> space.keys.shift
            return space.segments.by_closures(key_of(space.texts[callers[origin]]), exit_valuation)

        for origins, targets, rewards in space.run_batch({node: lanes}, by_closures):
            extend(self.callers, callers[origins])
            extend(self.exits, exits[origins])
            extend(self.targets, targets)
            if space.reward_bits:
                extend(self.rewards, rewards)


def _pairs(new: _NewStates, partners_of: Sequence[Sequence[int]]) -> Iterator[tuple[Numbers, Numbers]]:
    """Each new state with each partner of its entry, in pieces of a limited length."""
    if not new.states:
        return
    states, entries = np.array(new.states), np.array(new.entries)
    examples, group_of_state = groups_by([entries], len(entries))
    groups = [partners_of[entry] for entry in entries[examples].tolist()]
    group_sizes = np.fromiter(map(len, groups), np.int64, len(groups))
    partners = np.fromiter(chain.from_iterable(groups), np.int64, int(group_sizes.sum()))
    sizes = group_sizes[group_of_state]
    ends = np.cumsum(sizes)
    # The last pair of a state takes the last partner of its group, and the other pairs count back from there.
    distances = np.cumsum(group_sizes)[group_of_state] - ends
    first = 0
    while first < len(states):
        first_pair = ends[first] - sizes[first]
        stop = max(int(np.searchsorted(ends, first_pair + _PAIRS_AT_ONCE, side="right")), first + 1)
        positions = np.repeat(np.arange(first, stop), sizes[first:stop])
        if len(positions):
            yield states[positions], partners[np.arange(first_pair, ends[stop - 1]) + distances[positions]]
        first = stop


def _merged(pieces: Iterable[tuple[Numbers, Numbers]]) -> Iterator[tuple[Numbers, Numbers]]:
    """The same pairs, with each short piece joined to the next."""
    waiting: tuple[Numbers, Numbers] | None = None
    for callers, exits in pieces:
        if waiting:
            callers, exits = np.concatenate([waiting[0], callers]), np.concatenate([waiting[1], exits])
        waiting = (callers, exits) if 2 * len(callers) < _PAIRS_AT_ONCE else None
        if not waiting:
            yield callers, exits
    if waiting:
        yield waiting
