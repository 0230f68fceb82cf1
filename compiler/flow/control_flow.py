"""Typed AST to control-flow graph.

f() { while (x) { x = 0; } }    =>    0: entry -> 1    1: branch x -> 2, 3    2: x = 0 -> 1    3: return
"""

from popac.ir import ast
from popac.ir.cfg import Branch, Cfg, Point
from popac.ir.diagnostics import Place, limit_error
from popac.ir.limits import MAX_STATEMENT_BITS

# A successor still to be filled in: the point, and which of its successors.
_Hole = tuple[int, int]


def build_cfg(program: ast.Program) -> Cfg:
    points: list[Point] = []
    successors: list[list[int]] = []

    def add(action: ast.Assign | ast.Call | ast.Observe | Branch | None, place: Place, holes: list[_Hole]) -> int:
        fill(holes, len(points))
        points.append(Point(name, action, (), place))
        successors.append([0, 0] if isinstance(action, Branch) else [0])
        return len(points) - 1

    def fill(holes: list[_Hole], target: int) -> None:
        for point, index in holes:
            successors[point][index] = target

    def block(statements: tuple[ast.Statement, ...], holes: list[_Hole]) -> list[_Hole]:
        for statement in statements:
            if isinstance(statement, ast.If):
                joins = []
                for arm in statement.arms:
                    test = add(Branch(arm.condition), arm.place, holes)
                    joins += block(arm.body, [(test, 0)])
                    holes = [(test, 1)]
                holes = joins + block(statement.otherwise, holes)
            elif isinstance(statement, ast.While):
                test = add(Branch(statement.loop.condition), statement.loop.place, holes)
                fill(block(statement.loop.body, [(test, 0)]), test)
                holes = [(test, 1)]
            else:
                holes = [(add(statement, statement.place, holes), 0)]
        return holes

    entries, returns = {}, {}
    for name, function in program.functions.items():
        entries[name] = add(None, function.place, [])
        returns[name] = add(None, function.end, block(function.body, [(entries[name], 0)]))
        successors[-1] = []
    # Liveness keeps a mask of the frame for each point.
    own = [variable for function in program.functions.values() for variable in function.variables]
    frame_bits = max((variable.offset + variable.bits for variable in (*program.globals, *own)), default=0)
    if len(points) * frame_bits > MAX_STATEMENT_BITS:
        raise limit_error(f"{len(points):,} statements over {frame_bits:,} bits of variables are too many")
    linked = [point._replace(successors=tuple(after)) for point, after in zip(points, successors, strict=True)]
    return Cfg(program, linked, entries, returns)
