"""The equations of a flat chain. They run forwards, so one matrix serves every outcome and every moment.

With G and L the gains and the losses of a run so far, layer (i, j) has for each state the expected sum of `G^i * L^j`
over the visits to it. A run visits the state where it stops just once, so there layer (0, 0) is a probability. An edge
with the gain g adds its probability times `(G + g)^i * L^j`, which the binomial theorem turns into earlier layers.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from math import comb
from typing import NamedTuple

import numpy as np

from popac.compiler.equations.costs import power_words
from popac.compiler.equations.exits import DerivedAnswer
from popac.compiler.equations.missing import widened
from popac.compiler.equations.moments import MISSING, MISSING_WORDS, RETURNING, RETURNING_WORDS, Moment, MomentSystem
from popac.compiler.equations.posterior import (
    REJECTION_WORDS,
    RETURN_WORDS,
    Beyond,
    EndVariables,
    outcome_words,
    system_of_endings,
)
from popac.compiler.flat.chain import FlatChain
from popac.compiler.flow.counters import Linear, values_without_costs
from popac.compiler.passes.instrument.recipe import count_variable
from popac.ir import ast
from popac.ir.bulk import BulkBounds, BulkSystem, Digits, Inflow
from popac.ir.common.intervals import Bounds
from popac.ir.equations import PROBABILITY, REJECTED, RETURNED, Answer, Complement, Ratio, Row, System, Term
from popac.ir.popa import ONE

_VISITS = 0


class FlatQuantity(NamedTuple):
    """A sum of multiples of counters, and of a number that depends on the values at the return."""

    number: int
    factors: Mapping[ast.Variable, int]
    final: Mapping[tuple[int, ...], int]
    is_count: bool


class _LayeredRows:
    """The layers, and the few ordinary rows that read them."""

    def __init__(self, chain: FlatChain) -> None:
        self.chain = chain
        self.layers: list[Sequence[Inflow]] = [()]
        self.layer_words = ["the expected visits to"]
        self._rows: list[Row] = []
        self._words: list[str] = []
        self._outputs: dict[tuple[int, int], int] = {}

    def add(self, row: Row, words: str = "") -> int:
        self._words.append(words)
        self._rows.append(row)
        return len(self._rows) - 1

    def output(self, layer: int, state: int) -> int:
        if (layer, state) not in self._outputs:
            self._outputs[layer, state] = self.add([])
        return self._outputs[layer, state]

    def sum_over(self, states: Iterable[int | None], words: str, layer: int = _VISITS) -> int:
        """The variable for a layer's sum over these states."""
        variables = [self.output(layer, state) for state in states if state is not None]
        return variables[0] if len(variables) == 1 else self.add([(ONE, (variable,)) for variable in variables], words)

    def probability_of(self, states: Iterable[int | None], words: str) -> int:
        """The variable for the probability of stopping in one of these states."""
        chain = self.chain
        wanted = [state for state in states if state is not None]
        other_stops = [state for state in (chain.endless, chain.missing) if state is not None]
        if len(wanted) == len(chain.returned) + len(chain.rejected) + len(other_stops):
            return self.add([(ONE, ())], words)  # Almost every run stops somewhere.
        return self.sum_over(wanted, words)

    def missing(self) -> int | None:
        return None if self.chain.missing is None else self.output(_VISITS, self.chain.missing)

    def system(self, answers: Sequence[Answer], derived: Iterable[DerivedAnswer] = ()) -> BulkSystem:
        rows, all_answers, words = list(self._rows), list(answers), list(self._words)
        for name, relation, row, meaning in derived:
            words.append(meaning)
            all_answers.append(Answer(name, relation, len(rows)))
            rows.append(row)
        probabilities = [kind.probability for kind in self.chain.kinds]
        outputs = {variable: output for output, variable in self._outputs.items()}
        small = System(rows, all_answers, note=words.__getitem__)
        return BulkSystem(self.chain.edges, probabilities, self.layers, outputs, small, self._note)

    def _note(self, layer: int, state: int) -> str:
        return f"{self.layer_words[layer]} {self.chain.describe(state)}"


def states_by_verdict(chain: FlatChain, verdict_if_endless: bool) -> dict[bool, list[int]]:
    """The states in which runs stop, by the verdict of the formula. Some are missing, or break its condition."""
    by_verdict: dict[bool, list[int]] = {}
    for (verdict, *condition), state in (*chain.returned.items(), *chain.rejected.items()):
        if all(condition):
            by_verdict.setdefault(bool(verdict), []).append(state)
    if chain.endless is not None:
        by_verdict.setdefault(verdict_if_endless, []).append(chain.endless)
    return by_verdict


