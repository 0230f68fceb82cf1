"""The recursive Markov chain that a search has found, with all that its graph tells about how runs end.

Beside the states of the search, each entry has a *missing* exit, for its runs that the search has not followed. One
more state takes the runs that can reach no exit at all. The ends of the run get new states after all these, so that the
steps of a chain without cycles tend to lead to later states only.
"""

from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from popac.compiler.arrays.batches.lanes import groups_by
from popac.compiler.arrays.graphs import reaching
from popac.compiler.arrays.notes import whereabouts
from popac.compiler.arrays.search import ArraySearch
from popac.ir import ast
from popac.ir.bulk import Edges, Indices, Products


class Members(NamedTuple):
    """Some states, each with an entry."""

    states: Indices
    entries: Indices


class ArrayChain(NamedTuple):
    """A chain in arrays. Runs start in state 0, and stop in the states that the fields name.

    Every other state has a path to an exit of its entry, or leads straight to `endless`. So a run that reaches none of
    the named states must have calls that nest deeper and deeper. Only the equations can tell whether runs do that.
    """

    size: int
    starts: Indices  # by entry
    edges: Edges
    returns: Products  # a caller times an exit
    probabilities: Sequence[Fraction]  # by kind of edge
    reward_numbers: Indices  # by kind of edge, an index into `rewards`
    rewards: Sequence[Mapping[ast.Variable, int | Fraction]]  # each by counter
    callers: Members  # with the entries that they call
    caller_entries: Indices  # the entry that each caller belongs to
    exits: Members  # of every entry but the first
    returned: dict[tuple[int, ...], int]  # by the values at the return
    rejected: dict[tuple[int, ...], int]
    endless: int | None  # The visits to this state are the probability of never ending only if the chain has no call.
    missing: int | None  # of the first entry
    describe: Callable[[int], str]  # a state, for a note
    # Whether calls nest for ever with a positive probability. The graph leaves this False, and a proof sets it.
    recurses_for_ever: bool = False

    @property
    def has_endless_runs(self) -> bool:
        return self.endless is not None or self.recurses_for_ever

    @property
    def has_calls(self) -> bool:
        return len(self.starts) > 1


def chain_of(search: ArraySearch) -> ArrayChain:
    """The chain of the states that are expanded."""
    builder = _ChainBuilder(search)
    builder.merge_stops()
    builder.pass_missing_exits_on()
    builder.merge_doomed_states()
    builder.move_rewards_to_edges()
    return builder.chain()


class _FoundEdges(NamedTuple):
    sources: Indices
    targets: Indices
    probabilities: Indices
    rewards: Indices


class _FoundReturns(NamedTuple):
    callers: Indices
    exits: Indices
    targets: Indices
    rewards: Indices


_Columns = TypeVar("_Columns", _FoundEdges, _FoundReturns, Members)


def _where(is_wanted: NDArray[np.bool_], columns: _Columns) -> _Columns:
    return type(columns)(*(column[is_wanted] for column in columns))


def _followed_by(columns: _Columns, more: _Columns) -> _Columns:
    return type(columns)(*(np.concatenate(pair).astype(np.intc) for pair in zip(columns, more, strict=True)))


