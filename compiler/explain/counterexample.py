"""A short execution of positive probability that leads to a violation.

It is the shortest derivation of a failing initial item, down to a bottom component of the support chain. There it is
extended, if a bounded search finds how, until almost every way to go on violates the formula.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from math import prod

from popac.compiler.explain.narrate import narrate
from popac.compiler.explain.shortest import Best, Piece, cheapest, path_of, step_cost
from popac.compiler.logic.transitions import Transitions
from popac.compiler.lowering.tabulation import Model
from popac.compiler.product.closure import NEVER, NONE, Closure, Edge
from popac.compiler.product.seeds import true_items
from popac.compiler.summary.chain import functions_of
from popac.ir.common.limits import Monitor
from popac.ir.execution import Counterexample
from popac.ir.graph import Chain, Graph
from popac.ir.opba import Bit, Opba
from popac.ir.popa import ONE, TAKES, YIELDS, Popa

_MOST_EXTENSIONS = 5000

_Segments = Callable[[int, frozenset[int]], Iterator[list[int]]]


def find_counterexample(model: Model, chain: Chain, opba: Opba, monitor: Monitor) -> Counterexample | None:
    """None if the execution is too long to write, or if all violations lie in undecided recursions."""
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

    backwards = partial(_states_along, popa, graph, automaton)

    def violation(states: list[int]) -> int | None:
        """The index in the path that shows the violation."""
        if watched is None:
            return None if automaton.has(states[0], opba.initial) else 0
        read = (index for index, node in enumerate(path) if graph.kind[node] != TAKES)
        return next((index for index in read if automaton.has(states[index], watched)), None)

    possible = defaultdict(list)
    for node, state, goal in closure.items:
        if goal == NEVER and node in bottom_of:
            possible[node].append(state)
    shown = {state: violation(backwards(path, state)) for state in possible[path[-1]]}
    marked = min(index for index in shown.values() if index is not None)
    violating = frozenset(state for state, index in shown.items() if index == marked)
    fails_at = None if watched is None else sum(graph.kind[node] != TAKES for node in path[:marked])

    tail, certain = _extension(path[-1], violating, possible, _segments(closure, best, bottom_of), backwards)
    path += tail[1:]

    steps = narrate(path, popa, graph, provenance)
    members = chain.bottoms[bottom_of[path[-1]]]
    ends = len(members) == 1 and graph.top[path[-1]] == popa.matrix.bottom
    return Counterexample(
        steps=tuple(steps),
        probability=prod((step.probability for step in steps), start=ONE),
        ends=ends,
        stays_in=() if ends else functions_of(popa, graph, members),
        certain=certain,
        fails_at=fails_at,
        states=tuple(popa.name(graph.state[node]) for node in path),
    )


def _states_along(popa: Popa, graph: Graph, automaton: Transitions, nodes: list[int], state: int) -> list[int]:
    """The automaton's state at each of the nodes, given the one at the last."""
    states, gammas = [state], []
    for later, node in pairwise(reversed(nodes)):
        if graph.kind[node] == TAKES:
            gammas.append(automaton.uncover[graph.top[later]][state])
            state &= automaton.beta_mask
        else:
            own = graph.state[node]
            state = automaton.read[popa.label[own], popa.holds[own] & automaton.relevant][state]
            state |= gammas.pop() if gammas and graph.kind[node] == YIELDS else 0
        states.append(state)
    return states[::-1]


def _extension(
    start: int,
    violating: frozenset[int],
    possible: dict[int, list[int]],
    segments: _Segments,
    backwards: Callable[[list[int], int], list[int]],
) -> tuple[list[int], bool]:
    """A path from `start`, and whether after it each `possible` state of the automaton means a violation."""
    frontier = [([start], violating)]
    seen = {(start, violating)}
    for tail, states in frontier:
        if len(states) == len(possible[tail[-1]]):
            return tail, True
        for segment in segments(tail[-1], states) if len(frontier) < _MOST_EXTENSIONS else ():
            after = frozenset(state for state in possible[segment[-1]] if backwards(segment, state)[0] in states)
            if (segment[-1], after) not in seen:
                seen.add((segment[-1], after))
                frontier.append((tail + segment[1:], after))
    return [start], False


def _watching_violation(opba: Opba) -> tuple[Opba, int | None]:
    """For `G f`, which is the circuit `not (not f or next itself)`: the automaton with one more bit, for `not f`."""
    root = opba.gates[opba.bits[opba.initial].gate]
    if root.kind == "not" and (until := opba.gates[root.inputs[0]]).kind == "or":
        later = opba.gates[until.inputs[1]]
        if later.kind == "next" and opba.bits[later.inputs[0]].gate == root.inputs[0]:
            stratum = 1 + max(bit.stratum for bit in opba.bits + opba.chain_bits)
            return opba._replace(bits=(*opba.bits, Bit(until.inputs[0], stratum))), len(opba.bits)
    return opba, None


def _own_nodes(edge: Edge, inner: int) -> tuple[int, ...]:
    """The nodes of an edge that no premise covers: its source, and the exit of a support that pops at once."""
    return (edge[0], edge[4]) if inner == NONE and edge[4] != NONE else (edge[0],)


def _pieces(
    closure: Closure, automaton: Transitions, watched: int | None, bottom_of: dict[int, int], graph: Graph
) -> Iterator[Piece]:
    """A head is (item, True) for a path that passes the watched bit, and (item, False) for any path."""
    for item, (node, _, goal) in enumerate(closure.items):
        if graph.kind[node] == TAKES or (goal == NEVER and node in bottom_of):
            yield Piece((item, False), 0, (node,))
    for head, edge, inner, later in closure.rules:
        cost, nodes = step_cost(edge[2]), _own_nodes(edge, inner)
        premises = [later] if inner == NONE else [inner, later]
        yield Piece((head, False), cost, nodes, tuple((item, False) for item in premises))
        if watched is not None:
            is_here = automaton.has(closure.items[head][1], watched)
            for passing in [NONE] if is_here else range(len(premises)):
                yield Piece((head, True), cost, nodes, tuple((item, at == passing) for at, item in enumerate(premises)))


def _segments(closure: Closure, best: Best, bottom_of: dict[int, int]) -> _Segments:
    """The function that gives the paths for one edge of a bottom component, from a node in any of some states."""
    rules = defaultdict(list)
    for head, edge, inner, later in closure.rules:
        node, state, goal = closure.items[head]
        if goal == NEVER and node in bottom_of:
            rules[node, state].append((edge, inner, closure.items[later][0]))

    def segments(node: int, states: frozenset[int]) -> Iterator[list[int]]:
        for state in sorted(states):
            for edge, inner, target in rules[node, state]:
                inside = [] if inner == NONE else path_of((inner, False), best)
                if inside is not None:
                    yield [*_own_nodes(edge, inner), *inside, target]

    return segments