def formula_system(chain: FlatChain, verdict_if_endless: bool, is_conditioned: bool) -> BulkSystem:
    rows, by_verdict = _LayeredRows(chain), states_by_verdict(chain, verdict_if_endless)
    holds = rows.sum_over(by_verdict.get(True, ()), "the probability that the formula holds")
    fails = rows.sum_over(by_verdict.get(False, ()), "the probability that the formula fails")
    below, above = ("=", "=") if chain.missing is None else (">=", "<=")
    if is_conditioned:
        # The runs that are missing may all meet the condition.
        meeting = [*by_verdict.get(True, ()), *by_verdict.get(False, ()), chain.missing]
        included = rows.sum_over(meeting, "the probability of the runs that meet the condition, or are missing")
        holds = rows.add(Ratio(holds, included), "the probability that the formula holds, given the condition")
        fails = rows.add(Ratio(fails, included), "the probability that the formula fails, given the condition")
    rest = DerivedAnswer(PROBABILITY, above, Complement((fails,)), "the probability that the formula does not fail")
    return rows.system([Answer(PROBABILITY, below, holds)], [rest])


def termination_system(chain: FlatChain, is_sure: bool) -> BulkSystem:
    """The probability of ending, and if both occur those of its two ways."""
    rows = _LayeredRows(chain)
    ways = {PROBABILITY: [*chain.returned.values(), *chain.rejected.values()]}
    if chain.returned and chain.rejected:
        ways |= {RETURNED: list(chain.returned.values()), REJECTED: list(chain.rejected.values())}
    answers, one = [], rows.add([(ONE, ())], "the constant 1")
    for name, states in ways.items():
        if name == PROBABILITY and is_sure:
            answers.append(Answer(name, "=", one))
        else:
            answers.append(Answer(name, "<=", one))
            explored = rows.probability_of(states, f"`{name}` on the explored runs")
            answers += widened(name, explored, rows.missing(), rows)
    return rows.system(answers)


def posterior_system(chain: FlatChain, has_outcomes: bool, beyond: Beyond) -> BulkSystem:
    """The system for `ending_bounds`, and for `outcome_bounds` on the values in `chain.returned`."""
    rows = _LayeredRows(chain)
    outcomes = []
    if has_outcomes:
        for index, state in enumerate(chain.returned.values()):
            outcomes.append(rows.probability_of([state], outcome_words(index)))
    returning = rows.probability_of(chain.returned.values(), RETURN_WORDS)
    rejecting = rows.probability_of(chain.rejected.values(), REJECTION_WORDS)
    is_sure = chain.endless is None and chain.missing is None
    return system_of_endings(rows, EndVariables(outcomes, returning, rejecting), rows.missing(), is_sure, beyond)


def quantities_of(
    chain: FlatChain, program: ast.Program, forms: Mapping[int, Linear], counts: Sequence[int]
) -> list[FlatQuantity]:
    """One for each form and each count, by their numbers. The values at a return are those of all forms' `rest`."""
    final = values_without_costs(forms, program, chain.returned)
    quantities = [FlatQuantity(number, form.counters, final[number], is_count=False) for number, form in forms.items()]
    for index, number in enumerate(counts):
        quantities.append(
            FlatQuantity(number, {count_variable(index): 1}, dict.fromkeys(chain.returned, 0), is_count=True)
        )
    return quantities


def moment_system(chain: FlatChain, quantities: Sequence[FlatQuantity]) -> MomentSystem:
    """The same claims as `moments.moment_system` makes. A count must have no endless runs."""
    rows = _LayeredRows(chain)
    returning = rows.probability_of([*chain.returned.values(), chain.missing], RETURNING_WORDS)
    answers, ratios = [], []
    if (missing := rows.missing()) is not None:
        answers.append(Answer(RETURNING, "=", returning))
        ratios.append(DerivedAnswer(MISSING, "=", Ratio(missing, returning), MISSING_WORDS))
    may_return = bool(chain.returned) or missing is not None
    for quantity in quantities:
        layers = _add_layers(rows, quantity)
        if may_return:
            ratios += _moments_given_a_return(rows, quantity, layers, returning)
        if quantity.is_count:
            answers.append(_total(rows, quantity, layers))
    return MomentSystem(rows.system(answers, ratios), [])


