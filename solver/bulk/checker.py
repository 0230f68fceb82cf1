"""The checker for systems in arrays. It uses integers only, and no code of the solver that found the bounds.

This checker checks what `solver/checker.py` would check on the system spelled out: `l <= f(l)`, `f(u) <= u`, and `J(l)
v < v`. The sums are worked out by long multiplication, for all equations at once. Each sum is then rounded to the
digits of the bounds, in the direction that makes its inequality harder to meet.
"""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from popac.ir.bulk import BulkBounds, Digits, Indices, Layer, LayerBounds, LinearSum, Quotients
from popac.ir.certificate import Certificate
from popac.ir.common.diagnostics import Defect
from popac.ir.common.limits import Monitor
from popac.solver.checker import check_certificate

_SUBJECT = ("bound", 0)
# Long division by a number below this cannot overflow, with digits of at most 27 bits.
_LARGEST_DIVISOR = 1 << 35
_MOST_DIGIT_BITS = 27
_LARGEST_MULTIPLIER = 1 << 16


class _WeightedSum(NamedTuple):
    """For each target, the sum over its terms of a weight times the value at the term's source.

    The weight of a term is the number `weights[index]`, over `divisor` and with `fraction_digits` after its point.
    """

    targets: Indices
    sources: Indices
    values: Digits
    weights: Digits
    weight_indices: NDArray[np.integer]
    fraction_digits: int
    divisor: int = 1
    multiplier: int = 1


class _ScaledCoefficients(NamedTuple):
    """Coefficients as natural numbers, over `divisor` and with `fraction_digits` after their point."""

    rounded_down: Digits
    rounded_up: Digits
    fraction_digits: int
    divisor: int


def check_in_bulk(small: Certificate, bounds: BulkBounds, monitor: Monitor, proved: BulkBounds | None = None) -> None:
    """Raises a Defect unless the bounds hold for the layers, and the small certificate follows from them.

    `proved` has passed this check before. If `proved` has the very same first layer and bounds, that layer is skipped.
    """
    checker = _LayerChecker(bounds, monitor)
    for number in range(len(bounds.system.layers)):
        if number == 0 and proved and _has_the_same_first_layer(bounds, proved):
            checker.take_direction_as_proved(0)
        else:
            checker.check(number)
    for output, output_bounds in bounds.of_outputs().items():
        if (small.lower[output], small.upper[output]) != output_bounds:
            raise Defect(_SUBJECT, "an output has other bounds than its layer")
    check_certificate(small, given=bounds.system.outputs)


def _has_the_same_first_layer(first: BulkBounds, second: BulkBounds) -> bool:
    is_same_format = (first.digit_bits, first.fraction_digits) == (second.digit_bits, second.fraction_digits)
    return is_same_format and first.system.layers[0] is second.system.layers[0] and first.layers[0] is second.layers[0]


