"""From the parse tree of a program to its typed AST, with all independent errors reported together."""

from collections.abc import Mapping
from typing import Any

from popac.compiler.expressions.arrays import array_value
from popac.compiler.expressions.literals import named_type, require_fit
from popac.compiler.expressions.scope import Scope
from popac.compiler.expressions.typer import typed
from popac.compiler.front.constants import constant, constants_of
from popac.compiler.front.declarations import Declared, Layout, declared_in, parameter_of
from popac.compiler.front.errors import Errors
from popac.compiler.front.statements import Body
from popac.compiler.syntax.terms import Term
from popac.compiler.syntax.tokens import place_of
from popac.grammar.MiniProbParser import MiniProbParser
from popac.ir import ast
from popac.ir.common.diagnostics import Diagnostic
from popac.ir.common.settings import Value


def typed_program(
    document: Any, arithmetic: str | None, settings: Mapping[str, Value], warnings: list[Diagnostic]
) -> ast.Program:
    """The AST with its sugar. `arithmetic` is None unless the header or an option chooses it."""
    type_tokens = (MiniProbParser.TYPE, MiniProbParser.RESULT_TYPE)
    tokens = document.parser.getTokenStream().tokens
    has_int = any(token.text == "int" and token.type in type_tokens for token in tokens)
    constants = constants_of(document, settings)
    names: dict[str, ast.Variable | ast.Constant | ast.Table] = {**constants}
    scope = Scope(names, arithmetic or ("implied" if has_int else "wrap"))
    errors = Errors()

    global_layout, initial = Layout(0), {}
    for declaration in document.declaration():
        with errors:
            for declared in declared_in(declaration, scope):
                if declared.name in names:
                    errors.add(f"`{declared.name}` is declared twice", declared.place)
                variable = names[declared.name] = global_layout.add(declared)
                if declared.initialiser:
                    with errors:
                        initial[variable] = _initial_bits(declared, declared.initialiser, scope.exactly())

    # All signatures come first, since a function may call a later one.
    functions: dict[str, ast.Function] = {}
    blocks = {}
    for context in document.function():
        name = context.ID().getText()
        if name in functions:
            hint = f"the first is on line {functions[name].place.line}"
            errors.add(f"function `{name}` is defined twice", place_of(context.ID().symbol), hint)
        else:
            functions[name] = _signature(context, Layout(global_layout.end), scope, errors)
            blocks[name] = context.block()
    for name, block in blocks.items():
        functions[name] = Body(functions[name], functions, scope, global_layout.end, errors, warnings).checked(block)
    errors.raise_any()

    # POPACheck starts at the first function, whatever its name.
    is_beyond_popacheck = has_int or any(function.result for function in functions.values())
    entry = "main" if is_beyond_popacheck and "main" in functions else next(iter(functions))
    return ast.Program(tuple(global_layout.variables), functions, entry, scope.arithmetic, constants, initial)


def _signature(context: Any, layout: Layout, scope: Scope, errors: Errors) -> ast.Function:
    """A function without its body."""
    token, names = context.ID().symbol, set()
    for parameter in context.parameter():
        declared = Declared(parameter.ID().getText(), ast.BOOL, (), place_of(parameter.ID().symbol))
        with errors:
            declared = parameter_of(parameter, scope)
        if declared.name in names:
            errors.add(f"`{declared.name}` is declared twice", declared.place)
        names.add(declared.name)
        layout.add(declared)
    parameters, result = tuple(layout.variables), None
    if context.RESULT_TYPE():
        place = place_of(context.start)
        result = layout.add(Declared("result", named_type(context.start.text, place), (), place))
    local_variables = (result,) if result and result not in parameters else ()
    end = place_of(context.block().stop)
    return ast.Function(token.text, parameters, local_variables, (), place_of(token), end, result)


def _initial_bits(declared: Declared, initialiser: Term, scope: Scope) -> int:
    element = declared.type
    if declared.shape:
        value = array_value(initialiser, element, declared.shape, f"`{declared.name}`", scope)
    else:
        value = typed(initialiser, scope)
    cells = value.cells if isinstance(value, ast.Pack) else [value]
    bits = 0
    for index, cell in enumerate(cells):
        number = constant(cell.operand if isinstance(cell, ast.Convert) else cell, initialiser.place)
        require_fit(number, element, initialiser.place)
        bits |= (number % (1 << element.width)) << (index * element.width)
    return bits
