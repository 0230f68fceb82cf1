"""SMT-LIB for equation systems. Variables are numbered, so no name from the input becomes a symbol."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

from popac.ir.equations import Complement, Ratio, Row, System
from popac.ir.text.lines import trusted_lines


def number(value: Fraction) -> str:
    numerator, denominator = value.as_integer_ratio()
    return f"{numerator}.0" if denominator == 1 else f"(/ {numerator}.0 {denominator}.0)"


def applied(operator: str, operands: Iterable[str], empty: str) -> str:
    """An associative operator on any number of operands. `empty` is its value on none."""
    parts = list(operands)
    if len(parts) > 1:
        return f"({operator} {' '.join(parts)})"
    return parts[0] if parts else empty


def expression(row: Row, name: Callable[[int], str]) -> str:
    if isinstance(row, Complement):
        rest = applied("-", ["1.0", *map(name, row.parts)], "")
        return f"(ite (> {rest} 0.0) {rest} 0.0)"
    if isinstance(row, Ratio):
        return f"(/ {name(row.numerator)} {name(row.denominator)})"
    terms = []
    for coefficient, factors in row:
        operands = [name(factor) for factor in factors]
        if coefficient != 1:
            operands.insert(0, number(coefficient))
        terms.append(applied("*", operands, "1.0"))
    return applied("+", terms, "0.0")


def write_smtlib(system: System, trusted: Iterable[str]) -> Iterator[str]:
    name = "x{}".format
    yield "; The answers are those of the least solution. A solver may give another one."
    yield from (f"; {line}" for line in trusted_lines(trusted))
    yield "(set-option :produce-models true)"
    yield "(set-logic QF_NRA)"
    for variable in range(len(system.rows)):
        declaration = f"(declare-const {name(variable)} Real)"
        yield f"{declaration} ; {system.name(variable)}" if system.names else declaration
    for variable, row in enumerate(system.rows):
        yield f"(assert (and (>= {name(variable)} 0.0) (= {name(variable)} {expression(row, name)})))"
    for mass in system.masses:
        yield f"(assert (<= {applied('+', map(name, mass), '0.0')} 1.0))"
    for answer in system.answers:
        yield f"; {answer.name} {answer.relation} {name(answer.variable)}"
    yield "(check-sat)"
    if system.answers:
        yield f"(get-value ({' '.join(dict.fromkeys(name(answer.variable) for answer in system.answers))}))"
