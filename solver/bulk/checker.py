"""The checker for systems in arrays. It uses integers only, and no code of the solver that found the bounds.

It checks what `solver/checker.py` would on the system spelled out: `l <= f(l)`, `f(u) <= u`, `v > 0` and `J v < v`.
Each is the sign of a sum of products of long numbers, which is worked out digit by digit for all states at once.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from popac.ir.bulk import BulkBounds, Digits, Inflow
from popac.ir.certificate import Certificate
from popac.ir.common.diagnostics import Defect
from popac.ir.common.limits import Monitor
from popac.solver.checker import check_certificate

_SPARE_DIGITS = 2
_SUBJECT = ("bound", 0)


class _EdgeSum(NamedTuple):
    """For each state, the sum over its incoming edges of the coefficient of the edge times the value at its source."""

    coefficients: Sequence[Fraction]
    values: Digits


def check_in_bulk(small: Certificate, bounds: BulkBounds, monitor: Monitor) -> None:
    """Raises a Defect unless the bounds hold for the layers, and the small certificate follows from them."""
    system, comparer = bounds.system, _Comparer(bounds, monitor)
    for digits in (*bounds.lower, *bounds.upper, bounds.direction):
        if any(digit.min() < 0 or int(digit.max()) >> bounds.digit_bits for digit in digits):
            raise Defect(_SUBJECT, "a digit is out of range")
    # Since J v is not negative, this shows that v is positive too.
    along_direction = [_EdgeSum(system.probabilities, bounds.direction)]
    if (comparer.signs(along_direction, bounds.direction, has_start=False, rounds_up=True) >= 0).any():
        raise Defect(_SUBJECT, "the direction does not show that the lower bounds are below the least solution")
    for own_layer, inflows in enumerate(system.layers):
        if any(inflow.layer >= own_layer for inflow in inflows):
            raise Defect(_SUBJECT, "a layer reads a later one")
        terms = [Inflow(own_layer, system.probabilities), *inflows]
        at_lower = [_EdgeSum(coefficients, bounds.lower[layer]) for layer, coefficients in terms]
        if (comparer.signs(at_lower, bounds.lower[own_layer], has_start=own_layer == 0, rounds_up=False) < 0).any():
            raise Defect(_SUBJECT, "a lower bound is above what its equation gives")
        at_upper = [_EdgeSum(coefficients, bounds.upper[layer]) for layer, coefficients in terms]
        if (comparer.signs(at_upper, bounds.upper[own_layer], has_start=own_layer == 0, rounds_up=True) > 0).any():
            raise Defect(_SUBJECT, "an upper bound is below what its equation gives")
    lower, upper = bounds.of_outputs(bounds.lower), bounds.of_outputs(bounds.upper)
    if any((small.lower[output], small.upper[output]) != (lower[output], upper[output]) for output in system.outputs):
        raise Defect(_SUBJECT, "an output has other bounds than its layer")
    check_certificate(small, given=system.outputs)


class _Comparer:
    def __init__(self, bounds: BulkBounds, monitor: Monitor) -> None:
        self._edges = edges = bounds.system.edges
        self._bits, self._fraction_digits = bounds.digit_bits, bounds.fraction_digits
        self._most_edges_in = int(np.bincount(edges.targets, minlength=1).max())
        self._monitor = monitor

    def signs(
        self, products: Sequence[_EdgeSum], left_side: Digits, has_start: bool, rounds_up: bool
    ) -> NDArray[np.int64]:
        """For each state, the sign of the products and the start, less the `left_side` of its equation.

        Both sides are scaled to integers. If that would take a very large factor, the coefficients are rounded instead,
        in the direction that makes the check harder.
        """
        scale = self._scale(products)
        tables = [self._table(product.coefficients, scale, rounds_up) for product in products]
        scale_digits = [int(digit[0]) for digit in self._table([Fraction(1)], scale, rounds_up)]
        # A column of the long multiplication, with its carry, must fit in int64.
        pairs = sum(min(len(table), len(product.values)) for table, product in zip(tables, products, strict=True))
        if (pairs * self._most_edges_in + len(scale_digits) + 2) << 2 * self._bits >= 1 << 63:
            raise Defect(_SUBJECT, "the digits are too long")
        matrices = [[self._matrix(digit) for digit in table] for table in tables]
        longest_value = max(self._fraction_digits + 1, len(left_side), *(len(product.values) for product in products))
        column = np.zeros(self._edges.states, np.int64)
        has_lower_digits = np.zeros(self._edges.states, np.bool_)
        for position in range(longest_value + max(len(scale_digits), *map(len, tables))):
            for by_digit, (_, values) in zip(matrices, products, strict=True):
                for digit, matrix in enumerate(by_digit):
                    if 0 <= position - digit < len(values):
                        column += matrix @ values[position - digit].astype(np.int64)
            for digit, factor in enumerate(scale_digits):
                if 0 <= position - digit < len(left_side):
                    column -= factor * left_side[position - digit].astype(np.int64)
                if has_start and position - digit == self._fraction_digits:
                    column[0] += factor
            has_lower_digits |= (column & ((1 << self._bits) - 1)) != 0
            column >>= self._bits
            self._monitor.check()
        # The digits that were split off are not negative, and together are less than one unit of what is left.
        return np.where(column == 0, has_lower_digits, np.sign(column))

    def _scale(self, products: Sequence[_EdgeSum]) -> int:
        largest = 1 << self._bits * (self._fraction_digits + _SPARE_DIGITS)
        common = 1
        for denominator in {coefficient.denominator for product in products for coefficient in product.coefficients}:
            common = lcm(common, denominator)
            if common > largest:
                return largest
        return common

    def _table(self, coefficients: Sequence[Fraction], scale: int, rounds_up: bool) -> list[NDArray[np.int64]]:
        """For each digit, that of each scaled coefficient."""
        ratios = [coefficient.as_integer_ratio() for coefficient in coefficients]
        if any(numerator < 0 for numerator, _ in ratios):
            raise Defect(_SUBJECT, "a coefficient is negative")
        if rounds_up:
            scaled = [-(-numerator * scale // denominator) for numerator, denominator in ratios]
        else:
            scaled = [numerator * scale // denominator for numerator, denominator in ratios]
        return _digits_of(scaled, self._bits)

    def _matrix(self, by_kind: NDArray[np.int64]) -> "coo_array[np.int64, tuple[int, int]]":
        states, sources, targets, kinds = self._edges
        return coo_array((by_kind[kinds], (targets, sources)), shape=(states, states))


def _digits_of(numbers: Sequence[int], bits: int) -> list[NDArray[np.int64]]:
    """For each digit, that of each natural number. Each is read from the eight bytes in which it starts."""
    assert bits <= 56
    length = max(numbers).bit_length()
    size = length // 8 + 8
    text = b"".join([number.to_bytes(size, "little") for number in numbers])
    digits = []
    for first_bit in range(0, length, bits):
        words = np.ndarray(len(numbers), "<i8", text, offset=first_bit // 8, strides=size)
        digits.append((words >> (first_bit % 8)) & ((1 << bits) - 1))
    return digits
