"""Finite Markov chains: as they are read from other tools, and as a pOPA is unfolded for other tools."""

from array import array
from collections.abc import Iterator, Mapping, Sequence, Set
from fractions import Fraction
from typing import NamedTuple


class Dtmc(NamedTuple):
    """A discrete-time Markov chain with labels and rewards, in arrays that hold millions of transitions.

    The transitions of state s are those from `first_edge[s]` up to `first_edge[s + 1]`. Each has a positive
    probability, and the probabilities of a state sum to exactly 1.
    """

    first_edge: "array[int]"
    targets: "array[int]"
    probability_numbers: "array[int]"  # by transition, an index into `probabilities`
    probabilities: Sequence[Fraction]
    labels: Mapping[str, Sequence[int]]  # the states in which each label holds, in ascending order
    initial: Sequence[int]
    reward_names: Sequence[str]
    reward_numbers: "array[int]"  # by state, an index into `rewards`
    rewards: Sequence[tuple[Fraction, ...]]  # what a step from a state earns, for each of `reward_names`
    ends: Set[int] = frozenset()  # A run ends in the first of these states that it reaches, and earns nothing there.
    trusted: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return len(self.first_edge) - 1

    def transitions(self, state: int) -> Iterator[tuple[int, Fraction]]:
        for edge in range(self.first_edge[state], self.first_edge[state + 1]):
            yield self.targets[edge], self.probabilities[self.probability_numbers[edge]]

    def letters(self, names: Sequence[str]) -> list[int]:
        """For each state, a mask in which bit i says that the label `names[i]` holds."""
        letters = [0] * self.size
        for bit, name in enumerate(names):
            mask = 1 << bit
            for state in self.labels[name]:
                letters[state] |= mask
        return letters


class MarkovChain(NamedTuple):
    """An unfolded pOPA. State 0 is initial. `labels[s]` are the words of `alphabet` that hold in state s."""

    rows: list[dict[int, Fraction]]
    labels: list[list[str]]
    alphabet: tuple[str, ...]
    terminated: set[int]
    truncated: set[int]
