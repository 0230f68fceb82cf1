"""Constants, with the values that are set from outside, and all else that must be known before a run.

const N = 3, TRIES = 2 * N - 1;    =>    N is 3, and TRIES is 5
"""

from collections.abc import Mapping
from fractions import Fraction
from math import prod
from typing import Any

from popac.compiler.front.arrays import cells_of
from popac.compiler.front.expressions import number, rational, typed
from popac.compiler.front.scope import Scope
from popac.compiler.syntax.terms import Term, term_of, value_of
from popac.compiler.syntax.tokens import place_of
from popac.ir import ast
from popac.ir.diagnostics import Place, did_you_mean, input_error, limit_error, listed_names
from popac.ir.limits import MAX_ARRAY_LENGTH
from popac.ir.settings import Value


def constants_of(document: Any, settings: Mapping[str, Value]) -> dict[str, ast.Constant | ast.Table]:
    constants: dict[str, ast.Constant | ast.Table] = {}
    declared = [(line, declarator) for line in document.constants() for declarator in line.declarator()]
    names = [declarator.start.text for _, declarator in declared]
    for name in settings:
        if name not in names:
            known = f"the constants are {listed_names(names)}" if names else f"declare it, as in `const {name};`"
            raise input_error(f"the program has no constant `{name}` to set", None, did_you_mean(name, names) or known)
    for line, declarator in declared:
        name, place = declarator.start.text, place_of(declarator.start)
        is_whole, scope = line.TYPE() is not None, Scope(constants, "exact")
        if is_whole and line.TYPE().getText() not in ("int", "bool"):
            raise input_error("a constant has no width", place_of(line.TYPE().symbol), "write `const` or `const int`")
        if name in constants:
            raise input_error(f"`{name}` is declared twice", place)
        if name in settings:
            shape, values = _flattened(settings[name], name)
        elif declarator.value():
            term = value_of(declarator.value())
            shape, cells = cells_of(term, scope, typed if is_whole else rational)
            values = [Fraction(constant(cell, term.place)) for cell in cells]
        else:
            raise input_error(
                f"the constant `{name}` has no value", place, f"give it one here, or with `--set {name}=...`"
            )
        if declarator.subscript() and shape_of(declarator.subscript(), scope) != shape:
            raise input_error(f"the value of `{name}` does not have this shape", place)
        numbers = [number(value, place) for value in values]
        kind = ast.RATIONAL if any(own.type == ast.RATIONAL for own in numbers) else ast.INTEGER
        if is_whole and kind == ast.RATIONAL:
            raise input_error(f"`{name}` is declared as an integer, but its value is none", place)
        constants[name] = ast.Table(name, shape, tuple([own.value for own in numbers]), kind) if shape else numbers[0]
    return constants


def constant(expression: ast.Expression, place: Place) -> int:
    """The value of an expression that was typed exactly, and so is folded unless something prevents that."""
    if isinstance(expression, ast.Constant):
        return expression.value
    for node in reversed(list(ast.nodes_in(expression))):
        if isinstance(node, ast.Load):
            raise input_error(f"this must be constant, but `{node.variable.name}` is a variable", node.place)
        if isinstance(node, ast.Index) and isinstance(node.operand, ast.Constant):
            raise input_error(f"index {node.operand.value} is out of range for `{node.name}`", node.place)
        if isinstance(node, ast.Operation) and all(isinstance(part, ast.Constant) for part in node.operands):
            raise input_error("division by zero", node.place)
    raise input_error("this must be constant", place)


def shape_of(subscripts: list[Any], scope: Scope) -> tuple[int, ...]:
    shape: list[int] = []
    for subscript in subscripts:
        term: Term = term_of(subscript.expression())
        shape.append(constant(typed(term, Scope(scope.names, "exact")), term.place))
        if shape[-1] < 1:
            raise input_error(f"an array's length is at least 1, not {shape[-1]}", term.place)
        if prod(shape) > MAX_ARRAY_LENGTH:
            raise limit_error(f"an array has at most {MAX_ARRAY_LENGTH:,} elements", term.place)
    return tuple(shape)


def _flattened(value: Value, name: str) -> tuple[tuple[int, ...], list[Fraction]]:
    if isinstance(value, Fraction):
        return (), [value]
    rows = [_flattened(row, name) for row in value]
    if len({shape for shape, _ in rows}) != 1:
        raise input_error(f"the rows that are set for `{name}` must have one length, and at least 1")
    return (len(rows), *rows[0][0]), [cell for _, cells in rows for cell in cells]
