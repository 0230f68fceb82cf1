"""Long numbers in fixed point, one for each state, and the residuals of a layer in them. Nothing here is trusted."""

from collections.abc import Sequence
from fractions import Fraction
from math import frexp, lcm
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from popac.ir.bulk import Digits, Edges
from popac.solver.bulk.blocks import Floats


class Format(NamedTuple):
    digit_bits: int
    fraction_digits: int

    @property
    def fraction_bits(self) -> int:
        return self.digit_bits * self.fraction_digits


def plus(digits: Digits, addends: Floats, form: Format) -> Digits:
    """The sums, with each addend cut off after the last digit. A negative sum gives 0."""
    bits = form.digit_bits
    _, whole_bits = frexp(float(np.abs(addends).max()))
    length = max(len(digits), form.fraction_digits + max(whole_bits, 0) // bits + 1)
    rest = np.ldexp(addends, form.fraction_bits - bits * (length - 1))
    added = []
    for _ in range(length):
        added.append(rest.astype(np.intc))  # That rounds toward 0.
        rest -= added[-1]
        rest *= 1 << bits
    carry, sums = np.zeros(len(addends), np.intc), []
    for position, digit in enumerate(reversed(added)):
        carry += digit
        if position < len(digits):
            carry += digits[position]
        sums.append(carry & np.intc((1 << bits) - 1))
        carry >>= bits
    sums.append(carry)
    is_negative = np.flatnonzero(carry < 0)
    for digit in sums:
        digit[is_negative] = 0
    while len(sums) > 1 and not sums[-1].any():
        sums.pop()
    return sums


def as_floats(digits: Digits, form: Format) -> Floats:
    total = np.zeros(len(digits[0]))
    for position, digit in enumerate(digits):
        total += digit * 2.0 ** (form.digit_bits * position - form.fraction_bits)
    return total


def residuals(
    edges: Edges, terms: Sequence[tuple[Sequence[Fraction], Digits]], left_side: Digits, has_start: bool, form: Format
) -> Floats:
    """What the right side of each equation of a layer exceeds its left side by.

    `terms` has tables with their values. If it `has_start`, state 0 has the term 1 too.
    The sum is exact before it becomes a float, but that a coefficient with a long denominator is cut off.
    """
    bits, half = form.digit_bits, 1 << form.digit_bits - 1
    denominator = _common_denominator([table for table, _ in terms], 1 << form.fraction_bits)
    columns: dict[int, list[tuple[coo_array[np.int64, tuple[int, int]], Digits, int]]] = {}
    for table, values in terms:
        numerators = [fraction.numerator * denominator // fraction.denominator for fraction in table]
        for position, by_kind in enumerate(_split(numerators, bits)):
            entries = np.array(by_kind, np.int64)[edges.kinds]
            matrix = coo_array((entries, (edges.targets, edges.sources)), shape=(edges.states, edges.states))
            for index in range(len(values)):
                columns.setdefault(position + index, []).append((matrix, values, index))
    factors = [factor for (factor,) in _split([denominator], bits)]
    carry, total = np.zeros(edges.states, np.int64), np.zeros(edges.states)
    # Three more digits take up the last carry.
    for position in range(max([*columns, len(factors) + max(len(left_side), form.fraction_digits + 1)]) + 4):
        for matrix, values, index in columns.get(position, ()):
            carry += matrix @ values[index].astype(np.int64)
        for shift, factor in enumerate(factors):
            if 0 <= position - shift < len(left_side):
                carry -= left_side[position - shift].astype(np.int64) * factor
            if has_start and position - shift == form.fraction_digits:
                carry[0] += factor
        if not carry.any():
            continue
        # Digits of either sign keep a small negative sum short, so that no float cancels.
        higher = (carry + half) >> bits
        total += (carry - (higher << bits)) * float(Fraction(1 << bits * position, denominator << form.fraction_bits))
        carry = higher
    return total


def _common_denominator(tables: Sequence[Sequence[Fraction]], most: int) -> int:
    common = 1
    for denominator in {fraction.denominator for table in tables for fraction in table}:
        common = min(lcm(common, denominator), most)
    return common


def _split(numbers: Sequence[int], bits: int) -> list[list[int]]:
    """For each digit, that of each number."""
    return [
        [number >> shift & (1 << bits) - 1 for number in numbers] for shift in range(0, max(numbers).bit_length(), bits)
    ]
