"""The control-flow graph: one numbered point for each statement, test, function entry and return."""

from typing import NamedTuple, TypeAlias

from popac.ir.ast import Assign, Call, Expression, Fail, Observe, Program, Skip
from popac.ir.common.diagnostics import Place


class Branch(NamedTuple):
    """Goes to the point's first successor if the condition holds, else to its second."""

    condition: Expression


Action: TypeAlias = Assign | Call | Observe | Skip | Fail | Branch | None

# A kind of position in the trace: its label, and its function if it has one.
Site: TypeAlias = tuple[int, str | None]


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

    @property
    def is_entry_called(self) -> bool:
        return any(
            isinstance(action, Call) and action.callee == self.program.entry_name for _, action, _, _ in self.points
        )

    @property
    def has_uncaught_observe(self) -> bool:
        """Whether the entry function has an `observe`, or reaches one through calls that are no queries."""
        reached = [self.program.entry_name]
        for function in reached:
            for point in self.points:
                if point.function != function:
                    continue
                if isinstance(point.action, Observe):
                    return True
                if isinstance(point.action, Call) and not point.action.is_query and point.action.callee not in reached:
                    reached.append(point.action.callee)
        return False
