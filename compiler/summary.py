"""pOPA to summary graph: one worklist finds the reachable nodes, their exits and the supports.

u -push-> r -shift-> e -pop(u)-> t    =>    a support from (u, a) to (t, a), through the entry r and the exit e
"""

from collections.abc import Callable, Sequence, Set
from fractions import Fraction
from typing import NamedTuple

from popac.ir.diagnostics import Diagnostic
from popac.ir.graph import Graph
from popac.ir.limits import TICK, Monitor
from popac.ir.popa import EQUALS, ONE, TAKES, Distribution, Matrix, Popa

_NO_EXITS: Set[int] = frozenset()


class Moves(NamedTuple):
    """What the search needs of a pOPA. `label` may grow as the moves are asked for."""

    matrix: Matrix
    label: Sequence[int]
    initial: int
    push: Callable[[int], Distribution]
    shift: Callable[[int], Distribution]
    pop: Callable[[int, int], Distribution]


class Blocked(Exception):
    """A move cannot be made: a fault in a program, or a gap in a hand-written pOPA.

    The search adds the `graph` so far, the `node` whose move it was and, for a pop, the support it came `through`.
    """

    graph: Graph
    node: int
    through: tuple[int, int] | None

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic


def tabulated_moves(popa: Popa) -> Moves:
    def missing(state: int, kind: str, states: str) -> Blocked:
        message = f"state `{popa.name(state)}` can reach a {kind} move, but has none"
        return Blocked(Diagnostic(message, popa.place(state), f"add a line `{kind} {states} -> ...`"))

    def table(kind: str, moves: dict[int, Distribution]) -> Callable[[int], Distribution]:
        def move(state: int) -> Distribution:
            if state not in moves:
                raise missing(state, kind, popa.name(state))
            return moves[state]

        return move

    def pop(state: int, stacked: int) -> Distribution:
        if distribution := popa.popped(state, stacked):
            return distribution
        raise missing(state, "pop", f"{popa.name(state)} {popa.name(stacked)}")

    return Moves(popa.matrix, popa.label, popa.initial, table("push", popa.push), table("shift", popa.shift), pop)


def summarize(moves: Moves, monitor: Monitor) -> Graph:
    matrix, label, initial, push, shift, pop = moves
    relation = [[matrix.relation(top, own) for own in range(matrix.bottom)] for top in range(matrix.bottom + 1)]
    graph = Graph([], [], [], [], [], [])
    state, top, kind, successors, supports, exits = graph
    index: list[dict[int, int]] = [{} for _ in relation]  # by top label, then by state
    before: list[list[int]] = []  # the nodes with a shift or a support to each node; they inherit its exits
    callers: dict[int, list[tuple[int, Fraction]]] = {}  # the pushes to each entry
    news: list[tuple[int, Set[int]]] = []  # exits that a node has gained and not yet passed on
    latest: list[tuple[Distribution, Distribution]] = [((), ()) for _ in relation]
    parts = 0
    attempt: tuple[int, tuple[int, int] | None] = (0, None)

    def add(own: int, above: int) -> int:
        node = index[above][own] = len(state)
        precedence = relation[above][label[own]]
        state.append(own)
        top.append(above)
        kind.append(precedence)
        successors.append(())
        supports.append(())
        exits.append(frozenset((node,)) if precedence == TAKES else _NO_EXITS)
        before.append([])
        return node

    def inherit(node: int, found: Set[int]) -> None:
        # Most nodes get all their exits at once, and then share one frozen set with their successor.
        have = exits[node]
        if not have:
            found = exits[node] = frozenset(found)
        elif found := found - have:
            exits[node] = have = have if isinstance(have, set) else set(have)
            have |= found
        else:
            return
        news.append((node, found))

    def support(node: int, entry: int, exit_node: int, pushed: Fraction) -> None:
        nonlocal attempt, parts
        attempt = node, (entry, exit_node)
        above, own = top[node], supports[node]
        known = index[above]
        if not isinstance(own, list):
            supports[node] = own = []
        for after, popped in pop(state[exit_node], state[node]):
            target = known[after] if after in known else add(after, above)
            own.append((entry, exit_node, target, popped if pushed is ONE else pushed * popped))
            before[target].append(node)
            if exits[target]:
                inherit(node, exits[target])
            parts += 1
            if not parts & TICK:
                monitor.grow(parts, "edges")

    try:
        add(initial, matrix.bottom)
        inherited = reported = 0
        for node, own in enumerate(state):
            if kind[node] == TAKES:
                continue
            attempt = node, None
            above = label[own]
            known = index[above]
            is_shift = kind[node] == EQUALS
            distribution = shift(own) if is_shift else push(own)
            # Nodes in a row often make the very same move, as all assignments do. They then share its targets.
            if distribution is not latest[above][0]:
                moved = [(known[after] if after in known else add(after, above), p) for after, p in distribution]
                latest[above] = distribution, tuple(moved)
            targets = successors[node] = latest[above][1]
            if is_shift:
                for target, _ in targets:
                    before[target].append(node)
                    if exits[target]:
                        inherit(node, exits[target])
            elif len(targets) == 1 and kind[entry := targets[0][0]] == TAKES:
                support(node, entry, entry, ONE)
            else:
                # `news` is empty here, so each exit of an entry is met once: now, or when the entry gains it.
                for entry, pushed, known_exits in [(entry, p, sorted(exits[entry])) for entry, p in targets]:
                    if kind[entry] != TAKES:
                        callers.setdefault(entry, []).append((node, pushed))
                    for exit_node in known_exits:
                        support(node, entry, exit_node, pushed)
            while news:
                gainer, found = news.pop()
                for earlier in before[gainer]:
                    inherit(earlier, found)
                if gainer in callers:
                    for caller, pushed in callers[gainer]:
                        for exit_node in sorted(found):
                            support(caller, gainer, exit_node, pushed)
                inherited += len(found)
                if inherited > reported + TICK:
                    monitor.grow(reported := inherited, "exits of nodes")
            if not node & TICK:
                monitor.grow(len(state), "nodes")
    except Blocked as blocked:
        blocked.graph, (blocked.node, blocked.through) = graph, attempt
        raise
    return graph
