"""Types for expressions.

x < 8  with s4 x     =>     x < s4(8u4)
"""

import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache
from math import prod
from typing import NamedTuple

from popac.compiler.front.scope import Scope
from popac.compiler.syntax.terms import Term
from popac.ir import ast
from popac.ir.ast import (
    BOOL,
    INT,
    INTEGER,
    RATIONAL,
    WHOLE_FRACTION,
    Constant,
    Convert,
    Expression,
    IntType,
    Load,
    Operation,
)
from popac.ir.common.diagnostics import Diagnostic, InputError, Place, counted, did_you_mean, input_error, limit_error
from popac.ir.common.limits import MAX_CONSTANT_BITS, MAX_WIDTH
from popac.ir.operators import COMPARISONS, function_of

DISTRIBUTIONS = ("Bernoulli", "uniform", "Uniform", "Categorical")
_BUILTINS = {"min": 2, "max": 2, "abs": 1, "len": 1}
_OVER_RATIONALS = ("+", "-", "*", "/", "neg", "min", "max", "abs", "?:")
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


def typed(term: Term, scope: Scope) -> Expression:
    """The typed form of an integer expression. The error that it raises lists every independent mistake."""
    kind, place = term.kind, term.place
    if kind == "integer":
        return _literal(term.text, 1, place)
    if kind == "boolean":
        return Constant(int(term.text == "true"), BOOL)
    if kind == "neg" and term.operands[0].kind == "integer":
        return _literal(term.operands[0].text, -1, place)
    if kind in ("name", "element"):
        if (value := scalar(term, scope)).type == RATIONAL:
            raise input_error(f"`{term.text}` is no integer, so it can only be a probability, or be compared", place)
        return value
    if kind in ("apply", "query", "choice"):
        if effect := scope.effects and scope.effects(term, scope):
            return effect
        if (kind := _builtin(term)) == "len":
            return _length(term, scope)
    elif kind in _MISPLACED:
        raise input_error(_MISPLACED[kind], place)
    if kind in COMPARISONS and any(is_fraction(operand, scope) for operand in term.operands):
        return _comparison_with_fraction(term, scope)
    return operation(kind, all_typed(term.operands, scope), place, scope.arithmetic)


def rational(term: Term, scope: Scope) -> Expression:
    """The typed form of a probability, a weight or a constant. `/` is exact, except where an integer is needed."""
    scope = scope.exactly()
    if term.kind in _CONDITIONS:
        return folded(Operation(term.kind, all_typed(term.operands, scope, rational), BOOL, term.place))
    return _over_fractions(term, scope, rational)


def _over_fractions(term: Term, scope: Scope, typed_operand: Callable[[Term, Scope], Expression]) -> Expression:
    """The typed form of a term whose own operator is exact."""
    kind, place = term.kind, term.place
    if kind == "decimal":
        return number(decimal_value(term), place)
    if kind in ("name", "element"):
        return scalar(term, scope)
    if kind == "apply" and term.text in _OVER_RATIONALS:
        if effect := scope.effects and scope.effects(term, scope):
            return effect
        kind = _builtin(term)
    if kind not in _OVER_RATIONALS:
        return typed(term, scope)
    operands = all_typed(term.operands, scope, typed_operand)
    if kind == "neg":
        kind, operands = "-", (Constant(0, INTEGER), *operands)
    values = operands[1:] if kind == "?:" else operands
    is_whole = kind != "/" and all(value.type != RATIONAL for value in values)
    return folded(Operation(kind, operands, INTEGER if is_whole else RATIONAL, place))


def _comparison_with_fraction(comparison: Term, scope: Scope) -> Expression:
    """A `/` with a fraction on either side is exact, whatever the value of that fraction."""

    def typed_side(term: Term, scope: Scope) -> Expression:
        if is_fraction(term, scope):
            return _over_fractions(term, scope, typed_side)
        return typed(term, scope)

    # A whole fraction serves as an integer too, so beside it an integer division is no mistake.
    if any(is_fraction(side, scope, (RATIONAL,)) for side in comparison.operands):
        _refuse_rounding(comparison, scope)
    sides = all_typed(comparison.operands, scope.exactly(), typed_side)
    return folded(Operation(comparison.kind, sides, BOOL, comparison.place))


def _length(term: Term, scope: Scope) -> Expression:
    """`len(t[e])`. In a statement `e` is still evaluated, for its calls, its draws and its faults."""
    array = array_part(term.operands[0], scope)
    length = Constant(array.shape[0], INTEGER)
    if array.start is None or scope.effects is None:
        return length
    return folded(Operation("?:", (array.start, length, length), INTEGER, term.place))


