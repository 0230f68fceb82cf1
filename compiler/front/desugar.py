"""Removes the sugar: declarations, `return e`, and the draws and calls inside expressions.

    x = y + f() * Bernoulli(p);    =>    $0 := y;  call f(), $1 <- result;  $2 = 1 {p} 0;  x = $0 + $1 * $2

`:=` is a silent assignment, which makes no position. An operand is kept in a temporary only if a call to its right
could change it, or could hide its fault.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

from popac.compiler.front.declarations import Declared, Layout
from popac.compiler.front.expressions import converted
from popac.ir import ast
from popac.ir.diagnostics import Diagnostic, Place, input_error

Block = tuple[ast.Statement, ...]
N = TypeVar("N")


def desugared(program: ast.Program) -> ast.Program:
    written = _Footprints(program)
    return program._replace(
        functions={name: _Function(own, program, written).run() for name, own in program.functions.items()}
    )


class _Footprints:
    """The globals that each function may change, as a mask. Most programs never ask."""

    def __init__(self, program: ast.Program) -> None:
        self.program = program
        self._masks: dict[str, int] = {}

    def of(self, callee: str) -> int:
        if callee not in self._masks:
            mask, reached = 0, {callee}
            for name in (work := [callee]):
                for node in _simple_nodes(self.program.functions[name].body):
                    for target in ast.targets_of(node):
                        mask |= target.variable.mask
                    if isinstance(node, ast.Call) and node.callee not in reached:
                        reached.add(node.callee)
                        work.append(node.callee)
            self._masks[callee] = mask & self.program.global_mask
        return self._masks[callee]


class _Function:
    def __init__(self, function: ast.Function, program: ast.Program, written: _Footprints) -> None:
        self.function, self.program, self.written = function, program, written
        self.layout = Layout(program.global_mask.bit_length(), function.variables)
        self.declared = set(function.parameters)
        self.loops = 0
        self.out: list[ast.Statement] = []
        self.taken: Counter[tuple[ast.IntType, tuple[int, ...]]] = Counter()  # temporaries in this statement
        # `a[e] += 1` and a row `t[e]` name `e` several times. It is evaluated once.
        self.done: dict[int, Any] = {}

    def run(self) -> ast.Function:
        function = self.function
        body = self.block(function.body)
        if function.result:
            missing = Diagnostic(f"`{function.name}` ends without a result", function.end, "add a `return`")
            body += (ast.Fail(missing, function.end),)
        return function._replace(body=body, locals=tuple(self.layout.variables[len(function.parameters) :]))

    # Statements

    def block(self, statements: Iterable[ast.Statement]) -> Block:
        outer, self.out = self.out, []
        for statement in statements:
            self.taken, self.done = Counter() if self.taken else self.taken, {}
            self.statement(statement)
        inner, self.out = self.out, outer
        return tuple(inner)

    def statement(self, statement: ast.Statement) -> None:
        match statement:
            case ast.If(arms, otherwise):
                lowered: ast.Statement = ast.If(tuple([self.guarded(arm) for arm in arms]), self.block(otherwise))
            case ast.While(loop, step):
                self.loops += 1
                lowered = ast.While(self.guarded(loop), self.block(step))
                self.loops -= 1
            case ast.Declare(target, initialiser):
                is_fresh = not self.loops and target.variable not in self.declared
                self.declared.add(target.variable)
                if initialiser:
                    self.statement(initialiser)
                elif not is_fresh:
                    self.out.append(ast.Assign(target, ast.Constant(0, target.type), target.place, is_silent=True))
                return
            case ast.Return(result):
                assignment = self.pure(result)
                self.out += [assignment, ast.Jump("return", result.place)]
                return
            case ast.Assign(target, ast.Result(call) | ast.Convert(ast.Result(call)), place):
                lowered = self.call_into(target, call._replace(place=place))
            case _:
                lowered = self.pure(statement)
        self.out.append(lowered)

    def guarded(self, arm: ast.Guarded) -> ast.Guarded:
        outer, self.out = self.out, []
        self.taken, self.done = Counter() if self.taken else self.taken, {}
        condition = self.pure(arm.condition)
        before, self.out = self.out, outer
        return ast.Guarded(condition, self.block(arm.body), arm.place, tuple(before))

    def call_into(self, target: ast.Load, call: ast.Call) -> ast.Call:
        if target.subscript is not None:
            target = target._replace(subscript=self.kept(self.pure(target.subscript), self.changes(call), call.place))
        call, result = self.pure(call), self.program.functions[call.callee].result
        assert result
        return call._replace(results=(*call.results, (result, target)))

    # Expressions

    def pure(self, node: N) -> N:
        """The node without draws and calls inside it. Those go to `out`."""
        if not _has_sugar(node):
            return node
        if id(node) not in self.done:
            self.done[id(node)] = node, self._pure(node)  # Holding the node keeps its id from being used again.
        found: N = self.done[id(node)][1]
        return found

    def _pure(self, node: Any) -> Any:
        if isinstance(node, ast.Draw):
            distribution, temporary = self.pure(node.distribution), self.temporary(node.holder, (), node.place)
            self.out.append(ast.Assign(temporary, distribution, node.place))
            return temporary
        if isinstance(node, ast.Result):
            temporary = self.temporary(node.type, (), node.call.place)
            call = self.call_into(temporary, node.call)
            self.out.append(call)
            return temporary
        if (
            isinstance(node, ast.Operation)
            and node.operator in ("&&", "||", "?:")
            and any(map(_has_sugar, node.operands[1:]))
        ):
            return self.lazy(node)
        if isinstance(node, ast.Call):
            return self.call(node)
        if isinstance(node, ast.Categorical) and any(map(_has_sugar, node.values)):
            return self.lazy_choice(node)
        return _rebuilt(node, self.in_order(ast.parts_of(node)))

    def in_order(self, nodes: Sequence[Any]) -> list[Any]:
        later: list[int | None] = [None]  # what the calls to the right of each may change; None if there is no call
        for node in nodes[:0:-1]:
            own = self.changes(node)
            later.append(later[-1] if own is None else own | (later[-1] or 0))
        return [
            self.kept(self.pure(node), changes, self.function.place)
            for node, changes in zip(nodes, later[::-1], strict=False)
        ]

    def changes(self, node: object) -> int | None:
        calls = [part for part in ast.nodes_in(node) if isinstance(part, ast.Call)]
        mask = 0
        for call in calls:
            mask |= self.written.of(call.callee)
            for _, target in call.results:
                mask |= target.variable.mask
        return mask if calls else None

    def kept(self, node: Any, changes: int | None, place: Place) -> Any:
        """A pure node, in a form that a call which `changes` some variables cannot affect."""
        if changes is None or not any(_is_exposed(part, changes) for part in ast.nodes_in(node)):
            return node
        if not isinstance(node, ast.Expression) or isinstance(node, ast.Pack) or node.type == ast.RATIONAL:
            return _rebuilt(node, [self.kept(part, changes, place) for part in ast.parts_of(node)])
        place = getattr(node, "place", place)
        shape = (node.length,) if isinstance(node, ast.Load) and node.length else ()
        temporary = self.temporary(node.type if node.type.width else ast.INT, shape, place)
        self.out.append(ast.Assign(temporary, converted(node, temporary.type, place), place, is_silent=True))
        return temporary

    def call(self, call: ast.Call) -> ast.Call:
        """The subscript of `&a[i]` is evaluated at the call, and serves again at the return."""
        arguments, results = list(call.arguments), []
        later = [self.changes(ast.Pack(call.arguments[at + 1 :], ast.BOOL)) for at in range(len(arguments))]
        targets = iter(call.results)
        for at, parameter in enumerate(self.program.functions[call.callee].parameters):
            if parameter.by_result:
                _, target = next(targets)
                target = target._replace(subscript=self.kept(self.pure(target.subscript), -1, target.place))
                results.append((parameter, target))
                arguments[at] = converted(target, parameter.type, target.place)
            arguments[at] = self.kept(self.pure(arguments[at]), later[at], call.place)
        return call._replace(arguments=tuple(arguments), results=tuple(results))

    def lazy(self, node: ast.Operation) -> ast.Load:
        """`a && f()` is `if (a) { t = f(); } else { t = 0; }`."""
        if node.type == ast.RATIONAL:
            hint = "assign it to a variable first"
            raise input_error("in a probability, a draw or a call cannot stand after `?`", node.place, hint)
        condition, *rest = node.operands
        if node.operator != "?:":
            truth = ast.Operation("!", (ast.Operation("!", (rest[0],), ast.BOOL, node.place),), ast.BOOL, node.place)
            rest = [truth, ast.Constant(0, ast.BOOL)] if node.operator == "&&" else [ast.Constant(1, ast.BOOL), truth]
        condition = self.pure(condition)
        temporary = self.temporary(node.type if node.type.width else ast.INT, (), node.place)
        self.branch(temporary, [condition], rest, node.place)
        return temporary

    def lazy_choice(self, choice: ast.Categorical) -> ast.Categorical:
        """Only the value that is chosen runs. The choice itself then draws, and its statement merely assigns."""
        index = self.temporary(ast.INT, (), choice.place)
        numbers = tuple([ast.Constant(own, ast.INT) for own in range(len(choice.values))])
        drawn = self.pure(choice._replace(values=numbers))
        self.out.append(ast.Assign(index, drawn, choice.place))
        temporary = self.temporary(choice.values[0].type, (), choice.place)
        tests = [ast.Operation("==", (index, own), ast.BOOL, choice.place) for own in numbers[:-1]]
        self.branch(temporary, tests, choice.values, choice.place)
        return ast.Categorical((temporary,), (), choice.place)

    def branch(
        self, target: ast.Load, tests: Sequence[ast.Expression], values: Sequence[ast.Expression], place: Place
    ) -> None:
        outer, bodies = self.out, []
        for value in values:
            self.out = []
            stored = converted(self.pure(value), target.type, place)
            bodies.append((*self.out, ast.Assign(target, stored, place, is_silent=True)))
        self.out = outer
        arms = [ast.Guarded(test, body, place) for test, body in zip(tests, bodies, strict=False)]
        outer += [ast.If(tuple(arms), bodies[-1])] if arms else bodies[-1]

    def temporary(self, element: ast.IntType, shape: tuple[int, ...], place: Place) -> ast.Load:
        """Statements share their temporaries, which keeps frames short."""
        self.taken[element, shape] += 1
        name = f"${ast.type_name(element, shape)}.{self.taken[element, shape]}"
        return ast.Load(self.layout.add(Declared(name, element, shape, place)), None, place)


def _has_sugar(node: object) -> bool:
    if isinstance(node, ast.Call):
        if node.results and any(not isinstance(own.subscript, ast.Constant | None) for _, own in node.results):
            return True
    elif type(node) in (ast.Draw, ast.Result):
        return True
    for part in ast.parts_of(node):  # noqa: SIM110 (this runs for each node of a program)
        if type(part) is not ast.Constant and _has_sugar(part):
            return True
    return False


def _is_exposed(node: object, changes: int) -> bool:
    """Whether this node itself reads something that changes, or can fault."""
    if isinstance(node, ast.Load):
        is_changed = node.variable.mask & changes and not node.variable.is_temporary
        return bool(is_changed) or not isinstance(node.subscript, ast.Constant | None)
    if isinstance(node, ast.Operation) and node.operator in ("/", "%"):
        return not isinstance(node.operands[1], ast.Constant)
    return isinstance(node, ast.Index)


def _rebuilt(node: Any, parts: list[Any]) -> Any:
    """The node with other `parts_of`."""
    match node:
        case ast.Load():
            return node._replace(subscript=parts[0]) if parts else node
        case ast.Operation():
            return node._replace(operands=tuple(parts))
        case ast.Convert() | ast.Index():
            return node._replace(operand=parts[0])
        case ast.Assign():
            return node._replace(target=_rebuilt(node.target, parts[:-1]), value=parts[-1])
        case ast.Quotient():
            return node._replace(numerator=parts[0], denominator=parts[1])
        case ast.Uniform():
            return node._replace(low=parts[0], high=parts[1])
        case ast.Categorical():
            return node._replace(values=tuple(parts[::2]), probabilities=tuple(parts[1::2][: len(node.probabilities)]))
        case ast.Lookup():
            return node._replace(cell=parts[0])
        case ast.Pack():
            return node._replace(cells=tuple(parts))
    return node._replace(condition=parts[0])


def _simple_nodes(statements: Iterable[ast.Statement | None]) -> Iterator[object]:
    """Every simple statement and expression in a block."""
    for statement in statements:
        match statement:
            case ast.If(arms, otherwise):
                for arm in arms:
                    yield from ast.nodes_in(arm.condition)
                    yield from _simple_nodes(arm.body)
                yield from _simple_nodes(otherwise)
            case ast.While(loop, step):
                yield from _simple_nodes([ast.If((loop,), step)])
            case ast.Declare(_, inner) | ast.Return(inner):
                yield from _simple_nodes([inner])
            case _:
                yield from ast.nodes_in(statement)
