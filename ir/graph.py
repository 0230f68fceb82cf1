"""The summary graph of a pOPA, and the support chain on it."""

from collections.abc import Sequence, Set
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple, Self, TypeAlias

from popac.ir.common.diagnostics import Diagnostic
from popac.ir.popa import Distribution

INITIAL = 0

# (entry, exit, target, probability): push to `entry`, run until `exit`, pop to `target`.
# The probability is that of the push times that of the pop.
Support: TypeAlias = tuple[int, int, int, Fraction]


class Graph(NamedTuple):
    """The summary graph. A node is a state with the label on top of the stack. Node INITIAL starts the run.

    A node's `kind` is the precedence of that label over the state's label: YIELDS pushes, EQUALS shifts, and TAKES
    makes the node an exit. `moves` lead to nodes, and `exits[n]` are the exits through which n can pop its top symbol.
    """

    state: list[int]
    top: list[int]
    kind: list[str]
    moves: list[Distribution]
    supports: list[Sequence[Support]]
    exits: list[Set[int]]


class Blocked(Exception):
    """A move cannot be made: a fault in a program, or a gap in a hand-written pOPA.

    The search adds the `graph` so far, the `node` whose move it was and, for a pop, the support it came `through`.
    """

    graph: Graph
    node: int
    through: tuple[int, int] | None

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic

    def at(self, graph: Graph, node: int, through: tuple[int, int] | None) -> Self:
        self.graph = graph
        self.node = node
        self.through = through
        return self


class Fate(IntEnum):
    """Whether a node pops its top symbol. A node's fate is at least the fate of each node that it reaches."""

    FINITE = 0  # almost surely, in finite expected time
    SURE = 1  # almost surely; the expected time is undecided
    INFINITE = 2  # almost surely, in infinite expected time
    UNDECIDED = 3
    PENDING = 4  # not almost surely


class Chain(NamedTuple):
    """The support chain is the graph restricted to its pending nodes."""

    fate: list[Fate]
    bottoms: list[list[int]]
    critical: Set[int]  # nodes of recursions whose equations may have no strict upper bound
    undecided: list[list[int]]  # the recursive components that have no verdict
    slow: list[list[int]]  # the components that by themselves take infinite expected time to end
    incomplete: Set[int]  # the nodes that are unexplored, or lead to an unexplored node

    def bottom_of(self) -> dict[int, int]:
        """For each node of a bottom component, the index of that component in `bottoms`."""
        return {node: index for index, members in enumerate(self.bottoms) for node in members}
