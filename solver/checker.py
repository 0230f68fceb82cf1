"""The certificate checker. It uses exact fractions only, and no code of the solver that found the bounds.

With f the system, mu its least solution, J its Jacobian, and l, u, v from the certificate:

    mu <= u   if each row has f(u) <= u, or a mass leaves the variable no more than u
    l <= mu   if l <= f(l), and on each cyclic block v > 0 and either J(l) v < v,
              or J(l) v <= v and the block is nonlinear

Blocks are the strong components of the terms that are positive at l. A complement or a ratio lies on no cycle, and
takes the opposite bound of what it subtracts or divides by.
"""

from collections.abc import Iterable, Iterator, Sequence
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


def check_certificate(certificate: Certificate) -> None:
    """Raises a Defect for the first claim that does not follow."""
    system, lower, upper, claims = certificate.system, certificate.lower, certificate.upper, certificate.claims
    verify_system(system)
    low = [bound.as_integer_ratio() for bound in lower]
    high = [None if bound is None else bound.as_integer_ratio() for bound in upper]
    caps: dict[int, Fraction] | None = None
    for variable, row in enumerate(system.rows):
        own = high[variable]
        if low[variable][0] < 0 or (own and not _at_most(low[variable], own)):
            raise _unproved(certificate, variable, "the bounds of `{}` are out of order")
        if isinstance(row, list):
            least, most = _sum(row, low), own and _sum(row, high)
        else:
            least, most = _derived(row, lower, upper)
        if low[variable][0] and not (least and _at_most(low[variable], least)):
            raise _unproved(certificate, variable, "the lower bound of `{}` is above what its equation gives")
        if own and not (most and _at_most(most, own)):
            caps = caps or _mass_caps(certificate)
            if variable not in caps or not _at_most(caps[variable].as_integer_ratio(), own):
                raise _unproved(certificate, variable, "the upper bound of `{}` is below what its equation gives")
    for cycle in _cycles(certificate):
        _check_least(certificate, cycle, low)
    implied = implied_answers(system, lower, upper)
    for name, (start, end) in implied.items():
        if end is not None and start > end:
            raise Defect(("claim", name), f"the variables that `{name}` is compared with contradict each other")
    for name, claim in claims.items():
        if name not in implied:
            raise Defect(("claim", name), f"no answer is named `{name}`")
        start, end = implied[name]
        if claim.lower > start or (claim.upper is not None and (end is None or claim.upper < end)):
            raise Defect(("claim", name), f"the claim about `{name}` is narrower than the bounds allow")
    if certificate.growth or certificate.infinite:
        from popac.solver.infinity import check_infinite

        check_infinite(certificate)


def _mass_caps(certificate: Certificate) -> dict[int, Fraction]:
    """For each variable in a mass, 1 minus the lower bounds of the others there."""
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
    rows = [
        [term for term in row if zeros.isdisjoint(term[1])] if isinstance(row, list) and variable not in zeros else []
        for variable, row in enumerate(certificate.system.rows)
    ]
    uses = [[factor for _, factors in row for factor in factors] for row in rows]
    for block in strong_components(uses):
        if len(block) > 1 or block[0] in uses[block[0]]:
            own = {variable: rows[variable] for variable in block}
            products = (factors for row in own.values() for _, factors in row if len(factors) > 1)
            yield Cycle(own, any(sum(factor in own for factor in factors) > 1 for factors in products))


def derivative(cycle: Cycle, variable: int, size: int) -> list[Term]:
    """Row `variable` of J v on a block. The factor `size + x` stands for the entry x of v."""
    return [
        (coefficient, (*factors[:at], size + factor, *factors[at + 1 :]))
        for coefficient, factors in cycle.rows[variable]
        for at, factor in enumerate(factors)
        if factor in cycle.rows
    ]


def _check_least(certificate: Certificate, cycle: Cycle, low: list[Pair]) -> None:
    size = len(certificate.lower)
    used = {factor for row in cycle.rows.values() for _, factors in row for factor in factors}
    values = {factor: low[factor] for factor in used}
    values |= {size + variable: certificate.direction[variable].as_integer_ratio() for variable in cycle.rows}
    for variable in cycle.rows:
        step, moved = values[size + variable], _sum(derivative(cycle, variable, size), values)
        if not (moved and step[0] > 0 and _at_most(moved, step) and (cycle.is_nonlinear or not _at_most(step, moved))):
            message = "the direction does not show that the lower bound of `{}` is below the least solution"
            raise _unproved(certificate, variable, message)


def _derived(
    row: Complement | Ratio, lower: Sequence[Fraction], upper: Sequence[Fraction | None]
) -> tuple[Pair | None, Pair | None]:
    """The tightest bounds that follow from those of the inputs; None if none does."""
    if isinstance(row, Complement):
        most = max(Fraction(0), 1 - sum((lower[part] for part in row.parts), Fraction(0)))
        known = [bound for part in row.parts if (bound := upper[part]) is not None]
        least = 1 - sum(known, Fraction(0)) if len(known) == len(row.parts) else Fraction(0)
        return least.as_integer_ratio(), most.as_integer_ratio()
    if not lower[row.denominator] > 0:
        return None, None
    above, below = upper[row.numerator], upper[row.denominator]
    return (
        (lower[row.numerator] / below).as_integer_ratio() if below else None,
        (above / lower[row.denominator]).as_integer_ratio() if above is not None else None,
    )


def _sum(terms: Iterable[Term], values: Sequence[Pair | None] | dict[int, Pair]) -> Pair | None:
    """None stands for infinity. As in the least solution, 0 times infinity is 0."""
    total, scale = 0, 1
    for coefficient, factors in terms:
        above, below = coefficient.as_integer_ratio()
        is_infinite = False
        for factor in factors:
            if value := values[factor]:
                above *= value[0]
                below *= value[1]
            else:
                is_infinite = True
        if is_infinite and above:
            return None
        if not total:
            total, scale = above, below
        else:
            common = gcd(scale, below)
            total, scale = total * (below // common) + above * (scale // common), scale // common * below
    return total, scale


def _at_most(left: Pair, right: Pair) -> bool:
    return left[0] * right[1] <= right[0] * left[1]


def _unproved(certificate: Certificate, variable: int, message: str) -> Defect:
    return Defect(("bound", variable), message.format(certificate.system.name(variable)))
