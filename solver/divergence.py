"""Seeks the weights that prove a linear block infinite. `infinity` has the proof, and checks them."""

from fractions import Fraction
from math import prod

from popac.ir.certificate import Certificate
from popac.ir.common.limits import Monitor
from popac.ir.equations import Term
from popac.solver.infinity import check_infinite, infinite_answers
from popac.solver.plan import plan_of

_POWER_STEPS = 300


def with_divergence(certificate: Certificate, z3_seconds: float, monitor: Monitor) -> Certificate:
    """The certificate, with the answers that its lower bounds prove infinite."""
    if all(claim.upper is not None for claim in certificate.claims.values()):
        return certificate
    plan, lower = plan_of(certificate.system), certificate.lower
    growth: list[tuple[int, Fraction]] = []
    unbounded: set[int] = set()
    for variables, is_cyclic in plan.plain:
        if certificate.upper[variables[0]] is not None:
            continue
        local = {variable: at for at, variable in enumerate(variables)}
        terms = [row if isinstance(row := plan.rows[variable], list) else [] for variable in variables]
        is_above_another = any(not unbounded.isdisjoint(factors) for row in terms for _, factors in row)
        # A block with a positive lower bound has a direction, and so a spectral radius below 1 there.
        if is_cyclic and not is_above_another and not lower[variables[0]]:
            rows = [
                [
                    (coefficient * prod(lower[own] for own in factors if own not in local), inside)
                    for coefficient, factors in row
                    if len(inside := tuple([local[own] for own in factors if own in local])) == 1
                ]
                for row in terms
            ]
            weights = _weights(rows, z3_seconds, monitor)
            growth += [(variable, weight) for variable, weight in zip(variables, weights, strict=False) if weight]
            is_above_another = bool(weights)
        if is_above_another:
            unbounded.update(variables)
    if not growth:
        return certificate
    certificate = certificate._replace(growth=tuple(growth))
    certificate = certificate._replace(infinite=tuple(infinite_answers(certificate)))
    check_infinite(certificate)
    return certificate


def _weights(rows: list[list[Term]], z3_seconds: float, monitor: Monitor) -> list[Fraction]:
    """The power method finds them if there is room to spare, and Z3 if the spectral radius is exactly 1."""
    matrix = [[(float(min(coefficient, Fraction(10**100))), own) for coefficient, (own,) in row] for row in rows]
    vector = [1.0] * len(rows)
    for _ in range(_POWER_STEPS):
        moved = [sum([entry * vector[own] for entry, own in row]) for row in matrix]
        if all(after >= before > 0 for after, before in zip(moved, vector, strict=True)):
            exact = list(map(Fraction, vector))
            if all(sum(entry * exact[own] for entry, (own,) in row) >= exact[at] for at, row in enumerate(rows)):
                return exact
        scale = max(moved) + 1
        vector = [(after + before) / scale for after, before in zip(moved, vector, strict=True)]
        monitor.tick(monitor.count, monitor.unit)
    from popac.solver import smt

    return smt.find_growth(rows, z3_seconds, monitor) or []
