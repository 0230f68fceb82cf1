"""Z3's opinion of a certificate, claims included. It shares no code with the checker, so one slip cannot fool both.

Every condition of docs/certificates.md is restated as a closed SMT-LIB formula, and Z3 does all the arithmetic.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain

from popac.ir.certificate import Certificate
from popac.ir.equations import Complement, Ratio, Row, Term
from popac.solver.z3_evaluation import all_true


def confirms(certificate: Certificate, pause: Callable[[], None] = lambda: None) -> bool:
    """Whether Z3 finds every condition true. `pause` is called now and then, and may raise to end the work."""
    conditions = chain(_row_conditions(certificate), _leastness_conditions(certificate), _claim_conditions(certificate))
    return all_true(_definitions(certificate), conditions, pause)


def _definitions(certificate: Certificate) -> Iterator[str]:
    """The constants l, u and v of each variable. An infinite bound and a direction of 0 get none."""
    directions = [step or None for step in certificate.direction]
    for letter, values in (("l", certificate.lower), ("u", certificate.upper), ("v", directions)):
        for variable, value in enumerate(values):
            if value is not None:
                yield f"(define-const {letter}{variable} Real {_number(value)})"


def _row_conditions(certificate: Certificate) -> Iterator[str]:
    """The conditions 0 <= l <= f(l), and l <= u with f(u) <= u or with room in a mass."""
    totals_with: dict[int, list[str]] = {}  # for each variable, the sum of the lower bounds in each of its masses
    for mass in certificate.system.masses:
        total = _apply("+", (f"l{variable}" for variable in mass), "0.0")
        for variable in mass:
            totals_with.setdefault(variable, []).append(total)
    for variable, row in enumerate(certificate.system.rows):
        if certificate.lower[variable]:
            yield f"(< 0.0 l{variable})"
            yield _compared(row, variable, "l", certificate)
        if certificate.upper[variable] is not None:
            by_mass = [f"(<= (- 1.0 {total}) (- u{variable} l{variable}))" for total in totals_with.get(variable, ())]
            yield f"(<= l{variable} u{variable})"
            yield _apply("or", [_compared(row, variable, "u", certificate), *by_mass], "")


def _compared(row: Row, variable: int, side: str, certificate: Certificate) -> str:
    """The condition that the variable's bound on one `side`, l or u, is on that side of what its row gives."""
    opposite, relation = ("u", "<=") if side == "l" else ("l", ">=")

    def are_finite(letter: str, variables: Iterable[int]) -> bool:
        return letter == "l" or all(certificate.upper[used] is not None for used in variables)

    if isinstance(row, Ratio):
        numerator, denominator = row
        if not (are_finite(side, [numerator]) and are_finite(opposite, [denominator])):
            return "false"
        multiplied_out = f"({relation} (* {side}{variable} {opposite}{denominator}) {side}{numerator})"
        return f"(and (> l{denominator} 0.0) {multiplied_out})"
    if isinstance(row, Complement):
        if not are_finite(opposite, row.parts):
            return "false"
        # The bounds are not negative, so the cut at 0 needs no case of its own.
        rest = _apply("-", ["1.0", *(f"{opposite}{part}" for part in row.parts)], "")
        return f"({relation} {side}{variable} {rest})"
    bounds = certificate.lower if side == "l" else certificate.upper
    terms = [(weight, factors) for weight, factors in row if all(bounds[factor] != 0 for factor in factors)]
    if not all(are_finite(side, factors) for _, factors in terms):
        return "false"
    products = (_product(weight, [f"{side}{factor}" for factor in factors]) for weight, factors in terms)
    return f"({relation} {side}{variable} {_apply('+', products, '0.0')})"