def _moments_given_a_return(
    rows: _LayeredRows, quantity: FlatQuantity, layers: Mapping[tuple[int, int], int], returning: int
) -> Iterator[DerivedAnswer]:
    for power, whole in enumerate((Moment("mean", quantity.number), Moment("square", quantity.number)), 1):
        for is_minus, terms in _signed_terms(rows, quantity, layers, power).items():
            moment = whole._replace(is_minus=is_minus)
            row = Ratio(rows.add(terms, moment.words), returning)
            yield DerivedAnswer(moment.name, "=", row, f"{moment.words}, given a return")


def _total(rows: _LayeredRows, count: FlatQuantity, layers: Mapping[tuple[int, int], int]) -> Answer:
    """The mean of a count over all runs."""
    chain, moment = rows.chain, Moment("total", count.number)
    assert chain.endless is None
    gains = layers.get((1, 0))
    if gains is None:
        return Answer(moment.name, "=", rows.add([], moment.words))
    stops = [*chain.returned.values(), *chain.rejected.values(), chain.missing]
    return Answer(moment.name, "=", rows.sum_over(stops, moment.words, gains))


def _add_layers(rows: _LayeredRows, quantity: FlatQuantity) -> dict[tuple[int, int], int]:
    """The number of the layer for each pair of powers of the gains and the losses, unless that is 0 everywhere."""
    kinds = rows.chain.kinds
    costs = [sum(factor * kind.costs.get(counter, 0) for counter, factor in quantity.factors.items()) for kind in kinds]
    gains, losses = [max(cost, 0) for cost in costs], [max(-cost, 0) for cost in costs]
    layers = {(0, 0): _VISITS}
    for i, j in product(range(3 if any(gains) else 1), range(3 if any(losses) else 1)):
        if not 0 < i + j <= 2:
            continue
        inflows = []
        for (earlier_i, earlier_j), layer in layers.items():
            if ways := comb(i, earlier_i) * comb(j, earlier_j):
                factors = [
                    ways * gain ** (i - earlier_i) * loss ** (j - earlier_j)
                    for gain, loss in zip(gains, losses, strict=True)
                ]
                coefficients = [
                    kind.probability if factor == 1 else kind.probability * factor
                    for kind, factor in zip(kinds, factors, strict=True)
                ]
                inflows.append(Inflow(layer, coefficients))
        layers[i, j] = len(rows.layers)
        rows.layers.append(inflows)
        rows.layer_words.append(f"{power_words(i, j, quantity.number)} so far, over the visits to")
    return layers


def _signed_terms(
    rows: _LayeredRows, quantity: FlatQuantity, layers: Mapping[tuple[int, int], int], power: int
) -> dict[bool, list[Term]]:
    """The expectation of `(G - L + final) ** power` on the runs that return, by whether a term is subtracted."""
    terms: dict[bool, list[Term]] = {False: []}
    for values, state in rows.chain.returned.items():
        for (i, j), layer in layers.items():
            if i + j > power:
                continue
            coefficient = comb(power, i) * comb(power - i, j) * (-1) ** j * quantity.final[values] ** (power - i - j)
            if coefficient:
                terms.setdefault(coefficient < 0, []).append((Fraction(abs(coefficient)), (rows.output(layer, state),)))
    return terms


def reward_totals(chain: FlatChain, visits: BulkBounds) -> dict[ast.Variable, Bounds]:
    """For each counter that some edge adds to, its expected total. No reward may be negative."""
    _, sources, _, kinds = chain.edges
    unit = Fraction(1, 1 << visits.digit_bits * visits.fraction_digits)

    def departures_by_kind(digits: Digits) -> list[Fraction]:
        """For each kind of edge, the visits to the sources of all such edges."""
        sums = [0] * len(chain.kinds)
        for digit in reversed(digits):
            by_kind = np.zeros(len(sums), np.int64)
            np.add.at(by_kind, kinds, digit[sources].astype(np.int64))
            sums = [(higher << visits.digit_bits) + lower for higher, lower in zip(sums, by_kind.tolist(), strict=True)]
        return [unit * total for total in sums]

    totals: dict[ast.Variable, tuple[Fraction, Fraction]] = {}
    by_kind = zip(chain.kinds, departures_by_kind(visits.lower[0]), departures_by_kind(visits.upper[0]), strict=True)
    for (probability, rewards), least, most in by_kind:
        for counter, amount in rewards.items():
            if amount:
                lower, upper = totals.get(counter, (Fraction(0), Fraction(0)))
                totals[counter] = lower + amount * probability * least, upper + amount * probability * most
    return {counter: Bounds(*bounds) for counter, bounds in totals.items()}
