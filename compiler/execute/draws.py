"""Compiles distributions to Python functions of a frame.

A draw has two steps. It picks an *outcome*: a number of a range or a law, or the index of one value of a choice. Then
it evaluates the value of that outcome alone, so the others can neither fault nor overflow.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from math import lcm
from typing import NamedTuple, TypeAlias

from popac.compiler.execute.closures import Evaluate, Overflow, Wraps, converter, evaluator, fault
from popac.compiler.flow.liveness import reads, union
from popac.ir import ast
from popac.ir.common.diagnostics import Diagnostic, Place, limit_error, listed
from popac.ir.common.limits import TICK, Monitor
from popac.ir.popa import ONE

# The outcome for what the table of a law lacks.
REMAINDER = -1
DRAW_BITS = 80

# A numerator and a positive denominator. Where each state has its own odds, fractions would take most of the time.
IntegerRatio: TypeAlias = tuple[int, int]


class Remainder(Overflow):
    """A run has drawn what the table of a law lacks. Like one that overflows, it is cut off."""


class Odds(NamedTuple):
    """The outcomes of positive probability. Without `probabilities` they are a range, and equally likely."""

    outcomes: Sequence[int]
    probabilities: Sequence[Fraction] | None = None


class Sampler(NamedTuple):
    odds: Callable[[int], Odds]  # from a frame
    value: Callable[[int, int], int]  # from a frame and an outcome
    reads: int  # the bits of the frame on which the odds depend
    place: Place


class DrawBudget:
    """Limits the work on wide ranges. Many values may lead to few states, and then nothing else would count it."""

    def __init__(self, monitor: Monitor, bits: int = DRAW_BITS) -> None:
        self.bits = bits  # the remainder of a law is about `2 ** -bits`
        self.has_remainder = False
        self.probabilities_made = 0  # for choices that read variables, mostly
        self._monitor = monitor
        self._values_drawn = 0

    def size_of(self, outcomes: Sequence[int], place: Place) -> int:
        """The length of a range. One that is too long is refused, before any of its values is tried."""
        size, most = outcomes[-1] - outcomes[0] + 1, self._monitor.max_states
        if size > most:
            message = f"this draws one of {size:,} values, more than the limit of {most:,} states"
            raise limit_error(message, place, "narrow the range, or raise --max-states")
        return size

    def spend(self, values: int, times: int = 1) -> None:
        if values > TICK:
            self._values_drawn += values * times
            self._monitor.grow(self._values_drawn, "values drawn")

    def spend_one(self) -> None:
        self._values_drawn += 1
        self._monitor.grow(self._values_drawn, "values drawn")


def sampler(distribution: ast.Distribution, target: ast.IntType, wraps: Wraps, budget: DrawBudget) -> Sampler:
    """The two steps of a draw into a variable of the type `target`."""
    if isinstance(distribution, ast.Uniform):
        return _uniform(distribution, target, wraps)
    if isinstance(distribution, ast.Law):
        return _law(distribution, target, wraps, budget)
    return _categorical(distribution, wraps, budget)


def _law(law: ast.Law, target: ast.IntType, wraps: Wraps, budget: DrawBudget) -> Sampler:
    trials = evaluator(law.trials or ast.Constant(0, ast.INTEGER), wraps)
    parameter = _probability(law.parameter, wraps, "rate" if law.name == "Poisson" else "probability")
    stored = converter(lambda outcome: outcome, ast.INTEGER, target, law.place, wraps)

    @cache
    def odds_for(trials: int, parameter: Fraction) -> Odds:
        table = _table_of(law, trials, parameter, budget)
        numerators, denominator = _over_one_denominator([entry.as_integer_ratio() for entry in table.values()])
        if remainder := denominator - sum(numerators):
            table[REMAINDER] = Fraction(remainder, denominator)
            budget.has_remainder = True
        return Odds(list(table), list(table.values()) if len(table) > 1 else [ONE])

    def value(frame: int, outcome: int) -> int:
        if outcome == REMAINDER:
            message = f"`{law.name}` has more values or digits than a model can hold, so its remainder is cut off"
            raise Remainder(Diagnostic(message, law.place, "a smaller --eps makes the remainder smaller"))
        return stored(outcome)

    def odds(frame: int) -> Odds:
        return odds_for(int(trials(frame)), Fraction(*parameter(frame)))

    return Sampler(odds, value, reads(law), law.place)


def _table_of(law: ast.Law, trials: int, parameter: Fraction, budget: DrawBudget) -> dict[int, Fraction]:
    from popac.compiler.execute import laws

    if law.name == "Poisson":
        return laws.poisson(parameter, budget.bits, budget.spend_one)
    if trials < 0:
        raise fault(f"the number of trials is {trials}, which is negative", law.place)
    if parameter > 1:
        raise fault(f"the probability is {parameter}, which is above 1", law.place)
    if law.name == "Binomial":
        return laws.binomial(trials, parameter, budget.bits, budget.spend_one)
    if not parameter:
        raise fault("the probability of `Geometric` is 0, so no trial succeeds", law.place)
    return laws.geometric(parameter, budget.bits, budget.spend_one)


def _categorical(choice: ast.Categorical, wraps: Wraps, budget: DrawBudget) -> Sampler:
    values = [evaluator(value, wraps) for value in choice.values]
    weights = [_probability(probability, wraps) for probability in choice.probabilities]
    read_bits = union(reads(probability) for probability in choice.probabilities)

    @cache
    def odds_at(frame: int) -> Odds:
        numerators, denominator = _completed([weight(frame) for weight in weights], choice)
        possible = [index for index, numerator in enumerate(numerators) if numerator]
        budget.probabilities_made += len(possible)
        if len(possible) == 1:
            return Odds(possible, [ONE])
        return Odds(possible, [Fraction(numerators[index], denominator) for index in possible])

    return Sampler(
        odds=lambda frame: odds_at(frame & read_bits),
        value=lambda frame, index: values[index](frame),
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


def _probability(
    probability: ast.Quotient | Fraction, wraps: Wraps, noun: str = "probability"
) -> Callable[[int], IntegerRatio]:
    if isinstance(probability, Fraction):
        ratio = probability.as_integer_ratio()
        return lambda frame: ratio
    numerator = evaluator(probability.numerator, wraps)
    denominator = evaluator(probability.denominator or ast.Constant(1, ast.INTEGER), wraps)

    def quotient(frame: int) -> IntegerRatio:
        # The unary plus shows a truth value as a number. Either part may be a fraction itself.
        above, below = +numerator(frame), +denominator(frame)
        if below == 0:
            raise fault(f"division by zero in the probability {above} : 0", probability.place)
        if above.numerator * below.numerator < 0:
            shown = f"{above} : {below}" if probability.denominator else above
            raise fault(f"the {noun} {shown} is negative", probability.place)
        return abs(above.numerator * below.denominator), abs(below.numerator * above.denominator)

    return quotient


def _uniform(uniform: ast.Uniform, target: ast.IntType, wraps: Wraps) -> Sampler:
    first, last = _bound(uniform.low, target, wraps), _bound(uniform.high, target, wraps)
    if not uniform.includes_high and not target.exact:
        last = _excluded_bound(last, uniform, target, wraps)
    # The bounds of a `uN` or an `sN` have wrapped already. Of an `int`, only the values that are too large overflow.
    stored = converter(lambda outcome: outcome, ast.INTEGER, target, uniform.place, wraps)

    def odds(frame: int) -> Odds:
        low, high = int(first(frame)), int(last(frame))
        stop = high + 1 if uniform.includes_high else high
        if low >= stop:
            name = "uniform" if uniform.includes_high else "Uniform"
            hint = "`uniform(a, b)` includes b, and `Uniform(a, b)` stops at b - 1"
            raise fault(f"{name}({low}, {high}) is an empty range", uniform.place, hint)
        return Odds(range(low, stop))

    return Sampler(odds, lambda frame, outcome: stored(outcome), reads(uniform), uniform.place)


def _bound(bound: ast.Expression, target: ast.IntType, wraps: Wraps) -> Evaluate:
    if target.exact and isinstance(bound, ast.Convert):
        return evaluator(bound.operand, wraps)
    return evaluator(bound, wraps)


def _excluded_bound(high: Evaluate, uniform: ast.Uniform, target: ast.IntType, wraps: Wraps) -> Evaluate:
    """The upper bound of `Uniform`, which wraps unless it is just past the target's type."""
    wrapped = converter(high, uniform.high.type, target, uniform.place, wraps)
    past_the_end = target.most + 1
    return lambda frame: past_the_end if high(frame) == past_the_end else wrapped(frame)
