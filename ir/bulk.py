"""Large systems of equations in arrays, and bounds on their least solutions.

Such a system has *layers* of variables. A layer reads only itself and earlier layers. Each equation is a sum of terms
of three sorts: the constant 1, a coefficient times a variable, and the product of two variables. A few equations may
instead be the quotient of two variables, if they lie on no cycle.

A system in arrays is an ordinary system in another form, and `spelled_out` gives that ordinary system.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from popac.ir.certificate import Certificate
from popac.ir.equations import Ratio, Row, System, Term

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Indices: TypeAlias = "NDArray[np.intc]"
# A natural number for each variable of a layer: an array for each digit, the lowest digit first.
Digits: TypeAlias = "Sequence[NDArray[np.intc]]"


class Edges(NamedTuple):
    """Each edge adds `coefficients[kind] * x[source]` to the equation of its target."""

    sources: Indices
    targets: Indices
    kinds: NDArray[np.integer[Any]]


class Products(NamedTuple):
    """Each product adds `x[left] * x[right]` to the equation of its target."""

    lefts: Indices
    rights: Indices
    targets: Indices


class Quotients(NamedTuple):
    """The equation of each target is `x[numerator] / x[denominator]`. No term has such a target."""

    numerators: Indices
    denominators: Indices
    targets: Indices


class LinearSum(NamedTuple):
    edges: Edges
    coefficients: Sequence[Fraction]  # by kind; none is negative
    source_layer: int


class ProductSum(NamedTuple):
    products: Products
    left_layer: int
    right_layer: int
    multiplier: int = 1  # small and positive


class Layer(NamedTuple):
    size: int
    starts: Indices  # the distinct variables whose equations have the term 1
    linear_sums: Sequence[LinearSum]
    product_sums: Sequence[ProductSum] = ()
    note: Callable[[int], str] = lambda variable: ""
    quotients: Quotients | None = None  # within this layer

    @property
    def terms(self) -> int:
        edges = sum(len(linear_sum.edges.targets) for linear_sum in self.linear_sums)
        return len(self.starts) + edges + sum(len(product_sum.products.targets) for product_sum in self.product_sums)


class BulkSystem(NamedTuple):
    """A system in arrays. `small` is an ordinary system with the answers, and each of its rows reads only earlier rows.

    A variable of `small` that is in `outputs` has an empty row. It is equal to a variable of a layer.
    """

    layers: Sequence[Layer]
    outputs: Mapping[int, tuple[int, int]]  # for each output, its layer and its variable in that layer
    small: System

    @property
    def terms(self) -> int:
        return sum(layer.terms for layer in self.layers)


def with_answer_notes(system: System | BulkSystem, notes: Mapping[str, str]) -> System | BulkSystem:
    if isinstance(system, BulkSystem):
        return system._replace(small=system.small._replace(answer_notes=notes))
    return system._replace(answer_notes=notes)


class LayerBounds(NamedTuple):
    lower: Digits
    upper: Digits
    direction: Digits  # its scale does not matter


class BulkBounds(NamedTuple):
    """Bounds in fixed point: the lowest `fraction_digits` of each number come after its point."""

    system: BulkSystem
    digit_bits: int
    fraction_digits: int
    layers: Sequence[LayerBounds]

    def values(self, digits: Digits, variables: Sequence[int] | slice) -> list[Fraction]:
        """The numbers of some variables, as fractions."""
        numerators = digits[-1][variables].tolist()
        for digit in reversed(digits[:-1]):
            pairs = zip(numerators, digit[variables].tolist(), strict=True)
            numerators = [(higher << self.digit_bits) + lower for higher, lower in pairs]
        denominator = 1 << self.digit_bits * self.fraction_digits
        return [Fraction(numerator, denominator) for numerator in numerators]

    def of_outputs(self) -> dict[int, tuple[Fraction, Fraction]]:
        """The lower and the upper bound of each output."""
        bounds: dict[int, tuple[Fraction, Fraction]] = {}
        for number, (lower, upper, _) in enumerate(self.layers):
            wanted = {output: index for output, (layer, index) in self.system.outputs.items() if layer == number}
            indices = list(wanted.values())
            pairs = zip(self.values(lower, indices), self.values(upper, indices), strict=True)
            bounds.update(zip(wanted, pairs, strict=True))
        return bounds


class SpelledOutRows:
    """The rows of the ordinary system. The variables of the layers come after the variables of `small`."""

    def __init__(self, system: BulkSystem) -> None:
        self._system = system
        sizes = (layer.size for layer in system.layers)
        *self._first_of_layer, self.size = accumulate(sizes, initial=len(system.small.rows))
        self._ratios: dict[int, Ratio] = {}
        for first, layer in zip(self._first_of_layer, system.layers, strict=True):
            columns = [(first + column).tolist() for column in layer.quotients or ()]
            for numerator, denominator, target in zip(*columns, strict=True):
                self._ratios[target] = Ratio(numerator, denominator)

    def place_of(self, variable: int) -> tuple[int, int] | None:
        """The layer of a variable, and its index there. None for a variable of `small`."""
        layer = bisect_right(self._first_of_layer, variable) - 1
        return None if layer < 0 else (layer, variable - self._first_of_layer[layer])

    def note(self, variable: int) -> str:
        place = self.place_of(variable) or self._system.outputs.get(variable)
        if place is None:
            return self._system.small.note(variable)
        layer, index = place
        return self._system.layers[layer].note(index)

    def row(self, variable: int) -> Row:
        """The row of one variable. Finding the row takes a pass over the terms of its layer."""
        if place := self.place_of(variable):
            layer, index = place
            terms = self._terms(self._system.layers[layer], only_target=index)
            return self._ratios.get(variable) or [term for _, term in terms]
        if place := self._system.outputs.get(variable):
            layer, index = place
            return [(Fraction(1), (self._first_of_layer[layer] + index,))]
        return self._system.small.rows[variable]

    def all_rows(self) -> list[Row]:
        rows = [self.row(variable) for variable in range(len(self._system.small.rows))]
        for layer in self._system.layers:
            layer_rows: list[list[Term]] = [[] for _ in range(layer.size)]
            for target, term in self._terms(layer, only_target=None):
                layer_rows[target].append(term)
            rows += layer_rows
        for variable, ratio in self._ratios.items():
            rows[variable] = ratio
        return rows

    def _terms(self, layer: Layer, only_target: int | None) -> Iterator[tuple[int, Term]]:
        def listed(targets: Indices, *columns: NDArray[Any]) -> Iterator[tuple[int, ...]]:
            wanted = slice(None) if only_target is None else (targets == only_target).nonzero()
            return zip(*(column[wanted].tolist() for column in (targets, *columns)), strict=True)

        first = self._first_of_layer
        for (target,) in listed(layer.starts):
            yield target, (Fraction(1), ())
        for edges, coefficients, source_layer in layer.linear_sums:
            for target, source, kind in listed(edges.targets, edges.sources, edges.kinds):
                yield target, (coefficients[kind], (first[source_layer] + source,))
        for products, left_layer, right_layer, multiplier in layer.product_sums:
            coefficient = Fraction(multiplier)
            for target, left, right in listed(products.targets, products.lefts, products.rights):
                yield target, (coefficient, (first[left_layer] + left, first[right_layer] + right))


def spelled_out(system: BulkSystem) -> System:
    rows = SpelledOutRows(system)
    return system.small._replace(rows=rows.all_rows(), note=rows.note)


def whole_certificate(small: Certificate, bounds: BulkBounds) -> Certificate:
    """The ordinary certificate, from a certificate for `small` that takes the bounds of the outputs as given."""
    system = spelled_out(bounds.system)._replace(answers=small.system.answers, answer_notes=small.system.answer_notes)
    lower, upper, direction = list(small.lower), list(small.upper), list(small.direction)
    for layer in bounds.layers:
        lower += bounds.values(layer.lower, slice(None))
        upper += bounds.values(layer.upper, slice(None))
        direction += bounds.values(layer.direction, slice(None))
    return Certificate(system, lower, upper, direction, small.claims)
