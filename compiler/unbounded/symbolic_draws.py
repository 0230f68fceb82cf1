"""What is known of a draw on symbols: its outcomes, and the means that the outcomes can have."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil, floor, inf
from typing import NamedTuple, TypeAlias

from popac.compiler.flow.ranges import ANY, Range, combined, hull, range_of
from popac.compiler.unbounded.symbolic import Case, Evaluator, Knowledge, NotLinear, hull_of, stored_as
from popac.ir import ast
from popac.ir.linear import CONSTANT, Form, Number, constant, is_constant, minus, plus, scaled

_STEPS = 64  # between two whole numbers


class Share(NamedTuple):
    """One term of a mean: an outcome with its probability, and the mean of the drawn symbol if there is one."""

    probability: Number
    outcome: int
    drawn: Form | None = None


Mean: TypeAlias = list[Share]


class SymbolicDraw(NamedTuple):
    """One case of a draw.

    For a function f that is linear on each outcome, the true mean is at most M, the greatest of the `means`. A draw of
    one outcome may have the symbol `drawn` for its value. If f is within D of its first mean wherever no form of the
    `spread` is negative, then `E exp(t * (f - M)) <= exp(t^2 * D^2 / 2)`, for all t up to 1 / D.
    """

    known: Knowledge
    outcomes: list[list[Case]]  # the values of each
    means: list[Mean]
    drawn: int | None = None
    spread: tuple[Form, ...] = ()


def symbolic_draws_of(draw: ast.Assign, known: Knowledge, evaluator: Evaluator, most_listed: int) -> list[SymbolicDraw]:
    """The cases of a draw. A uniform draw of up to `most_listed` values has an outcome for each value."""
    distribution, target = draw.value, draw.target.type
    if isinstance(distribution, ast.Categorical):
        return _choice(distribution, known, evaluator)
    if isinstance(distribution, ast.Uniform):
        return list(_uniform(distribution, target, known, evaluator, most_listed))
    assert isinstance(distribution, ast.TabulatedDraw)
    return list(_tabulated(distribution, target, known, evaluator))


def _choice(choice: ast.Categorical, known: Knowledge, evaluator: Evaluator) -> list[SymbolicDraw]:
    """The cases of a choice.

    Suppose the least probabilities p leave a rest r. Then the true distribution is a mixture of the distributions that
    add all of r to one value.
    """
    ranges = _probabilities(choice, [_parameter_range(weight, known, evaluator) for weight in choice.probabilities])
    possible = [index for index, (_, high) in enumerate(ranges) if high > 0]
    least = [Share(Fraction(ranges[index].low), outcome) for outcome, index in enumerate(possible)]
    rest = 1 - sum(share.probability for share in least)
    if not possible or rest < 0:
        return []  # The draw faults.
    means = [[*least, Share(rest, outcome)] for outcome in range(len(possible))] if rest else [least]
    return [SymbolicDraw(known, [evaluator.cases(choice.values[index], known) for index in possible], means)]


def _probabilities(choice: ast.Categorical, weights: list[Range]) -> list[Range]:
    """The range of each value's probability, on the runs on which the draw does not fault."""
    if choice.is_relative:
        ranges = []
        for index, (low, high) in enumerate(weights):
            others = _total(weights[:index] + weights[index + 1 :]).high
            least = Fraction(low) / (Fraction(low) + Fraction(others)) if low and others != inf else 0
            ranges.append(Range(least, 1 if high else 0))  # type: ignore[arg-type]
        return ranges
    if len(weights) == len(choice.values):
        return weights
    low, high = _total(weights)
    return [*weights, Range(max(0, 1 - high), 1 - low)]


def _total(ranges: Sequence[Range]) -> Range:
    total = Range(0, 0)
    for values in ranges:
        total = combined("+", [total, values])
    return Range(max(total.low, 0), total.high)


