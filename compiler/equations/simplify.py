"""Shrinks an equation system without changing an answer.

x = y;  y = 1/2 * z * one + 1/4 * z;  one = 1;  unused = ...    =>    y = 3/4 * z
"""

from fractions import Fraction

from popac.ir.common.digraph import postorder
from popac.ir.equations import Complement, Ratio, Row, System, Term, inputs, renumbered
from popac.ir.popa import ONE


def simplified(system: System) -> System:
    """The system without what no answer or mass needs, without copies and ones, and numbered from its inputs up."""
    copies = _Copies(system.rows)
    rows, one = copies.rows, copies.one
    roots = [answer.variable for answer in system.answers] + [variable for mass in system.masses for variable in mass]
    kept = [variable for variable in postorder(roots, [inputs(row) for row in rows]) if not copies.reduce(variable)]
    # A product just drops a factor that is 1. Anywhere else, the number 1 needs a variable.
    outside_products = [
        used for variable in kept if not isinstance(rows[variable], list) for used in inputs(rows[variable])
    ]
    if any(copies.original(variable) == one for variable in roots + outside_products):
        kept.insert(0, one)
    position = {variable: index for index, variable in enumerate(kept)}
    number = [position.get(copies.original(variable), -1) for variable in range(len(rows))]
    note_of = system.note  # The notes must not keep the old rows alive.
    return System(
        [renumbered(rows[variable], number) for variable in kept],
        [answer._replace(variable=number[answer.variable]) for answer in system.answers],
        list(dict.fromkeys(tuple(number[variable] for variable in mass) for mass in system.masses)),
        note=lambda variable: "the constant 1" if kept[variable] == one else note_of(kept[variable]),
        answer_notes=system.answer_notes,
    )


class _Copies:
    """Which variables equal another, as a union-find forest. The extra variable `one` is 1."""

    def __init__(self, rows: list[Row]) -> None:
        self.one = len(rows)
        self.rows: list[Row] = [*rows, [(ONE, ())]]
        self._copied = list(range(len(self.rows)))

    def original(self, variable: int) -> int:
        copied = self._copied
        root = variable
        while copied[root] != root:
            root = copied[root]
        while copied[variable] != root:
            copied[variable], variable = root, copied[variable]
        return root

    def reduce(self, variable: int) -> bool:
        """Simplifies a variable's row by the copies that are known, and tells whether it is a copy itself."""
        row, same_as = self.rows[variable], variable
        if isinstance(row, Ratio):
            if self.original(row.denominator) == self.one:
                same_as = self.original(row.numerator)
        elif isinstance(row, Complement):
            if not row.parts:
                same_as = self.one
        elif len(row) == 1 and row[0][0] is ONE and len(row[0][1]) == 1:
            same_as = self.original(row[0][1][0])  # Most rows of a program are such copies.
        else:
            terms = self.rows[variable] = self._merged(row)
            if len(terms) == 1:
                ((coefficient, factors),) = terms
                if len(factors) <= 1 and (coefficient is ONE or coefficient == 1):
                    same_as = factors[0] if factors else self.one
        self._copied[variable] = same_as
        return same_as != variable

    def _merged(self, terms: list[Term]) -> list[Term]:
        """The terms over original variables, with like terms added up."""
        copied, original, one = self._copied, self.original, self.one
        coefficients: dict[tuple[int, ...], Fraction] = {}
        for coefficient, factors in terms:
            originals = []
            for factor in factors:
                if copied[factor] != factor:
                    factor = original(factor)
                if factor != one:
                    originals.append(factor)
            originals.sort()
            key = tuple(originals)
            coefficients[key] = coefficients[key] + coefficient if key in coefficients else coefficient
        return [(coefficient, factors) for factors, coefficient in coefficients.items()]
