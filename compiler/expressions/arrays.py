"""Types for arrays as values: literals, rows and tables.

u2[2] a = [1, x];    =>    a = [1u2, u2(x)]
"""

from math import prod
from typing import NamedTuple

from popac.compiler.expressions.operations import converted
from popac.compiler.expressions.scope import Scope
from popac.compiler.expressions.typer import Part, Typer, cell_of, part_of, typed, with_article
from popac.compiler.syntax.terms import Term
from popac.ir import ast
from popac.ir.common.diagnostics import Place, input_error, limit_error
from popac.ir.common.limits import MAX_ARRAY_LENGTH


class Cells(NamedTuple):
    shape: tuple[int, ...]
    cells: list[ast.Expression]


def is_array(term: Term, scope: Scope) -> bool:
    if term.kind not in ("name", "element"):
        return term.kind == "list"
    named = scope.names.get(term.text)
    return isinstance(named, ast.Variable | ast.Table) and len(named.shape) > len(term.operands)


def cells_of(term: Term, scope: Scope, typed_cell: Typer) -> Cells:
    """An array cell by cell, or a scalar as one cell."""
    if not is_array(term, scope):
        return Cells((), [typed_cell(term, scope)])
    if term.kind != "list":
        part = part_of(term, scope)
        return Cells(part.shape, [cell_of(part, offset, term.place) for offset in range(prod(part.shape))])
    rows: list[Cells] = []
    for operand in term.operands:
        rows.append(cells_of(operand, scope, typed_cell))
        if rows[-1].shape != rows[0].shape:
            raise input_error("the rows of an array must have the same length", operand.place, "pad the shorter ones")
        if len(rows) * len(rows[0].cells) > MAX_ARRAY_LENGTH:
            raise limit_error(f"an array has at most {MAX_ARRAY_LENGTH:,} elements", term.place)
    return Cells((len(rows), *rows[0].shape), [cell for row in rows for cell in row.cells])


def load_of(part: Part, place: Place) -> ast.Load:
    """A part of a variable, to read or to assign to."""
    if isinstance(part.whole, ast.Table):
        raise input_error(f"`{part.whole.name}` is a constant, so it cannot change", place)
    if part.start is not None and part.shape:
        return ast.Load(part.whole, part.start, place, row_length=prod(part.shape))
    return ast.Load(part.whole, part.start, place)


def array_value(term: Term, element: ast.IntType, shape: tuple[int, ...], what: str, scope: Scope) -> ast.Expression:
    """The typed form of an array that is assigned or passed. `what` names the variable or parameter that takes it."""
    needs = f"{what} needs {with_article(ast.type_name(element, shape))}"
    if term.kind in ("name", "element") and isinstance(scope.lookup(term), ast.Variable):
        part = part_of(term, scope)
        if (part.whole.type, part.shape) != (element, shape):
            hint = f"`{term.text}` is a {ast.type_name(part.whole.type, part.whole.shape)}"
            raise input_error(needs, term.place, hint)
        return load_of(part, term.place)
    given_shape, cells = cells_of(term, scope, typed)
    if not given_shape:
        raise input_error(needs, term.place, "this is no array")
    if given_shape != shape:
        raise input_error(needs, term.place, f"this has the shape {''.join(f'[{length}]' for length in given_shape)}")
    if any(cell.type == ast.RATIONAL for cell in cells):
        raise input_error(needs, term.place, "this holds fractions")
    return ast.Pack(tuple([converted(cell, element, term.place) for cell in cells]), element)
