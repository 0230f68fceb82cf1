"""Exact distributions over keys, as integer weights with a common denominator. These are far quicker than Fractions."""

from collections import defaultdict
from collections.abc import Sequence
from math import gcd
from typing import NamedTuple, TypeAlias

Weights: TypeAlias = dict[int, int]  # by key


class Shares(NamedTuple):
    """The outcomes of a draw or the keys after a call, each with its share of the total."""

    outcomes: Sequence[tuple[int, int]]
    total: int


class Mass:
    """Keys with their probabilities."""

    def __init__(self, weights: Weights, denominator: int) -> None:
        self.weights = weights
        self.denominator = denominator

    def add(self, weights: Weights, denominator: int) -> None:
        their_factor = 1
        if denominator != self.denominator:
            common = gcd(denominator, self.denominator)
            their_factor, our_factor = self.denominator // common, denominator // common
            if our_factor > 1:
                self.weights = {key: weight * our_factor for key, weight in self.weights.items()}
                self.denominator *= our_factor
        totals = self.weights
        for key, weight in weights.items():
            totals[key] = totals.get(key, 0) + weight * their_factor

    def reduce(self) -> None:
        common = gcd(self.denominator, *self.weights.values())
        if common > 1:
            self.weights = {key: weight // common for key, weight in self.weights.items()}
            self.denominator //= common


def by_slot(weights: Weights, slot_mask: int) -> dict[int, Weights]:
    slots = [key & slot_mask for key in weights]
    if slots and slots.count(slots[0]) == len(slots):
        return {slots[0]: dict(weights)}
    parts: dict[int, Weights] = defaultdict(dict)
    for slot, (key, weight) in zip(slots, weights.items(), strict=True):
        parts[slot][key] = weight
    return parts
