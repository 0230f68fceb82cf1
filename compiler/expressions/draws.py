"""Types for draws and their probabilities.

Bernoulli(1 - loss)    =>    1 {9/10} 0
"""

from collections.abc import Iterable
from fractions import Fraction

from popac.compiler.expressions.arrays import cells_of, is_array
from popac.compiler.expressions.literals import decimal_value
from popac.compiler.expressions.operations import converted
from popac.compiler.expressions.scope import Scope
from popac.compiler.expressions.typer import DISTRIBUTIONS, all_typed, rational, typed
from popac.compiler.flow.ranges import integer_type_for
from popac.compiler.syntax.popacheck import division_warnings
from popac.compiler.syntax.terms import Term
from popac.ir import ast
from popac.ir.common.diagnostics import Diagnostic, InputError, Place, counted, input_error

Probability = ast.Quotient | Fraction

_TABULATED = {"Geometric": "Geometric(p)", "Binomial": "Binomial(n, p)", "Poisson": "Poisson(rate)"}


def is_draw(term: Term) -> bool:
    return term.kind == "choice" or (term.kind == "apply" and term.text in DISTRIBUTIONS)


def distribution(term: Term, target: ast.IntType, scope: Scope, warnings: list[Diagnostic]) -> ast.Distribution:
    """The typed form of a draw, with its values converted to `target`."""
    arguments, place = term.operands, term.place
    if term.kind == "choice":
        probabilities = _probabilities_of_choice(arguments[1::2], scope, warnings)
        return ast.Categorical(_values(arguments[::2], target, scope), probabilities, place)
    if term.text == "Categorical":
        weights = _weights(term, scope)
        return ast.Categorical(_numbers(range(len(weights)), target, place), weights, place, is_relative=True)
    if term.text == "Bernoulli":
        if len(arguments) not in (1, 2):
            raise input_error(f"`Bernoulli` takes 1 or 2 arguments, not {len(arguments)}", place)
        return ast.Categorical(
            _numbers((1, 0), target, place), (_probability(arguments, place, scope, warnings),), place
        )
    if term.text in _TABULATED:
        return _tabulated(term, scope)
    if len(arguments) != 2:
        raise input_error(f"`{term.text}` takes 2 arguments, not {len(arguments)}", place)
    if term.text == "Uniform":
        (low,) = _values(arguments[:1], target, scope)
        return ast.Uniform(low, typed(arguments[1], scope), includes_high=False, place=place)
    low, high = _values(arguments, target, scope)
    return ast.Uniform(low, high, includes_high=True, place=place)


def inner_draw(term: Term, scope: Scope, warnings: list[Diagnostic]) -> ast.Draw:
    """A draw inside a larger expression. No variable gives it a type, so it gets a type that holds all its values."""
    place = term.place
    if term.text == "Bernoulli":
        return ast.Draw(distribution(term, ast.BOOL, scope, warnings), ast.BOOL, place)
    drawn = distribution(term, ast.INT, scope, warnings)
    if isinstance(drawn, ast.TabulatedDraw):
        return ast.Draw(drawn, integer_type_for([drawn.trials]) if drawn.trials else ast.INT, place)
    if isinstance(drawn, ast.Uniform):
        low, high = _unconverted(drawn.low), _unconverted(drawn.high)
        holder = integer_type_for([low, high])
        if drawn.includes_high:
            high = converted(high, holder, place)
        return ast.Draw(drawn._replace(low=converted(low, holder, place), high=high), holder, place)
    values = [_unconverted(value) for value in drawn.values]
    holder = integer_type_for(values)
    return ast.Draw(drawn._replace(values=tuple([converted(value, holder, place) for value in values])), holder, place)


def _tabulated(term: Term, scope: Scope) -> ast.TabulatedDraw:
    usage = _TABULATED[term.text]
    wanted = 1 + usage.count(",")
    if len(term.operands) != wanted:
        message = f"`{term.text}` takes {counted(wanted, 'argument')}, not {len(term.operands)}"
        raise input_error(message, term.place, f"write `{usage}`")
    trials = typed(term.operands[0], scope) if wanted == 2 else None
    return ast.TabulatedDraw(
        term.text, trials, _as_probability(rational(term.operands[-1], scope), term.place), term.place
    )


def _unconverted(value: ast.Expression) -> ast.Expression:
    return value.operand if isinstance(value, ast.Convert) else value


