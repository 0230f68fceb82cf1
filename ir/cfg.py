"""The control-flow graph: one numbered point for each statement, test, function entry and return."""

from typing import NamedTuple, TypeAlias

from popac.ir.ast import Assign, Call, Expression, Fail, Observe, Program, Skip
from popac.ir.diagnostics import Place


class Branch(NamedTuple):
    """Goes to the point's first successor if the condition holds, else to its second."""

    condition: Expression


Action: TypeAlias = Assign | Call | Observe | Skip | Fail | Branch | None


class Point(NamedTuple):
    """A point without an action is a function's entry (one successor) or its return (none)."""

    function: str
    action: Action
    successors: tuple[int, ...]
    place: Place


class Cfg(NamedTuple):
    program: Program
    points: list[Point]
    entries: dict[str, int]
    returns: dict[str, int]
    loops: list[range]  # the points of each, inner loops first
