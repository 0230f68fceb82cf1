"""The part of the certificate checker that proves variables infinite.

Let the weights v > 0 cover a set S of variables whose least solutions are positive. Let A hold the terms of their rows
that have exactly one factor in S, with the other factors at their lower bounds. If A v >= v, all of S is infinite:
a finite part would have spectral radius at least 1, which leaves no room for the constant term that makes it positive.
"""

from collections import defaultdict
from fractions import Fraction
from math import prod

from popac.ir.certificate import Certificate
from popac.ir.common.diagnostics import Defect
from popac.ir.equations import Ratio, Row, Term


def check_infinite(certificate: Certificate) -> None:
    """Raises a Defect unless the weights prove what is claimed infinite. The bounds must have been checked already."""
    system, lower, weights = certificate.system, certificate.lower, dict(certificate.growth)
    positive = positive_variables(certificate)
    for variable, weight in weights.items():
        image = Fraction(0)
        for coefficient, factors in _terms(system.rows[variable]):
            if sum(factor in weights for factor in factors) == 1:
                image += coefficient * prod(weights.get(factor, lower[factor]) for factor in factors)
        if not (0 < weight <= image and variable in positive and certificate.upper[variable] is None):
            raise Defect(("grows", variable), f"the weights do not show that `{system.name(variable)}` is infinite")
    for name in set(certificate.infinite) - set(infinite_answers(certificate)):
        raise Defect(("infinite", name), f"it does not follow that `{name}` is infinite")


def infinite_answers(certificate: Certificate) -> list[str]:
    """The answers that are infinite if the variables with a weight are infinite."""
    positive = positive_variables(certificate)
    dependents = defaultdict(list)  # for each variable, the variables that it makes infinite
    for variable, row in enumerate(certificate.system.rows):
        if isinstance(row, Ratio) and certificate.lower[row.denominator] and certificate.upper[row.denominator]:
            dependents[row.numerator].append(variable)
        for _, factors in _terms(row):
            if positive.issuperset(factors):
                for factor in factors:
                    dependents[factor].append(variable)
    infinite = {variable for variable, _ in certificate.growth}
    unvisited = list(infinite)
    while unvisited:
        new = set(dependents[unvisited.pop()]) - infinite
        infinite |= new
        unvisited += new
    answers = certificate.system.answers
    return [name for name, relation, variable in answers if variable in infinite and relation != "<="]


def positive_variables(certificate: Certificate) -> set[int]:
    """The variables with a positive lower bound, and the variables with a term whose factors are all positive."""
    positive = {variable for variable, bound in enumerate(certificate.lower) if bound}
    rows = enumerate(certificate.system.rows)
    to_try = [(variable, factors) for variable, row in rows if variable not in positive for _, factors in _terms(row)]
    waiting_for = defaultdict(list)
    while to_try:
        variable, factors = to_try.pop()
        if unknown := [factor for factor in factors if factor not in positive]:
            waiting_for[unknown[0]].append((variable, factors))
        elif variable not in positive:
            positive.add(variable)
            to_try += waiting_for.pop(variable, [])
    return positive


def _terms(row: Row) -> list[Term]:
    """The terms of a row. A complement or a ratio has none."""
    return row if isinstance(row, list) else []
