"""Makes the CFG that a pass gives. A pass writes the CFG like assembly code, and the builder works out edges and loops.

builder.label("top");  builder.branch(test, None, "done", place);  builder.add(step, place);  builder.jump("top")
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

from popac.ir import ast
from popac.ir.cfg import Action, Branch, Cfg, CfgNode
from popac.ir.common.diagnostics import Place
from popac.ir.common.digraph import postorder

# A name for a position in the function that is being written. As a target, None means the next statement.
Label: TypeAlias = Hashable


class _Statement(NamedTuple):
    """A CFG node whose successors are still labels. A statement without an action is a jump."""

    action: Action
    targets: tuple[Label, ...]
    place: Place
    origin: int | None


def with_actions(cfg: Cfg, actions: Mapping[int, Action]) -> Cfg:
    """The CFG with other actions at some nodes, and the same numbering.

    A branch that is removed takes its first edge.
    """
    nodes = list(cfg.nodes)
    for index, action in actions.items():
        successors = nodes[index].successors
        nodes[index] = nodes[index]._replace(
            action=action, successors=successors if isinstance(action, Branch) else successors[:1]
        )
    return cfg._replace(nodes=nodes, origins=None)


class CfgBuilder:
    """Writes one function after the other, each between `begin` and `end`."""

    def __init__(self, old: Cfg) -> None:
        self._old = old
        self._globals = list(old.program.globals)
        self._functions: dict[str, ast.Function] = {}
        self._generated = dict(old.generated)
        self._nodes: list[CfgNode] = []
        self._origins: list[int | None] = []
        self._entries: dict[str, int] = {}
        self._returns: dict[str, int] = {}
        # The function that is being written.
        self._function = old.program.entry
        self._statements: list[_Statement] = []
        self._labels: dict[Label, int] = {}

    @property
    def function(self) -> ast.Function:
        """The function that is being written, with the locals that have been added so far."""
        return self._function

    def new_global(self, name: str, cell_type: ast.IntType, meaning: str) -> ast.Variable:
        """A global that starts at 0. All new globals must come before the first function."""
        assert not self._statements
        functions = self._old.program.functions.values()
        others = [*self._globals, *(variable for function in functions for variable in function.variables)]
        variable = self._new_variable(ast.Variable(name, cell_type, (), 0), others, meaning)
        self._globals.append(variable)
        return variable

    def new_local(self, name: str, cell_type: ast.IntType, meaning: str, shape: tuple[int, ...] = ()) -> ast.Variable:
        others = [*self._globals, *self._function.variables]
        variable = self._new_variable(ast.Variable(name, cell_type, shape, 0), others, meaning)
        self._function = self._function._replace(locals=(*self._function.locals, variable))
        return variable

    def begin(self, function: ast.Function) -> None:
        """Starts a function with its entry."""
        self._function = function
        self._statements = [_Statement(None, (None,), function.place, None)]
        self._labels = {}

    def label(self, label: Label) -> None:
        """Names the next statement."""
        assert label not in self._labels
        self._labels[label] = len(self._statements)

    def add(self, action: Action, place: Place, targets: Sequence[Label] = (None,), origin: int | None = None) -> None:
        """Adds a statement. `origin` is the node of the old CFG that the statement copies."""
        self._statements.append(_Statement(action, tuple(targets), place, origin))

    def copy(self, index: int) -> None:
        """Adds an old CFG node as it is. The labels of its successors are their old numbers."""
        _, action, successors, place = self._old.nodes[index]
        if successors:
            self.add(action, place, successors, origin=index)

    def copy_function(self, name: str) -> None:
        self.begin(self._old.program.functions[name])
        for index in self._old.nodes_of(name):
            self.label(index)
            self.copy(index)
        self.end()

    def assign(self, target: ast.Variable, value: ast.Expression, place: Place) -> None:
        """Adds an assignment that makes no position."""
        self.add(ast.Assign(ast.Load(target, None, place), value, place, is_silent=True), place)

    def branch(self, condition: ast.Expression, then: Label, otherwise: Label, place: Place) -> None:
        self.add(Branch(condition), place, (then, otherwise))

    def jump(self, target: Label) -> None:
        self.add(None, self._statements[-1].place, (target,))

    def end(self) -> None:
        """Ends the function with its return. Statements that nothing leads to are left out, and so are jumps."""
        name, statements = self._function.name, self._statements
        statements.append(_Statement(None, (), self._function.end, self._old.returns.get(name)))
        successors = [
            [self._past_jumps(self._position(target, after=position)) for target in statement.targets]
            for position, statement in enumerate(statements)
        ]
        kept = sorted({*postorder([0], successors), len(statements) - 1})
        number = {position: index for index, position in enumerate(kept, len(self._nodes))}
        for position in kept:
            action, _, place, origin = statements[position]
            self._nodes.append(CfgNode(name, action, tuple([number[each] for each in successors[position]]), place))
            self._origins.append(origin)
        self._functions[name] = self._function
        self._entries[name], self._returns[name] = number[kept[0]], number[kept[-1]]

    def build(self, entry_name: str | None = None) -> Cfg:
        """The CFG of the functions that have been written."""
        program = self._old.program._replace(
            globals=tuple(self._globals),
            functions=self._functions,
            entry_name=entry_name or self._old.program.entry_name,
        )
        generated = tuple(self._generated.items())
        loops = _loops_of(self._nodes)
        return Cfg(program, self._nodes, self._entries, self._returns, loops, generated, self._origins)

    def _new_variable(self, wanted: ast.Variable, others: Sequence[ast.Variable], meaning: str) -> ast.Variable:
        """The variable above all the `others`, under a name that means nothing else in the program."""
        taken = {other.name for other in others} | self._source_names
        name, number = wanted.name, 1
        while name in taken or self._generated.get(name, meaning) != meaning:
            number += 1
            name = f"{wanted.name}.{number}"
        self._generated[name] = meaning
        offset = max((other.offset + other.bits for other in others), default=0)
        return wanted._replace(name=name, offset=offset)

    @cached_property
    def _source_names(self) -> set[str]:
        functions = self._old.program.functions.values()
        names = {variable.name for function in functions for variable in function.variables}
        return names.difference(name for name, _ in self._old.generated)

    def _position(self, target: Label, after: int) -> int:
        return after + 1 if target is None else self._labels[target]

    def _past_jumps(self, position: int) -> int:
        """The first statement from here on that is no jump. Jumps that form a cycle are kept."""
        passed = set()
        while position not in passed:
            passed.add(position)
            action, targets, _, _ = self._statements[position]
            if action is not None or not targets:
                break
            position = self._position(targets[0], after=position)
        return position


def _loops_of(nodes: Sequence[CfgNode]) -> list[range]:
    """A loop for each CFG node that an edge leads back to. A loop holds every loop that starts inside it."""
    last_node = {head: index for index, node in enumerate(nodes) for head in node.successors if head <= index}
    loops: list[range] = []
    outermost: list[range] = []  # the outermost loops so far; the loop that starts first comes last
    for head in sorted(last_node, reverse=True):
        stop = last_node[head] + 1
        while outermost and outermost[-1].start < stop:
            stop = max(stop, outermost.pop().stop)
        loops.append(range(head, stop))
        outermost.append(loops[-1])
    return sorted(loops, key=len)
