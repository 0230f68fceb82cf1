"""The equations for expected costs. They are the derivatives of those for T, and so linear once T is known.

With c the cost of a run from node n, M[n, e] is the expectation of c on the runs that leave through e:

    push    M[m, e] = sum  p * (cost(m) * T[n, e'] * T[t, e]  +  M[n, e'] * T[t, e]  +  T[n, e'] * M[t, e])

Coefficients must be positive, so gains and losses are two costs, and a moment is the expectation of a product of those.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from popac.compiler.summary.chain import successors_of
from popac.compiler.summary.exits import ExitRows
from popac.compiler.summary.termination import endings, missing_mass, termination_facts, through, whole_system, widened
from popac.ir.common.digraph import postorder
from popac.ir.common.limits import TICK, Monitor
from popac.ir.equations import Answer, Ratio, Row, System, Term
from popac.ir.graph import INITIAL, Chain, Graph, Support
from popac.ir.popa import EQUALS, OBS, ONE, QRY, Popa

GAIN, LOSS = 0, 1
# A product of costs: () is 1, (GAIN,) the gains, (GAIN, GAIN) their square, and so on.
Power = tuple[int, ...]


class Quantity(NamedTuple):
    """The sum of the `costs` of the states that a run reads, and of the `final` value of the way that it returns.

    A count keeps what rejected attempts cost, and has a total over all runs. A variable does neither.
    """

    name: str
    costs: Mapping[int, int]
    final: Mapping[tuple[int, int, int], int]  # by the entry, the exit and the target of a support
    is_count: bool


class Moments(NamedTuple):
    """The answers are `mean.NAME` and `square.NAME`, each less its `.minus` if there is one, and `total.NAME`.

    Those in `infinite` have no equations: the graph shows that their cost recurs for ever. If the model is cut off, the
    moments take all missing runs to return with the value 0, and `missing` is their share.
    """

    system: System
    infinite: list[str]


def moment_system(popa: Popa, graph: Graph, chain: Chain, quantities: Sequence[Quantity], monitor: Monitor) -> Moments:
    returned, rejected = endings(popa, graph)
    is_sure = bool(termination_facts(popa, graph, chain).almost_surely) and not rejected
    exits = ExitRows(graph, chain.fate, monitor)
    missing = missing_mass(exits, chain)
    normal = exits.add(
        [(ONE, ())] if is_sure else through(exits, returned) + ([] if missing is None else [(ONE, (missing,))])
    )
    successors = successors_of(graph)
    reached = set(postorder([entry for entry, _ in graph.moves[INITIAL]], successors))
    recurring = [members[0] for members in chain.bottoms + chain.slow if members[0] in reached]
    predecessors: list[list[int]] = [[] for _ in successors]
    for node, targets in enumerate(successors):
        for target in targets:
            predecessors[target].append(node)
    answers: list[Answer] = []
    ratios: dict[str, Row] = {} if missing is None else {"missing": Ratio(missing, normal)}
    infinite = []
    for quantity in quantities:
        rows, name = _MomentRows(popa, exits, quantity, predecessors), quantity.name
        is_endless = [any(node in costly for node in recurring) for costly in rows.costly]
        if quantity.is_count and is_endless[GAIN]:
            infinite.append(f"total.{name}")
        if is_sure and is_endless[GAIN] and not rows.costly[LOSS] and (quantity.is_count or QRY not in popa.label):
            infinite += [f"mean.{name}", f"square.{name}"]
            continue
        for moment, (plus, minus) in rows.signed_moments(returned).items() if returned or missing is not None else ():
            ratios[f"{moment}.{name}"] = Ratio(exits.add(plus), normal)
            if minus:
                ratios[f"{moment}.{name}.minus"] = Ratio(exits.add(minus), normal)
        if quantity.is_count and is_sure:
            ratios[f"total.{name}"] = ratios[f"mean.{name}"]
        elif quantity.is_count and not is_endless[GAIN]:
            total = exits.add(rows.total(rejected))
            answers += widened(f"total.{name}", total, _unread_rejections(popa, exits, rejected), exits)
        rows.finish()
    return Moments(whole_system(exits, chain, answers, ratios), infinite)


def _unread_rejections(popa: Popa, exits: ExitRows, rejected: Sequence[Support]) -> int | None:
    """The probability of ending at an `obs` that is cut off, if any is. It has no letter, so it may count or not."""
    unread = [support for support in rejected if exits.graph.state[support[2]] in popa.cut_off]
    return exits.add(through(exits, unread)) if unread else None


class _MomentRows:
    def __init__(self, popa: Popa, exits: ExitRows, quantity: Quantity, predecessors: list[list[int]]) -> None:
        self.popa, self.exits, self.graph, self.quantity = popa, exits, exits.graph, quantity
        signed = [
            quantity.costs.get(state, 0) if moves else 0
            for state, moves in zip(self.graph.state, self.graph.moves, strict=True)
        ]
        self.cost = [max(own, 0) for own in signed], [max(-own, 0) for own in signed]
        # The nodes from which each kind of cost can be met. The moments of the others are 0.
        self.costly = [
            set(postorder([node for node, own in enumerate(costs) if own], predecessors)) for costs in self.cost
        ]
        self.variables: dict[Power, dict[int, dict[int, int]]] = {power: {} for power in _POWERS}
        self.unfilled: list[tuple[Power, int]] = []

    def factors(self, power: Power, node: int, exit_node: int) -> tuple[int, ...] | None:
        """None if the moment is 0."""
        if not power:
            return self.exits.factors(node, exit_node)
        known = self.variables[power]
        if node not in known:
            if node not in self.costly[power[0]] or node not in self.costly[power[-1]]:
                return None
            known[node] = {own: self.exits.add([]) for own in self.graph.exits[node]}
            self.unfilled.append((power, node))
        return (known[node][exit_node],)

    def finish(self) -> None:
        graph, rows, factors, label = self.graph, self.exits.rows, self.factors, self.popa.label
        forgets = not self.quantity.is_count
        count = 0
        while self.unfilled:
            power, node = self.unfilled.pop()
            own, splits = self.variables[power][node], _splits(power, self.cost[GAIN][node], self.cost[LOSS][node])
            if graph.kind[node] == EQUALS:
                edges: Sequence[Support] = [(-1, -1, target, probability) for target, probability in graph.moves[node]]
            else:
                edges = graph.supports[node]
            for entry, via, target, probability in edges:
                # A query restores the variables when it rejects an attempt.
                is_bare = entry == via or (forgets and graph.top[node] == QRY and label[graph.state[target]] == OBS)
                for weight, inside, after in splits if graph.exits[target] else ():
                    if (inside and is_bare) or (inner := () if entry == via else factors(inside, entry, via)) is None:
                        continue
                    coefficient = probability if weight == 1 else probability * weight
                    for exit_node in graph.exits[target]:
                        if (later := factors(after, target, exit_node)) is not None:
                            rows[own[exit_node]].append((coefficient, inner + later))
                            count += 1
                            if not count & TICK:
                                self.exits.monitor.grow(count, "terms")

    def signed_moments(self, returned: Sequence[Support]) -> dict[str, tuple[list[Term], list[Term]]]:
        """The positive and negative terms of E[X] and E[X^2], for X = gains - losses + a constant for each return."""
        sums: dict[str, tuple[list[Term], list[Term]]] = {"mean": ([], []), "square": ([], [])}
        for support in returned:
            entry, via, target, probability = support
            k = self.quantity.final.get((entry, via, target), 0) + self.quantity.costs.get(self.graph.state[INITIAL], 0)
            polynomials = {"mean": [k, 1, -1], "square": [k * k, 2 * k, -2 * k, 1, -2, 1]}
            for moment, weights in polynomials.items():
                for power, weight in zip(_POWERS, weights, strict=False):
                    if weight and (factors := self.factors(power, entry, via)) is not None:
                        sums[moment][weight < 0].append((probability * abs(weight), factors))
        return sums

    def total(self, rejected: Sequence[Support]) -> list[Term]:
        """The mean of a count over all runs. It needs one variable for each node: the cost until it pops, if ever."""
        graph, exits, costs = self.graph, self.exits, self.cost[GAIN]
        costly = [
            node
            for node in postorder([entry for entry, _ in graph.moves[INITIAL]], successors_of(graph))
            if node in self.costly[GAIN]
        ]
        variable = {node: exits.add([(Fraction(costs[node]), ())] * bool(costs[node])) for node in costly}
        for node, own in variable.items():
            exits.rows[own] += [(p, (*inner, variable[target])) for target, p, inner in exits.edges(node, variable)]
        terms: list[Term] = [(p, (variable[entry],)) for entry, p in graph.moves[INITIAL] if entry in variable]
        # The `obs` that ends the first call belongs to it, as its `ret` would.
        terms += through(exits, [own for own in rejected if graph.state[own[2]] in self.quantity.costs])
        return terms + [(Fraction(costs[INITIAL]), ())] * bool(costs[INITIAL])


_POWERS: list[Power] = [(), (GAIN,), (LOSS,), (GAIN, GAIN), (GAIN, LOSS), (LOSS, LOSS)]


@lru_cache(1024)
def _splits(power: Power, gain: int, loss: int) -> list[tuple[int, Power, Power]]:
    """Expands a product of sums (own cost + cost inside the support + cost after it)."""
    weights: Counter[tuple[Power, Power]] = Counter()
    for places in product(range(3), repeat=len(power)):
        own, inside, after = (
            tuple(kind for kind, at in zip(power, places, strict=True) if at == part) for part in range(3)
        )
        weights[inside, after] += gain ** own.count(GAIN) * loss ** own.count(LOSS)
    return [(weight, *parts) for parts, weight in weights.items() if weight]
