"""A short execution of positive probability that leads to a violation.

The execution is the shortest derivation of a failing initial item, down to a bottom component of the support chain.
There the execution is extended, if a bounded search finds how, until almost every way to go on violates the formula.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from math import prod

from popac.compiler.explain.narrate import narrate
from popac.compiler.explain.shortest import Best, Stretch, cheapest, path_of, step_cost
from popac.compiler.logic.transitions import Transitions
from popac.compiler.lowering.tabulation import ExploredPopa
from popac.compiler.product.closure import EXIT, NEVER, NONE, SOURCE, WEIGHT, Closure, Edge
from popac.compiler.product.seeds import true_items
from popac.compiler.summary.chain import functions_of
from popac.ir.common.limits import Monitor
from popac.ir.execution import Counterexample
from popac.ir.graph import Chain, Graph
from popac.ir.opba import Bit, Opba
from popac.ir.popa import ONE, TAKES, YIELDS, Popa

_MOST_EXTENSIONS = 5000

# Gives the paths for one edge of a bottom component, from a node in any of some states of the automaton.
_EdgePaths = Callable[[int, frozenset[int]], Iterator[list[int]]]


def find_counterexample(model: ExploredPopa, chain: Chain, opba: Opba, monitor: Monitor) -> Counterexample | None:
    """A violation; None if its execution is too long to write, or if all violations lie in undecided recursions."""
    popa, graph, provenance = model
    opba, watched = _watching_violation(opba)
    automaton, closure, initial, _ = true_items(model, chain, opba, True, monitor)
    bottom_of = chain.bottom_of()
    best = cheapest(_pieces(closure, automaton, watched, bottom_of, graph), monitor)
    failing = [(item, watched is not None) for item, holds in initial.items() if not holds]
    start = min((head for head in failing if head in best), key=lambda head: best[head].cost, default=None)
    path = start and path_of(start, best)
    if path is None:
        return None

    states_along = partial(_states_along, popa, graph, automaton)

    def violation_in(states: list[int]) -> int | None:
        """The index in the path that shows the violation, if there is one with these states of the automaton."""
        if watched is None:
            return None if automaton.has(states[0], opba.initial) else 0
        for index, node in enumerate(path):
            if graph.kind[node] != TAKES and automaton.has(states[index], watched):
                return index
        return None

    possible_states = defaultdict(list)  # of the automaton, at each node of a bottom component
    for node, state, goal in closure.items:
        if goal == NEVER and node in bottom_of:
            possible_states[node].append(state)
    violations = {state: violation_in(states_along(path, state)) for state in possible_states[path[-1]]}
    marked = min(index for index in violations.values() if index is not None)
    violating = frozenset(state for state, index in violations.items() if index == marked)
    fails_at = None if watched is None else sum(graph.kind[node] != TAKES for node in path[:marked])

    edge_paths = _edge_paths(closure, best, bottom_of)
    tail, is_certain = _extension(path[-1], violating, possible_states, edge_paths, states_along)
    path += tail[1:]

    steps = narrate(path, popa, graph, provenance)
    members = chain.bottoms[bottom_of[path[-1]]]
    ends = len(members) == 1 and graph.top[path[-1]] == popa.matrix.bottom
    return Counterexample(
        steps=tuple(steps),
        probability=prod((step.probability for step in steps), start=ONE),
        ends=ends,
        stays_in=() if ends else functions_of(popa, graph, members),
        certain=is_certain,
        fails_at=fails_at,
        states=tuple(popa.name(graph.state[node]) for node in path),
    )


def _states_along(popa: Popa, graph: Graph, automaton: Transitions, nodes: list[int], state: int) -> list[int]:
    """The automaton's state at each of the nodes, given its state at the last node."""
    states, gammas = [state], []
    for later, node in pairwise(reversed(nodes)):
        if graph.kind[node] == TAKES:
            gammas.append(automaton.uncover[graph.top[later]][state])
            state &= automaton.beta_mask
        else:
            popa_state = graph.state[node]
            state = automaton.read[popa.label[popa_state], popa.holds[popa_state] & automaton.relevant][state]
            if gammas and graph.kind[node] == YIELDS:
                state |= gammas.pop()
        states.append(state)
    return states[::-1]


