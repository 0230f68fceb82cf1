"""Types for the body of one function. The sugar stays, for `desugar` to remove."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from popac.compiler.expressions.arrays import array_value, is_array, load_of
from popac.compiler.expressions.draws import distribution, inner_draw, is_draw
from popac.compiler.expressions.operations import converted, operation
from popac.compiler.expressions.scope import Scope
from popac.compiler.expressions.typer import BUILTINS, DISTRIBUTIONS, part_of, scalar, typed
from popac.compiler.front.declarations import Layout, declared_in
from popac.compiler.front.errors import Errors
from popac.compiler.syntax.popacheck import division_warnings
from popac.compiler.syntax.terms import Term, arguments_of, term_of, value_of, variable_of
from popac.compiler.syntax.tokens import place_of
from popac.grammar.MiniProbParser import MiniProbParser as Rule
from popac.ir import ast
from popac.ir.common.diagnostics import (
    Diagnostic,
    Place,
    counted,
    did_you_mean,
    input_error,
    limit_error,
    listed_names,
)
from popac.ir.common.limits import MAX_NESTING

_FOREIGN_DRAWS = {"flip": "Bernoulli", "discrete": "Categorical", "randomInteger": "Uniform", "randint": "uniform"}
_MISSING_DRAWS = ("normal", "gaussian", "exponential", "beta", "gamma", "multinomial", "negativebinomial", "random")

Block = tuple[ast.Statement, ...]


class Body:
    """Checks one function. `locals` has the names that are in scope at the statement at hand."""

    def __init__(
        self,
        function: ast.Function,
        functions: Mapping[str, ast.Function],
        outer: Scope,
        first_bit: int,
        errors: Errors,
        warnings: list[Diagnostic],
    ) -> None:
        self.function = function
        self.functions = functions
        self.errors = errors
        self.warnings = warnings
        self.layout = Layout(first_bit, function.variables)
        self.locals: dict[str, Any] = {parameter.name: parameter for parameter in function.parameters}
        self.scope = Scope(ChainMap(self.locals, outer.names), outer.arithmetic, self.effect)  # type: ignore[arg-type]
        self.loop_depth = 0
        self.block_depth = 0

    def checked(self, block: Any) -> ast.Function:
        body = self.block(block)
        return self.function._replace(body=body, locals=tuple(self.layout.variables[len(self.function.parameters) :]))

    # Statements

    @contextmanager
    def nested(self, context: Any) -> Iterator[None]:
        """A nested scope. What is declared inside is forgotten after it."""
        names_outside = len(self.locals)
        self.block_depth += 1
        if self.block_depth > MAX_NESTING:
            raise limit_error(f"statements nest more than {MAX_NESTING} deep", place_of(context.start))
        try:
            yield
        finally:
            self.block_depth -= 1
            while len(self.locals) > names_outside:
                self.locals.popitem()

    def block(self, context: Any) -> Block:
        """A block in braces, or one statement."""
        if isinstance(context, Rule.NestedContext):
            context = context.children[0]
        children = context.children[1:-1] if isinstance(context, Rule.BlockContext) else [context]
        statements: list[ast.Statement] = []
        with self.nested(context):
            for child in children:
                if isinstance(child, Rule.StatementContext):
                    with self.errors:
                        statements += self.statement(child)
        return tuple(statements)

    def statement(self, context: Any) -> Block:
        place, first = place_of(context.start, context.stop), context.children[0]
        match context:
            case Rule.SimpleContext():
                return (self.action(first, place),)
            case Rule.DeclareContext():
                return self.declaration(first, place)
            case Rule.ConditionalContext():
                arms = tuple([self.guarded(arm) for arm in context.guarded()])
                otherwise = self.block(context.statement()) if context.statement() else ()
                return (ast.If(arms, otherwise),)
            case Rule.LoopContext():
                self.loop_depth += 1
                loop = self.guarded(context.guarded())
                self.loop_depth -= 1
                return (ast.While(loop),)
            case Rule.CountingContext():
                return self.for_loop(context)
            case Rule.ObserveContext():
                return (ast.Observe(typed(self.linted(value_of(context.value())), self.scope), place),)
            case Rule.QueryContext():
                name = context.ID().symbol
                return (self.call(name.text, place_of(name), arguments_of(context.arguments()), True, place),)
            case Rule.LeaveContext():
                return (self.return_statement(context, place),)
            case Rule.JumpContext():
                if not self.loop_depth:
                    raise input_error(f"`{context.start.text}` is not inside a loop", place)
                return (ast.Jump(context.start.text, place),)
        return self.block(context)

    def linted(self, term: Term) -> Term:
        """The term itself, after any warnings about how it is written."""
        if term.depth > 2 and self.scope.arithmetic == "wrap":
            self.warnings += division_warnings(term)
        return term

    def condition(self, context: Any) -> ast.Expression:
        with self.errors:
            return typed(self.linted(term_of(context)), self.scope)
        return ast.Constant(0, ast.BOOL)

    def guarded(self, context: Any) -> ast.Guarded:
        opening, condition, closing, body = context.children
        return ast.Guarded(self.condition(condition), self.block(body), place_of(opening.symbol, closing.symbol))

    def for_loop(self, context: Any) -> Block:
        """`for (a; b; c) d` is `a`, and then a loop with the step `c`."""
        first, last = context.children[2], context.children[-3]
        with self.nested(context):
            if context.declaration():
                start = self.declaration(first, place_of(first.start, first.stop))
            else:
                start = self.actions(first)
            test = context.expression()
            condition = self.condition(test) if test else ast.Constant(1, ast.BOOL)
            step = self.actions(last)
            self.loop_depth += 1
            body = self.block(context.statement())
            self.loop_depth -= 1
        place = place_of(test.start, test.stop) if test else place_of(context.start)
        return (*start, ast.While(ast.Guarded(condition, body, place), step))

    def actions(self, context: Any) -> Block:
        """The statements of one part of a `for`, which may be empty."""
        if not isinstance(context, Rule.ActionsContext):
            return ()
        statements = []
        for action in context.action():
            with self.errors:
                statements.append(self.action(action, place_of(action.start, action.stop)))
        return tuple(statements)

    def declaration(self, context: Any, place: Place) -> Block:
        statements = []
        declarators = context.declarator()
        for declared, declarator in zip(declared_in(context, self.scope), declarators, strict=True):
            if declared.name in self.locals:
                self.errors.add(f"`{declared.name}` is declared twice", declared.place)
            target = ast.Load(self.layout.add(declared), None, declared.place)
            where = place if len(declarators) == 1 else place_of(declarator.start, declarator.stop)
            initialiser = None
            if declared.initialiser:
                with self.errors:
                    initialiser = self.assignment(target, declared.shape, declared.initialiser, where)
            self.locals.setdefault(declared.name, target.variable)
            statements.append(ast.Declare(target, initialiser))
        return tuple(statements)

    def return_statement(self, context: Any, place: Place) -> ast.Statement:
        name, result = self.function.name, self.function.result
        if context.value() and result:
            target = ast.Load(result, None, place_of(context.start))
            return ast.Return(self.assignment(target, (), value_of(context.value()), place))
        if context.value():
            raise input_error(f"`{name}` has no result", place, f"give it a type, as in `int {name}(...)`")
        if result:
            raise input_error(f"`{name}` must return a value", place)
        return ast.Jump("return", place)

    # Assignments

    def action(self, context: Any, place: Place) -> ast.Assign | ast.Call:
        first, last = context.children[0].symbol, context.children[-1]
        if isinstance(last, Rule.ArgumentsContext):
            return self.call(first.text, place_of(first), arguments_of(last), False, place)
        named = variable_of(context.ID().symbol, context.subscript())
        # `=`, or the operator of an update such as `+=` or `++`.
        if step := context.STEP():
            symbol, term = step.symbol.text[0], Term("integer", (), place, "1")
        else:
            symbol, term = context.children[-2].symbol.text[0], value_of(last)
        # If the target is wrong, go on with a stand-in to find the errors on the right as well.
        target = ast.Load(ast.Variable("", ast.INT, (), 0), None, named.place)
        shape: tuple[int, ...] = ()
        with self.errors:
            target, shape = self.target(self.linted(named), symbol == "=" and is_array(term, self.scope))
        if symbol == "=":
            return self.assignment(target, shape, term, place)
        value = operation(symbol, (target, typed(self.linted(term), self.scope)), place, self.scope.arithmetic)
        return ast.Assign(target, converted(value, target.type, place), place)

    def target(self, term: Term, may_be_array: bool) -> tuple[ast.Load, tuple[int, ...]]:
        if not isinstance(self.scope.lookup(term), ast.Variable):
            raise input_error(f"`{term.text}` is a constant, so it cannot change", term.place)
        if is_array(term, self.scope) and not may_be_array:
            scalar(term, self.scope)  # This refuses it.
        part = part_of(term, self.scope)
        return load_of(part, term.place), part.shape

    def assignment(self, target: ast.Load, shape: tuple[int, ...], term: Term, place: Place) -> ast.Assign:
        self.linted(term)
        if shape:
            array = array_value(term, target.type, shape, f"`{target.variable.name}`", self.scope)
            return ast.Assign(target, array, place)
        if not is_draw(term) or self.has_result(term):
            return ast.Assign(target, converted(typed(term, self.scope), target.type, term.place), place)
        drawn = distribution(term, target.type, self.scope, self.warnings)
        if term.kind == "choice":
            drawn = drawn._replace(place=place)
        return ast.Assign(target, drawn, place)

    # Calls

    def has_result(self, term: Term) -> bool:
        return term.text in self.functions and self.functions[term.text].result is not None

    def effect(self, term: Term, scope: Scope) -> ast.Expression | None:
        """The typed form of a call or a draw; None for a built-in function, unless a user's function hides it."""
        name, where = term.text, term.place._replace(length=len(term.text))
        if self.has_result(term):
            result = self.functions[name].result
            assert result
            return ast.Result(self.call(name, where, term.operands, term.kind == "query", term.place), result.type)
        if is_draw(term):
            return inner_draw(term, self.scope, self.warnings)
        if term.kind == "apply" and name in BUILTINS:
            return None
        if name in self.functions:
            raise input_error(f"`{name}` has no result", term.place, f"give it a type, as in `int {name}(...)`")
        hint = did_you_mean(name, (*self.functions, *BUILTINS, *DISTRIBUTIONS))
        if name in _FOREIGN_DRAWS:
            hint = f"write `{_FOREIGN_DRAWS[name]}`"
        elif name.lower() in _MISSING_DRAWS or (not hint and name[0].isupper()):
            hint = f"the draws are {listed_names(DISTRIBUTIONS)}; write any other as a function"
        elif name == "pow":
            hint = "a power is written `x ** 2`"
        raise input_error(f"no function is named `{name}`", where, hint)

    def call(self, name: str, where: Place, terms: tuple[Term, ...], is_query: bool, place: Place) -> ast.Call:
        if name not in self.functions:
            hint = did_you_mean(name, (*self.functions, "observe"))
            if name in ("condition", "assume"):
                hint = "write `observe CONDITION;`"
            raise input_error(f"no function is named `{name}`", where, hint)
        callee = self.functions[name]
        if len(terms) != len(callee.parameters):
            message = f"`{name}` takes {counted(len(callee.parameters), 'argument')}, not {len(terms)}"
            raise input_error(message, place, f"it is defined on line {callee.place.line}")
        arguments, results = [], []
        for term, parameter in zip(terms, callee.parameters, strict=True):
            with self.errors:
                argument = _argument(self.linted(term), parameter, self.scope)
                arguments.append(converted(argument, parameter.type, term.place))
                if parameter.by_result and isinstance(argument, ast.Load):
                    results.append((parameter, argument))
        return ast.Call(name, tuple(arguments), tuple(results), is_query, place)


def _argument(term: Term, parameter: ast.Variable, scope: Scope) -> ast.Expression:
    if term.kind == "reference":
        if not parameter.by_result:
            hint = f"declare it as `{parameter.type_name} &{parameter.name}`, or drop the `&`"
            raise input_error(f"parameter `{parameter.name}` is passed by value", term.place, hint)
        term = term.operands[0]
    if parameter.shape:
        value = array_value(term, parameter.type, parameter.shape, f"parameter `{parameter.name}`", scope)
    else:
        value = typed(term, scope)
    if parameter.by_result and not isinstance(value, ast.Load):
        hint = "its final value is copied back, so assign this to a variable and pass that"
        raise input_error(f"parameter `&{parameter.name}` needs a variable", term.place, hint)
    return value
