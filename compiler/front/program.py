"""From the parse tree of a program to its typed AST, with all independent errors reported together."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from popac.compiler.front.expressions import (
    DISTRIBUTIONS,
    Scope,
    all_typed,
    converted,
    lookup,
    named_type,
    parse_warnings,
    scalar,
    typed,
)
from popac.compiler.front.terms import Term, arguments_of, term_of
from popac.compiler.front.tokens import place_of
from popac.grammar.MiniProbParser import MiniProbParser
from popac.ir import ast
from popac.ir.diagnostics import (
    Diagnostic,
    InputError,
    Place,
    counted,
    did_you_mean,
    in_source_order,
    input_error,
    limit_error,
)
from popac.ir.limits import MAX_ARRAY_LENGTH, MAX_FRAME_BITS, MAX_WIDTH

_MOST_ERRORS = 100


def typed_program(document: Any, warnings: list[Diagnostic]) -> ast.Program:
    checker = _Checker(warnings)
    program = checker.program(document)
    if checker.errors:
        raise InputError(*in_source_order(checker.errors))
    return program


class _Checker:
    def __init__(self, warnings: list[Diagnostic]) -> None:
        self.warnings = warnings
        self.errors: list[Diagnostic] = []
        self.functions: dict[str, ast.Function] = {}
        self.scope: Scope = {}

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.errors += error.diagnostics
            if len(self.errors) >= _MOST_ERRORS:
                raise InputError(*self.errors[:_MOST_ERRORS]) from None

    def program(self, document: Any) -> ast.Program:
        shared = self.declare(document.declaration(), 0)
        bodies = {}
        for context in document.function():
            name, place = context.start.text, place_of(context.start)
            if name in self.functions:
                hint = f"the first is on line {self.functions[name].place.line}"
                self.errors.append(Diagnostic(f"function `{name}` is defined twice", place, hint))
                continue
            bodies[name] = block = context.block()
            declarations = [*context.parameter(), *block.declaration()]
            own = self.declare(declarations, sum(variable.bits for variable in shared))
            count = len(context.parameter())
            self.functions[name] = ast.Function(name, own[:count], own[count:], (), place, place_of(block.stop))
        program = ast.Program(shared, self.functions)
        for name, block in bodies.items():
            self.scope = program.scope(name)
            self.functions[name] = self.functions[name]._replace(body=self.block(block, opens_function=True))
        return program

    def declare(self, declarations: list[Any], offset: int) -> tuple[ast.Variable, ...]:
        variables: list[ast.Variable] = []
        names = set()
        for declaration in declarations:
            element, length = ast.BOOL, None
            with self.collecting():
                element, length = _declared_type(declaration.typeName())
            is_parameter = isinstance(declaration, MiniProbParser.ParameterContext)
            by_result = is_parameter and declaration.AMPERSAND() is not None
            for context in [declaration.name()] if is_parameter else declaration.name():
                name, place = context.start.text, place_of(context.start)
                if name in names:
                    self.errors.append(Diagnostic(f"`{name}` is declared twice", place))
                names.add(name)
                variables.append(ast.Variable(name, element, length, offset, by_result))
                offset += variables[-1].bits
                if offset > MAX_FRAME_BITS:
                    raise limit_error(f"the variables in scope take more than {MAX_FRAME_BITS:,} bits", place)
        return tuple(variables)

    def block(self, context: Any, opens_function: bool = False) -> tuple[ast.Statement, ...]:
        statements = []
        for child in context.children[1:-1]:
            if not isinstance(child, MiniProbParser.DeclarationContext):
                opens_function = False
                with self.collecting():
                    statements.append(self.statement(child))
            elif not opens_function:
                message, hint = "a declaration must open its function", "move it above the first statement"
                self.errors.append(Diagnostic(message, place_of(child.start, child.stop), hint))
                # Declare it all the same, or each use would be reported too.
                self.scope = {**self.scope, **{variable.name: variable for variable in self.declare([child], 0)}}
        return tuple(statements)

    def statement(self, context: Any) -> ast.Statement:
        place = place_of(context.start, context.stop)
        if isinstance(context, MiniProbParser.ConditionalContext):
            arms = tuple([self.guarded(arm) for arm in context.guarded()])
            return ast.If(arms, self.block(context.block()) if context.block() else ())
        if isinstance(context, MiniProbParser.LoopContext):
            return ast.While(self.guarded(context.guarded()))
        if isinstance(context, MiniProbParser.ObserveContext):
            return ast.Observe(typed(self.term(context.expression()), self.scope), place)
        if context.arguments():
            return self.call(context, place)
        return self.assignment(context, place)

    def term(self, context: Any) -> Term:
        term = term_of(context)
        self.warnings += parse_warnings(term)
        return term

    def guarded(self, context: Any) -> ast.Guarded:
        condition: ast.Expression = ast.Constant(0, ast.BOOL)
        with self.collecting():
            condition = typed(self.term(context.expression()), self.scope)
        return ast.Guarded(condition, self.block(context.block()), place_of(context.start, context.children[2].symbol))

    def assignment(self, context: Any, place: Place) -> ast.Assign:
        subscript = context.subscript()
        where = place_of(context.start, subscript.stop if subscript else None)
        operands = (self.term(subscript.expression()),) if subscript else ()
        # If the target is wrong, go on with a stand-in to find the errors on the right as well.
        target = ast.Load(ast.Variable("", ast.BOOL, None, 0), None, where)
        with self.collecting():
            target = scalar(Term("element" if subscript else "name", operands, where, context.start.text), self.scope)
        terms = tuple([self.term(value) for value in context.expression()])
        if len(terms) == 1 and terms[0].kind == "apply" and terms[0].text in DISTRIBUTIONS:
            return ast.Assign(target, self.distribution(terms[0], target.type), place)
        odds = []
        for braces in context.probability():
            with self.collecting():
                odds.append(
                    self.probability(tuple(map(term_of, braces.expression())), place_of(braces.start, braces.stop))
                )
        values = self.values(terms, target.type)
        return ast.Assign(target, ast.Categorical(values, tuple(odds), place) if len(values) > 1 else values[0], place)

    def values(self, terms: tuple[Term, ...], target: ast.IntType) -> tuple[ast.Expression, ...]:
        pairs = zip(all_typed(terms, self.scope), terms, strict=True)
        return tuple([converted(value, target, term.place) for value, term in pairs])

    def distribution(self, term: Term, target: ast.IntType) -> ast.Categorical | ast.Uniform:
        arguments, place = term.operands, term.place
        if term.text == "Bernoulli" and len(arguments) in (1, 2):
            one, zero = (converted(ast.Constant(value, ast.BOOL), target, place) for value in (1, 0))
            return ast.Categorical((one, zero), (self.probability(arguments, place),), place)
        if len(arguments) != 2:
            raise input_error(f"`{term.text}` takes 2 arguments, not {len(arguments)}", place)
        low, high = self.values(arguments, target)
        if term.text == "Uniform":
            return ast.Uniform(low, typed(arguments[1], self.scope), False, place)
        return ast.Uniform(low, high, True, place)

    def probability(self, terms: tuple[Term, ...], place: Place) -> ast.Quotient | Fraction:
        is_pair = len(terms) == 2
        if not is_pair:
            (term,) = terms
            if term.kind == "decimal" or (term.kind == "integer" and term.text.isdigit()):
                if len(term.text) > MAX_WIDTH:
                    raise limit_error(f"a probability has at most {MAX_WIDTH} digits", place)
                return Fraction(term.text)
            # Anything else would be integer arithmetic, where 1/2 + 1/4 is 0.
            if term.kind != "/" or (term.operands[0].kind == "/" and not term.operands[0].bracketed):
                raise input_error("this is not a probability", place, "write `{1 : 3}`, `{1 / 3}` or `{0.55}`")
            terms = term.operands
        self.warnings += [warning for term in terms for warning in parse_warnings(term)]
        numerator, denominator = all_typed(terms, self.scope)
        if is_pair and isinstance(numerator, ast.Constant) and isinstance(denominator, ast.Constant):
            self.warnings += _like_odds(numerator.value, denominator.value, place)
        return ast.Quotient(numerator, denominator, place)

    def call(self, context: Any, place: Place) -> ast.Call:
        token = context.name().start
        if token.text not in self.functions:
            hint = did_you_mean(token.text, (*self.functions, "observe"))
            raise input_error(f"no function is named `{token.text}`", place_of(token), hint)
        callee = self.functions[token.text]
        terms = arguments_of(context.arguments())
        if len(terms) != len(callee.parameters):
            message = f"`{callee.name}` takes {counted(len(callee.parameters), 'argument')}, not {len(terms)}"
            raise input_error(message, place, f"it is defined on line {callee.place.line}")
        arguments, results = [], []
        for term, parameter in zip(terms, callee.parameters, strict=True):
            self.warnings += parse_warnings(term)
            with self.collecting():
                argument = self.argument(term, parameter)
                arguments.append(converted(argument, parameter.type, term.place))
                if parameter.by_result and isinstance(argument, ast.Load):
                    results.append((parameter, argument))
        is_query = isinstance(context, MiniProbParser.QueryContext)
        return ast.Call(callee.name, tuple(arguments), tuple(results), is_query, place)

    def argument(self, term: Term, parameter: ast.Variable) -> ast.Expression:
        if term.kind == "reference":
            if not parameter.by_result:
                hint = f"declare it as `{parameter.type_name} &{parameter.name}`, or drop the `&`"
                raise input_error(f"parameter `{parameter.name}` is passed by value", term.place, hint)
            term = term.operands[0]
        if parameter.length is not None:
            variable = lookup(term, self.scope) if term.kind == "name" else None
            if variable is None or variable.type_name != parameter.type_name:
                hint = f"`{variable.name}` is a {variable.type_name}" if variable else "pass the name of an array"
                raise input_error(f"parameter `{parameter.name}` needs a {parameter.type_name}", term.place, hint)
            return ast.Load(variable, None, term.place)
        if parameter.by_result and term.kind != "name":
            hint = "its final value is copied back, so assign this to a variable and pass that"
            raise input_error(f"parameter `&{parameter.name}` needs a variable", term.place, hint)
        return typed(term, self.scope)


def _like_odds(above: int, below: int, place: Place) -> list[Diagnostic]:
    if not 0 < below <= above:
        return []
    message = f"this is the fraction {above}/{below}, not the odds of {above} to {below}"
    return [Diagnostic(message, place, f"for those odds, write {above} and {above + below}")]


def _declared_type(context: Any) -> tuple[ast.IntType, int | None]:
    place = place_of(context.start, context.stop)
    element = named_type(context.start.text, place)
    if context.INTEGER() is None:
        return element, None
    digits = context.INTEGER().getText()
    if not digits.isdigit() or not digits.strip("0"):
        raise input_error("an array's length is a plain number, at least 1", place)
    if len(digits) > 12 or int(digits) > MAX_ARRAY_LENGTH:
        raise limit_error(f"an array has at most {MAX_ARRAY_LENGTH:,} elements", place)
    return element, int(digits)
