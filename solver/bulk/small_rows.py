"""Carries values and bounds from the outputs of the layers through the few ordinary rows that read them."""

from collections.abc import Sequence
from fractions import Fraction
from math import prod

from popac.ir.bulk import BulkBounds, BulkSystem
from popac.ir.certificate import Certificate, implied_answers
from popac.ir.common.intervals import Bounds
from popac.ir.equations import Complement, Ratio, Row
from popac.solver.bulk.blocks import Floats


def rarest_answer(system: BulkSystem, values_by_layer: Sequence[Floats]) -> float:
    """Roughly the least positive number among the answers and the operands of their ratios, but at most 1."""
    values: list[float] = []
    for variable, row in enumerate(system.small.rows):
        if variable in system.outputs:
            layer, index = system.outputs[variable]
            values.append(float(values_by_layer[layer][index]))
        elif isinstance(row, Ratio):
            values.append(min(values[row.numerator] or 1.0, values[row.denominator] or 1.0))
        elif isinstance(row, Complement):
            values.append(1.0)
        else:
            # The coefficients are left out. They are at least 1, and need not fit in a float.
            values.append(sum(prod(values[factor] for factor in factors) for _, factors in row))
    return min([1.0, *(value for answer in system.small.answers if (value := values[answer.variable]) > 0)])


def small_certificate(bounds: BulkBounds) -> Certificate:
    """A certificate for the ordinary rows, which takes the bounds of the outputs as given."""
    small, outputs = bounds.system.small, bounds.of_outputs()
    lower: list[Fraction] = []
    upper: list[Fraction | None] = []
    for variable, row in enumerate(small.rows):
        least, most = outputs.get(variable) or _row_bounds(row, lower, upper)
        lower.append(least)
        upper.append(most)
    return Certificate(small, lower, upper, [Fraction(0)] * len(lower), implied_answers(small, lower, upper))


def _row_bounds(row: Row, lower: Sequence[Fraction], upper: Sequence[Fraction | None]) -> Bounds:
    """Bounds on one row. Only a ratio can lack an upper bound, and only a complement reads a ratio."""
    zero = Fraction(0)

    def finite_upper(variable: int) -> Fraction:
        bound = upper[variable]
        assert bound is not None
        return bound

    if isinstance(row, Ratio):
        if not lower[row.denominator]:
            return Bounds(zero, None)
        least = lower[row.numerator] / finite_upper(row.denominator)
        return Bounds(least, finite_upper(row.numerator) / lower[row.denominator])
    if isinstance(row, Complement):
        most = max(1 - sum(map(lower.__getitem__, row.parts), zero), zero)
        if any(upper[part] is None for part in row.parts):
            return Bounds(zero, most)
        return Bounds(max(1 - sum(map(finite_upper, row.parts), zero), zero), most)
    least = sum((prod(map(lower.__getitem__, factors), start=coefficient) for coefficient, factors in row), zero)
    most = sum((prod(map(finite_upper, factors), start=coefficient) for coefficient, factors in row), zero)
    return Bounds(least, most)
