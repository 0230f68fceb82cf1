"""Summary graph to support chain: which nodes are pending, decided bottom-up on the strong components.

The graph alone settles a component unless it is a recursion with a way out. For such a recursion, the caller supplies a
verdict.
"""

from collections.abc import Collection, Mapping, Set
from typing import NamedTuple

from popac.ir.common.digraph import strong_components
from popac.ir.graph import Chain, Fate, Graph
from popac.ir.popa import TAKES, YIELDS, Popa


class Components(NamedTuple):
    members: list[list[int]]  # bottom-up
    successors: list[tuple[int, ...]]
    truncated: Set[int]  # nodes


def components_of(graph: Graph, cut_off_states: Collection[int] = ()) -> Components:
    successors = successors_of(graph)
    truncated = set()
    if cut_off_states:
        # An unexplored state still pops, so as an exit it lacks nothing.
        for node, (state, kind) in enumerate(zip(graph.state, graph.kind, strict=True)):
            if state in cut_off_states and kind != TAKES:
                truncated.add(node)
    return Components(strong_components(successors), successors, truncated)


def successors_of(graph: Graph) -> list[tuple[int, ...]]:
    """For each node, the targets of its moves and of its supports."""
    successors: list[tuple[int, ...]] = []
    for moves, supports in zip(graph.moves, graph.supports, strict=True):
        if len(moves) == len(supports) == 1:  # nearly every node of a program
            successors.append((moves[0][0], supports[0][2]))
        else:
            successors.append((*[target for target, _ in moves], *[target for _, _, target, _ in supports]))
    return successors


def recursive_entries(graph: Graph, members: list[int]) -> list[int]:
    """The nodes of a component that a push from inside the component leads to."""
    inside = set(members)
    pushed = {entry for node in members if graph.kind[node] == YIELDS for entry, _ in graph.moves[node]}
    return sorted(pushed & inside)


def classify(graph: Graph, components: Components, verdicts: Mapping[int, Fate]) -> Chain:
    """The support chain.

    `verdicts` maps the first node of a recursion to the recursion's fate, given that all nodes below it pop in finite
    expected time.
    """
    exits, successors = graph.exits, components.successors
    finite, undecided, pending = Fate.FINITE, Fate.UNDECIDED, Fate.PENDING
    fate = [finite] * len(successors)
    critical: set[int] = set()
    incomplete = set(components.truncated)
    chain = Chain(fate, bottoms=[], critical=critical, undecided=[], slow=[], incomplete=incomplete)
    for members in components.members:
        first = members[0]
        by_itself = below = finite
        for node in members:
            if not exits[node]:
                by_itself = pending
            for successor in successors[node]:
                if fate[successor] > below:
                    below = fate[successor]
        if incomplete and (first in incomplete or any(not incomplete.isdisjoint(successors[node]) for node in members)):
            # What was not explored may pop or not. So a lack of exits tells nothing, and no incomplete node is in a
            # bottom component. Only a pending node below this component decides its fate, because the run reaches that
            # node with positive probability.
            incomplete.update(members)
            for node in members:
                fate[node] = max(below, undecided)
            continue
        is_cyclic = len(members) > 1 or first in successors[first]
        if is_cyclic and pending not in (by_itself, below) and recursive_entries(graph, members):
            by_itself = verdicts.get(first, undecided)
            if by_itself is undecided:
                chain.undecided.append(members)
            if by_itself is Fate.INFINITE and below < undecided:
                chain.slow.append(members)
            if finite < by_itself < pending:
                critical.update(members)
        if by_itself is pending and below < undecided:
            chain.bottoms.append(members)
        if by_itself is not finite or below is not finite:
            worst = max(by_itself, below)
            for node in members:
                fate[node] = worst
    return chain


def fate_below(components: Components, chain: Chain, members: list[int]) -> Fate:
    """The worst fate among the nodes outside a component that the component leads to."""
    outside = {other for node in members for other in components.successors[node]}.difference(members)
    return max((chain.fate[node] for node in outside), default=Fate.FINITE)


def functions_of(popa: Popa, graph: Graph, nodes: list[int]) -> tuple[str, ...]:
    """The functions that the nodes lie in. A state without a function gives its name instead."""
    states = [graph.state[node] for node in sorted(nodes)]
    return tuple(dict.fromkeys(popa.origin(state).function or popa.name(state) for state in states))


def truncated_size(popa: Popa, chain: Chain) -> int:
    """The number of states if runs are missing, and else 0."""
    return len(popa.label) if chain.incomplete else 0


def undecided_functions(popa: Popa, graph: Graph, chain: Chain) -> tuple[str, ...]:
    return functions_of(popa, graph, [node for members in chain.undecided for node in members])
