"""The equations for how often a run visits each node, and for how likely each call is to return.

    W[n] = [n is the first]  +  sum  W[m] * weight(m -> n)

The edges are the pushes, the shifts and the supports. These are the equations for the total of a count, read backwards,
so they give the total of every count at once. In a truncated model, the equations give lower bounds.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from popac.compiler.equations.exits import ExitRows
from popac.compiler.summary.chain import successors_of
from popac.ir.certificate import Certificate
from popac.ir.common.digraph import postorder
from popac.ir.common.intervals import INFINITE, Bounds, as_probability
from popac.ir.common.limits import Monitor
from popac.ir.equations import Answer, System, Term
from popac.ir.graph import INITIAL, Chain, Graph
from popac.ir.popa import ONE, TAKES, YIELDS, Popa


class ProfileSystem(NamedTuple):
    system: System
    endless: set[int]  # the nodes that have no equation, since the graph shows that their visits are infinite
    endless_edges: list[tuple[int, int]]


class Profile(NamedTuple):
    """The solved profile. Most fields are indexed by node. An exit makes no position, and so is in none of them."""

    visits: dict[int, Bounds]
    pops: dict[int, Bounds]
    returns: dict[int, Bounds]  # for a push, the probability that its symbol is popped, and not by an `obs`
    endless_edges: dict[tuple[int, int], Bounds]  # the weights between the nodes whose visits are infinite


def profile_system(popa: Popa, graph: Graph, chain: Chain, monitor: Monitor) -> ProfileSystem:
    rows = ExitRows(popa, graph, chain, monitor)
    # A run is expected to stay in each of these components for ever, and so to come again to all that they lead to.
    endless = set(postorder([members[0] for members in chain.bottoms + chain.slow], successors_of(graph)))
    positions = [node for node, kind in enumerate(graph.kind) if kind != TAKES]
    visits = {node: rows.add([(ONE, ())] if node == INITIAL else []) for node in positions if node not in endless}
    for node, variable in visits.items():
        for target, probability, factors in rows.edges(node, visits):
            rows.rows[visits[target]].append((probability, (variable, *factors)))
    answers = [Answer(f"visits.{node}", "=", variable) for node, variable in visits.items()]
    for node in positions:
        answers.append(Answer(f"pops.{node}", "=", rows.add(rows.leaving(node))))
        if graph.kind[node] == YIELDS:
            returning = [way for way in graph.supports[node] if _label_of(way[1], popa, graph) != "obs"]
            answers.append(Answer(f"returns.{node}", "=", rows.add(rows.through(returning))))
    endless.intersection_update(positions)
    weights: dict[tuple[int, int], list[Term]] = defaultdict(list)
    for node in sorted(endless):
        for target, probability, factors in rows.edges(node, endless):
            weights[node, target].append((probability, factors))
    answers += [Answer(f"edge.{node}.{target}", "=", rows.add(terms)) for (node, target), terms in weights.items()]
    return ProfileSystem(rows.system(answers), endless, list(weights))


def profile_of(equations: ProfileSystem, certificate: Certificate, graph: Graph) -> Profile:
    claims: Mapping[str, Bounds] = certificate.claims | dict.fromkeys(certificate.infinite, INFINITE)

    def by_node(kind: str) -> dict[int, Bounds]:
        return {node: claims[name] for node in range(len(graph.kind)) if (name := f"{kind}.{node}") in claims}

    return Profile(
        by_node("visits") | dict.fromkeys(equations.endless, INFINITE),
        {node: as_probability(bounds) for node, bounds in by_node("pops").items()},
        {node: as_probability(bounds) for node, bounds in by_node("returns").items()},
        {(node, target): claims[f"edge.{node}.{target}"] for node, target in equations.endless_edges},
    )


def _label_of(node: int, popa: Popa, graph: Graph) -> str:
    return popa.matrix.labels[popa.label[graph.state[node]]]