def _values(terms: tuple[Term, ...], target: ast.IntType, scope: Scope) -> tuple[ast.Expression, ...]:
    values = all_typed(terms, scope)
    return tuple([converted(value, target, term.place) for value, term in zip(values, terms, strict=True)])


def _numbers(numbers: Iterable[int], target: ast.IntType, place: Place) -> tuple[ast.Expression, ...]:
    constants = [ast.Constant(number, ast.IntType(number.bit_length() or 1)) for number in numbers]
    return tuple([converted(constant, target, place) for constant in constants])


def _probabilities_of_choice(
    braces: tuple[Term, ...], scope: Scope, warnings: list[Diagnostic]
) -> tuple[Probability, ...]:
    probabilities = []
    errors: list[Diagnostic] = []
    for pair in braces:
        try:
            probabilities.append(_probability(pair.operands, pair.place, scope, warnings))
        except InputError as error:
            errors += error.diagnostics
    if errors:
        raise InputError(*errors)
    return tuple(probabilities)


def _weights(term: Term, scope: Scope) -> tuple[Probability, ...]:
    arguments = term.operands
    if not arguments:
        raise input_error("`Categorical` needs at least one weight", term.place)
    if len(arguments) == 1 and is_array(arguments[0], scope):
        shape, weights = cells_of(arguments[0], scope, rational)
        if len(shape) > 1:
            raise input_error("`Categorical` takes one row of weights", arguments[0].place, "add a subscript")
    else:
        weights = list(all_typed(arguments, scope, rational))
    return tuple([_as_probability(weight, term.place) for weight in weights])


def _probability(terms: tuple[Term, ...], place: Place, scope: Scope, warnings: list[Diagnostic]) -> Probability:
    """The typed form of `p`, or of the pair `n : d`."""
    first, is_pair = terms[0], len(terms) == 2
    if not is_pair and (first.kind == "decimal" or (first.kind == "integer" and first.text.isdigit())):
        return decimal_value(first)
    is_one_quotient = first.kind == "/" and (first.operands[0].kind != "/" or first.operands[0].bracketed)
    if (is_pair or is_one_quotient) and _is_for_popacheck(terms, scope):
        # POPACheck works out each side in integers.
        sides = terms if is_pair else first.operands
        numerator, denominator = all_typed(sides, scope)
        for side in sides:
            if side.operands:
                warnings += division_warnings(side) + _rounding_warnings(side)
    elif is_pair:
        numerator, denominator = all_typed(terms, scope, rational)
    else:
        return _as_probability(rational(first, scope), place)
    if is_pair and all(term.kind == "integer" for term in terms):
        assert isinstance(numerator, ast.Constant) and isinstance(denominator, ast.Constant)
        warnings += _odds_warnings(numerator.value, denominator.value, place)
    return ast.Quotient(numerator, denominator, place)


def _as_probability(value: ast.Expression, place: Place) -> Probability:
    if isinstance(value, ast.Constant) and value.value >= 0:
        return Fraction(value.value)
    return ast.Quotient(value, None, place)


def _is_for_popacheck(terms: tuple[Term, ...], scope: Scope) -> bool:
    """Whether a probability has only what POPACheck takes: literals and narrow variables, in arithmetic that wraps."""

    def is_narrow(part: Term) -> bool:
        if part.kind in ("name", "element"):
            return part.text not in scope.names or not scope.names[part.text].type.exact
        if part.kind == "apply":
            return part.text in ("min", "max")
        return part.kind not in ("decimal", "?:", "**", "choice", "query")

    if scope.arithmetic != "wrap":
        return False
    return all(term.kind == "integer" or all(map(is_narrow, term.walk())) for term in terms)


def _rounding_warnings(term: Term) -> list[Diagnostic]:
    if term.kind == "/":
        message = "this `/` divides integers and rounds, although it is part of a probability"
        return [Diagnostic(message, term.place, "the header line `arithmetic: exact;` makes it exact")]
    if term.kind in ("element", "%"):
        return []
    return [warning for operand in term.operands for warning in _rounding_warnings(operand)]


def _odds_warnings(numerator: int, denominator: int, place: Place) -> list[Diagnostic]:
    """A warning if a pair such as `1 : 1` makes more sense as odds."""
    if not 0 < denominator <= numerator:
        return []
    message = f"this is the fraction {numerator}/{denominator}, not the odds of {numerator} to {denominator}"
    return [Diagnostic(message, place, f"for those odds, write {numerator} and {numerator + denominator}")]
