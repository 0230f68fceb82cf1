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
from popac.ir.equations import Ratio


def check_infinite(certificate: Certificate) -> None:
    """The bounds must have been checked already."""
    system, lower, weight = certificate.system, certificate.lower, dict(certificate.growth)
    positive = positive_variables(certificate)
    for variable, own in weight.items():
        row, gained = system.rows[variable], Fraction(0)
        for coefficient, factors in row if isinstance(row, list) else ():
            if sum(factor in weight for factor in factors) == 1:
                gained += coefficient * prod(weight.get(factor, lower[factor]) for factor in factors)
        if not (0 < own <= gained and variable in positive and certificate.upper[variable] is None):
            raise Defect(("grows", variable), f"the weights do not show that `{system.name(variable)}` is infinite")
    for name in set(certificate.infinite) - set(infinite_answers(certificate)):
        raise Defect(("infinite", name), f"it does not follow that `{name}` is infinite")


def infinite_answers(certificate: Certificate) -> list[str]:
    """Those that are infinite if the variables with a weight are."""
    positive, users = positive_variables(certificate), defaultdict(list)
    for variable, row in enumerate(certificate.system.rows):
        if isinstance(row, Ratio) and certificate.lower[row.denominator] and certificate.upper[row.denominator]:
            users[row.numerator].append(variable)
        for _, factors in row if isinstance(row, list) else ():
            for factor in factors if positive.issuperset(factors) else ():
                users[factor].append(variable)
    infinite = {variable for variable, _ in certificate.growth}
    work = list(infinite)
    while work:
        new = set(users[work.pop()]) - infinite
        infinite |= new
        work += new
    return [
        name for name, relation, variable in certificate.system.answers if variable in infinite and relation != "<="
    ]


def positive_variables(certificate: Certificate) -> set[int]:
    """Those with a positive lower bound, and those with a term whose factors are all positive."""
    positive = {variable for variable, bound in enumerate(certificate.lower) if bound}
    rows = enumerate(certificate.system.rows)
    work = [(own, factors) for own, row in rows if own not in positive and isinstance(row, list) for _, factors in row]
    waiting = defaultdict(list)
    while work:
        variable, factors = term = work.pop()
        if unknown := [factor for factor in factors if factor not in positive]:
            waiting[unknown[0]].append(term)
        elif variable not in positive:
            positive.add(variable)
            work += waiting.pop(variable, [])
    return positive