class _LayerChecker:
    def __init__(self, bounds: BulkBounds, monitor: Monitor) -> None:
        self._all_bounds = bounds
        self._layers, self._bounds = bounds.system.layers, bounds.layers
        self._bits, self._fraction_digits = bounds.digit_bits, bounds.fraction_digits
        self._monitor = monitor
        self._tables: dict[int, _ScaledCoefficients] = {}  # by the identity of the coefficients
        self._proved_directions: set[Hashable] = set()

    def check(self, number: int) -> None:
        layer, (lower, upper, direction) = self._layers[number], self._bounds[number]
        self._check_form(number, layer, self._bounds[number])
        is_a_sum = np.ones(layer.size, np.bool_)
        if layer.quotients:
            _check_quotients(self._all_bounds, number, layer.quotients)
            is_a_sum[layer.quotients.targets] = False
        if (self._signs(self._image(layer, is_upper=False), lower)[is_a_sum] < 0).any():
            raise Defect(_SUBJECT, "a lower bound is above what its equation gives")
        if (self._signs(self._image(layer, is_upper=True), upper)[is_a_sum] > 0).any():
            raise Defect(_SUBJECT, "an upper bound is below what its equation gives")
        # The layers of moments have the Jacobian and the direction of the first layer, so one check serves them all.
        if self._identity_of_direction(number) not in self._proved_directions:
            steps = [self._rounded(part, layer.size, rounds_up=True) for part in self._jacobian_times_direction(number)]
            # Since J v is not negative, this shows that v is positive too.
            if (self._signs(steps, direction) >= 0).any():
                raise Defect(_SUBJECT, "the direction does not show that the lower bounds are below the least solution")
            self.take_direction_as_proved(number)

    def take_direction_as_proved(self, number: int) -> None:
        self._proved_directions.add(self._identity_of_direction(number))

    def _check_form(self, number: int, layer: Layer, bounds: LayerBounds) -> None:
        for digit in (*bounds.lower, *bounds.upper, *bounds.direction):
            if self._bits > _MOST_DIGIT_BITS or digit.min() < 0 or int(digit.max()) >> self._bits:
                raise Defect(_SUBJECT, "a digit is out of range")
        layers_read = [linear_sum.source_layer for linear_sum in layer.linear_sums]
        for _, left_layer, right_layer, multiplier in layer.product_sums:
            layers_read += [left_layer, right_layer]
            if not 0 < multiplier <= _LARGEST_MULTIPLIER:
                raise Defect(_SUBJECT, "a multiplier is out of range")
        if not all(0 <= read <= number for read in layers_read):
            raise Defect(_SUBJECT, "a layer reads a later layer")
        if np.bincount(layer.starts, minlength=1).max() > 1:
            raise Defect(_SUBJECT, "a start is listed twice")

    def _image(self, layer: Layer, is_upper: bool) -> list[Digits]:
        """The summands of f(u), rounded up; or the summands of f(l), rounded down."""
        values = [bounds.upper if is_upper else bounds.lower for bounds in self._bounds]
        sums = [self._linear(part, values[part.source_layer], is_upper) for part in layer.linear_sums]
        for (lefts, rights, targets), left_layer, right_layer, multiplier in layer.product_sums:
            sums.append(self._product(targets, rights, values[right_layer], lefts, values[left_layer], multiplier))
        zeros, is_start = np.zeros(layer.size, np.intc), np.zeros(layer.size, np.intc)
        is_start[layer.starts] = 1
        starts = [*[zeros] * self._fraction_digits, is_start]
        return [starts, *(self._rounded(part, layer.size, is_upper) for part in sums)]

    def _jacobian_times_direction(self, number: int) -> list[_WeightedSum]:
        """The summands of J(l) v. J has the derivatives of a layer's equations by the variables of that layer."""
        layer, direction = self._layers[number], self._bounds[number].direction
        sums = [self._linear(part, direction, True) for part in layer.linear_sums if part.source_layer == number]
        for (lefts, rights, targets), left_layer, right_layer, multiplier in layer.product_sums:
            if left_layer == number:
                others = self._bounds[right_layer].lower
                sums.append(self._product(targets, lefts, direction, rights, others, multiplier))
            if right_layer == number:
                others = self._bounds[left_layer].lower
                sums.append(self._product(targets, rights, direction, lefts, others, multiplier))
        return sums

    def _identity_of_direction(self, number: int) -> Hashable:
        """A key for the check of a layer's direction.

        Two layers have the same key only if `J(l) v < v` is the same inequality, on the very same arrays.
        """
        parts = [
            (*map(id, (part.targets, part.sources, part.weights, part.weight_indices)), part.multiplier)
            for part in self._jacobian_times_direction(number)
        ]
        return id(self._bounds[number].direction), tuple(parts)

    def _product(
        self, targets: Indices, sources: Indices, values: Digits, others: Indices, other_values: Digits, multiplier: int
    ) -> _WeightedSum:
        """The sums of `multiplier * values[source] * other_values[other]`. The other values are in fixed point."""
        return _WeightedSum(targets, sources, values, other_values, others, self._fraction_digits, 1, multiplier)

    def _linear(self, linear_sum: LinearSum, values: Digits, rounds_up: bool) -> _WeightedSum:
        (sources, targets, kinds), coefficients, _ = linear_sum
        if id(coefficients) not in self._tables:
            self._tables[id(coefficients)] = _table_of(coefficients, self._bits, self._fraction_digits)
        table = self._tables[id(coefficients)]
        weights = table.rounded_up if rounds_up else table.rounded_down
        return _WeightedSum(targets, sources, values, weights, kinds, table.fraction_digits, table.divisor)

    def _rounded(self, weighted_sum: _WeightedSum, size: int, rounds_up: bool) -> Digits:
        """The sums, in the scale of their values."""
        digits = self._numerators(weighted_sum, size)
        is_inexact = np.zeros(size, np.bool_)
        for dropped in digits[: weighted_sum.fraction_digits]:
            is_inexact |= dropped != 0
        digits = digits[weighted_sum.fraction_digits :]
        if weighted_sum.divisor > 1:
            remainder = np.zeros(size, np.int64)
            for position in reversed(range(len(digits))):
                dividend = (remainder << self._bits) + digits[position]
                quotient = dividend // weighted_sum.divisor
                digits[position], remainder = quotient.astype(np.intc), dividend - quotient * weighted_sum.divisor
            is_inexact |= remainder != 0
        # From here on a digit may pass its range, which `_signs` allows.
        if rounds_up:
            return [digits[0] + is_inexact, *digits[1:]] if digits else [is_inexact.astype(np.intc)]
        return digits

    def _numerators(self, weighted_sum: _WeightedSum, size: int) -> list[NDArray[np.intc]]:
        """The exact sums, with the weights and the values read as natural numbers."""
        targets, sources, values, weights, weight_indices, _, _, multiplier = weighted_sum
        if not len(targets) or not weights:
            return []
        # A column of the long multiplication, with its carry, must fit in int64.
        most_products = multiplier * int(np.bincount(targets).max()) * min(len(values), len(weights))
        if (most_products + 1) << 2 * self._bits >= 1 << 63:
            raise Defect(_SUBJECT, "the digits are too long")
        shape, indices = (size, len(values[0])), weight_indices.astype(np.intp)
        matrices = [
            coo_array(((digit.astype(np.int64) * multiplier).take(indices), (targets, sources)), shape)
            for digit in weights
        ]
        long_values = [digit.astype(np.int64) for digit in values]
        digits: list[NDArray[np.intc]] = []
        column = np.zeros(size, np.int64)
        while len(digits) < len(weights) + len(values) - 1 or column.any():
            for position, matrix in enumerate(matrices):
                if 0 <= len(digits) - position < len(values):
                    column += np.asarray(matrix @ long_values[len(digits) - position])
            digits.append((column & ((1 << self._bits) - 1)).astype(np.intc))
            column >>= self._bits
            self._monitor.check()
        return digits

    def _signs(self, summands: Sequence[Digits], subtracted: Digits) -> NDArray[np.int64]:
        """For each variable, the sign of the sum of the `summands`, less the number `subtracted`."""
        column = np.zeros(len(subtracted[0]), np.int64)
        has_lower_digits = np.zeros(len(column), np.bool_)
        for position in range(max(map(len, (*summands, subtracted)))):
            for summand in summands:
                if position < len(summand):
                    column += summand[position]
            if position < len(subtracted):
                column -= subtracted[position]
            has_lower_digits |= (column & ((1 << self._bits) - 1)) != 0
            column >>= self._bits
        # The digits that were split off are not negative, and together are less than one unit of what is left.
        return np.where(column == 0, has_lower_digits, np.sign(column))


