"""The table of states, and the growing arrays of numbers that refer to them."""

from array import array
from itertools import compress, count, repeat

import numpy as np

from popac.compiler.arrays.batches.lanes import Lanes, Numbers, groups_by
from popac.compiler.arrays.batches.packing import KeyLayout


class StateTable:
    """Numbers keys as they are found. Each key is given as its bytes."""

    def __init__(self, first: bytes, keeps_keys: bool) -> None:
        self._keeps_keys = keeps_keys
        self.texts = [first]  # the key of each state; empty if the key is forgotten
        self.forgotten = 0  # the number of states, from the first on, whose keys are forgotten
        self._numbers = {first: 0}

    def number_of(self, text: bytes) -> int:
        state = self._numbers.setdefault(text, len(self.texts))
        if state == len(self.texts):
            self.texts.append(text)
        return state

    def numbers_of_lanes(self, lanes: Lanes, layout: KeyLayout) -> Numbers:
        """The state of each lane. Many lanes tend to have the same key, so only one lane of each group is packed."""
        values = layout.values(lanes)
        examples, group_of_lane = groups_by(values, lanes.size)
        return self._numbers_of(layout.packed(values.take(examples, axis=1)))[group_of_lane]

    def _numbers_of(self, distinct_texts: list[bytes]) -> Numbers:
        if self._numbers.keys().isdisjoint(distinct_texts):  # as in a model that never comes back to a state
            states, new_texts = np.arange(len(self.texts), len(self.texts) + len(distinct_texts)), distinct_texts
        else:
            states = np.fromiter(map(self._numbers.get, distinct_texts, repeat(-1)), np.int64, len(distinct_texts))
            is_new = states < 0
            new_texts = list(compress(distinct_texts, is_new.tolist()))
            states[is_new] = np.arange(len(self.texts), len(self.texts) + len(new_texts))
        self._numbers.update(zip(new_texts, count(len(self.texts))))
        self.texts += new_texts
        return states

    def forget_before(self, state: int) -> None:
        """Frees the keys of the earlier states.

        A key that comes again becomes a second state, which behaves like the first.
        """
        if not self._keeps_keys:
            self.texts[self.forgotten : state] = [b""] * (state - self.forgotten)
        self.forgotten = state
        self._numbers = dict(zip(self.texts[state:], range(state, len(self.texts)), strict=True))


def extend(numbers: "array[int]", more: Numbers) -> None:
    numbers.frombytes(more.astype(np.intc).tobytes())