def all_typed(
    terms: tuple[Term, ...], scope: Scope, as_what: Callable[[Term, Scope], Expression] = typed
) -> tuple[Expression, ...]:
    expressions: list[Expression] = []
    errors: list[Diagnostic] = []
    for term in terms:
        try:
            expressions.append(as_what(term, scope))
        except InputError as error:
            errors += error.diagnostics
    if errors:
        raise InputError(*errors)
    return tuple(expressions)


def operation(kind: str, operands: tuple[Expression, ...], place: Place, arithmetic: str) -> Expression:
    if kind == "neg":
        own = operands[0].type
        kind, operands = "-", (Constant(0, own if own.signed else IntType(own.width + 1, True)), operands[0])
    is_exact = arithmetic != "wrap" or kind in ("?:", "abs") or any(part.type.exact for part in operands)
    if kind in ("!", "&&", "||"):
        return folded(Operation(kind, operands, BOOL, place)) if is_exact else Operation(kind, operands, BOOL, place)
    common = IntType(max([part.type.width for part in operands]), any(part.type.signed for part in operands))
    if not is_exact:
        operands = tuple([converted(part, common, place) for part in operands])
        return Operation(kind, operands, BOOL if kind in COMPARISONS else common, place)
    would_wrap = len(operands) == 2 and all(isinstance(part, Load) and not part.type.exact for part in operands)
    narrow = common if would_wrap and arithmetic == "implied" else None
    return folded(Operation(kind, operands, BOOL if kind in COMPARISONS else INTEGER, place, narrow))


def folded(exact: Operation) -> Expression:
    """Its value, if its operands are constant. A division by zero stays: it is a fault only if a run gets there."""
    first = exact.operands[0]
    if exact.operator == "?:" and isinstance(first, Constant):
        chosen = exact.operands[1 if first.value else 2]
        if isinstance(chosen, Constant):
            return number(chosen.value, exact.place)
    values = [operand.value for operand in exact.operands if isinstance(operand, Constant)]
    if len(values) < len(exact.operands) or (exact.operator in ("/", "%") and not values[1]):
        return exact
    value = function_of(exact.operator, exact.type)(*values)
    return Constant(int(value), BOOL) if exact.type == BOOL else number(value, exact.place)


def number(value: Fraction | int, place: Place | None) -> Constant:
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > MAX_CONSTANT_BITS:
        raise limit_error(f"a constant has at most {MAX_CONSTANT_BITS:,} bits", place)
    return Constant(int(value), INTEGER) if value.denominator == 1 else Constant(value, RATIONAL)  # type: ignore[arg-type]


def decimal_value(term: Term) -> Fraction:
    exponent = term.text.lower().partition("e")[2].lstrip("+-")
    if len(term.text) > MAX_WIDTH or int(exponent or 0) > MAX_WIDTH:
        raise limit_error(f"a probability has at most {MAX_WIDTH} digits", term.place)
    return Fraction(term.text)


def converted(expression: Expression, target: IntType, place: Place) -> Expression:
    if expression.type == target:
        return expression
    if isinstance(expression, Constant) and target.least <= expression.value <= target.most:
        return Constant(expression.value, target)
    return Convert(expression, target, place)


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
    whole, count, place = scope.lookup(term), len(term.operands), term.place
    if isinstance(whole, Constant) or (count and not whole.shape):
        what = "constant" if isinstance(whole, Constant) else whole.type
        raise input_error(f"`{term.text}` is a {what}, not an array".replace("a int", "an int"), place)
    if count > len(whole.shape):
        raise input_error(f"`{term.text}` has {counted(len(whole.shape), 'dimension')}, not {count}", place)
    subscripts = all_typed(term.operands, scope)
    if not count or (isinstance(whole, ast.Variable) and len(whole.shape) == 1):
        return Part(whole, subscripts[0] if count else None, whole.shape[count:])
    start: Expression | None = None
    for dimension, index in enumerate(subscripts):
        length, stride = whole.shape[dimension], prod(whole.shape[dimension + 1 :])
        if not (isinstance(index, Constant) and 0 <= index.value < length):
            index = ast.Index(index, length, term.text + "[...]" * dimension, place)
        index = operation("*", (index, Constant(stride, INTEGER)), place, "exact") if stride > 1 else index
        start = index if start is None else operation("+", (start, index), place, "exact")
    return Part(whole, start, whole.shape[count:])


def array_part(term: Term, scope: Scope) -> Part:
    if term.kind not in ("name", "element") or not (part := part_of(term, scope)).shape:
        raise input_error("expected an array", term.place)
    return part