def _uniform(
    uniform: ast.Uniform, target: ast.IntType, known: Knowledge, evaluator: Evaluator, most_listed: int
) -> Iterator[SymbolicDraw]:
    for knowledge, low in evaluator.cases(uniform.low, known):
        for narrower, end in evaluator.cases(uniform.high, knowledge):
            high = end if uniform.includes_high else minus(end, constant(1))
            if not uniform.includes_high:
                # An excluded bound wraps unless it is just past the type, so the last value is in the type.
                narrower, high = stored_as(target, (narrower, high))
            width = minus(high, low)
            for possible in narrower.assuming(width):
                size = int(width.get(CONSTANT, 0)) + 1
                if is_constant(width) and size <= most_listed:
                    outcomes = [[(possible, plus(low, constant(step)))] for step in range(size)]
                    yield SymbolicDraw(possible, outcomes, [[Share(Fraction(1, size), step) for step in range(size)]])
                else:
                    yield from _between(low, high, [scaled(plus(low, high), Fraction(1, 2))], target, possible)


def _binomial(
    trials: ast.Expression, success: Range, target: ast.IntType, known: Knowledge, evaluator: Evaluator
) -> Iterator[SymbolicDraw]:
    ends = dict.fromkeys([Fraction(min(end, 1)) for end in success])
    for knowledge, count in evaluator.cases(trials, known):
        for possible in knowledge.assuming(count):
            means = [scaled(count, end) for end in ends]
            if possible.zone.highest(count) == inf:
                yield from _many_rare_events(means[0], means[-1], count, target, possible)
            else:
                yield from _between({}, count, means, target, possible)


def _tabulated(
    draw: ast.TabulatedDraw, target: ast.IntType, known: Knowledge, evaluator: Evaluator
) -> Iterator[SymbolicDraw]:
    low, high = _parameter_range(draw.parameter, known, evaluator)
    if draw.trials:
        yield from _binomial(draw.trials, Range(low, high), target, known, evaluator)
        return
    if draw.name == "Poisson" and high == inf and (rates := _linear_rates(draw, known, evaluator)):
        for knowledge, rate in rates:
            for possible in knowledge.assuming(rate):
                yield from _many_rare_events(rate, rate, None, target, possible)
        return
    if draw.name == "Geometric":
        if not high:
            return  # The draw faults.
        low, high = 1 / Fraction(min(high, 1)) - 1, 1 / Fraction(min(low, 1)) - 1 if low else inf  # type: ignore[assignment]
    knowledge, value = known.with_symbol(Range(0, inf))
    outcomes = [[stored_as(target, (knowledge, value))]]
    if high == inf:
        # With no spread, only a function that ignores the value is near its mean. So any mean serves.
        yield SymbolicDraw(known, outcomes, [[Share(1, 0, {})]], knowledge.zone.symbols)
        return
    # With the mean m, both distributions have log E exp(t * (X - m)) <= (m + 4 * m^2) * t^2 for |t| <= 1 / (4 * m + 4).
    # This bound is at most what Hoeffding's lemma gives for a value that stays within 4 * m + 4 of its mean.
    reach = 4 * Fraction(high) + 4
    spread = plus(value, constant(reach)), minus(constant(Fraction(high) + reach), value)
    means = [[Share(1, 0, constant(Fraction(mean)))] for mean in dict.fromkeys([low, high])]
    yield SymbolicDraw(known, outcomes, means, knowledge.zone.symbols, spread)


def _linear_rates(draw: ast.TabulatedDraw, known: Knowledge, evaluator: Evaluator) -> list[Case]:
    """The rate of a distribution that reads variables, in cases. There is no case if the rate is not linear."""
    assert isinstance(draw.parameter, ast.Quotient)
    try:
        return evaluator.cases(draw.parameter.expression, known)
    except NotLinear:
        return []


