"""Long numbers in fixed point, one for each variable, and the residuals of a layer in them. Nothing here is trusted."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import frexp, lcm
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from popac.ir.bulk import Digits, Indices, Layer, ProductSum, Quotients
from popac.solver.bulk.blocks import Floats

_Column: TypeAlias = NDArray[np.int64]


class Format(NamedTuple):
    digit_bits: int
    fraction_digits: int

    @property
    def fraction_bits(self) -> int:
        return self.digit_bits * self.fraction_digits


def plus(digits: Digits, addends: Floats, form: Format) -> Digits:
    """The sums, with each addend truncated after the last digit. A negative sum gives 0."""
    bits = form.digit_bits
    _, whole_bits = frexp(float(np.abs(addends).max()))
    length = max(len(digits), form.fraction_digits + max(whole_bits, 0) // bits + 1)
    rest = np.ldexp(addends, form.fraction_bits - bits * (length - 1))
    added = []
    for _ in range(length):
        added.append(rest.astype(np.intc))  # The cast rounds toward 0.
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


def residuals(layer: Layer, guesses: Sequence[Digits], form: Format, coefficient_bits: int) -> Floats:
    """By how much the right side of each equation of a layer exceeds its left side.

    `guesses` has the values of all layers up to this one. The sums are exact before they become floats, except that
    coefficients without a short common denominator are truncated after `coefficient_bits`.
    """
    bits, point = form
    denominator = _common_denominator([part.coefficients for part in layer.linear_sums], 1 << coefficient_bits)
    # The products have twice the digits after the point. So the other terms are shifted to match.
    shift = point if layer.product_sums else 0
    whole_terms = _LongSum(layer.size, bits)
    whole_terms.add(shift, [-digit for digit in guesses[-1]])
    whole_terms.add(shift + point, [np.bincount(layer.starts, minlength=layer.size)])
    for product_sum in layer.product_sums:
        whole_terms.add(0, _product_columns(product_sum, guesses, layer.size))
    total = _LongSum(layer.size, bits)
    factors = [int(digit[0]) for digit in _split([denominator], bits)]
    for position, digit in enumerate(whole_terms.digits()):
        for offset, factor in enumerate(factors):
            if factor:
                total.add(position + offset, [digit * factor])
    tables: dict[int, list[_Column]] = {}  # the digits of the numerators, by the identity of the coefficients
    for (sources, targets, kinds), coefficients, source_layer in layer.linear_sums:
        if id(coefficients) not in tables:
            ratios = map(Fraction.as_integer_ratio, coefficients)
            tables[id(coefficients)] = list(_split([above * denominator // below for above, below in ratios], bits))
        indices, values = kinds.astype(np.intp), _widened(guesses[source_layer])
        for position, digit in enumerate(tables[id(coefficients)]):
            total.add(shift + position, _times(digit.take(indices), sources, targets, values, layer.size))
    floats = np.zeros(layer.size)
    for position, digit in enumerate(total.digits()):
        if digit.any():
            floats += digit * float(Fraction(1 << bits * position, denominator << bits * (shift + point)))
    if layer.quotients:
        floats[layer.quotients.targets] = _residuals_of_quotients(layer.quotients, guesses[-1], form)
    return floats


def _residuals_of_quotients(quotients: Quotients, guess: Digits, form: Format) -> list[float]:
    def scaled_values(variables: Indices) -> list[int]:
        by_variable = zip(*(digit[variables].tolist() for digit in guess), strict=True)
        return [sum(digit << form.digit_bits * place for place, digit in enumerate(digits)) for digits in by_variable]

    one = 1 << form.fraction_bits
    triples = zip(*map(scaled_values, quotients), strict=True)
    return [(above * one - quotient * below) / (below * one) for above, below, quotient in triples]


class _LongSum:
    """A long number of either sign for each variable, as columns that still have their carries."""

    def __init__(self, size: int, bits: int) -> None:
        self._size, self._bits = size, bits
        self._columns: dict[int, _Column] = {}

    def add(self, first_position: int, columns: "Sequence[NDArray[np.integer]] | Iterator[_Column]") -> None:
        for position, column in enumerate(columns, first_position):
            if position in self._columns:
                self._columns[position] += column
            else:
                self._columns[position] = column.astype(np.int64)

    def digits(self) -> Iterator[_Column]:
        """The digits of the sums. This method uses the columns up.

        The digits have either sign, so a small negative sum is short and no float cancels.
        """
        carry, position = np.zeros(self._size, np.int64), 0
        while self._columns or carry.any():
            column = carry + self._columns.pop(position, 0)
            carry = (column + (1 << self._bits - 1)) >> self._bits
            yield column - (carry << self._bits)
            position += 1


def _product_columns(product_sum: ProductSum, guesses: Sequence[Digits], size: int) -> list[_Column]:
    (lefts, rights, targets), left_layer, right_layer, multiplier = product_sum
    columns = [np.zeros(size, np.int64) for _ in range(len(guesses[left_layer]) + len(guesses[right_layer]))]
    indices, values = lefts.astype(np.intp), _widened(guesses[right_layer])
    for position, digit in enumerate(_widened(guesses[left_layer])):
        for offset, column in enumerate(_times((digit * multiplier).take(indices), rights, targets, values, size)):
            columns[position + offset] += column
    return columns


def _widened(digits: Digits) -> list[_Column]:
    return [digit.astype(np.int64) for digit in digits]


def _times(
    weights: _Column, sources: Indices, targets: Indices, values: Sequence[_Column], size: int
) -> Iterator[_Column]:
    """For each digit of the values, the sums by target of the weights times that digit at the sources."""
    matrix = coo_array((weights, (targets, sources)), shape=(size, len(values[0])))
    for digit in values:
        yield np.asarray(matrix @ digit).reshape(size)


def _common_denominator(tables: Sequence[Sequence[Fraction]], most: int) -> int:
    common = 1
    for table in tables:
        for fraction in table:
            common = lcm(common, fraction.denominator)
            if common >= most:
                return most
    return common


def _split(numbers: Sequence[int], bits: int) -> Iterator[_Column]:
    """For each position, the digit of each natural number."""
    length = max(numbers, default=0).bit_length()
    word_count = length // 32 + 2
    text = b"".join([number.to_bytes(4 * word_count, "little") for number in numbers])
    words = np.frombuffer(text, "<u4").reshape(len(numbers), word_count)
    for first_bit in range(0, length, bits):
        word, offset = divmod(first_bit, 32)
        low, high = words[:, word].astype(np.int64), words[:, word + 1].astype(np.int64)
        yield (low >> offset | high << (32 - offset)) & ((1 << bits) - 1)
