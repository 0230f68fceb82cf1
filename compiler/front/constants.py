"""Constants, with the values that are set from outside, and all else that must be known before a run.

const N = 3, TRIES = 2 * N - 1;    =>    N is 3, and TRIES is 5
"""

from collections.abc import Mapping
from fractions import Fraction
from math import prod
from typing import Any

from popac.compiler.expressions.arrays import cells_of
from popac.compiler.expressions.fractions import arithmetic_parts, is_fraction
from popac.compiler.expressions.literals import decimal_value, number
from popac.compiler.expressions.scope import Scope
from popac.compiler.expressions.typer import rational, typed
from popac.compiler.syntax.terms import Term, term_of, value_of
from popac.compiler.syntax.tokens import place_of
from popac.ir import ast
from popac.ir.common.diagnostics import Place, did_you_mean, input_error, limit_error, listed_names
from popac.ir.common.limits import MAX_ARRAY_LENGTH
from popac.ir.common.settings import Value, is_written_as_integer


def constants_of(document: Any, settings: Mapping[str, Value]) -> dict[str, ast.Constant | ast.Table]:
    constants: dict[str, ast.Constant | ast.Table] = {}
    declared = [(line, declarator) for line in document.constants() for declarator in line.declarator()]
    names = [declarator.start.text for _, declarator in declared]
    for name in settings:
        if name not in names:
            known = f"the constants are {listed_names(names)}" if names else f"declare it, as in `const {name};`"
            raise input_error(f"the program has no constant `{name}` to set", None, did_you_mean(name, names) or known)
    for line, declarator in declared:
        name = declarator.start.text
        if line.TYPE() and line.TYPE().getText() not in ("int", "bool"):
            raise input_error("a constant has no width", place_of(line.TYPE().symbol), "write `const` or `const int`")
        if name in constants:
            raise input_error(f"`{name}` is declared twice", place_of(declarator.start))
        is_declared_integer = line.TYPE() is not None
        constants[name] = _named_constant(declarator, is_declared_integer, settings, Scope(constants, "exact"))
    return constants


def _named_constant(
    declarator: Any, is_declared_integer: bool, settings: Mapping[str, Value], scope: Scope
) -> ast.Constant | ast.Table:
    name, place = declarator.start.text, place_of(declarator.start)
    default = value_of(declarator.value()) if declarator.value() else None
    # Whether a constant is a fraction must not depend on its value, or `/` would round at one point of a sweep.
    is_fractional = default is not None and _is_written_as_fraction(default, scope)
    if name in settings:
        shape, values = _flattened(settings[name], name)
        is_fractional |= any(isinstance(value, Fraction) for value in values)
    elif default:
        shape, cells = cells_of(default, scope, typed if is_declared_integer else rational)
        values = [constant(cell, default.place) for cell in cells]
    else:
        raise input_error(f"the constant `{name}` has no value", place, f"give it one here, or with `--set {name}=...`")
    if declarator.subscript() and shape_of(declarator.subscript(), scope) != shape:
        raise input_error(f"the value of `{name}` does not have this shape", place)
    numbers = [number(value, place) for value in values]
    if any(cell.type == ast.RATIONAL for cell in numbers):
        if is_declared_integer:
            raise input_error(f"`{name}` is declared as an integer, but its value is none", place)
        value_type = ast.RATIONAL
    elif is_fractional and not is_declared_integer:
        value_type = ast.WHOLE_FRACTION
    else:
        value_type = ast.INTEGER
    if shape:
        return ast.Table(name, shape, tuple([cell.value for cell in numbers]), value_type)
    return ast.Constant(numbers[0].value, value_type)


def _is_written_as_fraction(term: Term, scope: Scope) -> bool:
    if term.kind == "list":
        return any(_is_written_as_fraction(cell, scope) for cell in term.operands)
    for part in arithmetic_parts(term):
        if part.kind == "/" or (part.kind == "decimal" and not is_written_as_integer(part.text, decimal_value(part))):
            return True
        if part.kind in ("name", "element") and is_fraction(part, scope):
            return True
    return False


def constant(expression: ast.Expression, place: Place) -> int:
    """The value of an expression that was typed exactly.

    Such an expression is folded, unless it is not constant or faults.
    """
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
        term = term_of(subscript.expression())
        length = constant(typed(term, Scope(scope.names, "exact")), term.place)
        if length < 1:
            raise input_error(f"an array's length is at least 1, not {length}", term.place)
        shape.append(length)
        if prod(shape) > MAX_ARRAY_LENGTH:
            raise limit_error(f"an array has at most {MAX_ARRAY_LENGTH:,} elements", term.place)
    return tuple(shape)


def _flattened(value: Value, name: str) -> tuple[tuple[int, ...], list[int | Fraction]]:
    """The shape and the cells of a value that is set from outside."""
    if not isinstance(value, tuple):
        return (), [value]
    rows = [_flattened(row, name) for row in value]
    if len({shape for shape, _ in rows}) != 1:
        raise input_error(f"the rows that are set for `{name}` must have one length, and at least 1")
    return (len(rows), *rows[0][0]), [cell for _, cells in rows for cell in cells]