def cell_of(part: Part, offset: int, place: Place) -> Expression:
    at = part.start
    if part.shape:
        step = Constant(offset, INTEGER)
        at = step if at is None else operation("+", (at, step), place, "exact")
    if isinstance(part.whole, ast.Variable):
        return Load(part.whole, at, place)
    assert at is not None
    return number(part.whole.values[at.value], place) if isinstance(at, Constant) else ast.Lookup(part.whole, at)


def named_type(text: str, place: Place) -> IntType:
    if text in ("bool", "var", "int"):
        return INT if text == "int" else BOOL
    if len(text) > 12 or int(text[1:]) > MAX_WIDTH:
        raise limit_error(f"integers are at most {MAX_WIDTH} bits wide", place)
    if int(text[1:]) == 0:
        raise input_error("an integer is at least 1 bit wide", place)
    return IntType(int(text[1:]), text[0] == "s")


def parse_warnings(term: Term) -> list[Diagnostic]:
    """Where POPACheck would have read the expression differently."""
    message = "`a * b / c` is read as `(a * b) / c`; POPACheck reads it as `a * (b / c)`"
    return [
        Diagnostic(message, part.place, "add parentheses to say which you mean")
        for part in _outside_draws(term)
        if part.kind == "/" and part.operands[0].kind == "*" and not part.operands[0].bracketed
    ]


def _outside_draws(term: Term) -> Iterator[Term]:
    """A probability is an exact quotient, so its grouping does not matter."""
    stack = [term]
    while stack:
        yield (part := stack.pop())
        if part.kind != "odds" and not (part.kind == "apply" and part.text in ("Bernoulli", "Categorical")):
            stack += part.operands


def is_fraction(term: Term, scope: Scope, types: tuple[IntType, ...] = (RATIONAL, WHOLE_FRACTION)) -> bool:
    """Whether a decimal number, or a constant of one of the `types`, takes part in the term's value."""
    return any(
        part.kind == "decimal" or (part.kind in ("name", "element") and _type_of_name(part, scope) in types)
        for part in arithmetic_parts(term)
    )


def arithmetic_parts(term: Term) -> Iterator[Term]:
    """The term, and all below it that only operators over fractions lead to."""
    stack = [term]
    while stack:
        part = stack.pop()
        yield part
        operator = part.text if part.kind == "apply" else part.kind
        if operator in _OVER_RATIONALS:
            stack += part.operands


def _type_of_name(term: Term, scope: Scope) -> IntType | None:
    return scope.names[term.text].type if term.text in scope.names else None


def _refuse_rounding(comparison: Term, scope: Scope) -> None:
    """In `a / b < 0.1`, some would expect `/` to round and some would not."""
    for part in comparison.operands:
        if part.kind == "/" and not is_fraction(part, scope):
            hint = "`/` rounds here; for the exact quotient write `1.0 * a / b`"
            raise input_error("an integer division is compared with a fraction", part.place, hint)
        if part.kind not in ("element", "%"):
            _refuse_rounding(part, scope)


def _builtin(term: Term) -> str:
    name = term.text
    if term.kind == "apply" and name in _BUILTINS:
        if len(term.operands) != _BUILTINS[name]:
            raise input_error(
                f"`{name}` takes {counted(_BUILTINS[name], 'argument')}, not {len(term.operands)}", term.place
            )
        return name
    if term.kind == "choice" or name in DISTRIBUTIONS:
        raise input_error("a draw cannot stand here", term.place, "draw into a variable in a function, and use that")
    hint = did_you_mean(name, _BUILTINS) or "only a statement of a function can make a call"
    raise input_error(f"`{name}(...)` cannot be used as a value here", term.place, hint)


def _literal(text: str, sign: int, place: Place) -> Constant:
    if len(text) < 20 and text.isdigit():
        return _untyped(sign * int(text))
    digits, *suffix = re.split(r"(?=[us])", text)
    if len(digits) > MAX_WIDTH or int(digits).bit_length() > MAX_WIDTH:
        raise limit_error(f"integers are at most {MAX_WIDTH} bits wide", place)
    value = sign * int(digits)
    if not suffix:
        return _untyped(value)
    own = named_type(suffix[0], place)
    if not own.least <= value <= own.most:
        raise input_error(f"{value} does not fit in {own}", place, f"{own} holds {own.least} to {own.most}")
    return Constant(value, own)


@lru_cache(4096)
def _untyped(value: int) -> Constant:
    """A literal without a suffix has the narrowest type that holds it."""
    return Constant(value, IntType(max(1, value.bit_length()) + (value < 0), value < 0))