def _extension(
    start: int,
    violating: frozenset[int],
    possible_states: dict[int, list[int]],
    edge_paths: _EdgePaths,
    states_along: Callable[[list[int], int], list[int]],
) -> tuple[list[int], bool]:
    """A path from `start`, and whether after it each possible state of the automaton means a violation."""
    frontier = [([start], violating)]
    seen = {(start, violating)}
    for tail, states in frontier:
        if len(states) == len(possible_states[tail[-1]]):
            return tail, True
        if len(frontier) >= _MOST_EXTENSIONS:
            continue
        for path in edge_paths(tail[-1], states):
            end = path[-1]
            states_after = frozenset(state for state in possible_states[end] if states_along(path, state)[0] in states)
            if (end, states_after) not in seen:
                seen.add((end, states_after))
                frontier.append((tail + path[1:], states_after))
    return [start], False


def _watching_violation(opba: Opba) -> tuple[Opba, int | None]:
    """For `G f`, which is the circuit `not (not f or next itself)`: the automaton with one more bit, for `not f`."""
    root = opba.gates[opba.bits[opba.initial].gate]
    if root.kind != "not" or opba.gates[root.inputs[0]].kind != "or":
        return opba, None
    (until,) = root.inputs
    violation, later = opba.gates[until].inputs
    if opba.gates[later].kind != "next" or opba.bits[opba.gates[later].inputs[0]].gate != until:
        return opba, None
    return opba._replace(bits=(*opba.bits, Bit(violation, opba.top_stratum + 1))), len(opba.bits)


def _uncovered_nodes(edge: Edge, inner: int) -> tuple[int, ...]:
    """The nodes of an edge that no premise covers: its source, and the exit of a support that pops at once."""
    if inner == NONE and edge[EXIT] != NONE:
        return edge[SOURCE], edge[EXIT]
    return (edge[SOURCE],)


def _pieces(
    closure: Closure, automaton: Transitions, watched: int | None, bottom_of: dict[int, int], graph: Graph
) -> Iterator[Stretch]:
    """The rules as paths.

    A head is (item, True) for a path that passes the watched bit, and (item, False) for any path.
    """
    for item, (node, _, goal) in enumerate(closure.items):
        if graph.kind[node] == TAKES or (goal == NEVER and node in bottom_of):
            yield Stretch((item, False), 0, (node,))
    for head, edge, inner, later in closure.rules:
        cost, nodes = step_cost(edge[WEIGHT]), _uncovered_nodes(edge, inner)
        premises = [later] if inner == NONE else [inner, later]
        any_paths = tuple((item, False) for item in premises)
        yield Stretch((head, False), cost, nodes, any_paths)
        if watched is None:
            continue
        _, state, _ = closure.items[head]
        if automaton.has(state, watched):
            yield Stretch((head, True), cost, nodes, any_paths)
        else:
            for passing in range(len(premises)):
                heads = tuple((item, index == passing) for index, item in enumerate(premises))
                yield Stretch((head, True), cost, nodes, heads)


def _edge_paths(closure: Closure, best: Best, bottom_of: dict[int, int]) -> _EdgePaths:
    rules = defaultdict(list)
    for head, edge, inner, later in closure.rules:
        node, state, goal = closure.items[head]
        if goal == NEVER and node in bottom_of:
            target, _, _ = closure.items[later]
            rules[node, state].append((edge, inner, target))

    def edge_paths(node: int, states: frozenset[int]) -> Iterator[list[int]]:
        for state in sorted(states):
            for edge, inner, target in rules[node, state]:
                inside = [] if inner == NONE else path_of((inner, False), best)
                if inside is not None:
                    yield [*_uncovered_nodes(edge, inner), *inside, target]

    return edge_paths
