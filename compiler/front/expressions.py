"""Types for expressions.

x < 8  with s4 x     =>     x < s4(8u4)
"""

import re
from collections.abc import Mapping

from popac.compiler.front.terms import COMPARISONS, Term
from popac.ir.ast import BOOL, Constant, Convert, Expression, IntType, Load, Operation, Variable
from popac.ir.diagnostics import Diagnostic, InputError, Place, did_you_mean, input_error, limit_error
from popac.ir.limits import MAX_WIDTH

Scope = Mapping[str, Variable]
DISTRIBUTIONS = ("Bernoulli", "uniform", "Uniform")


def typed(term: Term, scope: Scope) -> Expression:
    """The typed form of a scalar expression. The error that it raises lists every independent mistake."""
    kind, place = term.kind, term.place
    if kind == "boolean":
        return Constant(int(term.text == "true"), BOOL)
    if kind == "integer":
        return _literal(term.text, 1, place)
    if kind == "neg" and term.operands[0].kind == "integer":
        return _literal(term.operands[0].text, -1, place)
    if kind in ("name", "element"):
        return scalar(term, scope)
    if kind == "apply":
        kind = _builtin(term)
    elif kind in _MISPLACED:
        raise input_error(_MISPLACED[kind], place)
    operands = all_typed(term.operands, scope)
    if kind in ("!", "&&", "||"):
        return Operation(kind, operands, BOOL, place)
    if kind == "neg":
        own = operands[0].type
        kind, operands = "-", (Constant(0, own if own.signed else IntType(own.width + 1, True)), operands[0])
    common = IntType(max(part.type.width for part in operands), any(part.type.signed for part in operands))
    operands = tuple([converted(part, common, place) for part in operands])
    return Operation(kind, operands, BOOL if kind in COMPARISONS else common, place)


def all_typed(terms: tuple[Term, ...], scope: Scope) -> tuple[Expression, ...]:
    expressions: list[Expression] = []
    errors: list[Diagnostic] = []
    for term in terms:
        try:
            expressions.append(typed(term, scope))
        except InputError as error:
            errors += error.diagnostics
    if errors:
        raise InputError(*errors)
    return tuple(expressions)


def converted(expression: Expression, target: IntType, place: Place) -> Expression:
    if expression.type == target:
        return expression
    if isinstance(expression, Constant) and target.least <= expression.value <= target.most:
        return Constant(expression.value, target)
    return Convert(expression, target, place)


def lookup(term: Term, scope: Scope) -> Variable:
    if term.text not in scope:
        hint = did_you_mean(term.text, (*scope, "true", "false"))
        raise input_error(f"no variable is named `{term.text}`", term.place._replace(length=len(term.text)), hint)
    return scope[term.text]


def scalar(term: Term, scope: Scope) -> Load:
    """A variable or an array element, to read or to assign to."""
    variable = lookup(term, scope)
    if term.kind == "name" and variable.length is not None:
        raise input_error(f"`{term.text}` is an array", term.place, f"pick an element, as in `{term.text}[0]`")
    if term.kind == "element" and variable.length is None:
        raise input_error(f"`{term.text}` is a {variable.type}, not an array", term.place)
    return Load(variable, typed(term.operands[0], scope) if term.operands else None, term.place)


def named_type(text: str, place: Place) -> IntType:
    if text in ("bool", "var"):
        return BOOL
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
        for part in term.walk()
        if part.kind == "/" and part.operands[0].kind == "*" and not part.operands[0].bracketed
    ]


_MISPLACED = {
    "decimal": "a decimal number can only be a probability, as in `1 {0.55} 0`",
    "reference": "`&` can only mark an argument of a call",
}


def _builtin(term: Term) -> str:
    if term.text in DISTRIBUTIONS:
        message = f"`{term.text}` must be the whole right-hand side of an assignment"
        raise input_error(message, term.place, f"draw into a variable first: `x = {term.text}(...);`")
    if term.text not in ("min", "max"):
        hint = did_you_mean(term.text, ("min", "max", *DISTRIBUTIONS))
        hint = hint or "functions return nothing; pass results through a `&` parameter"
        raise input_error(f"`{term.text}(...)` cannot be used as a value", term.place, hint)
    if len(term.operands) != 2:
        raise input_error(f"`{term.text}` takes 2 arguments, not {len(term.operands)}", term.place)
    return term.text


def _literal(text: str, sign: int, place: Place) -> Constant:
    digits, *suffix = re.split(r"(?=[us])", text)
    if len(digits) > MAX_WIDTH or int(digits).bit_length() > MAX_WIDTH:
        raise limit_error(f"integers are at most {MAX_WIDTH} bits wide", place)
    value = sign * int(digits)
    if not suffix:
        return Constant(value, IntType(max(1, value.bit_length()) + (value < 0), value < 0))
    own = named_type(suffix[0], place)
    if not own.least <= value <= own.most:
        raise input_error(f"{value} does not fit in {own}", place, f"{own} holds {own.least} to {own.most}")
    return Constant(value, own)
