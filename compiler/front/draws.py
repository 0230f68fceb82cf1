"""Types for draws and their probabilities.

Bernoulli(1 - loss)    =>    1 {9/10} 0
"""

from fractions import Fraction

from popac.compiler.flow.ranges import integer_type_for
from popac.compiler.front.arrays import cells_of, is_array
from popac.compiler.front.expressions import (
    DISTRIBUTIONS,
    all_typed,
    converted,
    decimal_value,
    parse_warnings,
    rational,
    typed,
)
from popac.compiler.front.scope import Scope
from popac.compiler.syntax.terms import Term
from popac.ir import ast
from popac.ir.common.diagnostics import Diagnostic, InputError, Place, input_error


def is_draw(term: Term) -> bool:
    return term.kind == "choice" or (term.kind == "apply" and term.text in DISTRIBUTIONS)


def distribution(term: Term, target: ast.IntType, scope: Scope, warnings: list[Diagnostic]) -> ast.Distribution:
    """Its values are converted to `target`."""
    arguments, place = term.operands, term.place

    def values(terms: tuple[Term, ...]) -> tuple[ast.Expression, ...]:
        return tuple(
            [converted(own, target, term.place) for own, term in zip(all_typed(terms, scope), terms, strict=True)]
        )

    def counting(numbers: range) -> tuple[ast.Expression, ...]:
        return tuple(
            [converted(ast.Constant(own, ast.IntType(own.bit_length() or 1)), target, place) for own in numbers]
        )

    if term.kind == "choice":
        odds, errors = [], list[Diagnostic]()
        for braces in arguments[1::2]:
            try:
                odds.append(_probability(braces.operands, braces.place, scope, warnings))
            except InputError as error:
                errors += error.diagnostics
        if errors:
            raise InputError(*errors)
        return ast.Categorical(values(arguments[::2]), tuple(odds), place)
    if term.text == "Categorical":
        weights = _weights(term, scope)
        return ast.Categorical(counting(range(len(weights))), weights, place, is_relative=True)
    if term.text == "Bernoulli" and len(arguments) in (1, 2):
        return ast.Categorical(counting(range(1, -1, -1)), (_probability(arguments, place, scope, warnings),), place)
    if len(arguments) != 2:
        count = "1 or 2" if term.text == "Bernoulli" else 2
        raise input_error(f"`{term.text}` takes {count} arguments, not {len(arguments)}", place)
    if term.text == "Uniform":
        return ast.Uniform(values(arguments[:1])[0], typed(arguments[1], scope), False, place)
    low, high = values(arguments)
    return ast.Uniform(low, high, True, place)


def inner_draw(term: Term, scope: Scope, warnings: list[Diagnostic]) -> ast.Draw:
    """A draw inside a larger expression. No variable gives it a type, so it gets one that holds all its values."""
    if term.text == "Bernoulli":
        return ast.Draw(distribution(term, ast.BOOL, scope, warnings), ast.BOOL, term.place)
    drawn = distribution(term, ast.INT, scope, warnings)
    if isinstance(drawn, ast.Uniform):
        low, high = _unconverted(drawn.low), _unconverted(drawn.high)
        holder = integer_type_for([low, high])
        high = converted(high, holder, term.place) if drawn.includes_high else high
        drawn = drawn._replace(low=converted(low, holder, term.place), high=high)
    else:
        values = [_unconverted(value) for value in drawn.values]
        holder = integer_type_for(values)
        drawn = drawn._replace(values=tuple([converted(value, holder, term.place) for value in values]))
    return ast.Draw(drawn, holder, term.place)


def _unconverted(value: ast.Expression) -> ast.Expression:
    return value.operand if isinstance(value, ast.Convert) else value


def _weights(term: Term, scope: Scope) -> tuple[ast.Quotient | Fraction, ...]:
    if len(term.operands) == 1 and is_array(term.operands[0], scope):
        shape, weights = cells_of(term.operands[0], scope, rational)
        if len(shape) > 1:
            raise input_error("`Categorical` takes one row of weights", term.operands[0].place, "add a subscript")
    elif not (weights := list(all_typed(term.operands, scope, rational))):
        raise input_error("`Categorical` needs at least one weight", term.place)
    return tuple([_alone(weight, term.place) for weight in weights])


def _probability(
    terms: tuple[Term, ...], place: Place, scope: Scope, warnings: list[Diagnostic]
) -> ast.Quotient | Fraction:
    first, is_pair = terms[0], len(terms) == 2
    if not is_pair and (first.kind == "decimal" or (first.kind == "integer" and first.text.isdigit())):
        return decimal_value(first)
    is_quotient = first.kind == "/" and (first.operands[0].kind != "/" or first.operands[0].bracketed)
    if (is_pair or is_quotient) and _is_over_narrow_integers(terms, scope):
        # This is all that POPACheck takes, and it works out each side in integers.
        terms = terms if is_pair else first.operands
        numerator, denominator = all_typed(terms, scope)
        warnings += [
            warning for term in terms if term.operands for warning in (*parse_warnings(term), *_rounding(term))
        ]
    elif is_pair:
        numerator, denominator = all_typed(terms, scope, rational)
    else:
        return _alone(rational(first, scope), place)
    if (
        is_pair
        and isinstance(numerator, ast.Constant)
        and isinstance(denominator, ast.Constant)
        and all(term.kind == "integer" for term in terms)
    ):
        warnings += _like_odds(numerator.value, denominator.value, place)
    return ast.Quotient(numerator, denominator, place)


def _alone(value: ast.Expression, place: Place) -> ast.Quotient | Fraction:
    return (
        Fraction(value.value)
        if isinstance(value, ast.Constant) and value.value >= 0
        else ast.Quotient(value, None, place)
    )


def _is_over_narrow_integers(terms: tuple[Term, ...], scope: Scope) -> bool:
    def is_narrow(part: Term) -> bool:
        if part.kind in ("name", "element"):
            return part.text not in scope.names or not scope.names[part.text].type.exact
        return (
            part.text in ("min", "max")
            if part.kind == "apply"
            else part.kind not in ("decimal", "?:", "choice", "query")
        )

    return scope.arithmetic == "wrap" and all(
        term.kind == "integer" or all(map(is_narrow, term.walk())) for term in terms
    )


def _rounding(term: Term) -> list[Diagnostic]:
    if term.kind == "/":
        hint = "the header line `arithmetic: exact;` makes it exact"
        return [
            Diagnostic("this `/` divides integers and rounds, although it is part of a probability", term.place, hint)
        ]
    return [] if term.kind in ("element", "%") else [warning for part in term.operands for warning in _rounding(part)]


def _like_odds(above: int, below: int, place: Place) -> list[Diagnostic]:
    if not 0 < below <= above:
        return []
    message = f"this is the fraction {above}/{below}, not the odds of {above} to {below}"
    return [Diagnostic(message, place, f"for those odds, write {above} and {above + below}")]
