"""Tells, from the text alone, which terms are fractions. In such a term, `/` is exact."""

from collections.abc import Iterator

from popac.compiler.expressions.scope import Scope
from popac.compiler.syntax.terms import Term
from popac.ir.ast import RATIONAL, WHOLE_FRACTION, IntType
from popac.ir.common.diagnostics import input_error

# The operators that give a fraction if an operand is a fraction.
OVER_FRACTIONS = ("+", "-", "*", "/", "**", "neg", "min", "max", "abs", "?:")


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
        if operator in OVER_FRACTIONS:
            stack += part.operands


def _type_of_name(term: Term, scope: Scope) -> IntType | None:
    return scope.names[term.text].type if term.text in scope.names else None


def refuse_rounding(comparison: Term, scope: Scope) -> None:
    """Refuses an integer `/` beside a fraction. In `a / b < 0.1`, some would expect `/` to round and some would not."""
    for part in comparison.operands:
        if part.kind == "/" and not is_fraction(part, scope):
            hint = "`/` rounds here; for the exact quotient write `1.0 * a / b`"
            raise input_error("an integer division is compared with a fraction", part.place, hint)
        if part.kind not in ("element", "%"):
            refuse_rounding(part, scope)
