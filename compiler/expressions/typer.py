"""Types for expressions.

x < 8  with s4 x     =>     x < s4(8u4)
"""

from collections.abc import Callable
from math import prod
from typing import NamedTuple

from popac.compiler.expressions.fractions import OVER_FRACTIONS, is_fraction, refuse_rounding
from popac.compiler.expressions.literals import decimal_value, literal, number
from popac.compiler.expressions.operations import folded, operation, power
from popac.compiler.expressions.scope import Scope
from popac.compiler.syntax.terms import Term
from popac.ir import ast
from popac.ir.ast import (
    BOOL,
    INTEGER,
    RATIONAL,
    Constant,
    Expression,
    Load,
    Operation,
)
from popac.ir.common.diagnostics import Diagnostic, InputError, Place, counted, did_you_mean, input_error
from popac.ir.operators import COMPARISONS

DISTRIBUTIONS = ("Bernoulli", "uniform", "Uniform", "Categorical", "Geometric", "Binomial", "Poisson")
BUILTINS = {"min": 2, "max": 2, "abs": 1, "len": 1}
_CONDITIONS = (*COMPARISONS, "!", "&&", "||")
_MISPLACED = {
    "decimal": "a decimal number can only be a probability, as in `1 {0.55} 0`, or be compared",
    "reference": "`&` can only mark an argument of a call",
    "list": "an array cannot stand here",
}


class Part(NamedTuple):
    """What a name and its subscripts select: the cells of `shape` from `start` on. For the whole, `start` is None."""

    whole: ast.Variable | ast.Table
    start: Expression | None
    shape: tuple[int, ...]


# Gives a term its type, as `typed` and `rational` do.
Typer = Callable[[Term, Scope], Expression]


def typed(term: Term, scope: Scope) -> Expression:
    """The typed form of an integer expression. An error from this function lists every independent mistake."""
    kind, place = term.kind, term.place
    if kind == "integer":
        return literal(term.text, 1, place)
    if kind == "boolean":
        return Constant(int(term.text == "true"), BOOL)
    if kind == "neg" and term.operands[0].kind == "integer":
        return literal(term.operands[0].text, -1, place)
    if kind in ("name", "element"):
        value = scalar(term, scope)
        if value.type == RATIONAL:
            raise input_error(f"`{term.text}` is no integer, so it can only be a probability, or be compared", place)
        return value
    if kind in _MISPLACED:
        raise input_error(_MISPLACED[kind], place)
    if kind in ("apply", "query", "choice"):
        if effect := scope.effect_of(term):
            return effect
        kind = _builtin(term)
    if kind == "len":
        return _length(term, scope)
    if kind == "**":
        return _power(term, scope, typed)
    if kind in COMPARISONS and any(is_fraction(operand, scope) for operand in term.operands):
        return _comparison_with_fraction(term, scope)
    return operation(kind, all_typed(term.operands, scope), place, scope.arithmetic)


def rational(term: Term, scope: Scope) -> Expression:
    """The typed form of a probability, a weight or a constant. `/` is exact, except where an integer is needed."""
    scope = scope.exactly()
    if term.kind in _CONDITIONS:
        return folded(Operation(term.kind, all_typed(term.operands, scope, rational), BOOL, term.place))
    return _over_fractions(term, scope, rational)


def _over_fractions(term: Term, scope: Scope, typed_operand: Typer) -> Expression:
    """The typed form of a term whose own operator is exact."""
    kind, place = term.kind, term.place
    if kind == "decimal":
        return number(decimal_value(term), place)
    if kind in ("name", "element"):
        return scalar(term, scope)
    if kind == "apply" and term.text in OVER_FRACTIONS:
        if effect := scope.effect_of(term):
            return effect
        kind = _builtin(term)
    if kind not in OVER_FRACTIONS:
        return typed(term, scope)
    if kind == "**":
        return _power(term, scope, typed_operand)
    operands = all_typed(term.operands, scope, typed_operand)
    if kind == "neg":
        kind, operands = "-", (Constant(0, INTEGER), *operands)
    values = operands[1:] if kind == "?:" else operands
    is_whole = kind != "/" and all(value.type != RATIONAL for value in values)
    return folded(Operation(kind, operands, INTEGER if is_whole else RATIONAL, place))


def _power(term: Term, scope: Scope, typed_base: Typer) -> Expression:
    base, exponent = term.operands
    return power(typed_base(base, scope), rational(exponent, scope), term.place)