class _ChainBuilder:
    def __init__(self, search: ArraySearch) -> None:
        self._search, self._space = search, search.space
        edges, returns, expanded = search.edges, search.returns, search.expanded
        self._edges = _FoundEdges(*_arrays(search, edges.sources, edges.targets, edges.probabilities, edges.rewards))
        self._returns = _FoundReturns(
            *_arrays(search, returns.callers, returns.exits, returns.targets, returns.rewards)
        )
        self._callers, self._exits = _members(returns.callers_of), _members(returns.exits_of)
        if not search.is_over:
            # A limit can stop a search in the middle of some states.
            self._edges = _where(self._edges.sources < expanded, self._edges)
            self._returns = _where(np.maximum(self._returns.callers, self._returns.exits) < expanded, self._returns)
            self._callers = _where(self._callers.states < expanded, self._callers)
            self._exits = _where(self._exits.states < expanded, self._exits)
        self._starts = np.array(returns.starts, np.intc)
        self._caller_entries = np.array(
            [returns.entry_of_caller[state] for state in self._callers.states.tolist()], np.intc
        )
        self._first_missing = expanded
        self._endless = expanded + len(self._starts)
        self._size = self._endless + 1
        self._returned: dict[tuple[int, ...], int] = {}
        self._rejected: dict[tuple[int, ...], int] = {}
        self._found_as: dict[int, int] = {}  # for each end of the run, a state of the search that it stands for

    def merge_stops(self) -> None:
        """Merges the ends of the run that have the same values, and sends all that is not explored to missing exits."""
        search, space = self._search, self._space
        merged: dict[int, int] = {}
        unexplored = list(range(search.expanded, len(space.texts)))
        for state, key in search.end_keys.items():
            if state >= search.expanded:
                continue
            if key & space.keys.slot_mask == space.keys.beyond:
                unexplored.append(state)
                continue
            # A key that the search has forgotten can have come again, as another state.
            valuation, instrumentation = key >> space.keys.shift, space.instrumentation
            ends = self._rejected if instrumentation.is_rejected.value_in(valuation) else self._returned
            values = tuple([variable.value_in(valuation) for variable in instrumentation.values])
            if values not in ends:
                ends[values] = self._size
                self._found_as[self._size] = state
                self._size += 1
            merged[state] = ends[values]
        standing_for = np.arange(len(space.texts), dtype=np.intc)
        standing_for[list(merged)] = list(merged.values())
        standing_for[unexplored] = self._first_missing + space.entries_of(unexplored)
        self._redirect(standing_for)
        self._starts = standing_for[self._starts]

    def pass_missing_exits_on(self) -> None:
        """Lets a caller take the missing exit of its entry, if its callee can take a missing exit."""
        first_missing, callers = self._first_missing, self._callers
        if not len(callers.states):
            return
        missing_exits = np.concatenate(
            [states[(states >= first_missing) & (states < self._endless)] for states in self._reached()]
        )
        if not len(missing_exits):
            return
        is_truncated = reaching(len(self._starts), self._caller_entries, callers.entries, missing_exits - first_missing)
        rewards = np.zeros(len(callers.states), np.intc)
        all_returns = _FoundReturns(
            callers.states, first_missing + callers.entries, first_missing + self._caller_entries, rewards
        )
        self._returns = _followed_by(self._returns, _where(is_truncated[callers.entries], all_returns))
        entries = np.arange(1, len(self._starts), dtype=np.intc)
        self._exits = _followed_by(
            self._exits, _where(is_truncated[entries], Members(first_missing + entries, entries))
        )

    def merge_doomed_states(self) -> None:
        """Puts `endless` in the place of each state without a path to an exit.

        The cycles of such states would have no finite solution.
        """
        edges, returns, callers = self._edges, self._returns, self._callers.states
        ends = [*self._returned.values(), *self._rejected.values(), self._first_missing]
        exits = np.concatenate([self._exits.states, np.array(ends, np.intc)])
        self._require_no_other_stop(exits)
        if not len(callers) and (edges.sources < edges.targets).all():
            return
        # Each exit has a positive probability, so each return is a step that its caller can take.
        sources = np.concatenate([edges.sources, returns.callers])
        is_doomed = ~reaching(self._size, sources, np.concatenate([edges.targets, returns.targets]), exits)
        if not is_doomed[edges.sources].any() and not is_doomed[callers].any():
            return
        # No step leads to the first state of an entry, so that state is on no cycle and may stay.
        is_doomed[self._starts] = False
        self._edges = _where(~is_doomed[edges.sources], edges)
        self._returns = _where(~is_doomed[returns.callers], returns)
        self._redirect(np.where(is_doomed, np.intc(self._endless), np.arange(self._size, dtype=np.intc)))

    def move_rewards_to_edges(self) -> None:
        """Sends each return with a reward to a new state, from which a sure edge earns the reward."""
        is_earning = self._returns.rewards != 0
        if not is_earning.any():
            return
        _, _, targets, rewards = _where(is_earning, self._returns)
        examples, group_of_return = groups_by([targets.astype(np.int64), rewards.astype(np.int64)], len(targets))
        new_targets = self._returns.targets.copy()
        new_targets[is_earning] = self._size + group_of_return
        self._returns = self._returns._replace(targets=new_targets)
        new_states = np.arange(self._size, self._size + len(examples), dtype=np.intc)
        certainty = np.full(len(examples), self._search.edges.table.certainty, np.intc)
        self._edges = _followed_by(
            self._edges, _FoundEdges(new_states, targets[examples], certainty, rewards[examples])
        )
        self._size += len(examples)

    def chain(self) -> ArrayChain:
        space, table, edges = self._space, self._search.edges.table.probabilities, self._edges
        kinds, probability_numbers, reward_numbers = kinds_of_edges(edges.probabilities, edges.rewards)
        probabilities = [table[number] for number in probability_numbers.tolist()]
        totals = space.instrumentation.rewards
        rewards = [
            {counter: total.value_in(valuation) for counter, total in totals.items()}
            for valuation in space.reward_numbers
        ]
        first_missing, endless, found_as = self._first_missing, self._endless, self._found_as

        def describe(state: int) -> str:
            if state < first_missing or state in found_as:
                return f"state {state}{whereabouts(space, found_as.get(state, state))}"
            if state < endless:
                return "what is cut off" + (f" in entry {state - first_missing}" if state > first_missing else "")
            return "the endless runs" if state == endless else f"state {state}, just after a return"

        return ArrayChain(
            self._size,
            self._starts,
            Edges(edges.sources, edges.targets, kinds),
            Products(self._returns.callers, self._returns.exits, self._returns.targets),
            probabilities,
            reward_numbers,
            rewards,
            self._callers,
            self._caller_entries,
            self._exits,
            dict(sorted(self._returned.items())),
            self._rejected,
            endless if self._is_reached(endless) else None,
            first_missing if self._is_reached(first_missing) else None,
            describe,
        )

    def _reached(self) -> tuple[Indices, ...]:
        """Every state that a run can come to, in several arrays."""
        return self._starts, self._edges.targets, self._returns.targets

    def _is_reached(self, state: int) -> bool:
        return any((states == state).any() for states in self._reached())

    def _redirect(self, standing_for: Indices) -> None:
        self._edges = self._edges._replace(targets=standing_for[self._edges.targets])
        self._returns = self._returns._replace(targets=standing_for[self._returns.targets])

    def _require_no_other_stop(self, exits: Indices) -> None:
        """Checks that every state has a meaning.

        A state that lacked its edges by mistake would pass for a state where runs never end.
        """
        is_accounted_for = np.zeros(self._size, np.bool_)
        for states in (self._edges.sources, self._callers.states, exits):
            is_accounted_for[states] = True
        if not all(is_accounted_for[states].all() for states in self._reached()):
            raise AssertionError("a run of the array engine stops in a state that has no meaning")


