"""The system for means and variances. Each moment is one more layer of variables, with the Jacobian of the visits.

With G and L the gains and the losses of a call so far, layer (i, j) has for each state the expected sum of `G^i * L^j`
over the visits to it. An edge with the gain g adds its probability times `(G + g)^i * L^j`. A return adds the callee's
gains and losses to the caller's. The binomial theorem turns both into sums over earlier layers.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from math import comb
from typing import NamedTuple, TypeAlias

import numpy as np

from popac.compiler.arrays.chain import ArrayChain
from popac.compiler.arrays.equations.rows import VISITS, LayeredRows
from popac.compiler.equations.exits import DerivedAnswer
from popac.compiler.equations.moments import MISSING, MISSING_WORDS, RETURNING, RETURNING_WORDS, Moment, MomentSystem
from popac.compiler.equations.rewards import power_words
from popac.compiler.flow.counters import Linear, values_without_rewards
from popac.compiler.passes.instrument.recipe import count_variable
from popac.ir import ast
from popac.ir.bulk import BulkBounds, Digits, Edges, Layer, LinearSum, ProductSum
from popac.ir.common.intervals import Bounds
from popac.ir.equations import Answer, Ratio, Term

# The number of the layer for each pair of powers, of the gains and of the losses.
_Layers: TypeAlias = Mapping[tuple[int, int], int]


class ArrayQuantity(NamedTuple):
    """A sum of multiples of counters, and of a number that depends on the values at the return."""

    number: int
    factors: Mapping[ast.Variable, int]
    final: Mapping[tuple[int, ...], int]
    is_count: bool


def quantities_of(
    chain: ArrayChain, program: ast.Program | None, forms: Mapping[int, Linear], counts: Sequence[int]
) -> list[ArrayQuantity]:
    """A quantity for each form and each count, by their numbers.

    The values at a return are the values of every form's `rest`.
    """
    final = values_without_rewards(forms, program, chain.returned)
    quantities = [ArrayQuantity(number, form.counters, final[number], is_count=False) for number, form in forms.items()]
    for index, number in enumerate(counts):
        quantities.append(
            ArrayQuantity(number, {count_variable(index): 1}, dict.fromkeys(chain.returned, 0), is_count=True)
        )
    return quantities


def moment_system(rows: LayeredRows, quantities: Sequence[ArrayQuantity]) -> MomentSystem:
    """The system with the same claims as the pOPA engine's `moment_system`. A count must have no endless runs."""
    chain = rows.chain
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
    rows: LayeredRows, quantity: ArrayQuantity, layers: _Layers, returning: int
) -> Iterator[DerivedAnswer]:
    for power, whole in enumerate((Moment("mean", quantity.number), Moment("square", quantity.number)), 1):
        for is_minus, terms in _signed_terms(rows, quantity, layers, power).items():
            moment = whole._replace(is_minus=is_minus)
            row = Ratio(rows.add(terms, moment.words), returning)
            yield DerivedAnswer(moment.name, "=", row, f"{moment.words}, given a return")


def _total(rows: LayeredRows, count: ArrayQuantity, layers: _Layers) -> Answer:
    """The mean of a count over all runs."""
    chain, moment = rows.chain, Moment("total", count.number)
    assert not chain.has_endless_runs
    gains = layers.get((1, 0))
    if gains is None:
        return Answer(moment.name, "=", rows.add([], moment.words))
    return Answer(moment.name, "=", rows.sum_over(rows.stops(), moment.words, gains))


def _add_layers(rows: LayeredRows, quantity: ArrayQuantity) -> _Layers:
    """Adds the layers of a quantity, except the layers that are 0 everywhere."""
    amounts = [
        sum(factor * rewards.get(counter, 0) for counter, factor in quantity.factors.items())
        for rewards in rows.chain.rewards
    ]
    gains, losses = [max(amount, 0) for amount in amounts], [max(-amount, 0) for amount in amounts]
    layers = {(0, 0): VISITS}
    for i, j in product(range(3 if any(gains) else 1), range(3 if any(losses) else 1)):
        if 0 < i + j <= 2:
            layers[i, j] = len(rows.layers)
            rows.layers.append(_moment_layer(rows.chain, (i, j), layers, (gains, losses), quantity.number))
    return layers


