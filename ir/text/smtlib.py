"""SMT-LIB for equation systems. Variables are numbered, so no name from the input becomes a symbol."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

from popac.ir.equations import Complement, Ratio, Row, System
from popac.ir.text.lines import trusted_lines


def number(value: Fraction) -> str:
    above, below = value.as_integer_ratio()
    return f"{above}.0" if below == 1 else f"(/ {above}.0 {below}.0)"


def folded(operator: str, operands: Iterable[str], empty: str) -> str:
    parts = list(operands)
    return f"({operator} {' '.join(parts)})" if len(parts) > 1 else parts[0] if parts else empty


def expression(row: Row, name: Callable[[int], str]) -> str:
    if isinstance(row, Complement):
        rest = folded("-", ["1.0", *map(name, row.parts)], "")
        return f"(ite (> {rest} 0.0) {rest} 0.0)"
    if isinstance(row, Ratio):
        return f"(/ {name(row.numerator)} {name(row.denominator)})"
    return folded(
        "+", (folded("*", [number(c)] * (c != 1) + [*map(name, factors)], "1.0") for c, factors in row), "0.0"
    )


def write_smtlib(system: System, trusted: Iterable[str]) -> Iterator[str]:
    name = "x{}".format
    yield "; The answers are those of the least solution. A solver may give another one."
    yield from (f"; {line}" for line in trusted_lines(trusted))
    yield "(set-option :produce-models true)"
    yield "(set-logic QF_NRA)"
    for variable in range(len(system.rows)):
        yield f"(declare-const {name(variable)} Real)" + (f" ; {system.name(variable)}" if system.names else "")
    for variable, row in enumerate(system.rows):
        yield f"(assert (and (>= {name(variable)} 0.0) (= {name(variable)} {expression(row, name)})))"
    for mass in system.masses:
        yield f"(assert (<= {folded('+', map(name, mass), '0.0')} 1.0))"
    for answer in system.answers:
        yield f"; {answer.name} {answer.relation} {name(answer.variable)}"
    yield "(check-sat)"
    if system.answers:
        yield f"(get-value ({' '.join(dict.fromkeys(name(answer.variable) for answer in system.answers))}))"
