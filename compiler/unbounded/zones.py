"""Zones: bounds on integer symbols, and on the difference of any two. They are difference-bound matrices."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import floor, gcd, inf, lcm
from typing import NamedTuple, TypeAlias

from popac.compiler.flow.ranges import Range
from popac.ir.linear import CONSTANT, Form, minus, scaled

Bound: TypeAlias = float  # an integer, or inf

# A bound is loosened to at most this size, so that adding it to inf cannot overflow a float.
_LARGEST = 1 << 900


class Zone(NamedTuple):
    """A zone. `bounds[i][j]` is at least symbol i less symbol j, where symbol 0 is the number 0.

    A zone is kept *closed*: no bound can be tightened by adding two others. Only `widened` gives a zone that is not
    closed.
    """

    bounds: Sequence[Sequence[Bound]] = ((0,),)

    @property
    def symbols(self) -> int:
        return len(self.bounds) - 1

    def with_symbol(self) -> "Zone":
        """The zone with one more symbol, of which nothing is known."""
        return Zone([*([*row, inf] for row in self.bounds), [*[inf] * len(self.bounds), 0]])

    def highest(self, form: Form) -> Bound:
        """An upper bound on a form. The bound is a fraction if the form has a fraction."""
        rising = {symbol: factor for symbol, factor in form.items() if symbol != CONSTANT and factor > 0}
        falling = {symbol: -factor for symbol, factor in form.items() if symbol != CONSTANT and factor < 0}
        bounds, total = self.bounds, form.get(CONSTANT, 0)
        pairs = [(up, down) for up in rising for down in falling if bounds[up][down] != inf]
        # Any way to pair the symbols is sound. The symbols that have no bound by themselves need a partner most.
        pairs.sort(key=lambda pair: (bounds[pair[0]][0] != inf) + (bounds[0][pair[1]] != inf))
        terms = []
        for up, down in pairs:
            shared = min(rising[up], falling[down])
            rising[up] -= shared
            falling[down] -= shared
            terms.append((shared, bounds[up][down]))
        terms += [(factor, bounds[up][0]) for up, factor in rising.items()]
        terms += [(factor, bounds[0][down]) for down, factor in falling.items()]
        for factor, bound in terms:
            if factor and bound == inf:
                return inf
            if factor:
                total += factor * int(bound)
        return total  # type: ignore[return-value]

    def range_of(self, form: Form) -> Range:
        return Range(-self.highest(scaled(form, -1)), self.highest(form))

    def assuming(self, form: Form) -> "Zone | None":
        """A zone that holds all points of this zone where the form is not negative; None if there is no such point."""
        if self.highest(form) < 0:
            return None
        zone: Zone | None = self
        # With f >= 0, factor * (down - up) is at most f + factor * (down - up), which has neither symbol.
        for up, down, factor in _pairs_in(form):
            rest = {
                symbol: coefficient for symbol, coefficient in form.items() if not symbol or symbol not in (up, down)
            }
            if zone and (most := zone.highest(rest)) != inf:
                zone = zone._with_bound(down, up, floor(Fraction(most) / factor))
        return zone

    def image(self, values: Sequence[Form]) -> "Zone":
        """The zone of these values, as symbols 1, 2, 3..."""
        forms = [{}, *values]
        return Zone([[_loosened(self.highest(minus(first, second))) for second in forms] for first in forms]).closed()

    def joined(self, other: "Zone") -> "Zone":
        return Zone([list(map(max, ours, theirs)) for ours, theirs in zip(self.bounds, other.bounds, strict=True)])

    def includes(self, other: "Zone") -> bool:
        rows = zip(self.bounds, other.bounds, strict=True)
        return all(theirs <= ours for row, other_row in rows for ours, theirs in zip(row, other_row, strict=True))

    def widened(self, other: "Zone", next_threshold: Callable[[int, int, Bound], Bound]) -> "Zone":
        """A zone that holds both zones.

        Each bound that has to rise goes up to a threshold, so that no bound rises for ever.
        """
        bounds = [list(row) for row in self.bounds]
        for first, row in enumerate(other.bounds):
            for second, bound in enumerate(row):
                if bound > bounds[first][second]:
                    bounds[first][second] = _loosened(next_threshold(first, second, bound))
        return Zone(bounds)

    def closed(self) -> "Zone":
        bounds = [list(row) for row in self.bounds]
        for middle, middle_row in enumerate(bounds):
            for row in bounds:
                if (to_middle := row[middle]) != inf:
                    row[:] = [min(direct, to_middle + onward) for direct, onward in zip(row, middle_row, strict=True)]
        return Zone(bounds)

    def constraints(self) -> Iterator[Form]:
        """Forms that are not negative in the zone, and that define it."""
        bounds = self.bounds
        for first, row in enumerate(bounds):
            for second, bound in enumerate(row):
                follows_from_ranges = first and second and bound >= row[0] + bounds[0][second]
                if first != second and bound != inf and not follows_from_ranges:
                    form = {symbol: sign for symbol, sign in ((first, -1), (second, 1)) if symbol}
                    yield {**form, CONSTANT: int(bound)} if bound else form

    def _with_bound(self, first: int, second: int, bound: Bound) -> "Zone | None":
        bounds, bound = self.bounds, _loosened(bound)
        if bound >= bounds[first][second]:
            return self
        if bound + bounds[second][first] < 0:
            return None
        onwards = bounds[second]
        return Zone(
            [
                row
                if row[first] == inf
                else [min(direct, row[first] + bound + onward) for direct, onward in zip(row, onwards, strict=True)]
                for row in bounds
            ]
        )


def in_lowest_terms(form: Form, is_strict: bool = False) -> Form:
    """For integer symbols, a form in integers that is not negative exactly where the given form is not negative.

    For a strict inequality, the result is not negative exactly where the given form is positive.
    """
    integers = {
        symbol: int(value) for symbol, value in scaled(form, lcm(*(c.denominator for c in form.values()))).items()
    }
    offset = integers.pop(CONSTANT, 0) - is_strict
    divisor = gcd(*integers.values()) or 1
    reduced = {symbol: coefficient // divisor for symbol, coefficient in integers.items()}
    return {**reduced, CONSTANT: offset // divisor} if offset // divisor else reduced


def _pairs_in(form: Form) -> Iterator[tuple[int, int, Fraction]]:
    """Each (up, down, factor) for which the form has `factor * (up - down)`. Either may be the symbol 0."""
    terms = [(symbol, Fraction(factor)) for symbol, factor in form.items() if symbol != CONSTANT]
    for symbol, factor in terms:
        if factor < 0:
            yield 0, symbol, -factor
            continue
        yield symbol, 0, factor
        yield from ((symbol, other, factor) for other, other_factor in terms if other_factor == -factor)


def _loosened(bound: Bound) -> Bound:
    return inf if bound > _LARGEST else max(bound, -_LARGEST)
