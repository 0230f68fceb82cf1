"""Expands the states at draws. An edge is one outcome of a draw, with all that follows it up to the next stop.

The entry of a function, and the head of a loop that has turned many times without a draw, count as draws with one
outcome.
"""

from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import repeat

import numpy as np

from popac.compiler.arrays import space as spaces
from popac.compiler.arrays.batches.lanes import Lanes, Numbers
from popac.compiler.arrays.batches.packing import key_of
from popac.compiler.arrays.batches.stores import OUTCOME
from popac.compiler.arrays.distributions import Fanout, ProbabilityTable
from popac.compiler.arrays.space import StateSpace
from popac.compiler.arrays.states import extend
from popac.compiler.execute.closures import Overflow
from popac.compiler.execute.draws import TAIL
from popac.compiler.execute.python_source import GiveUp

# A batch may have this many times the lanes that it was meant to have.
_LEEWAY = 8
# Taking up a single state costs as much as this many of its edges.
_EDGES_PER_LONE_STATE = 2


class EdgeFinder:
    """Finds the edges.

    An edge's probability and reward are indices into tables. Without rewards, `rewards` is empty.
    """

    def __init__(self, space: StateSpace) -> None:
        self._space = space
        self.table = ProbabilityTable(space.interpreter)
        self.sources, self.targets, self.probabilities, self.rewards = (array("i") for _ in range(4))
        self.lone_edges = 0  # the edges that were not found in a batch
        # The edges of a state, at each CFG node when that node last ran.
        self.per_state: dict[int, float] = defaultdict(lambda: 2.0)

    def is_worth_a_batch(self, node: int, states: int) -> bool:
        return states * (self.per_state[node] + _EDGES_PER_LONE_STATE) >= spaces.FEWEST_LANES

    def expand(self, waiting: Mapping[int, Numbers]) -> None:
        """Expands the states that wait at some draws of one function. If the states are many, they run as one batch."""
        in_the_batch = {node: states for node, states in waiting.items() if self.is_worth_a_batch(node, len(states))}
        if in_the_batch:
            # Joining a batch costs less than starting a new batch.
            worth_joining = (node for node, states in waiting.items() if self.is_worth_a_batch(node, 3 * len(states)))
            in_the_batch = {node: waiting[node] for node in worth_joining}
            try:
                self._expand_as_a_batch(in_the_batch)
            except (GiveUp, Overflow):
                if len(in_the_batch) > 1:
                    for node, states in in_the_batch.items():
                        self.expand({node: states})
                else:
                    in_the_batch = {}
        for node, states in waiting.items():
            for state in () if node in in_the_batch else states.tolist():
                self.expand_one(state, key_of(self._space.texts[state]))
                if len(states) > spaces.FEWEST_LANES:
                    self._space.monitor.grow(len(self.targets), "edges")

    def expand_one(self, state: int, key: int) -> None:
        space = self._space
        node = key & space.keys.slot_mask
        outcomes, probabilities = self.table.choices(node, key >> space.keys.shift)
        self.add(state, key, space.segments.after(key, outcomes), probabilities)
        self.per_state[node] = len(outcomes)

    def add(self, state: int, key: int, next_keys: Sequence[int], probabilities: Sequence[int]) -> None:
        """Adds the edges from one state."""
        space = self._space
        targets, rewards = space.number_keys(next_keys, key & space.entry_bits)
        self.sources.extend(repeat(state, len(targets)))
        self.targets.extend(targets)
        self.probabilities.extend(probabilities)
        if space.reward_bits:
            self.rewards.extend(rewards)
        self.lone_edges += len(targets)

    def _expand_as_a_batch(self, waiting: Mapping[int, Numbers]) -> None:
        """Expands many states at once. If this method raises GiveUp, it has added no state and no edge."""
        space, starts, all_drawn, all_tails = self._space, {}, [], []
        for node, states in waiting.items():
            lanes = space.lanes_of(node, states)
            fanout = self.table.fanout(node, lanes, most_lanes=_LEEWAY * space.lanes_of_a_batch(node))
            fanout, in_the_tail = self.table.without_tails(node, fanout)
            starts[node] = lanes.picked(fanout.old_lanes, space.runner_at(node).kept_at[node])
            starts[node].arrays[OUTCOME] = fanout.outcomes
            all_drawn.append((states[fanout.old_lanes], fanout.outcomes, fanout.probabilities))
            if in_the_tail:
                all_tails.append((states, lanes, in_the_tail))
            self.per_state[node] = len(fanout.old_lanes) / len(states)
        sources, outcomes, probabilities = map(np.concatenate, zip(*all_drawn, strict=True))

        def by_closures(origin: int) -> int:
            return space.segments.by_closures(key_of(space.texts[sources[origin]]), int(outcomes[origin]))

        for origins, targets, rewards in space.run_batch(starts, by_closures):
            self._extend(sources[origins], targets, probabilities[origins], rewards)
        for states, lanes, in_the_tail in all_tails:
            self._add_tails(states, lanes, in_the_tail)

    def _add_tails(self, states: Numbers, lanes: Lanes, in_the_tail: Fanout) -> None:
        space, sources = self._space, states[in_the_tail.old_lanes]
        # The closures take the tail once, so that the interpreter records that the model is truncated.
        beyond = space.segments.by_closures(key_of(space.texts[sources[0]]), TAIL)
        assert beyond == space.keys.beyond
        targets = space.states_of(lanes.picked(in_the_tail.old_lanes, [space.entry_variable.offset]), beyond)
        self._extend(sources, targets, in_the_tail.probabilities, rewards=np.zeros_like(targets))

    def _extend(self, sources: Numbers, targets: Numbers, probabilities: Numbers, rewards: Numbers) -> None:
        extend(self.sources, sources)
        extend(self.targets, targets)
        extend(self.probabilities, probabilities)
        if self._space.reward_bits:
            extend(self.rewards, rewards)