def _moment_layer(
    chain: ArrayChain,
    powers: tuple[int, int],
    layers: _Layers,
    gains_and_losses: tuple[Sequence[int | Fraction], Sequence[int | Fraction]],
    quantity: int,
) -> Layer:
    """The layer for a pair of powers, which `layers` has numbered already.

    The gains and the losses are indexed by the numbers of the rewards.
    """
    i, j = powers
    linear_sums, product_sums = [LinearSum(chain.edges, chain.probabilities, layers[powers])], []
    for (earlier_i, earlier_j), earlier in layers.items():
        ways = comb(i, earlier_i) * comb(j, earlier_j)
        if not ways:
            continue
        rest_i, rest_j = i - earlier_i, j - earlier_j
        if rest_i or rest_j:
            factors = [ways * gain**rest_i * loss**rest_j for gain, loss in zip(*gains_and_losses, strict=True)]
            linear_sums += _earning_edges(chain, factors, earlier)
        if len(chain.returns.targets):
            product_sums.append(ProductSum(chain.returns, earlier, layers[rest_i, rest_j], ways))
    # The layer's own variables come first on the left, and then on the right, as in the layer of the visits.
    product_sums.reverse()
    words = f"{power_words(i, j, quantity)} so far, over the visits to"
    no_starts = np.zeros(0, np.intc)
    return Layer(chain.size, no_starts, linear_sums, product_sums, lambda state: f"{words} {chain.describe(state)}")


def _earning_edges(chain: ArrayChain, factors: Sequence[int | Fraction], source_layer: int) -> list[LinearSum]:
    """The edges, with each probability times the factor of its reward. Edges with the factor 0 are left out."""
    is_earning = np.array(list(map(bool, factors)))[chain.reward_numbers]
    if not is_earning.any():
        return []
    sources, targets, kinds = chain.edges
    wanted = np.flatnonzero(is_earning[kinds])
    if set(factors) <= {0, 1}:
        # A table can have a million fractions, and the solver converts a shared table only once.
        return [LinearSum(Edges(sources[wanted], targets[wanted], kinds[wanted]), chain.probabilities, source_layer)]
    earning_kinds = np.flatnonzero(is_earning)
    pairs = zip(earning_kinds.tolist(), chain.reward_numbers[earning_kinds].tolist(), strict=True)
    coefficients = [chain.probabilities[kind] * factors[reward] for kind, reward in pairs]
    new_kinds = (np.cumsum(is_earning) - 1).astype(kinds.dtype)[kinds[wanted]]
    return [LinearSum(Edges(sources[wanted], targets[wanted], new_kinds), coefficients, source_layer)]


def _signed_terms(rows: LayeredRows, quantity: ArrayQuantity, layers: _Layers, power: int) -> dict[bool, list[Term]]:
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


def reward_totals(chain: ArrayChain, visits: BulkBounds) -> dict[ast.Variable, Bounds]:
    """For each counter that some edge adds to, its expected total. The chain has no call, and no negative reward."""
    assert not chain.has_calls
    sources, _, kinds = chain.edges
    unit = Fraction(1, 1 << visits.digit_bits * visits.fraction_digits)

    def departures_by_kind(digits: Digits) -> list[Fraction]:
        """For each kind of edge, the visits to the sources of all such edges."""
        sums = [0] * len(chain.probabilities)
        for digit in reversed(digits):
            by_kind = np.zeros(len(sums), np.int64)
            np.add.at(by_kind, kinds, digit[sources].astype(np.int64))
            sums = [(higher << visits.digit_bits) + lower for higher, lower in zip(sums, by_kind.tolist(), strict=True)]
        return [unit * total for total in sums]

    totals: dict[ast.Variable, tuple[Fraction, Fraction]] = {}
    fewest, most = map(departures_by_kind, (visits.layers[VISITS].lower, visits.layers[VISITS].upper))
    for kind, probability in enumerate(chain.probabilities):
        for counter, amount in chain.rewards[chain.reward_numbers[kind]].items():
            if amount:
                lower, upper = totals.get(counter, (Fraction(0), Fraction(0)))
                totals[counter] = lower + amount * probability * fewest[kind], upper + amount * probability * most[kind]
    return {counter: Bounds(*bounds) for counter, bounds in totals.items()}
