"""Shrinks an equation system without changing an answer.

x = y;  y = 1/2 * z * one + 1/4 * z;  one = 1;  unused = ...    =>    y = 3/4 * z
"""

from fractions import Fraction

from popac.ir.common.digraph import postorder
from popac.ir.equations import Complement, Ratio, Row, System, Term, inputs, renumbered
from popac.ir.popa import ONE


def simplified(system: System) -> System:
    """Drops what no answer or mass needs, substitutes copies and ones away, and numbers the rest inputs first."""
    one = len(system.rows)
    rows: list[Row] = [*system.rows, [(ONE, ())]]
    alias = list(range(len(rows)))

    def find(variable: int) -> int:
        root = variable
        while alias[root] != root:
            root = alias[root]
        while alias[variable] != root:
            alias[variable], variable = root, alias[variable]
        return root

    roots = [answer.variable for answer in system.answers] + [variable for mass in system.masses for variable in mass]
    kept = []
    for variable in postorder(roots, [inputs(row) for row in rows]):
        row = rows[variable]
        copied = variable
        if isinstance(row, list) and len(row) == 1 and row[0][0] is ONE and len(row[0][1]) == 1:
            copied = find(row[0][1][0])  # Most rows of a program are such copies.
        elif isinstance(row, list):
            merged: dict[tuple[int, ...], Fraction] = {}
            for coefficient, factors in row:
                roots_of = [root for own in factors if (root := own if alias[own] == own else find(own)) != one]
                roots_of.sort()
                factors = tuple(roots_of)
                merged[factors] = merged[factors] + coefficient if factors in merged else coefficient
            terms: list[Term] = [(coefficient, factors) for factors, coefficient in merged.items()]
            rows[variable] = terms
            if len(terms) == 1 and len(terms[0][1]) <= 1 and (terms[0][0] is ONE or terms[0][0] == 1):
                copied = terms[0][1][0] if terms[0][1] else one
        elif isinstance(row, Ratio) and find(row.denominator) == one:
            copied = find(row.numerator)
        elif isinstance(row, Complement) and not row.parts:
            copied = one
        alias[variable] = copied
        if copied == variable:
            kept.append(variable)

    needs_one = any(find(used) == one for used in roots) or any(
        find(used) == one
        for variable in kept
        if not isinstance(rows[variable], list)
        for used in inputs(rows[variable])
    )
    kept = [one] * needs_one + kept
    position = {variable: index for index, variable in enumerate(kept)}
    number = [position.get(find(variable), -1) for variable in range(len(rows))]
    return System(
        [renumbered(rows[variable], number) for variable in kept],
        [answer._replace(variable=number[answer.variable]) for answer in system.answers],
        list(dict.fromkeys(tuple(number[variable] for variable in mass) for mass in system.masses)),
    )