def _check_quotients(bounds: BulkBounds, number: int, quotients: Quotients) -> None:
    """Checks the bounds of the quotients.

    A quotient takes the opposite bound of its denominator, which is sound only if the quotient lies on no cycle.
    """
    from scipy.sparse.csgraph import connected_components

    layer, (lower, upper, _) = bounds.system.layers[number], bounds.layers[number]
    numerators, denominators, targets = (column.tolist() for column in quotients)
    for above, below, least in zip(
        bounds.values(lower, numerators), bounds.values(upper, denominators), bounds.values(lower, targets), strict=True
    ):
        if least * below > above:
            raise Defect(_SUBJECT, "the lower bound of a quotient is too large")
    for above, below, most in zip(
        bounds.values(upper, numerators), bounds.values(lower, denominators), bounds.values(upper, targets), strict=True
    ):
        if not below or most * below < above:
            raise Defect(_SUBJECT, "the upper bound of a quotient is too small")
    uses = [(quotients.targets, quotients.numerators), (quotients.targets, quotients.denominators)]
    uses += [(edges.targets, edges.sources) for edges, _, source_layer in layer.linear_sums if source_layer == number]
    for products, left_layer, right_layer, _ in layer.product_sums:
        uses += [(products.targets, products.lefts)] if left_layer == number else []
        uses += [(products.targets, products.rights)] if right_layer == number else []
    readers, inputs = map(np.concatenate, zip(*uses, strict=True))
    graph = coo_array((np.ones(len(readers)), (readers, inputs)), shape=(layer.size, layer.size))
    _, component = connected_components(graph.tocsr(), connection="strong")
    for operands in (quotients.numerators, quotients.denominators):
        if (component[operands] == component[quotients.targets]).any():
            raise Defect(_SUBJECT, "a quotient depends on itself")


