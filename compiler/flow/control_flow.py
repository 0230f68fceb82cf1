"""Typed AST to control-flow graph. Nodes are numbered in source order, so each loop is a range of nodes.

f() { while (x) { x = 0; } }    =>    0: entry -> 1    1: branch x -> 2, 3    2: x = 0 -> 1    3: return
"""

from typing import NamedTuple

from popac.ir import ast
from popac.ir.cfg import Action, Branch, Cfg, CfgNode
from popac.ir.common.diagnostics import Place, limit_error
from popac.ir.common.limits import MAX_STATEMENT_BITS

_THEN, _ELSE = 0, 1


class _Edge(NamedTuple):
    """An edge whose target is not known yet."""

    source: int
    successor: int = _THEN  # which of the source's successors the edge is


def build_cfg(program: ast.Program) -> Cfg:
    builder = _Flattener()
    entries, returns = {}, {}
    for name, function in program.functions.items():
        entries[name], returns[name] = builder.add_function(function)
    nodes = [
        node._replace(successors=tuple(successors))
        for node, successors in zip(builder.nodes, builder.successors, strict=True)
    ]
    # Liveness keeps a mask of the valuation for each CFG node.
    valuation_bits = max(map(program.valuation_bits, program.functions))
    if len(nodes) * valuation_bits > MAX_STATEMENT_BITS:
        raise limit_error(f"{len(nodes):,} statements over {valuation_bits:,} bits of variables are too many")
    return Cfg(program, nodes, entries, returns, builder.loops)


class _Flattener:
    """Builds the CFG. Each method takes the edges that lead to its code, and gives the edges that leave that code."""

    def __init__(self) -> None:
        self.nodes: list[CfgNode] = []
        self.successors: list[list[int]] = []
        self.loops: list[range] = []
        self.function = ""
        self.jumps: dict[str, list[_Edge]] = {}  # by keyword, the edges that wait for their target

    def add_function(self, function: ast.Function) -> tuple[int, int]:
        """Adds a function, and gives the CFG nodes of its entry and its return."""
        self.function = function.name
        self.jumps = {"return": []}
        entry = self.add(None, function.place, [])
        leaving = self.block(function.body, [_Edge(entry)])
        last = self.add(None, function.end, leaving + self.jumps["return"])
        self.successors[last] = []
        return entry, last

    def add(self, action: Action, place: Place, incoming: list[_Edge]) -> int:
        index = len(self.nodes)
        self.connect(incoming, index)
        self.nodes.append(CfgNode(self.function, action, (), place))
        self.successors.append([index, index] if isinstance(action, Branch) else [index])
        return index

    def connect(self, edges: list[_Edge], target: int) -> None:
        for source, successor in edges:
            self.successors[source][successor] = target

    def block(self, statements: tuple[ast.Statement, ...], edges: list[_Edge]) -> list[_Edge]:
        for statement in statements:
            if isinstance(statement, ast.If):
                edges = self.conditional(statement, edges)
            elif isinstance(statement, ast.While):
                edges = self.loop(statement, edges)
            elif isinstance(statement, ast.Jump):
                self.jumps[statement.keyword] += edges
                edges = []
            elif edges or not isinstance(statement, ast.Fail):  # A fault that nothing leads to needs no CFG node.
                assert not isinstance(statement, ast.Declare | ast.Return)
                edges = [_Edge(self.add(statement, statement.place, edges))]
        return edges

    def test(self, arm: ast.Guarded, incoming: list[_Edge]) -> int:
        return self.add(Branch(arm.condition), arm.place, self.block(arm.before, incoming))

    def conditional(self, statement: ast.If, edges: list[_Edge]) -> list[_Edge]:
        leaving = []
        for arm in statement.arms:
            test = self.test(arm, edges)
            leaving += self.block(arm.body, [_Edge(test, _THEN)])
            edges = [_Edge(test, _ELSE)]
        return leaving + self.block(statement.otherwise, edges)

    def loop(self, statement: ast.While, incoming: list[_Edge]) -> list[_Edge]:
        head, outer_jumps = len(self.nodes), self.jumps
        jumps = self.jumps = {"return": outer_jumps["return"], "break": [], "continue": []}
        test = self.test(statement.loop, incoming)
        after_body = self.block(statement.loop.body, [_Edge(test, _THEN)])
        self.connect(self.block(statement.step, after_body + jumps["continue"]), head)
        self.jumps = outer_jumps
        self.loops.append(range(head, len(self.nodes)))
        return [_Edge(test, _ELSE), *jumps["break"]]
