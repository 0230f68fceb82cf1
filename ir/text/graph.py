"""Prints the summary graph with its support chain. The text is for reading only."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

from popac.ir.common.decimals import outwards
from popac.ir.common.intervals import Bounds
from popac.ir.graph import Chain, Fate, Graph
from popac.ir.popa import EQUALS, TAKES, YIELDS, Popa
from popac.ir.text.lines import framed, trusted_lines

KINDS = {YIELDS: "push", EQUALS: "shift", TAKES: "exit"}
_FATES = {
    Fate.FINITE: "pops",
    Fate.SURE: "pops",
    Fate.INFINITE: "pops-slowly",
    Fate.UNDECIDED: "undecided",
    Fate.PENDING: "pending",
}

# The support chain's transition probabilities, by source node and then by target node.
Transitions = Mapping[int, Mapping[int, Bounds]]


def write_graph(
    popa: Popa, graph: Graph, chain: Chain, transitions: Transitions, trusted: Iterable[str], width: Fraction
) -> Iterator[str]:
    def lines() -> Iterator[str]:
        yield from trusted_lines(trusted)
        for node, (state, top, kind, moves, supports, exits) in enumerate(zip(*graph, strict=True)):
            what = f"{popa.name(state)} {popa.matrix.labels[popa.label[state]]} under {popa.matrix.name(top)}"
            yield f"node n{node} {what} {KINDS[kind]} {_FATES[chain.fate[node]]} @ {popa.origin(state)}"
            for target, probability in moves:
                yield f"  {KINDS[kind]} n{node} -> n{target} {probability}"
            for entry, exit_node, target, probability in supports:
                yield f"  support n{node} -> n{target} {probability} through n{entry} n{exit_node}"
            if exits and kind != TAKES:
                yield f"  exits n{node} : {_nodes(exits)}"
            for target, interval in transitions.get(node, {}).items():
                yield f"  chain n{node} -> n{target} {' '.join(outwards(interval, width))}"
        for members in chain.bottoms:
            yield f"bottom {_nodes(members)}"

    return framed("graph", lines())


def _nodes(nodes: Iterable[int]) -> str:
    return " ".join(f"n{node}" for node in sorted(nodes))