def _table_of(coefficients: Sequence[Fraction], bits: int, fraction_digits: int) -> _ScaledCoefficients:
    """The coefficients over their common denominator if it is short, and else rounded to `fraction_digits`."""
    ratios = [coefficient.as_integer_ratio() for coefficient in coefficients]
    if any(numerator < 0 for numerator, _ in ratios):
        raise Defect(_SUBJECT, "a coefficient is negative")
    common = 1
    for _, denominator in ratios:
        common = lcm(common, denominator)
        if common > _LARGEST_DIVISOR:
            return _rounded_table_of(ratios, bits, fraction_digits)
    exact = _digits_of([numerator * (common // denominator) for numerator, denominator in ratios], bits)
    return _ScaledCoefficients(exact, exact, 0, common)


def _rounded_table_of(ratios: Sequence[tuple[int, int]], bits: int, fraction_digits: int) -> _ScaledCoefficients:
    shift = bits * fraction_digits
    quotients, is_inexact = [], []
    for numerator, denominator in ratios:
        quotient, remainder = divmod(numerator << shift, denominator)
        quotients.append(quotient)
        is_inexact.append(remainder != 0)
    lowest, *higher = _digits_of(quotients, bits) or [np.zeros(len(ratios), np.intc)]
    # The lowest digit may reach 2 ** bits. Its product with a digit of a value is still below 2 ** (2 * bits).
    return _ScaledCoefficients([lowest, *higher], [lowest + np.array(is_inexact, np.intc), *higher], fraction_digits, 1)


def _digits_of(numbers: Sequence[int], bits: int) -> list[NDArray[np.intc]]:
    """For each position, the digit of each natural number. A digit is read from the eight bytes in which it starts."""
    length = max(numbers, default=0).bit_length()
    size = length // 8 + 8
    text = b"".join([number.to_bytes(size, "little") for number in numbers])
    digits = []
    for first_bit in range(0, length, bits):
        words = np.ndarray(len(numbers), "<i8", text, offset=first_bit // 8, strides=size)
        digits.append(((words >> (first_bit % 8)) & ((1 << bits) - 1)).astype(np.intc))
    return digits
