"""Z3's opinion of a certificate, claims included. It shares no code with the checker, so one slip cannot fool both.

Every condition of docs/certificates.md is restated as a closed SMT-LIB formula, and Z3 does all the arithmetic.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain

from popac.ir.certificate import Certificate
from popac.ir.equations import Complement, Ratio, Row
from popac.solver.libz3 import all_true

_Monomials = list[tuple[Fraction, tuple[int, ...]]]


def confirms(certificate: Certificate, pause: Callable[[], None] = lambda: None) -> bool:
    """`pause` is called now and then, and may raise to end the work."""
    named = [("l", certificate.lower), ("u", certificate.upper), ("v", certificate.direction)]
    numbers = (
        f"(define-const {letter}{variable} Real {_number(value)})"
        for letter, values in named
        for variable, value in enumerate(values)
        if value is not None and (value or letter != "v")
    )
    return all_true(numbers, chain(_rows(certificate), _leastness(certificate), _claims(certificate)), pause)


def _rows(certificate: Certificate) -> Iterator[str]:
    """0 <= l <= f(l), and l <= u with f(u) <= u or with room in a mass."""
    system, upper = certificate.system, certificate.upper
    masses: dict[int, list[int]] = {}
    for index, mass in enumerate(system.masses):
        for variable in mass:
            masses.setdefault(variable, []).append(index)
    totals = [_apply("+", (f"l{variable}" for variable in mass), "0.0") for mass in system.masses]
    for variable, row in enumerate(system.rows):
        if certificate.lower[variable]:
            yield f"(< 0.0 l{variable})"
            yield _compared(row, variable, "l", certificate)
        if upper[variable] is not None:
            capped = [f"(<= (- 1.0 {totals[own]}) (- u{variable} l{variable}))" for own in masses.get(variable, ())]
            yield f"(<= l{variable} u{variable})"
            yield _apply("or", [_compared(row, variable, "u", certificate), *capped], "")


def _compared(row: Row, variable: int, side: str, certificate: Certificate) -> str:
    """That the variable's bound on one `side`, l or u, is on that side of what its row gives."""
    other, relation = ("u", "<=") if side == "l" else ("l", ">=")

    def exist(letter: str, variables: Iterable[int]) -> bool:
        return letter == "l" or all(certificate.upper[own] is not None for own in variables)

    if isinstance(row, Ratio):
        above, below = row
        if not (exist(side, [above]) and exist(other, [below])):
            return "false"
        return f"(and (> l{below} 0.0) ({relation} (* {side}{variable} {other}{below}) {side}{above}))"
    if isinstance(row, Complement):
        # The bounds are not negative, so the cut at 0 needs no case of its own.
        rest = _apply("-", ["1.0", *(f"{other}{part}" for part in row.parts)], "")
        return f"({relation} {side}{variable} {rest})" if exist(other, row.parts) else "false"
    bounds = certificate.lower if side == "l" else certificate.upper
    terms = [(weight, factors) for weight, factors in row if all(bounds[own] != 0 for own in factors)]
    if not all(exist(side, factors) for _, factors in terms):
        return "false"
    products = (_product(weight, [f"{side}{own}" for own in factors]) for weight, factors in terms)
    return f"({relation} {side}{variable} {_apply('+', products, '0.0')})"


def _leastness(certificate: Certificate) -> Iterator[str]:
    """Only polynomials lie on cycles, and on each cycle that is positive at l the direction shrinks."""
    rows, lower = certificate.system.rows, certificate.lower
    everything = [
        [own for _, factors in row for own in factors] if isinstance(row, list) else _parts(row) for row in rows
    ]
    whole = _components(everything)
    for variable, row in enumerate(rows):
        if not isinstance(row, list) and any(whole[own] == whole[variable] for own in _parts(row)):
            yield "false"
    positive: list[_Monomials] = [
        [term for term in row if all(lower[own] for own in term[1])]
        if isinstance(row, list) and lower[variable]
        else []
        for variable, row in enumerate(rows)
    ]
    block = _components([[own for _, factors in row for own in factors] for row in positive])
    slopes: dict[int, list[str]] = {}
    curved = set()
    for variable, terms in enumerate(positive):
        for weight, factors in terms:
            inside = [at for at, own in enumerate(factors) if block[own] == block[variable]]
            if len(inside) > 1:
                curved.add(block[variable])
            for moved in inside:
                names = [f"{'v' if at == moved else 'l'}{own}" for at, own in enumerate(factors)]
                slopes.setdefault(variable, []).append(_product(weight, names))
    if not all(certificate.direction[variable] for variable in slopes):
        yield "false"
        return
    for variable, products in slopes.items():
        yield f"(< 0.0 v{variable})"
        yield f"({'<=' if block[variable] in curved else '<'} {_apply('+', products, '')} v{variable})"


def _claims(certificate: Certificate) -> Iterator[str]:
    """Some `answer` line backs each end of each claim, and no two lines contradict each other."""
    below: dict[str, list[str]] = {}
    above: dict[str, list[str]] = {}
    for name, relation, variable in certificate.system.answers:
        below.setdefault(name, ["0.0"]).extend([f"l{variable}"] * (relation != "<="))
        above.setdefault(name, []).extend(
            [f"u{variable}"] * (relation != ">=" and certificate.upper[variable] is not None)
        )
    for name, lows in below.items():
        yield from (f"(<= {low} {high})" for low in lows[1:] for high in above[name])
    for name, (start, end) in certificate.claims.items():
        yield _apply("or", (f"(<= {_number(start)} {low})" for low in below.get(name, ())), "false")
        if end is not None:
            yield _apply("or", (f"(<= {high} {_number(end)})" for high in above.get(name, ())), "false")


def _components(edges: Sequence[Sequence[int]]) -> list[int]:
    """A name for the strong component of each vertex, by Kosaraju's two searches."""
    finished: list[int] = []
    reverse: list[list[int]] = [[] for _ in edges]
    seen = [False] * len(edges)
    stack = list(range(len(edges)))
    while stack:
        vertex = stack.pop()
        if vertex < 0:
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
            if name[vertex := stack.pop()] < 0:
                name[vertex] = root
                stack += reverse[vertex]
    return name


def _parts(row: Complement | Ratio) -> Sequence[int]:
    return row.parts if isinstance(row, Complement) else row


def _product(weight: Fraction, names: list[str]) -> str:
    return _apply("*", names if weight == 1 else [_number(weight), *names], "1.0")


def _apply(operator: str, operands: Iterable[str], empty: str) -> str:
    parts = list(operands)
    return f"({operator} {' '.join(parts)})" if len(parts) > 1 else parts[0] if parts else empty


def _number(value: Fraction) -> str:
    text = f"{abs(value.numerator)}.0"
    text = text if value.denominator == 1 else f"(/ {text} {value.denominator}.0)"
    return f"(- {text})" if value < 0 else text
