"""Compiles distributions to Python functions of a valuation.

A draw has two steps. It picks an *outcome*: a number from a range or a table, or the index of one value of a choice.
Then the draw evaluates the value of that outcome alone, so the other values can neither fault nor overflow.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from math import lcm
from typing import NamedTuple

from popac.compiler.execute.closures import Evaluate, Overflow, Wraps, converter, evaluator, fault
from popac.compiler.execute.parameters import IntegerRatio, Parameters, parameters_of, probability_of
from popac.compiler.flow.liveness import reads, union
from popac.ir import ast
from popac.ir.common.decimals import scientific
from popac.ir.common.diagnostics import Diagnostic, Place, limit_error, listed
from popac.ir.common.limits import TICK, Monitor
from popac.ir.popa import ONE

# The outcome for the tail, which the table of a distribution lacks.
TAIL = -1
DRAW_BITS = 80

# Each value in the table of a distribution has a long fraction, which every later stage works with. So a value costs as
# much as this many states. A table is always allowed up to the length in the second constant.
_STATES_PER_TABLE_VALUE = 25
_LENGTH_ALWAYS_ALLOWED = 100_000


class TailDrawn(Overflow):
    """A run has drawn the tail that the table of a distribution lacks. The run is truncated, as after an overflow."""


class OutcomeDistribution(NamedTuple):
    """The outcomes of positive probability. Without `probabilities`, the outcomes are a range, and equally likely."""

    outcomes: Sequence[int]
    probabilities: Sequence[Fraction] | None = None


class Sampler(NamedTuple):
    distribution: Callable[[int], OutcomeDistribution]  # from a valuation
    value: Callable[[int, int], int]  # from a valuation and an outcome
    reads: int  # the bits of the valuation on which the probabilities depend
    place: Place
    parameters: Callable[[int], Parameters] | None = None  # of a distribution, from a valuation


class DrawBudget:
    """Limits the work on wide ranges.

    Many values may lead to few states, and then no other limit would count that work.
    """

    def __init__(self, monitor: Monitor, bits: int = DRAW_BITS) -> None:
        self.bits = bits  # the tail mass of a distribution is about `2 ** -bits`
        self.has_tail_mass = False
        self.probabilities_made = 0  # for the tables of distributions, and for choices that read variables
        self._monitor = monitor
        self._values_drawn = 0

    def size_of(self, outcomes: Sequence[int], place: Place) -> int:
        """The length of a range. A range that is too long is refused, before any of its values is tried."""
        size, most = outcomes[-1] - outcomes[0] + 1, self._monitor.max_states
        if size > most:
            message = f"this draws one of {size:,} values, more than the limit of {most:,} states"
            raise limit_error(message, place, "narrow the range, or raise --max-states")
        return size

    def require_room_for_table(self, length: int, name: str, place: Place) -> None:
        """Refuses a table that is too long, before any of its values is worked out."""
        most = max(_LENGTH_ALWAYS_ALLOWED, self._monitor.max_states // _STATES_PER_TABLE_VALUE)
        if length > most:
            message = f"this `{name}` has about {_rough_text(length)} likely values, more than the limit of {most:,}"
            hint = f"count in larger units, or raise --max-states; a value counts as {_STATES_PER_TABLE_VALUE} states"
            raise limit_error(message, place, hint)

    def spend(self, values: int, times: int = 1) -> None:
        if values > TICK:
            self._values_drawn += values * times
            self._monitor.grow(self._values_drawn, "values drawn")

    def spend_one(self) -> None:
        self._values_drawn += 1
        self._monitor.grow(self._values_drawn, "values drawn")


def _rough_text(count: int) -> str:
    return f"{count:,}" if count < 10**9 else scientific(Fraction(count))


def sampler(distribution: ast.Distribution, target: ast.IntType, wraps: Wraps, budget: DrawBudget) -> Sampler:
    """The two steps of a draw into a variable of the type `target`."""
    if isinstance(distribution, ast.Uniform):
        return _uniform(distribution, target, wraps)
    if isinstance(distribution, ast.TabulatedDraw):
        return _tabulated(distribution, target, wraps, budget)
    return _categorical(distribution, wraps, budget)


def _tabulated(draw: ast.TabulatedDraw, target: ast.IntType, wraps: Wraps, budget: DrawBudget) -> Sampler:
    parameters_in = parameters_of(draw, wraps)
    stored = converter(lambda outcome: outcome, ast.INTEGER, target, draw.place, wraps)

    @cache
    def distribution_for(parameters: Parameters) -> OutcomeDistribution:
        table = _table_of(parameters, draw.place, budget)
        budget.probabilities_made += len(table)
        numerators, denominator = _over_one_denominator([entry.as_integer_ratio() for entry in table.values()])
        if tail_mass := denominator - sum(numerators):
            table[TAIL] = Fraction(tail_mass, denominator)
            budget.has_tail_mass = True
        return OutcomeDistribution(list(table), list(table.values()) if len(table) > 1 else [ONE])

    def value(valuation: int, outcome: int) -> int:
        if outcome == TAIL and not draw.keeps_tail:
            message = f"`{draw.name}` has more values or digits than a model can hold, so its remainder is cut off"
            raise TailDrawn(Diagnostic(message, draw.place, "a smaller --eps makes the remainder smaller"))
        return stored(outcome)

    return Sampler(
        lambda valuation: distribution_for(parameters_in(valuation)), value, reads(draw), draw.place, parameters_in
    )


def _table_of(parameters: Parameters, place: Place, budget: DrawBudget) -> dict[int, Fraction]:
    from popac.compiler.execute import tables

    budget.require_room_for_table(tables.table_length(parameters, budget.bits), parameters.name, place)
    return tables.table_of(parameters, budget.bits, budget.spend_one)


def _categorical(choice: ast.Categorical, wraps: Wraps, budget: DrawBudget) -> Sampler:
    values = [evaluator(value, wraps) for value in choice.values]
    weights = [probability_of(probability, wraps) for probability in choice.probabilities]
    read_bits = union(reads(probability) for probability in choice.probabilities)

    @cache
    def distribution_at(valuation: int) -> OutcomeDistribution:
        numerators, denominator = _completed([weight(valuation) for weight in weights], choice)
        possible = [index for index, numerator in enumerate(numerators) if numerator]
        budget.probabilities_made += len(possible)
        if len(possible) == 1:
            return OutcomeDistribution(possible, [ONE])
        return OutcomeDistribution(possible, [Fraction(numerators[index], denominator) for index in possible])

    return Sampler(
        distribution=lambda valuation: distribution_at(valuation & read_bits),
        value=lambda valuation, index: values[index](valuation),
        reads=read_bits,
        place=choice.place,
    )


def _over_one_denominator(ratios: Sequence[IntegerRatio]) -> tuple[list[int], int]:
    common = lcm(*{denominator for _, denominator in ratios})
    return [numerator * (common // denominator) for numerator, denominator in ratios], common


def _completed(weights: list[IntegerRatio], choice: ast.Categorical) -> tuple[list[int], int]:
    """The probability of each value of a choice, as numerators over one denominator."""
    numerators, whole = _over_one_denominator(weights)
    total = sum(numerators)
    if choice.is_relative:
        if not total:
            raise fault("all the weights are 0", choice.place)
        return numerators, total
    if len(weights) < len(choice.values) and total <= whole:
        return [*numerators, whole - total], whole
    if total == whole:
        return numerators, whole
    shown = listed(str(Fraction(*weight)) for weight in weights)
    message = f"the probability is {shown}"
    if len(weights) > 1:
        message = f"the probabilities {shown} sum to {Fraction(total, whole)}"
    if total > whole:
        raise fault(f"{message}, which is above 1", choice.place)
    raise fault(f"{message}, which is below 1", choice.place, "leave out the last one, and its value takes the rest")


def _uniform(uniform: ast.Uniform, target: ast.IntType, wraps: Wraps) -> Sampler:
    first, last = _bound(uniform.low, target, wraps), _bound(uniform.high, target, wraps)
    if not uniform.includes_high and not target.exact:
        last = _excluded_bound(last, uniform, target, wraps)
    # The bounds of a `uN` or an `sN` have wrapped already. Of an `int`, only the values that are too large overflow.
    stored = converter(lambda outcome: outcome, ast.INTEGER, target, uniform.place, wraps)

    def distribution(valuation: int) -> OutcomeDistribution:
        low, high = int(first(valuation)), int(last(valuation))
        stop = high + 1 if uniform.includes_high else high
        if low >= stop:
            name = "uniform" if uniform.includes_high else "Uniform"
            hint = "`uniform(a, b)` includes b, and `Uniform(a, b)` stops at b - 1"
            raise fault(f"{name}({low}, {high}) is an empty range", uniform.place, hint)
        return OutcomeDistribution(range(low, stop))

    return Sampler(distribution, lambda valuation, outcome: stored(outcome), reads(uniform), uniform.place)


def _bound(bound: ast.Expression, target: ast.IntType, wraps: Wraps) -> Evaluate:
    if target.exact and isinstance(bound, ast.Convert):
        return evaluator(bound.operand, wraps)
    return evaluator(bound, wraps)


def _excluded_bound(high: Evaluate, uniform: ast.Uniform, target: ast.IntType, wraps: Wraps) -> Evaluate:
    """The upper bound of `Uniform`, which wraps unless it is just past the target's type."""
    wrapped = converter(high, uniform.high.type, target, uniform.place, wraps)
    past_the_end = target.most + 1
    return lambda valuation: past_the_end if high(valuation) == past_the_end else wrapped(valuation)
