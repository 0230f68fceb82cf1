"""What the calls inside an expression may change, before the sugar is removed."""

from collections.abc import Iterable, Iterator

from popac.ir import ast


class SideEffects:
    """The side effects of each function, as masks over the valuation.

    Most programs need none, so each is found on demand.
    """

    def __init__(self, program: ast.Program) -> None:
        self._program = program
        self._written: dict[str, int] = {}

    def of(self, *nodes: object) -> int | None:
        """The variables that the calls in these nodes may change; None if there is no call."""
        calls = [part for node in nodes for part in ast.nodes_in(node) if isinstance(part, ast.Call)]
        if not calls:
            return None
        changed = 0
        for call in calls:
            changed |= self._globals_written_by(call.callee)
            for _, target in call.results:
                changed |= target.variable.mask
        return changed

    def _globals_written_by(self, function: str) -> int:
        if function in self._written:
            return self._written[function]
        written = 0
        reached, waiting = {function}, [function]
        while waiting:
            for node in _simple_nodes(self._program.functions[waiting.pop()].body):
                for target in ast.targets_of(node):
                    written |= target.variable.mask
                if isinstance(node, ast.Call) and node.callee not in reached:
                    reached.add(node.callee)
                    waiting.append(node.callee)
        self._written[function] = written & self._program.global_mask
        return self._written[function]


def _simple_nodes(statements: Iterable[ast.Statement]) -> Iterator[object]:
    """Every simple statement and expression in a block."""
    for statement in statements:
        match statement:
            case ast.If(arms, otherwise):
                for arm in arms:
                    yield from ast.nodes_in(arm.condition)
                    yield from _simple_nodes(arm.body)
                yield from _simple_nodes(otherwise)
            case ast.While(loop, step):
                yield from ast.nodes_in(loop.condition)
                yield from _simple_nodes(loop.body)
                yield from _simple_nodes(step)
            case ast.Declare(_, assignment) | ast.Return(assignment):
                yield from ast.nodes_in(assignment)
            case _:
                yield from ast.nodes_in(statement)
