"""Finite Markov chains, for export."""

from fractions import Fraction
from typing import NamedTuple


class MarkovChain(NamedTuple):
    """State 0 is initial. `labels[s]` are those of `alphabet` that hold in state s."""

    rows: list[dict[int, Fraction]]
    labels: list[list[str]]
    alphabet: tuple[str, ...]
    terminated: set[int]
    cut_off: set[int]
