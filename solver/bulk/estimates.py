"""The solution of one layer in float64, with its Jacobian factorised. Nothing here is trusted."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from popac.ir.bulk import Indices, Layer
from popac.ir.common.limits import Monitor
from popac.solver.bulk.blocks import ROUGH, BlockSolver, Floats, Matrix
from popac.solver.bulk.newton import FloatTerms, least_solution

_NOISE = 1e-6  # of an iterative solver, relative to the largest value


class Jacobian:
    """The derivatives J of a layer's equations by its own variables.

    A quotient falls as its denominator rises. A correction needs that sign, and a margin needs the absolute value.
    """

    def __init__(self, matrix: Matrix, order: NDArray[np.intp] | None, monitor: Monitor) -> None:
        self._size = matrix.shape[0]
        has_signs = matrix.nnz > 0 and matrix.data.min() < 0
        self.absolute = BlockSolver(abs(matrix) if has_signs else matrix, monitor, order)
        self.signed = BlockSolver(matrix, monitor, order) if has_signs else self.absolute

    @cached_property
    def direction(self) -> Floats:
        """A vector v with `|J| v + 1 = v`."""
        return finite(self.absolute.solve(np.ones(self._size), ROUGH))

    @cached_property
    def robust_direction(self) -> Floats:
        """A vector w with `|J| w + v = w`. Its room grows with its size, so it still shrinks if J is slightly off."""
        return finite(self.absolute.solve(self.direction))


class Estimate:
    """The float64 solution of a layer. `earlier` has the estimates of all earlier layers.

    Only the first layer may be nonlinear in its own variables.
    """

    def __init__(self, layer: Layer, earlier: "Sequence[Estimate]", monitor: Monitor) -> None:
        self.layer, self.number, self._earlier = layer, len(earlier), tuple(earlier)
        self._tables: dict[int, Floats] = dict(earlier[0]._tables) if earlier else {}  # by identity
        for _, coefficients, _ in layer.linear_sums:
            if id(coefficients) not in self._tables:
                ratios = (coefficient.as_integer_ratio() for coefficient in coefficients)
                self._tables[id(coefficients)] = np.array([above / below for above, below in ratios])
        self.values: Floats = np.zeros(layer.size)
        if layer.quotients or any(part.left_layer == part.right_layer == self.number for part in layer.product_sums):
            values, order = least_solution(layer.size, self._float_terms(), layer.quotients, monitor)
            self.values = finite(values)
            self.jacobian = Jacobian(self._matrix(order), order, monitor)
            return
        if earlier and self._identity_of_jacobian() == earlier[0]._identity_of_jacobian():
            self.jacobian = earlier[0].jacobian
        else:
            self.jacobian = Jacobian(self._matrix(None), None, monitor)
        self.values = finite(self.jacobian.signed.solve(self._constants()))
        if self.values.min() < -_NOISE * self.values.max():
            raise ArithmeticError  # The least solution is infinite.

    @cached_property
    def terms_by_variable(self) -> Indices:
        """The number of terms in each equation."""
        layer = self.layer
        all_targets = [part.edges.targets for part in layer.linear_sums]
        all_targets += [part.products.targets for part in layer.product_sums]
        counts = np.zeros(layer.size, np.intc)
        for targets in all_targets:
            counts += np.bincount(targets, minlength=layer.size)
        return counts

    @cached_property
    def largest_input(self) -> float:
        return max(float(estimate.values.max()) for estimate in (*self._earlier, self))

    def inflow(self, changes: Sequence[Floats]) -> Floats:
        """To first order, how the right sides change if the variables of the earlier layers change by so much."""
        total = np.zeros(self.layer.size)
        for layer, targets, sources, derivatives in self._derivatives(by_layers=range(self.number)):
            total += np.bincount(targets, derivatives * changes[layer][sources], self.layer.size)
        return total

    def second_order(self, distances: Sequence[Floats], changes: Sequence[Floats]) -> Floats:
        """How far the first order can be off, if each layer's variables change by so much.

        The derivatives were taken at the estimates. The changes take place within these distances of the estimates.
        """
        total = np.zeros(self.layer.size)
        for (lefts, rights, targets), left_layer, right_layer, multiplier in self.layer.product_sums:
            terms = distances[left_layer][lefts] * changes[right_layer][rights]
            terms += changes[left_layer][lefts] * distances[right_layer][rights]
            total += multiplier * np.bincount(targets, terms, self.layer.size)
        if self.layer.quotients:
            numerators, denominators, targets = self.layer.quotients
            distance, change, divisor = distances[self.number], changes[self.number], self.values[denominators]
            relative_distance, relative_change = distance[denominators] / divisor, change[denominators] / divisor
            mixed = (distance[numerators] * relative_change + change[numerators] * relative_distance) / divisor
            total[targets] += mixed + 2 * self.values[targets] * relative_distance * relative_change
        return total

    def _values_of(self, layer: int) -> Floats:
        return self.values if layer == self.number else self._earlier[layer].values

    def _derivatives(self, by_layers: range) -> list[tuple[int, Indices, Indices, Floats]]:
        """The derivatives of the terms by their factors in some layers, with the layer, the targets and the factors."""
        derivatives = []
        for (sources, targets, kinds), coefficients, layer in self.layer.linear_sums:
            if layer in by_layers:
                derivatives.append((layer, targets, sources, self._tables[id(coefficients)][kinds]))
        for (lefts, rights, targets), left_layer, right_layer, multiplier in self.layer.product_sums:
            if left_layer in by_layers:
                derivatives.append((left_layer, targets, lefts, multiplier * self._values_of(right_layer)[rights]))
            if right_layer in by_layers:
                derivatives.append((right_layer, targets, rights, multiplier * self._values_of(left_layer)[lefts]))
        if self.layer.quotients and self.number in by_layers:
            numerators, denominators, targets = self.layer.quotients
            derivatives.append((self.number, targets, numerators, 1 / self.values[denominators]))
            derivatives.append((self.number, targets, denominators, -self.values[targets] / self.values[denominators]))
        return derivatives

    def _identity_of_jacobian(self) -> Hashable:
        layer, number = self.layer, self.number
        parts: list[Hashable] = [
            (id(edges), id(table)) for edges, table, source_layer in layer.linear_sums if source_layer == number
        ]
        for products, left_layer, right_layer, multiplier in layer.product_sums:
            if left_layer == number:
                parts.append((id(products), "left", right_layer, multiplier))
            if right_layer == number:
                parts.append((id(products), "right", left_layer, multiplier))
        return layer.size, frozenset(parts)

    def _matrix(self, order: NDArray[np.intp] | None) -> Matrix:
        """The Jacobian, with the variables in this order if one is given."""
        size, parts = self.layer.size, self._derivatives(by_layers=range(self.number, self.number + 1))
        if not parts:
            return csr_array((size, size))
        targets, sources, entries = (_joined([part[column] for part in parts]) for column in (1, 2, 3))
        parts.clear()  # This frees the pieces.
        if order is not None:
            position = np.empty(size, np.intc)
            position[order] = np.arange(size)
            targets, sources = position[targets], position[sources]
        return csr_array((entries, (targets, sources)), shape=(size, size))

    def _constants(self) -> Floats:
        """The right sides, with 0 for the variables of this layer."""
        layer = self.layer
        constants = np.bincount(layer.starts, minlength=layer.size).astype(np.float64)
        for (sources, targets, kinds), coefficients, source_layer in layer.linear_sums:
            if source_layer < self.number:
                terms = self._tables[id(coefficients)][kinds] * self._values_of(source_layer)[sources]
                constants += np.bincount(targets, terms, layer.size)
        for (lefts, rights, targets), left_layer, right_layer, multiplier in layer.product_sums:
            if left_layer < self.number and right_layer < self.number:
                terms = multiplier * self._values_of(left_layer)[lefts] * self._values_of(right_layer)[rights]
                constants += np.bincount(targets, terms, layer.size)
        return constants

    def _float_terms(self) -> FloatTerms:
        assert self.number == 0
        layer = self.layer

        def ones(targets: Indices) -> Indices:
            return np.full(len(targets), layer.size, np.intc)

        parts = [FloatTerms(layer.starts, np.ones(len(layer.starts)), ones(layer.starts), ones(layer.starts))]
        for (sources, targets, kinds), coefficients, _ in layer.linear_sums:
            parts.append(FloatTerms(targets, self._tables[id(coefficients)][kinds], sources, ones(targets)))
        for (lefts, rights, targets), _, _, multiplier in layer.product_sums:
            parts.append(FloatTerms(targets, np.full(len(targets), float(multiplier)), lefts, rights))
        return FloatTerms(*map(np.concatenate, zip(*parts, strict=True)))


def finite(vector: Floats) -> Floats:
    if not np.isfinite(vector).all():
        raise OverflowError
    return vector


def _joined(arrays: Sequence[Any]) -> Any:
    """The concatenation, without a copy if there is one array."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
