"""Typed AST to control-flow graph. Points are numbered in source order, so each loop is a range of them.

f() { while (x) { x = 0; } }    =>    0: entry -> 1    1: branch x -> 2, 3    2: x = 0 -> 1    3: return
"""

from popac.ir import ast
from popac.ir.cfg import Action, Branch, Cfg, Point
from popac.ir.common.diagnostics import Place, limit_error
from popac.ir.common.limits import MAX_STATEMENT_BITS

# Successors still to be filled in: the point, and which of its successors.
_Holes = list[tuple[int, int]]


def build_cfg(program: ast.Program) -> Cfg:
    builder = _Builder()
    entries, returns = {}, {}
    for name, function in program.functions.items():
        builder.function, builder.jumps = name, {"return": []}
        entries[name] = builder.add(None, function.place, [])
        holes = builder.block(function.body, [(entries[name], 0)])
        returns[name] = builder.add(None, function.end, holes + builder.jumps["return"])
        builder.successors[-1] = []
    points = [
        Point(own.function, own.action, tuple(after), own.place)
        for own, after in zip(builder.points, builder.successors, strict=True)
    ]
    # Liveness keeps a mask of the frame for each point.
    own = [variable for function in program.functions.values() for variable in function.variables]
    frame_bits = max((variable.offset + variable.bits for variable in (*program.globals, *own)), default=0)
    if len(points) * frame_bits > MAX_STATEMENT_BITS:
        raise limit_error(f"{len(points):,} statements over {frame_bits:,} bits of variables are too many")
    return Cfg(program, points, entries, returns, builder.loops)


class _Builder:
    def __init__(self) -> None:
        self.function = ""
        self.points: list[Point] = []
        self.successors: list[list[int]] = []
        self.loops: list[range] = []
        self.jumps: dict[str, _Holes] = {}  # by keyword, those that wait for their target

    def add(self, action: Action, place: Place, holes: _Holes) -> int:
        index = len(self.points)
        self.fill(holes, index)
        self.points.append(Point(self.function, action, (), place))
        self.successors.append([index, index] if isinstance(action, Branch) else [index])
        return index

    def fill(self, holes: _Holes, target: int) -> None:
        for point, index in holes:
            self.successors[point][index] = target

    def block(self, statements: tuple[ast.Statement, ...], holes: _Holes) -> _Holes:
        for statement in statements:
            if isinstance(statement, ast.If):
                joins = []
                for arm in statement.arms:
                    test = self.add(Branch(arm.condition), arm.place, self.block(arm.before, holes))
                    joins += self.block(arm.body, [(test, 0)])
                    holes = [(test, 1)]
                holes = joins + self.block(statement.otherwise, holes)
            elif isinstance(statement, ast.While):
                holes = self.loop(statement, holes)
            elif isinstance(statement, ast.Jump):
                self.jumps[statement.keyword] += holes
                holes = []
            elif holes or not isinstance(statement, ast.Fail):
                assert not isinstance(statement, ast.Declare | ast.Return)
                holes = [(self.add(statement, statement.place, holes), 0)]
        return holes

    def loop(self, statement: ast.While, holes: _Holes) -> _Holes:
        loop, head, outer = statement.loop, len(self.points), self.jumps
        inner = self.jumps = {"return": outer["return"], "break": [], "continue": []}
        test = self.add(Branch(loop.condition), loop.place, self.block(loop.before, holes))
        holes = self.block(loop.body, [(test, 0)])
        self.fill(self.block(statement.step, holes + inner["continue"]), head)
        self.jumps = outer
        self.loops.append(range(head, len(self.points)))
        return [(test, 1), *inner["break"]]
