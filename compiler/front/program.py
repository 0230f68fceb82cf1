"""From the parse tree of a program to its typed AST, with all independent errors reported together."""

from collections.abc import Mapping
from typing import Any

from popac.compiler.front.arrays import array_value
from popac.compiler.front.constants import constant, constants_of
from popac.compiler.front.declarations import Declared, Layout, declared_in, parameter_of
from popac.compiler.front.expressions import named_type, typed
from popac.compiler.front.scope import Scope
from popac.compiler.front.statements import Body, Errors
from popac.compiler.syntax.tokens import place_of
from popac.grammar.MiniProbParser import MiniProbParser
from popac.ir import ast
from popac.ir.common.diagnostics import Diagnostic, input_error
from popac.ir.common.settings import Value


def typed_program(
    document: Any, arithmetic: str | None, settings: Mapping[str, Value], warnings: list[Diagnostic]
) -> ast.Program:
    """`arithmetic` is None unless the header or an option chooses it."""
    kinds = (MiniProbParser.TYPE, MiniProbParser.RESULT_TYPE)
    has_int = any(token.text == "int" and token.type in kinds for token in document.parser.getTokenStream().tokens)
    constants, errors = constants_of(document, settings), Errors()
    names: dict[str, ast.Variable | ast.Constant | ast.Table] = {**constants}
    scope = Scope(names, arithmetic or ("implied" if has_int else "wrap"))
    shared, initial = Layout(0), {}
    for declaration in document.declaration():
        with errors:
            for declared in declared_in(declaration, scope):
                if declared.name in names:
                    errors.add(f"`{declared.name}` is declared twice", declared.place)
                names[declared.name] = variable = shared.add(declared)
                if declared.initialiser:
                    with errors:
                        initial[variable] = _initial_bits(declared, scope.exactly())
    functions: dict[str, ast.Function] = {}
    blocks = {}
    for context in document.function():
        name, place = context.ID().getText(), place_of(context.ID().symbol)
        if name in functions:
            errors.add(
                f"function `{name}` is defined twice", place, f"the first is on line {functions[name].place.line}"
            )
            continue
        functions[name], blocks[name] = _signature(context, Layout(shared.end), scope, errors), context.block()
    for name, block in blocks.items():
        functions[name] = Body(functions[name], functions, scope, shared.end, errors, warnings).checked(block)
    errors.raise_any()
    is_modern = has_int or any(function.result for function in functions.values())
    entry = "main" if is_modern and "main" in functions else next(iter(functions))
    return ast.Program(tuple(shared.variables), functions, entry, scope.arithmetic, constants, initial)


def _signature(context: Any, layout: Layout, scope: Scope, errors: Errors) -> ast.Function:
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
    own = tuple(layout.variables[len(parameters) :])
    return ast.Function(token.text, parameters, own, (), place_of(token), place_of(context.block().stop), result)


def _initial_bits(declared: Declared, scope: Scope) -> int:
    name, element, shape, _, term, _ = declared
    assert term
    value = array_value(term, element, shape, f"`{name}`", scope) if shape else typed(term, scope)
    bits = 0
    for index, cell in enumerate(value.cells if isinstance(value, ast.Pack) else [value]):
        own = constant(cell.operand if isinstance(cell, ast.Convert) else cell, term.place)
        if not element.least <= own <= element.most:
            raise input_error(
                f"{own} does not fit in {element}", term.place, f"{element} holds {element.least} to {element.most}"
            )
        bits |= own % (1 << element.width) << index * element.width
    return bits
