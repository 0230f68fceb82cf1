"""Seeks the weights that prove a linear block infinite. The module `infinity` has the proof, and checks the weights."""

from collections.abc import Sequence
from fractions import Fraction
from math import prod

from popac.ir.certificate import Certificate
from popac.ir.common.limits import Monitor
from popac.ir.equations import Term
from popac.solver.infinity import check_infinite, infinite_answers
from popac.solver.plan import plan_of

_POWER_STEPS = 300


def with_divergence(certificate: Certificate, z3_seconds: float, monitor: Monitor) -> Certificate:
    """The certificate, with the answers that its lower bounds prove infinite. Z3 helps if it is given any time."""
    if all(claim.upper is not None for claim in certificate.claims.values()):
        return certificate
    plan, lower = plan_of(certificate.system), certificate.lower
    growth: list[tuple[int, Fraction]] = []
    infinite: set[int] = set()
    for variables, is_cyclic in plan.plain:
        if certificate.upper[variables[0]] is not None:
            continue
        rows = [row for variable in variables if isinstance(row := plan.rows[variable], list)]
        if any(not infinite.isdisjoint(factors) for row in rows for _, factors in row):
            infinite.update(variables)  # The checker finds these variables infinite by itself.
            continue
        # A block with a positive lower bound has a direction, and so a spectral radius below 1 there.
        if not is_cyclic or lower[variables[0]]:
            continue
        if weights := _weights(_linear_part(variables, rows, lower), z3_seconds, monitor):
            growth += [(variable, weight) for variable, weight in zip(variables, weights, strict=True) if weight]
            infinite.update(variables)
    if not growth:
        return certificate
    certificate = certificate._replace(growth=tuple(growth))
    certificate = certificate._replace(infinite=tuple(infinite_answers(certificate)))
    check_infinite(certificate)
    return certificate


def _linear_part(variables: list[int], rows: list[list[Term]], lower: Sequence[Fraction]) -> list[list[Term]]:
    """The terms with exactly one factor in the block, renumbered from 0, and all else at its lower bound."""
    position = {variable: index for index, variable in enumerate(variables)}
    linear_rows = []
    for row in rows:
        terms: list[Term] = []
        for coefficient, factors in row:
            inside = tuple([position[factor] for factor in factors if factor in position])
            if len(inside) == 1:
                terms.append(
                    (coefficient * prod(lower[factor] for factor in factors if factor not in position), inside)
                )
        linear_rows.append(terms)
    return linear_rows


def _weights(rows: list[list[Term]], z3_seconds: float, monitor: Monitor) -> list[Fraction]:
    """Some v with A v >= v, or an empty list. The power method finds v if there is room to spare, and else Z3 does."""
    matrix = [[(float(min(entry, Fraction(10**100))), column) for entry, (column,) in row] for row in rows]
    vector = [1.0] * len(rows)
    for _ in range(_POWER_STEPS):
        image = [sum([entry * vector[column] for entry, column in row]) for row in matrix]
        if all(after >= before > 0 for after, before in zip(image, vector, strict=True)):
            exact = list(map(Fraction, vector))
            exact_image = [sum(entry * exact[column] for entry, (column,) in row) for row in rows]
            if all(after >= before for after, before in zip(exact_image, exact, strict=True)):
                return exact
        scale = max(image) + 1
        vector = [(after + before) / scale for after, before in zip(image, vector, strict=True)]
        monitor.check()
    if not z3_seconds:
        return []
    from popac.solver import smt

    return smt.find_growth(rows, z3_seconds, monitor) or []
