"""The certificate checker. It uses exact fractions only, and no code of the solver that found the bounds.

With f the system, mu its least solution, J its Jacobian, and l, u, v from the certificate:

    mu <= u   if each row has f(u) <= u, or a mass leaves the variable no more than u
    l <= mu   if l <= f(l), and on each cyclic block v > 0 and either J(l) v < v,
              or J(l) v <= v and the block is nonlinear

Blocks are the strong components of the terms that are positive at l. A complement or a ratio lies on no cycle, and
takes the opposite bound of what it subtracts or divides by.
"""

from collections.abc import Container, Iterable, Iterator, Sequence
from fractions import Fraction
from math import gcd
from typing import NamedTuple

from popac.ir.certificate import Certificate, implied_answers
from popac.ir.common.diagnostics import Defect
from popac.ir.common.digraph import strong_components
from popac.ir.equations import Complement, Ratio, Term, verify_system

# A numerator and a positive denominator, not reduced: several times faster than Fraction.
Pair = tuple[int, int]


class Cycle(NamedTuple):
    """A cyclic block, and the terms of its rows that are positive at the lower bounds."""

    rows: dict[int, list[Term]]
    is_nonlinear: bool


def check_certificate(certificate: Certificate, given: Container[int] = ()) -> None:
    """Raises a Defect for the first claim that does not follow. The `given` variables have proved bounds."""
    verify_system(certificate.system)
    lower = [bound.as_integer_ratio() for bound in certificate.lower]
    upper = [None if bound is None else bound.as_integer_ratio() for bound in certificate.upper]
    _check_rows(certificate, lower, upper, given)
    for cycle in _cycles(certificate):
        _check_least(certificate, cycle, lower)
    check_claims(certificate)
    if certificate.growth or certificate.infinite:
        from popac.solver.infinity import check_infinite

        check_infinite(certificate)


def check_claims(certificate: Certificate) -> None:
    """Checks that the claims follow from the bounds."""
    implied = implied_answers(certificate.system, certificate.lower, certificate.upper)
    for name, (least, most) in implied.items():
        if most is not None and least > most:
            raise Defect(("claim", name), f"the variables that `{name}` is compared with contradict each other")
    for name, claim in certificate.claims.items():
        if name not in implied:
            raise Defect(("claim", name), f"no answer is named `{name}`")
        least, most = implied[name]
        is_upper_proved = claim.upper is None or (most is not None and most <= claim.upper)
        if claim.lower > least or not is_upper_proved:
            raise Defect(("claim", name), f"the claim about `{name}` is narrower than the bounds allow")


def _check_rows(certificate: Certificate, lower: list[Pair], upper: list[Pair | None], given: Container[int]) -> None:
    """Checks 0 <= l <= u, l <= f(l), and f(u) <= u or a mass."""
    mass_caps: dict[int, Fraction] | None = None
    for variable, row in enumerate(certificate.system.rows):
        if variable in given:
            continue
        low, high = lower[variable], upper[variable]
        if low[0] < 0 or (high and not _at_most(low, high)):
            raise _unproved(certificate, variable, "the bounds of `{}` are out of order")
        if isinstance(row, list):
            at_lower, at_upper = _sum(row, lower), high and _sum(row, upper)
        else:
            at_lower, at_upper = _derived(row, certificate.lower, certificate.upper)
        if low[0] and not (at_lower and _at_most(low, at_lower)):
            raise _unproved(certificate, variable, "the lower bound of `{}` is above what its equation gives")
        if high and not (at_upper and _at_most(at_upper, high)):
            mass_caps = mass_caps or _mass_caps(certificate)
            if variable not in mass_caps or not _at_most(mass_caps[variable].as_integer_ratio(), high):
                raise _unproved(certificate, variable, "the upper bound of `{}` is below what its equation gives")


def _mass_caps(certificate: Certificate) -> dict[int, Fraction]:
    """For each variable in a mass, 1 minus the lower bounds of the other variables in that mass."""
    caps: dict[int, Fraction] = {}
    for mass in certificate.system.masses:
        rest = 1 - sum((certificate.lower[variable] for variable in mass), Fraction(0))
        for variable in mass:
            cap = rest + certificate.lower[variable]
            caps[variable] = min(cap, caps.get(variable, cap))
    return caps


