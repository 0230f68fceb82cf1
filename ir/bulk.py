"""Large linear systems, in arrays, and bounds on their solutions.

Such a system has *layers* of variables, each with one variable for every state of a graph. They share their edges:

    x[k, t] = sum over the edges s -> t of (probability * x[k, s] + for each inflow of k: coefficient * x[layer, s])

In the first layer, state 0 has the term 1 too. It is an ordinary system in another form, and can be spelled out as one.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from popac.ir.certificate import Certificate
from popac.ir.equations import Row, System, Term

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# A natural number for each state: an array for each digit, the lowest first.
Digits: TypeAlias = "Sequence[NDArray[np.intc]]"


class Edges(NamedTuple):
    states: int
    sources: NDArray[np.intc]
    targets: NDArray[np.intc]
    kinds: NDArray[np.integer[Any]]  # each is an index into the tables of coefficients


class Inflow(NamedTuple):
    layer: int  # an earlier one
    coefficients: Sequence[Fraction]  # by kind; none is negative


class BulkSystem(NamedTuple):
    """`small` has the answers, and each of its rows reads only earlier ones.

    Its variables in `outputs` have no row there. Each is equal to the variable of a layer and a state.
    """

    edges: Edges
    probabilities: Sequence[Fraction]  # by kind
    layers: Sequence[Sequence[Inflow]]
    outputs: Mapping[int, tuple[int, int]]
    small: System
    note: Callable[[int, int], str] = lambda layer, state: ""

    @property
    def terms(self) -> int:
        return len(self.edges.kinds) * sum(1 + len(inflows) for inflows in self.layers)


def with_answer_notes(system: System | BulkSystem, notes: Mapping[str, str]) -> System | BulkSystem:
    if isinstance(system, BulkSystem):
        return system._replace(small=system.small._replace(answer_notes=notes))
    return system._replace(answer_notes=notes)


class BulkBounds(NamedTuple):
    """For each layer, bounds in fixed point: the lowest `fraction_digits` of a number come after its point."""

    system: BulkSystem
    digit_bits: int
    fraction_digits: int
    lower: Sequence[Digits]
    upper: Sequence[Digits]
    direction: Digits  # one serves all layers, since they have the same cycles

    def values(self, digits: Digits, states: Sequence[int] | slice) -> list[Fraction]:
        """Some of these numbers, as fractions."""
        numerators = digits[-1][states].tolist()
        for digit in reversed(digits[:-1]):
            pairs = zip(numerators, digit[states].tolist(), strict=True)
            numerators = [(higher << self.digit_bits) + lower for higher, lower in pairs]
        denominator = 1 << self.digit_bits * self.fraction_digits
        return [Fraction(numerator, denominator) for numerator in numerators]

    def of_outputs(self, by_layer: Sequence[Digits]) -> dict[int, Fraction]:
        """The lower or the upper bound of each output."""
        bounds: dict[int, Fraction] = {}
        for layer, digits in enumerate(by_layer):
            states = {
                variable: state for variable, (its_layer, state) in self.system.outputs.items() if its_layer == layer
            }
            bounds.update(zip(states, self.values(digits, list(states.values())), strict=True))
        return bounds


def spelled_out(system: BulkSystem) -> System:
    """The ordinary system. The variables of the layers come after those of `small`."""
    states, sources, targets, kinds = system.edges
    first = len(system.small.rows)
    rows: list[Row] = list(system.small.rows)
    for variable, (layer, state) in system.outputs.items():
        rows[variable] = [(Fraction(1), (first + layer * states + state,))]
    edges = list(zip(sources.tolist(), targets.tolist(), kinds.tolist(), strict=True))
    for own_layer, inflows in enumerate(system.layers):
        layer_rows: list[list[Term]] = [[] for _ in range(states)]
        if own_layer == 0:
            layer_rows[0].append((Fraction(1), ()))
        for layer, coefficients in (Inflow(own_layer, system.probabilities), *inflows):
            is_positive = list(map(bool, coefficients))
            for source, target, kind in edges:
                if is_positive[kind]:
                    layer_rows[target].append((coefficients[kind], (first + layer * states + source,)))
        rows += layer_rows

    def note(variable: int) -> str:
        if variable >= first:
            return system.note(*divmod(variable - first, states))
        return system.note(*system.outputs[variable]) if variable in system.outputs else system.small.note(variable)

    return system.small._replace(rows=rows, note=note)


def whole_certificate(small: Certificate, bounds: BulkBounds) -> Certificate:
    """The ordinary certificate, from one for `small` that takes the bounds of the outputs as given."""
    everywhere = slice(None)
    system = spelled_out(bounds.system)._replace(answers=small.system.answers, answer_notes=small.system.answer_notes)
    lower = [value for digits in bounds.lower for value in bounds.values(digits, everywhere)]
    upper = [value for digits in bounds.upper for value in bounds.values(digits, everywhere)]
    direction = bounds.values(bounds.direction, everywhere) * len(bounds.lower)
    return Certificate(
        system, [*small.lower, *lower], [*small.upper, *upper], [*small.direction, *direction], small.claims
    )


class SpelledOutRows:
    """Single rows of the ordinary system, without spelling all of it out. The numbers are those of `spelled_out`."""

    def __init__(self, system: BulkSystem) -> None:
        self._system = system
        self._by_target = system.edges.targets.argsort(kind="stable")
        self._sorted_targets = system.edges.targets[self._by_target]

    def layer_and_state(self, variable: int) -> tuple[int, int] | None:
        """None for a variable of `small`."""
        first = len(self._system.small.rows)
        return divmod(variable - first, self._system.edges.states) if variable >= first else None

    def row(self, variable: int) -> Row:
        system, place = self._system, self.layer_and_state(variable)
        if place is None:
            output = system.outputs.get(variable)
            return [(Fraction(1), (self._variable(*output),))] if output else system.small.rows[variable]
        layer, state = place
        start, stop = self._sorted_targets.searchsorted([state, state + 1])
        edges = self._by_target[start:stop]
        incoming = list(zip(system.edges.sources[edges].tolist(), system.edges.kinds[edges].tolist(), strict=True))
        terms: list[Term] = [(Fraction(1), ())] if place == (0, 0) else []
        for read_layer, coefficients in (Inflow(layer, system.probabilities), *system.layers[layer]):
            terms += [
                (coefficients[kind], (self._variable(read_layer, source),))
                for source, kind in incoming
                if coefficients[kind]
            ]
        return terms

    def note(self, variable: int) -> str:
        place = self.layer_and_state(variable) or self._system.outputs.get(variable)
        return self._system.note(*place) if place else self._system.small.note(variable)

    def _variable(self, layer: int, state: int) -> int:
        return len(self._system.small.rows) + layer * self._system.edges.states + state
