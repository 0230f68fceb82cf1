"""The equations for the expected rewards of one quantity. They are linear, as derivatives of the equations for T.

With c the reward of a run from node n, M[n, e] is the expectation of c on the runs that leave through e:

    push    M[m, e] = sum  p * (reward(m) * T[n, e'] * T[t, e]  +  M[n, e'] * T[t, e]  +  T[n, e'] * M[t, e])

Coefficients must be positive, so gains and losses are two rewards, and a moment is the expectation of a product of the
two. A state earns its reward only once it is read, so an unexplored state earns nothing.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

from popac.compiler.equations.exits import ExitRows
from popac.compiler.equations.notes import Meaning
from popac.ir.common.digraph import postorder
from popac.ir.common.limits import TICK
from popac.ir.equations import Term
from popac.ir.graph import INITIAL, Support
from popac.ir.popa import EQUALS, OBS, QRY, Popa

GAIN, LOSS = 0, 1
# A product of rewards: () is 1, (GAIN,) the gains, (GAIN, GAIN) their square, and so on.
Power = tuple[int, ...]
_POWERS: list[Power] = [(), (GAIN,), (LOSS,), (GAIN, GAIN), (GAIN, LOSS), (LOSS, LOSS)]
_NO_NODE = -1


class Quantity(NamedTuple):
    """The sum of the `rewards` of the states that a run reads, and of the `final` value of the way that it returns.

    A count keeps what rejected attempts earn, and has a total over all runs. A variable does neither.
    """

    number: int  # the quantity's place among the expectations of the result
    rewards: Mapping[int, int | Fraction]
    final: Mapping[tuple[int, int, int], int]  # by the entry, the exit and the target of a support
    is_count: bool


class SignedSum(NamedTuple):
    plus: list[Term]
    minus: list[Term]


class RewardRows:
    """Adds the rows of M to the rows of T, on demand."""

    def __init__(self, popa: Popa, exits: ExitRows, quantity: Quantity, predecessors: list[list[int]]) -> None:
        self._popa, self._exits, self._graph, self._quantity = popa, exits, exits.graph, quantity
        nodes = zip(self._graph.state, self._graph.moves, strict=True)
        signed_rewards = [quantity.rewards.get(state, 0) if moves else 0 for state, moves in nodes]
        self._gains = [max(reward, 0) for reward in signed_rewards]
        self._losses = [max(-reward, 0) for reward in signed_rewards]
        # For gains and for losses, the nodes from which such a reward can be reached. The moments of all other nodes
        # are 0.
        self.earning = [
            set(postorder([node for node, reward in enumerate(rewards) if reward], predecessors))
            for rewards in (self._gains, self._losses)
        ]
        self._variables: dict[Power, dict[int, dict[int, int]]] = {power: {} for power in _POWERS}  # by node and exit
        self._unfilled: list[tuple[Power, int]] = []
        self._terms_made = 0
        exits.meanings.append(partial(_moment_meanings, self._variables, quantity.number))

    def first_moments(self, returned: Sequence[Support]) -> tuple[SignedSum, SignedSum]:
        """E[X] and E[X^2] on the runs that return, for X = gains - losses + a constant for each way to return."""
        mean, square = SignedSum([], []), SignedSum([], [])
        initial_reward = self._quantity.rewards.get(self._graph.state[INITIAL], 0)
        for entry, exit_node, target, probability in returned:
            k = self._quantity.final.get((entry, exit_node, target), 0) + initial_reward
            # The coefficients of (k + gains - losses) and of its square, in the order of _POWERS.
            of_mean: list[int | Fraction] = [k, 1, -1]
            of_square: list[int | Fraction] = [k * k, 2 * k, -2 * k, 1, -2, 1]
            for moment, weights in ((mean, of_mean), (square, of_square)):
                for power, weight in zip(_POWERS, weights, strict=False):
                    if weight and (factors := self._factors(power, entry, exit_node)) is not None:
                        terms = moment.plus if weight > 0 else moment.minus
                        terms.append((abs(probability * weight), factors))
        return mean, square

    def total(self, reached: Sequence[int], rejected: Sequence[Support]) -> list[Term]:
        """The mean of a count over all runs.

        This needs one variable for each node: the reward until the node pops, if ever.
        """
        exits, states = self._exits, self._graph.state
        variables = {node: exits.add(self._gain_at(node)) for node in reached if node in self.earning[GAIN]}
        exits.add_expected_sums(variables)
        exits.describe_by_node(
            variables, f"the expected count of quantity {self._quantity.number} from {{}} until its pop"
        )
        # The `obs` that ends the first call belongs to that call, as its `ret` would.
        counted_rejections = [support for support in rejected if states[support[2]] in self._quantity.rewards]
        return exits.from_start(variables) + exits.through(counted_rejections) + self._gain_at(INITIAL)

    def finish(self) -> None:
        while self._unfilled:
            self._fill(*self._unfilled.pop())

    def _gain_at(self, node: int) -> list[Term]:
        return [(Fraction(self._gains[node]), ())] if self._gains[node] else []

    def _factors(self, power: Power, node: int, exit_node: int) -> tuple[int, ...] | None:
        """The expectation of a power on the runs from a node to an exit, as a product; None if it is 0."""
        if not power:
            return self._exits.factors(node, exit_node)
        variables = self._variables[power]
        if node not in variables:
            if node not in self.earning[power[0]] or node not in self.earning[power[-1]]:
                return None
            variables[node] = {each_exit: self._exits.add([]) for each_exit in self._graph.exits[node]}
            self._unfilled.append((power, node))
        return (variables[node][exit_node],)

    def _fill(self, power: Power, node: int) -> None:
        graph, rows, factors, labels = self._graph, self._exits.rows, self._factors, self._popa.label
        variable_of = self._variables[power][node]
        splits = _splits(power, self._gains[node], self._losses[node])
        # A query restores the variables when it rejects an attempt.
        forgets_rejections = graph.top[node] == QRY and not self._quantity.is_count
        edges = graph.supports[node]
        if graph.kind[node] == EQUALS:
            edges = [(_NO_NODE, _NO_NODE, target, probability) for target, probability in graph.moves[node]]
        for entry, exit_node, target, probability in edges:
            if not graph.exits[target]:
                continue
            is_free = entry == exit_node or (forgets_rejections and labels[graph.state[target]] == OBS)
            for weight, power_inside, power_after in splits:
                if power_inside and is_free:
                    continue
                inside = () if entry == exit_node else factors(power_inside, entry, exit_node)
                if inside is None:
                    continue
                coefficient = probability if weight == 1 else probability * weight
                for last_exit in graph.exits[target]:
                    if (after := factors(power_after, target, last_exit)) is not None:
                        rows[variable_of[last_exit]].append((coefficient, inside + after))
                        self._terms_made += 1
                        if not self._terms_made & TICK:
                            self._exits.monitor.grow(self._terms_made, "terms")


def power_words(gains: int, losses: int, quantity: int) -> str:
    """The words for a product of so many gains and losses."""
    names = {(1, 0): "gains", (0, 1): "losses", (2, 0): "squared gains", (0, 2): "squared losses"}
    return f"the expected {names.get((gains, losses), 'gains times losses')} of quantity {quantity}"


def _moment_meanings(variables: Mapping[Power, Mapping[int, Mapping[int, int]]], quantity: int) -> Iterator[Meaning]:
    for power, by_node in variables.items():
        words = power_words(power.count(GAIN), power.count(LOSS), quantity) + " on the runs from {} to the exit {}"
        for node, by_exit in by_node.items():
            yield from (Meaning(variable, words, (node, exit_node)) for exit_node, variable in by_exit.items())


@lru_cache(1024)
def _splits(power: Power, gain: int | Fraction, loss: int | Fraction) -> list[tuple[int | Fraction, Power, Power]]:
    """Expands a product of sums, each of the reward here, the reward inside the support and the reward after it.

    The result is a weighted sum of products of the last two.
    """
    weights: dict[tuple[Power, Power], int | Fraction] = defaultdict(int)
    for sources in product(("here", "inside", "after"), repeat=len(power)):
        here, inside, after = (
            tuple(reward for reward, source in zip(power, sources, strict=True) if source == wanted)
            for wanted in ("here", "inside", "after")
        )
        weights[inside, after] += gain ** here.count(GAIN) * loss ** here.count(LOSS)
    return [(weight, inside, after) for (inside, after), weight in weights.items() if weight]