def _many_rare_events(
    least_mean: Form, greatest_mean: Form, trials: Form | None, target: ast.IntType, known: Knowledge
) -> Iterator[SymbolicDraw]:
    """A `Binomial` or a `Poisson` whose mean m has no bound, and so neither has its deviation.

    Both have `log E exp(u * X) <= m * (exp(u) - 1)`. For |u| <= 1/8, this bound is at most the greater of 7/8 and 9/8
    times `u * m`. So those multiples serve as means, and the spread has only to keep the slope of a function below D /
    8.
    """
    knowledge, value = known.with_symbol(Range(0, inf))
    means = scaled(least_mean, Fraction(7, 8)), scaled(greatest_mean, Fraction(9, 8))
    distance = minus(value, means[0])
    spread = plus(constant(8), distance), minus(constant(8), distance)
    for narrower in knowledge.assuming_all([] if trials is None else [minus(trials, value)]):
        shares = [[Share(1, 0, mean)] for mean in means]
        yield SymbolicDraw(known, [[stored_as(target, (narrower, value))]], shares, knowledge.zone.symbols, spread)


def _between(low: Form, high: Form, means: list[Form], target: ast.IntType, known: Knowledge) -> Iterator[SymbolicDraw]:
    """A draw of a value in a range, whose mean lies between the two given means."""
    knowledge, value = known.with_symbol(ANY)
    spread = minus(value, low), minus(high, value)
    for narrower in knowledge.assuming_all(spread):
        shares = [[Share(1, 0, mean)] for mean in means]
        yield SymbolicDraw(known, [[stored_as(target, (narrower, value))]], shares, knowledge.zone.symbols, spread)


def _parameter_range(parameter: ast.Quotient | Fraction, known: Knowledge, evaluator: Evaluator) -> Range:
    """The values of a probability, a weight or a rate. A negative value is a fault."""
    if isinstance(parameter, Fraction):
        return Range(parameter, parameter)  # type: ignore[arg-type]
    low, high = _fraction_range(parameter.expression, known, evaluator)
    return Range(max(low, 0), max(high, 0))


def _fraction_range(expression: ast.Expression, known: Knowledge, evaluator: Evaluator) -> Range:
    try:
        cases = evaluator.cases(expression, known)
        return hull_of(cases) if cases else ANY
    except NotLinear:
        if not isinstance(expression, ast.Operation):
            return range_of(expression)
    symbol, operands = expression.operator, expression.operands
    if symbol == "/":
        return _quotient_range(operands[0], operands[1], known, evaluator)
    if symbol == "?:":
        return hull([_fraction_range(value, known, evaluator) for value in operands[1:]])
    values = combined(symbol, [_fraction_range(operand, known, evaluator) for operand in operands])
    return _coarsened(values) if ast.has_variable_exponent(expression) else values


def _coarsened(values: Range) -> Range:
    """A wider range with short fractions.

    The fractions of a power are long, and would make the search for a proof slow.
    """
    low, high = values
    if -inf < low < inf:
        low = Fraction(floor(low * _STEPS), _STEPS)  # type: ignore[assignment]
    if -inf < high < inf:
        high = Fraction(ceil(high * _STEPS), _STEPS)  # type: ignore[assignment]
    return Range(low, high)


def _quotient_range(
    numerator: ast.Expression, denominator: ast.Expression, known: Knowledge, evaluator: Evaluator
) -> Range:
    below = _fraction_range(denominator, known, evaluator)
    if below.low <= 0:
        return ANY
    inverse = Range(0 if below.high == inf else 1 / Fraction(below.high), 1 / Fraction(below.low))  # type: ignore[arg-type]
    rough = combined("*", [_fraction_range(numerator, known, evaluator), inverse])
    try:
        ((_, above_form),), ((_, below_form),) = (evaluator.cases(part, known) for part in (numerator, denominator))
    except (NotLinear, ValueError):
        return rough
    symbols = above_form.keys() | below_form.keys()
    shared = next(symbol for symbol in (*below_form, CONSTANT) if symbol != CONSTANT or is_constant(below_form))
    if shared == CONSTANT or max(symbols) > known.zone.symbols:
        return rough
    # a / b = c + (a - c * b) / b, where c takes a symbol out of the numerator. So n / (n + 1) stays below 1.
    whole = Fraction(above_form.get(shared, 0)) / below_form[shared]
    rest = combined("*", [known.zone.range_of(minus(above_form, scaled(below_form, whole))), inverse])
    low, high = combined("+", [Range(whole, whole), rest])  # type: ignore[arg-type]
    return Range(max(low, rough.low), min(high, rough.high))
