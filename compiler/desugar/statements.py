"""Removes the sugar: declarations, `return e`, and the draws and calls inside expressions.

    x = y + f() * Bernoulli(p);    =>    $0 := y;  call f(), $1 <- result;  $2 = 1 {p} 0;  x = $0 + $1 * $2

`:=` is a silent assignment, which makes no position. An operand is evaluated early, into a temporary, only if a call to
its right could change it, or could hide its fault by not returning; or if evaluating it early frees several
temporaries:

    x = f() + g() + h();    =>    call f(), $0 <- result;  call g(), $1 <- result;  $2 := $0 + $1;  call h(), ...
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from popac.compiler.desugar.side_effects import SideEffects
from popac.compiler.desugar.temporaries import Temporaries
from popac.compiler.expressions.operations import converted
from popac.compiler.flow.ranges import checks_in, integer_type_for, is_index
from popac.compiler.front.declarations import Layout
from popac.ir import ast
from popac.ir.common.diagnostics import Diagnostic, Place, input_error
from popac.ir.operators import LAZY

Block = tuple[ast.Statement, ...]
Node = TypeVar("Node")

_EVERY_VARIABLE = -1


def desugared(program: ast.Program) -> ast.Program:
    side_effects = SideEffects(program)
    functions = {
        name: _Desugarer(function, program, side_effects).run() for name, function in program.functions.items()
    }
    return program._replace(functions=functions)


class _Desugarer:
    """Rewrites one function. Each method appends the statements that must run first to `emitted`."""

    def __init__(self, function: ast.Function, program: ast.Program, side_effects: SideEffects) -> None:
        self.function = function
        self.program = program
        self.side_effects = side_effects
        self.layout = Layout(program.global_mask.bit_length(), function.variables)
        self.temporaries = Temporaries(self.layout)
        self.declared = set(function.parameters)
        self.loop_depth = 0
        self.emitted: list[ast.Statement] = []
        # `a[e] += 1` and a row `t[e]` hold the node `e` several times, but it is evaluated once. So each node is
        # remembered by its id, with what it became. Holding the node keeps its id from being used again.
        self.rewritten: dict[int, tuple[object, Any]] = {}
        self.totals: dict[int, ast.Load] = {}  # the temporary of each operand that was folded, by its id

    def run(self) -> ast.Function:
        function = self.function
        body = self.block(function.body)
        if function.result:
            missing = Diagnostic(f"`{function.name}` ends without a result", function.end, "add a `return`")
            body += (ast.Fail(missing, function.end),)
        local_variables = self.layout.variables[len(function.parameters) :]
        return function._replace(body=body, locals=tuple(local_variables))

    # Statements

    def block(self, statements: Iterable[ast.Statement]) -> Block:
        outer, self.emitted = self.emitted, []
        for statement in statements:
            self.begin_statement()
            self.statement(statement)
        inner, self.emitted = self.emitted, outer
        return tuple(inner)

    def begin_statement(self) -> None:
        self.temporaries.release_all()
        self.rewritten.clear()
        self.totals.clear()

    def statement(self, statement: ast.Statement) -> None:
        match statement:
            case ast.If(arms, otherwise):
                plain_arms = tuple([self.guarded(arm) for arm in arms])
                self.emit(ast.If(plain_arms, self.block(otherwise)))
            case ast.While(loop, step):
                self.loop_depth += 1
                self.emit(ast.While(self.guarded(loop), self.block(step)))
                self.loop_depth -= 1
            case ast.Declare():
                self.declaration(statement)
            case ast.Return(assignment):
                self.emit(self.pure(assignment))
                self.emit(ast.Jump("return", assignment.place))
            case ast.Assign(target, ast.Result(call) | ast.Convert(ast.Result(call)), place):
                self.emit(self.call_into(target, call._replace(place=place)))
            case _:
                self.emit(self.pure(statement))

    def emit(self, statement: ast.Statement) -> None:
        self.emitted.append(statement)

    def assign_silently(self, target: ast.Load, value: ast.Expression, place: Place) -> None:
        self.emit(ast.Assign(target, converted(value, target.type, place), place, is_silent=True))

    def declaration(self, declaration: ast.Declare) -> None:
        target = declaration.target
        is_still_zero = not self.loop_depth and target.variable not in self.declared
        self.declared.add(target.variable)
        if declaration.initialiser:
            self.statement(declaration.initialiser)
        elif not is_still_zero:
            self.assign_silently(target, ast.Constant(0, target.type), target.place)

    def guarded(self, arm: ast.Guarded) -> ast.Guarded:
        outer, self.emitted = self.emitted, []
        self.begin_statement()
        condition = self.pure(arm.condition)
        before, self.emitted = self.emitted, outer
        return ast.Guarded(condition, self.block(arm.body), arm.place, tuple(before))

    def call_into(self, target: ast.Load, call: ast.Call) -> ast.Call:
        """The call, with its result copied out to `target`."""
        target = self.located_before(target, call)
        call = self.pure(call)
        result = self.program.functions[call.callee].result
        assert result
        return call._replace(results=(*call.results, (result, target)))

    # Draws and calls

    def pure(self, node: Node) -> Node:
        """The node without draws and calls inside it."""
        if not _has_sugar(node):
            return node
        if id(node) not in self.rewritten:
            self.rewritten[id(node)] = node, self.without_sugar(node)
        plain: Node = self.rewritten[id(node)][1]
        return plain

    def without_sugar(self, node: Any) -> Any:
        match node:
            case ast.Draw(distribution, holder, place):
                distribution = self.pure(distribution)
                drawn = self.temporaries.new(holder, (), place)
                self.emit(ast.Assign(drawn, distribution, place))
                return drawn
            case ast.Result(call, result_type):
                result = self.temporaries.new(result_type, (), call.place)
                self.emit(self.call_into(result, call))
                return result
            case ast.Operation(symbol, (_, *later)) if symbol in LAZY and any(map(_has_sugar, later)):
                return self.lazy_operation(node)
            case ast.Operation(_, (ast.Operation() as left, right)) if left.type != ast.RATIONAL and _has_sugar(right):
                return ast.with_parts(node, self.left_to_right([self.folded(left), right]))
            case ast.Call():
                return self.call(node)
            case ast.Categorical(values) if any(map(_has_sugar, values)):
                return self.lazy_choice(node)
            case ast.Categorical(_, probabilities):
                # The chosen value is evaluated at the draw, after whatever the probabilities call.
                return node._replace(probabilities=tuple(self.left_to_right(probabilities)))
            case ast.Assign(target, value):
                return node._replace(target=self.located_before(target, value), value=self.pure(value))
        return ast.with_parts(node, self.left_to_right(ast.parts_of(node)))

    def folded(self, operand: ast.Operation) -> ast.Expression:
        """The operand without sugar, in at most one temporary. Otherwise a sum of n draws would have 2^n valuations."""
        value: ast.Expression = self.pure(operand)
        temporaries = [load for load in ast.loads_in(value) if load.variable.is_temporary]
        if len({load.variable for load in temporaries}) < 2:
            return value
        # The operands have not lost their ranges to the types of temporaries yet.
        holder = integer_type_for([operand]) if operand.type == ast.INTEGER else operand.type
        total = self.totals.pop(id(operand.operands[0]), None)  # Nothing else reads the previous total.
        if total is None or total.type != holder:
            total = self.temporaries.new(holder, (), operand.place)
        self.totals[id(operand)] = total
        self.assign_silently(total, value, operand.place)
        return total

    def call(self, call: ast.Call) -> ast.Call:
        arguments, results = [], []
        targets = (target for _, target in call.results)
        parameters = self.program.functions[call.callee].parameters
        later_changes = self.changes_after_each(call.arguments)
        for argument, parameter, changes in zip(call.arguments, parameters, later_changes, strict=True):
            if parameter.by_result:
                # The subscript of `&a[i]` is evaluated at the call, and serves again at the return.
                target = next(targets)
                subscript = self.evaluated_before(self.pure(target.subscript), _EVERY_VARIABLE, target.place)
                target = target._replace(subscript=subscript)
                results.append((parameter, target))
                argument = converted(target, parameter.type, target.place)
            arguments.append(self.evaluated_before(self.pure(argument), changes, call.place))
        return call._replace(arguments=tuple(arguments), results=tuple(results))

    def lazy_operation(self, operation: ast.Operation) -> ast.Load:
        """Turns a lazy operator into a branch: `a && f()` is `if (a) { t := f(); } else { t := 0; }`."""
        place = operation.place
        if operation.type == ast.RATIONAL:
            hint = "assign it to a variable first"
            raise input_error("in a probability, a draw or a call cannot stand after `?`", place, hint)
        condition, *values = operation.operands
        if operation.operator == "&&":
            values = [_truth_of(values[0], place), ast.Constant(0, ast.BOOL)]
        elif operation.operator == "||":
            values = [ast.Constant(1, ast.BOOL), _truth_of(values[0], place)]
        condition = self.pure(condition)
        result = self.temporaries.new_for(operation, place)
        self.assign_one_of(result, [condition], values, place)
        return result

    def lazy_choice(self, choice: ast.Categorical) -> ast.Categorical:
        """Draws the index of a value, and evaluates only the chosen value.

        What is left of the choice is then certain.
        """
        place = choice.place
        chosen = self.temporaries.new(ast.INT, (), place)
        numbers = tuple([ast.Constant(number, ast.INT) for number in range(len(choice.values))])
        self.emit(ast.Assign(chosen, self.pure(choice._replace(values=numbers)), place))
        result = self.temporaries.new(choice.values[0].type, (), place)
        tests = [ast.Operation("==", (chosen, number), ast.BOOL, place) for number in numbers[:-1]]
        self.assign_one_of(result, tests, choice.values, place)
        return ast.Categorical((result,), (), place)

    def assign_one_of(
        self, target: ast.Load, tests: Sequence[ast.Expression], values: Sequence[ast.Expression], place: Place
    ) -> None:
        """Assigns the value of the first test that holds. The last value has no test."""
        outer = self.emitted
        bodies = []
        for value in values:
            self.emitted = []
            self.assign_silently(target, self.pure(value), place)
            bodies.append(tuple(self.emitted))
        self.emitted = outer
        *guarded_bodies, otherwise = bodies
        if tests:
            arms = [ast.Guarded(test, body, place) for test, body in zip(tests, guarded_bodies, strict=True)]
            self.emit(ast.If(tuple(arms), otherwise))
        else:
            self.emitted += otherwise

    # The order of evaluation

    def left_to_right(self, nodes: Sequence[Any]) -> list[Any]:
        """The nodes without sugar, each with the value that it has before the calls to its right."""
        return [
            self.evaluated_before(self.pure(node), changes, self.function.place)
            for node, changes in zip(nodes, self.changes_after_each(nodes), strict=True)
        ]

    def changes_after_each(self, nodes: Sequence[object]) -> list[int | None]:
        """For each node, what the calls in the later nodes may change; None if the later nodes have no call."""
        changes: list[int | None] = []
        so_far: int | None = None
        for position in reversed(range(len(nodes))):
            changes.append(so_far)
            if position > 0 and (changed := self.side_effects.of(nodes[position])) is not None:
                so_far = changed | (so_far or 0)
        return changes[::-1]

    def located_before(self, target: ast.Load, value: object) -> ast.Load:
        """The target of an assignment, with its subscript evaluated and checked before the calls in `value`."""
        if target.subscript is None:
            return target
        subscript = self.pure(target.subscript)
        changes = self.side_effects.of(value)
        if changes is not None and not is_index(subscript, target.variable.length or 0):
            subscript = ast.checked_subscript(target._replace(subscript=subscript))
        return target._replace(subscript=self.evaluated_before(subscript, changes, target.place))

    def evaluated_before(self, node: Any, changes: int | None, place: Place) -> Any:
        """A pure node, in a form that is not affected by a call which `changes` some variables, or never returns."""
        if changes is None or not any(_is_exposed(part, changes) for part in ast.nodes_in(node)):
            return node
        if isinstance(node, ast.Pack) or not isinstance(node, ast.Expression):
            parts = [self.evaluated_before(part, changes, place) for part in ast.parts_of(node)]
            return ast.with_parts(node, parts)
        place = getattr(node, "place", place)
        if node.type == ast.RATIONAL:
            return self.fraction_before(node, changes, place)
        temporary = self.temporaries.new_for(node, place)
        self.assign_silently(temporary, node, place)
        return temporary

    def fraction_before(self, fraction: ast.Expression, changes: int, place: Place) -> ast.Expression:
        """A fraction, in a form that a later call cannot affect.

        No variable holds a fraction. So the fraction is evaluated now for its faults, and again later on copies of its
        variables.
        """
        if checks_in(fraction):
            self.assign_silently(self.temporaries.new(ast.BOOL, (), place), _truth_of(fraction, place), place)
        copies: dict[ast.Variable, ast.Variable] = {}
        for load in ast.loads_in(fraction):
            if _is_changed(load.variable, changes) and load.variable not in copies:
                whole = ast.Load(load.variable, None, place)
                copy = self.temporaries.new_for(whole, place)
                self.assign_silently(copy, whole, place)
                copies[load.variable] = copy.variable
        on_copies: ast.Expression = _with_variables(fraction, copies)
        return on_copies


def _has_sugar(node: object) -> bool:
    if type(node) in (ast.Draw, ast.Result):
        return True
    if isinstance(node, ast.Call):
        for _, target in node.results:
            if not isinstance(target.subscript, ast.Constant | None):
                return True
    for part in ast.parts_of(node):  # noqa: SIM110 (this runs for each node of a program)
        if type(part) is not ast.Constant and _has_sugar(part):
            return True
    return False


def _is_exposed(node: object, changes: int) -> bool:
    """Whether this node itself reads something that changes, or can fault."""
    match node:
        case ast.Load(variable) if _is_changed(variable, changes):
            return True
        case ast.Load(variable, ast.Constant() as subscript):
            return not is_index(subscript, variable.length or 0)
        case ast.Load(_, subscript):
            return subscript is not None
        case ast.Operation("/" | "%", (_, divisor)):
            return not isinstance(divisor, ast.Constant) or divisor.value == 0
    return isinstance(node, ast.Index)


def _is_changed(variable: ast.Variable, changes: int) -> bool:
    return bool(variable.mask & changes) and not variable.is_temporary


def _truth_of(value: ast.Expression, place: Place) -> ast.Expression:
    """1 if the value is not 0, and else 0."""
    negation = ast.Operation("!", (value,), ast.BOOL, place)
    return ast.Operation("!", (negation,), ast.BOOL, place)


def _with_variables(node: Any, replacements: dict[ast.Variable, ast.Variable]) -> Any:
    node = ast.with_parts(node, [_with_variables(part, replacements) for part in ast.parts_of(node)])
    if isinstance(node, ast.Load) and node.variable in replacements:
        return node._replace(variable=replacements[node.variable])
    return node
