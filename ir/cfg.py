"""The control-flow graph (CFG): one numbered node for each statement, test, function entry and return."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from popac.ir.ast import (
    Assign,
    Call,
    Expression,
    Fail,
    Load,
    Observe,
    Program,
    Skip,
    Truncate,
    Variable,
    parts_of,
    with_parts,
)
from popac.ir.common.diagnostics import Place
from popac.ir.common.digraph import strong_components


class Branch(NamedTuple):
    """A test. It goes to the node's first successor if the condition holds, else to the second."""

    condition: Expression


Action: TypeAlias = Assign | Call | Observe | Skip | Fail | Truncate | Branch | None

# A kind of position in the trace: its label, and its function if it has one.
Site: TypeAlias = tuple[int, str | None]


class CfgNode(NamedTuple):
    """A CFG node. Without an action, it is a function's entry, a jump, or the return, which has no successor."""

    function: str
    action: Action
    successors: tuple[int, ...]
    place: Place


class Cfg(NamedTuple):
    program: Program
    nodes: list[CfgNode]
    entries: dict[str, int]
    returns: dict[str, int]
    loops: list[range]  # the nodes of each loop, inner loops first
    generated: tuple[tuple[str, str], ...] = ()  # the name and the meaning of each variable that a pass has added
    # If the last pass has renumbered the nodes, this gives for each node the node of that pass's input which it copies.
    origins: Sequence[int | None] | None = None

    def nodes_of(self, function: str) -> range:
        """The CFG nodes of a function, from its entry to its return."""
        return range(self.entries[function], self.returns[function] + 1)

    def origin_of(self, node: int) -> int | None:
        return node if self.origins is None else self.origins[node]

    def calls_in(self, function: str) -> list[Call]:
        actions = (self.nodes[index].action for index in self.nodes_of(function))
        return [action for action in actions if isinstance(action, Call)]

    def reached_from(self, function: str) -> list[str]:
        """The function, and all that it calls directly or indirectly."""
        reached = {function: None}
        waiting = [function]
        while waiting:
            for call in self.calls_in(waiting.pop()):
                if call.callee not in reached:
                    reached[call.callee] = None
                    waiting.append(call.callee)
        return list(reached)

    def recursive_functions(self) -> set[str]:
        """The functions that a run can reach, and that call themselves directly or indirectly."""
        names = self.reached_from(self.program.entry_name)
        number = {name: index for index, name in enumerate(names)}
        callees = [[number[call.callee] for call in self.calls_in(name)] for name in names]
        cycles = [block for block in strong_components(callees) if len(block) > 1 or block[0] in callees[block[0]]]
        return {names[index] for block in cycles for index in block}

    @property
    def is_entry_called(self) -> bool:
        return any(
            isinstance(action, Call) and action.callee == self.program.entry_name for _, action, _, _ in self.nodes
        )

    @property
    def has_uncaught_observe(self) -> bool:
        return self.program.entry_name in self.rejecting_functions()

    def rejecting_functions(self) -> set[str]:
        """The functions that have an `observe`, or reach one through calls that are no queries."""
        observing = {function for function, action, _, _ in self.nodes if isinstance(action, Observe)}
        return self.callers_of(observing, through_queries=False)

    def callers_of(self, functions: Iterable[str], through_queries: bool = True) -> set[str]:
        """These functions, and all that call one of them directly or indirectly."""
        callers = defaultdict(set)
        for function, action, _, _ in self.nodes:
            if isinstance(action, Call) and (through_queries or not action.is_query):
                callers[action.callee].add(function)
        found = set(functions)
        waiting = list(found)
        while waiting:
            new_callers = callers[waiting.pop()] - found
            found |= new_callers
            waiting += new_callers
        return found


def renamed(action: Action, renaming: Mapping[Variable, Variable]) -> Action:
    """The action on other variables. The callee's side of a call's results stays as it is."""

    def rename(node: Any) -> Any:
        node = with_parts(node, [rename(part) for part in parts_of(node)])
        if isinstance(node, Load):
            return node._replace(variable=renaming.get(node.variable, node.variable))
        return node

    match action:
        case Assign(target, value):
            return action._replace(target=rename(target), value=rename(value))
        case Call(results=results):
            call: Call = rename(action)
            return call._replace(results=tuple([(source, rename(target)) for source, target in results]))
        case Branch() | Observe() | Skip():
            with_operands: Action = rename(action)
            return with_operands
    return action