def _cycles(certificate: Certificate) -> Iterator[Cycle]:
    # Dropping the terms that vanish at l only lowers the least solution, and a lower bound of 0 needs no proof.
    zeros = {variable for variable, bound in enumerate(certificate.lower) if not bound}
    rows: list[list[Term]] = []
    for variable, row in enumerate(certificate.system.rows):
        if not isinstance(row, list) or variable in zeros:
            rows.append([])
        else:
            rows.append([term for term in row if zeros.isdisjoint(term[1])])
    uses = [[factor for _, factors in row for factor in factors] for row in rows]
    for block in strong_components(uses):
        if len(block) > 1 or block[0] in uses[block[0]]:
            block_rows = {variable: rows[variable] for variable in block}
            products = (factors for row in block_rows.values() for _, factors in row if len(factors) > 1)
            is_nonlinear = any(sum(factor in block_rows for factor in factors) > 1 for factors in products)
            yield Cycle(block_rows, is_nonlinear)


def derivative(cycle: Cycle, variable: int, size: int) -> list[Term]:
    """Row `variable` of J v on a block. The factor `size + x` stands for the entry x of v."""
    return [
        (coefficient, (*factors[:position], size + factor, *factors[position + 1 :]))
        for coefficient, factors in cycle.rows[variable]
        for position, factor in enumerate(factors)
        if factor in cycle.rows
    ]


def _check_least(certificate: Certificate, cycle: Cycle, lower: list[Pair]) -> None:
    """Checks v > 0, and J(l) v < v; on a nonlinear block, J(l) v <= v."""
    size = len(lower)
    values = {factor: lower[factor] for row in cycle.rows.values() for _, factors in row for factor in factors}
    values |= {size + variable: certificate.direction[variable].as_integer_ratio() for variable in cycle.rows}
    for variable in cycle.rows:
        step = values[size + variable]
        image = _sum(derivative(cycle, variable, size), values)
        assert image is not None
        shrinks = _at_most(image, step) if cycle.is_nonlinear else not _at_most(step, image)
        if step[0] <= 0 or not shrinks:
            message = "the direction does not show that the lower bound of `{}` is below the least solution"
            raise _unproved(certificate, variable, message)


def _derived(
    row: Complement | Ratio, lower: Sequence[Fraction], upper: Sequence[Fraction | None]
) -> tuple[Pair | None, Pair | None]:
    """The tightest bounds on a row that follow from the bounds on its inputs; None if no bound follows."""
    least: Fraction | None = None
    most: Fraction | None = None
    if isinstance(row, Complement):
        most = max(Fraction(0), 1 - sum((lower[part] for part in row.parts), Fraction(0)))
        uppers = [bound for part in row.parts if (bound := upper[part]) is not None]
        least = 1 - sum(uppers, Fraction(0)) if len(uppers) == len(row.parts) else Fraction(0)
    elif lower[row.denominator] > 0:
        if greatest_denominator := upper[row.denominator]:
            least = lower[row.numerator] / greatest_denominator
        if (greatest_numerator := upper[row.numerator]) is not None:
            most = greatest_numerator / lower[row.denominator]
    return _pair(least), _pair(most)


def _pair(value: Fraction | None) -> Pair | None:
    return None if value is None else value.as_integer_ratio()


def _sum(terms: Iterable[Term], values: Sequence[Pair | None] | dict[int, Pair]) -> Pair | None:
    """The value of a polynomial. None stands for infinity; as in the least solution, 0 times infinity is 0."""
    total, scale = 0, 1
    for coefficient, factors in terms:
        numerator, denominator = coefficient.as_integer_ratio()
        is_infinite = False
        for factor in factors:
            if value := values[factor]:
                numerator *= value[0]
                denominator *= value[1]
            else:
                is_infinite = True
        if is_infinite and numerator:
            return None
        if not total:
            total, scale = numerator, denominator
        else:
            common = gcd(scale, denominator)
            total = total * (denominator // common) + numerator * (scale // common)
            scale = scale // common * denominator
    return total, scale


def _at_most(left: Pair, right: Pair) -> bool:
    return left[0] * right[1] <= right[0] * left[1]


def _unproved(certificate: Certificate, variable: int, message: str) -> Defect:
    return Defect(("bound", variable), message.format(certificate.system.name(variable)))
