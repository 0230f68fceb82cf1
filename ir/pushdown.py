"""Probabilistic pushdown automata (pPDA). A probabilistic grammar is a pPDA with one control state."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

# The name of the only control state of a grammar or a pBPA.
NO_STATE = ""


class Symbol(NamedTuple):
    """A stack symbol, or a terminal of a grammar."""

    name: str
    is_terminal: bool = False


class Production(NamedTuple):
    """With this probability, the top symbol is replaced by the `body`, which has its new top first."""

    probability: Fraction
    next_state: str
    body: tuple[Symbol, ...]
    line: int


class Pushdown(NamedTuple):
    """A pPDA. `rules` maps a control state and a top symbol to their productions.

    The probabilities of those productions sum to at most 1. With the remaining probability, the run is stuck.
    """

    initial_state: str
    initial_symbol: str
    rules: Mapping[tuple[str, str], Sequence[Production]]
    trusted: tuple[str, ...] = ()