def kinds_of_edges(probabilities: Indices, rewards: Indices) -> tuple[NDArray[np.integer[Any]], Indices, Indices]:
    """Numbers the distinct pairs of a probability and a reward, which are given for each edge as indices into tables.

    The result has the kind of each edge, and then the probability and the reward of each kind.
    """
    probability_count, reward_count = int(probabilities.max(initial=0)) + 1, int(rewards.max(initial=0)) + 1
    if probability_count * reward_count > max(len(rewards), probability_count):
        examples, kinds = groups_by([probabilities.astype(np.int64), rewards.astype(np.int64)], len(rewards))
        return kinds.astype(np.min_scalar_type(len(examples))), probabilities[examples], rewards[examples]
    # There are few pairs, so a table of them all needs less memory than grouping the edges.
    pairs = probabilities if reward_count == 1 else probabilities * np.intc(reward_count) + rewards
    is_used = np.zeros(probability_count * reward_count, np.bool_)
    is_used[pairs] = True
    used = np.flatnonzero(is_used).astype(np.intc)
    kind_of_pair = np.zeros(len(is_used), np.min_scalar_type(len(used)))
    kind_of_pair[used] = np.arange(len(used))
    return kind_of_pair[pairs], used // reward_count, used % reward_count


def _arrays(search: ArraySearch, *columns: "array[int]") -> Iterator[Indices]:
    """The columns of a search as NumPy arrays, which share the search's memory if the search is over.

    A column of rewards that was left empty becomes zeros.
    """
    for column in columns:
        if not column:
            yield np.zeros(len(columns[0]), np.intc)
        else:
            yield np.frombuffer(column, np.intc) if search.is_over else np.array(column, np.intc)


def _members(states_by_entry: Sequence[Sequence[int]]) -> Members:
    states = np.fromiter(chain.from_iterable(states_by_entry), np.intc)
    entries = np.repeat(np.arange(len(states_by_entry), dtype=np.intc), list(map(len, states_by_entry)))
    return Members(states, entries)