def _comparison_with_fraction(comparison: Term, scope: Scope) -> Expression:
    """The typed form of a comparison with a fraction. A `/` on either side is exact, whatever that fraction's value."""

    def typed_side(term: Term, scope: Scope) -> Expression:
        if is_fraction(term, scope):
            return _over_fractions(term, scope, typed_side)
        return typed(term, scope)

    # A whole fraction serves as an integer too, so beside it an integer division is no mistake.
    if any(is_fraction(side, scope, (RATIONAL,)) for side in comparison.operands):
        refuse_rounding(comparison, scope)
    sides = all_typed(comparison.operands, scope.exactly(), typed_side)
    return folded(Operation(comparison.kind, sides, BOOL, comparison.place))


def _length(term: Term, scope: Scope) -> Expression:
    """The typed form of `len(t[e])`. In a statement `e` is still evaluated, for its calls, its draws and its faults."""
    array = _array_part(term.operands[0], scope)
    length = Constant(array.shape[0], INTEGER)
    if array.start is None or scope.effects is None:
        return length
    return folded(Operation("?:", (array.start, length, length), INTEGER, term.place))


def all_typed(terms: tuple[Term, ...], scope: Scope, typer: Typer = typed) -> tuple[Expression, ...]:
    """The typed forms of several terms. A mistake in one term does not hide the mistakes in the others."""
    expressions: list[Expression] = []
    errors: list[Diagnostic] = []
    for term in terms:
        try:
            expressions.append(typer(term, scope))
        except InputError as error:
            errors += error.diagnostics
    if errors:
        raise InputError(*errors)
    return tuple(expressions)


def scalar(term: Term, scope: Scope) -> Expression:
    """A variable, a constant, or an element of an array of either."""
    named = scope.lookup(term)
    if isinstance(named, Constant) and not term.operands:
        return named
    part = part_of(term, scope)
    if part.shape:
        example = term.text + "[0]" * len(part.whole.shape)
        raise input_error(f"`{term.text}` is an array", term.place, f"pick an element, as in `{example}`")
    return cell_of(part, 0, term.place)


def part_of(term: Term, scope: Scope) -> Part:
    """What a name and its subscripts select."""
    whole, count, place = scope.lookup(term), len(term.operands), term.place
    if isinstance(whole, Constant):
        raise input_error(f"`{term.text}` is a constant, not an array", place)
    if count and not whole.shape:
        raise input_error(f"`{term.text}` is {with_article(f'{whole.type}')}, not an array", place)
    if count > len(whole.shape):
        raise input_error(f"`{term.text}` has {counted(len(whole.shape), 'dimension')}, not {count}", place)
    if not count:
        return Part(whole, None, whole.shape)
    subscripts = all_typed(term.operands, scope)
    if isinstance(whole, ast.Variable) and len(whole.shape) == 1:
        return Part(whole, subscripts[0], ())  # The load itself checks that subscript.
    start: Expression | None = None
    for dimension, index in enumerate(subscripts):
        length, stride = whole.shape[dimension], prod(whole.shape[dimension + 1 :])
        if not (isinstance(index, Constant) and 0 <= index.value < length):
            index = ast.Index(index, length, term.text + "[...]" * dimension, place)
        if stride > 1:
            index = operation("*", (index, Constant(stride, INTEGER)), place, "exact")
        start = _sum(start, index, place)
    return Part(whole, start, whole.shape[count:])


def cell_of(part: Part, offset: int, place: Place) -> Expression:
    """One cell of a part, counted from its start."""
    cell = _sum(part.start, Constant(offset, INTEGER), place) if part.shape else part.start
    if isinstance(part.whole, ast.Variable):
        return Load(part.whole, cell, place)
    assert cell is not None
    if isinstance(cell, Constant):
        return number(part.whole.values[cell.value], place)
    return ast.Lookup(part.whole, cell)


def with_article(type_name: str) -> str:
    return f"an {type_name}" if type_name.startswith("int") else f"a {type_name}"


def _sum(first: Expression | None, second: Expression, place: Place) -> Expression:
    return second if first is None else operation("+", (first, second), place, "exact")


def _array_part(term: Term, scope: Scope) -> Part:
    if term.kind in ("name", "element") and (part := part_of(term, scope)).shape:
        return part
    raise input_error("expected an array", term.place)


def _builtin(term: Term) -> str:
    """The name of the built-in function that a term applies. Any other call or draw is refused."""
    name = term.text
    if term.kind == "apply" and name in BUILTINS:
        if len(term.operands) != BUILTINS[name]:
            message = f"`{name}` takes {counted(BUILTINS[name], 'argument')}, not {len(term.operands)}"
            raise input_error(message, term.place)
        return name
    if term.kind == "choice" or name in DISTRIBUTIONS:
        raise input_error("a draw cannot stand here", term.place, "draw into a variable in a function, and use that")
    hint = did_you_mean(name, BUILTINS) or "only a statement of a function can make a call"
    raise input_error(f"`{name}(...)` cannot be used as a value here", term.place, hint)