def _leastness_conditions(certificate: Certificate) -> Iterator[str]:
    """The conditions that only polynomials lie on cycles, and that the direction shrinks on each cycle that is positive
    at l.
    """
    rows, lower = certificate.system.rows, certificate.lower
    component = _components([_inputs(row) for row in rows])
    positive_terms: list[list[Term]] = [[] for _ in rows]
    for variable, row in enumerate(rows):
        if not isinstance(row, list):
            if any(component[used] == component[variable] for used in _inputs(row)):
                yield "false"
        elif lower[variable]:
            positive_terms[variable] = [term for term in row if all(lower[factor] for factor in term[1])]
    block = _components([_inputs(terms) for terms in positive_terms])
    slopes: dict[int, list[str]] = {}  # the terms of J(l) v
    nonlinear_blocks = set()
    for variable, terms in enumerate(positive_terms):
        for weight, factors in terms:
            inside = [position for position, factor in enumerate(factors) if block[factor] == block[variable]]
            if len(inside) > 1:
                nonlinear_blocks.add(block[variable])
            for position in inside:
                names = [f"l{factor}" for factor in factors]
                names[position] = f"v{factors[position]}"
                slopes.setdefault(variable, []).append(_product(weight, names))
    if not all(certificate.direction[variable] for variable in slopes):
        yield "false"
        return
    for variable, products in slopes.items():
        relation = "<=" if block[variable] in nonlinear_blocks else "<"
        yield f"(< 0.0 v{variable})"
        yield f"({relation} {_apply('+', products, '')} v{variable})"


def _claim_conditions(certificate: Certificate) -> Iterator[str]:
    """The conditions that some `answer` line backs each end of each claim, and that no two lines conflict."""
    below: dict[str, list[str]] = {}  # for each answer, the constants that it is at least
    above: dict[str, list[str]] = {}
    for name, relation, variable in certificate.system.answers:
        below.setdefault(name, ["0.0"])
        above.setdefault(name, [])
        if relation != "<=":
            below[name].append(f"l{variable}")
        if relation != ">=" and certificate.upper[variable] is not None:
            above[name].append(f"u{variable}")
    for name, lows in below.items():
        yield from (f"(<= {low} {high})" for low in lows[1:] for high in above[name])
    for name, claim in certificate.claims.items():
        yield _apply("or", (f"(<= {_number(claim.lower)} {low})" for low in below.get(name, ())), "false")
        if claim.upper is not None:
            yield _apply("or", (f"(<= {high} {_number(claim.upper)})" for high in above.get(name, ())), "false")


def _components(edges: Sequence[Sequence[int]]) -> list[int]:
    """A name for the strong component of each vertex, by Kosaraju's two searches."""
    finished: list[int] = []
    reverse: list[list[int]] = [[] for _ in edges]
    seen = [False] * len(edges)
    stack = list(range(len(edges)))
    while stack:
        vertex = stack.pop()
        if vertex < 0:  # This marks the end of the search from ~vertex.
            finished.append(~vertex)
        elif not seen[vertex]:
            seen[vertex] = True
            stack.append(~vertex)
            stack += edges[vertex]
            for target in edges[vertex]:
                reverse[target].append(vertex)
    name = [-1] * len(edges)
    for root in reversed(finished):
        stack = [root]
        while stack:
            vertex = stack.pop()
            if name[vertex] < 0:
                name[vertex] = root
                stack += reverse[vertex]
    return name


def _inputs(row: Row) -> Sequence[int]:
    if isinstance(row, list):
        return [factor for _, factors in row for factor in factors]
    return row.parts if isinstance(row, Complement) else row


def _product(weight: Fraction, names: list[str]) -> str:
    return _apply("*", names if weight == 1 else [_number(weight), *names], "1.0")


def _apply(operator: str, operands: Iterable[str], empty: str) -> str:
    parts = list(operands)
    if len(parts) > 1:
        return f"({operator} {' '.join(parts)})"
    return parts[0] if parts else empty


def _number(value: Fraction) -> str:
    text = f"{abs(value.numerator)}.0"
    if value.denominator != 1:
        text = f"(/ {text} {value.denominator}.0)"
    return f"(- {text})" if value < 0 else text
