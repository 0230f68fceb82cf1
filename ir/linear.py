"""Linear forms, and conditions on linear functions whose coefficients are still to be found."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from popac.ir.common.diagnostics import Place

Number: TypeAlias = int | Fraction

# The coefficient of each symbol; none is 0. Symbols count from 1, and CONSTANT has the constant term.
Form: TypeAlias = Mapping[int, Number]
CONSTANT = 0

# A form over symbols, each of whose coefficients is a form over unknowns.
Template: TypeAlias = Mapping[int, Form]


class Condition(NamedTuple):
    """For all real values of the symbols: if no premise is negative, then the claim is not negative."""

    premises: tuple[Form, ...]
    claim: Template
    place: Place  # of the statement that requires this condition


class SearchOrder(NamedTuple):
    """An order in which to meet conditions. Each condition is in one group, and is given by its number."""

    groups: Sequence[Sequence[int]]
    guiding: Sequence[int]  # conditions of the last group, which the search for the first group must respect too
    growing: int  # an unknown that meets each condition all the more if it is greater


def unknowns_in(conditions: Iterable[Condition]) -> set[int]:
    return {unknown for condition in conditions for form in condition.claim.values() for unknown in form} - {CONSTANT}


def constant(value: Number) -> Form:
    return {CONSTANT: value} if value else {}


def is_constant(form: Form) -> bool:
    return form.keys() <= {CONSTANT}


def weighted_sum(terms: Iterable[tuple[Number, Form]]) -> Form:
    total: dict[int, Number] = {}
    for weight, form in terms:
        for symbol, coefficient in form.items():
            total[symbol] = total.get(symbol, 0) + weight * coefficient
    return {symbol: coefficient for symbol, coefficient in total.items() if coefficient}


def plus(first: Form, second: Form) -> Form:
    return weighted_sum([(1, first), (1, second)])


def minus(first: Form, second: Form) -> Form:
    return weighted_sum([(1, first), (-1, second)])


def scaled(form: Form, factor: Number) -> Form:
    return weighted_sum([(factor, form)])


def substituted(form: Form, values: Mapping[int, Form]) -> Form:
    """The form with other forms in place of some of its symbols."""
    return weighted_sum((coefficient, values.get(symbol, {symbol: 1})) for symbol, coefficient in form.items())


def template_sum(terms: Iterable[tuple[Form, Form]]) -> Template:
    """The sum of products, each of a form over unknowns and a form over symbols."""
    parts: dict[int, list[tuple[Number, Form]]] = {}
    for unknowns, symbols in terms:
        for symbol, coefficient in symbols.items():
            parts.setdefault(symbol, []).append((coefficient, unknowns))
    return {symbol: weighted_sum(summands) for symbol, summands in parts.items()}


def instance(template: Template, unknowns: Mapping[int, Number]) -> Form:
    """The form over symbols that a template is for these values of its unknowns."""

    def value_of(unknown: int) -> Number:
        return 1 if unknown == CONSTANT else unknowns[unknown]

    coefficients = {
        symbol: sum(weight * value_of(unknown) for unknown, weight in form.items()) for symbol, form in template.items()
    }
    return {symbol: coefficient for symbol, coefficient in coefficients.items() if coefficient}
