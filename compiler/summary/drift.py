"""A linear test for a recursion that is really a counter: all its calls resume alike, so only the depth matters.

Such a run is a finite Markov chain, in which a call adds 1 to the depth and a return takes 1 away. Seek a potential h
on the nodes with

    h[m]  >=  the mean of (the change in depth + h[n])  over the next nodes n

Then depth + h is a supermartingale that is bounded below until the first pop, so it stays bounded above. Each node has
a way out, and so the run pops almost surely. If every inequality is strict, the run pops in finite expected time. If
none is strict, depth + h is a martingale. A finite expected time would then tie the depth at the start, which can be as
great as we like, to the potential at the end; so the time is infinite.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from popac.ir.graph import Fate, Graph
from popac.ir.popa import EQUALS, ONE, TAKES, Distribution


class Move(NamedTuple):
    """The mean change in depth from a node, and the next nodes."""

    drift: Fraction
    targets: Distribution


def counter_chain(graph: Graph, members: Sequence[int]) -> list[Move] | None:
    """The chain of a component whose callees pop in finite time, numbered anew; None if the component is no counter."""
    inside = set(members)
    resumptions = _resumptions(graph, members, inside)
    if resumptions is None:
        return None
    nodes, number = list(members), {node: index for index, node in enumerate(members)}
    moves = []
    for node in nodes:
        move = _move_of(graph, node, inside, resumptions)
        if move is None:
            return None
        for target, _ in move.targets:
            if target not in number:
                number[target] = len(nodes)
                nodes.append(target)
        moves.append(move._replace(targets=tuple([(number[target], p) for target, p in move.targets])))
    return moves


def fate_by_drift(moves: Sequence[Move], potential: Sequence[Fraction]) -> Fate:
    """What a potential proves, checked exactly."""
    room = [
        height - drift - sum(p * potential[target] for target, p in targets)
        for height, (drift, targets) in zip(potential, moves, strict=True)
    ]
    if min(room) < 0:
        return Fate.UNDECIDED
    if all(room):
        return Fate.FINITE
    return Fate.SURE if any(room) else Fate.INFINITE


def _resumptions(graph: Graph, members: Sequence[int], inside: set[int]) -> dict[int, Distribution] | None:
    """Where a recursive call goes on after each exit; None if this differs from call to call."""
    resumptions: dict[int, Distribution] = {}
    for node in members:
        if graph.kind[node] == EQUALS or inside.isdisjoint(entry for entry, _ in graph.moves[node]):
            continue
        if len(graph.moves[node]) > 1:
            return None
        by_exit: dict[int, list[tuple[int, Fraction]]] = {}
        for _, exit_node, target, probability in graph.supports[node]:
            by_exit.setdefault(exit_node, []).append((target, probability))
        for exit_node, targets in by_exit.items():
            if resumptions.setdefault(exit_node, tuple(targets)) != tuple(targets):
                return None
    return resumptions


def _move_of(graph: Graph, node: int, inside: set[int], resumptions: dict[int, Distribution]) -> Move | None:
    if graph.kind[node] == TAKES:
        return Move(-ONE, resumptions[node]) if node in resumptions else None
    if graph.kind[node] == EQUALS:
        return Move(Fraction(0), graph.moves[node])
    if any(entry in inside for entry, _ in graph.moves[node]):
        return Move(ONE, graph.moves[node])
    # Any other call surely pops. If it has one exit, the call is a step whose probabilities are known.
    if any(len(graph.exits[entry]) != 1 for entry, _ in graph.moves[node]):
        return None
    return Move(Fraction(0), tuple([(target, p) for _, _, target, p in graph.supports[node]]))
