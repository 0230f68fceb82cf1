"""pOPA to summary graph: one worklist finds the reachable nodes, their exits and the supports.

u -push-> r -shift-> e -pop(u)-> t    =>    a support from (u, a) to (t, a), through the entry r and the exit e
"""

from collections.abc import Callable, Iterable, Sequence, Set
from fractions import Fraction
from typing import NamedTuple

from popac.ir.common.diagnostics import Diagnostic
from popac.ir.common.limits import TICK, Monitor
from popac.ir.graph import INITIAL, Blocked, Graph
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


def tabulated_moves(popa: Popa) -> Moves:
    def missing(state: int, kind: str, states: str) -> Blocked:
        message = f"state `{popa.name(state)}` can reach a {kind} move, but has none"
        return Blocked(Diagnostic(message, popa.place(state), f"add a line `{kind} {states} -> ...`"))

    def table(kind: str, moves: dict[int, Distribution]) -> Callable[[int], Distribution]:
        def move(state: int) -> Distribution:
            if state not in moves:
                if state in popa.truncated:
                    return ()
                raise missing(state, kind, popa.name(state))
            return moves[state]

        return move

    def pop(state: int, stacked: int) -> Distribution:
        if distribution := popa.popped(state, stacked):
            return distribution
        raise missing(state, "pop", f"{popa.name(state)} {popa.name(stacked)}")

    return Moves(popa.matrix, popa.label, popa.initial, table("push", popa.push), table("shift", popa.shift), pop)


def summarize(moves: Moves, monitor: Monitor) -> Graph:
    search = Search(moves, monitor)
    search.expand(enumerate(search.graph.state))
    return search.graph


def summarize_until_end(moves: Moves, monitor: Monitor) -> Graph:
    """The graph without any move after the first symbol is popped, which is all that termination needs."""
    search = Search(moves, monitor)
    top, bottom = search.graph.top, moves.matrix.bottom
    nodes = enumerate(search.graph.state)
    search.expand((node, state) for node, state in nodes if node == INITIAL or top[node] != bottom)
    return search.graph


class Search:
    """The search. Its `graph` grows as nodes are expanded, and is closed under supports after each node.

    An unexplored node has no moves, and so no exits. The nodes before it may then have too few exits.
    """

    def __init__(self, moves: Moves, monitor: Monitor) -> None:
        matrix = moves.matrix
        self.moves = moves
        self.monitor = monitor
        self.graph = Graph([], [], [], [], [], [])
        # For each node, the nodes with a shift or a support to it. These predecessors inherit the node's exits.
        self.predecessors: list[list[int]] = []
        tops = range(matrix.bottom + 1)
        self._relation = [[matrix.relation(top, label) for label in range(matrix.bottom)] for top in tops]
        self._nodes: list[dict[int, int]] = [{} for _ in tops]  # by top label, then by state
        self._pushes_to: dict[int, list[tuple[int, Fraction]]] = {}  # for each entry, nodes and probabilities
        self._new_exits: list[tuple[int, Set[int]]] = []  # the exits that a node has gained and not yet passed on
        self._supports_made = 0
        self._exits_inherited = 0
        self._exits_reported = 0
        self._add_node(moves.initial, matrix.bottom)

    @property
    def work(self) -> int:
        """The number of supports and of exits of nodes so far. In a recursion it can be quadratic in the states."""
        return self._supports_made + self._exits_inherited

    def expand(self, nodes: Iterable[tuple[int, int]]) -> None:
        """Makes the move of each node, which is given with its state."""
        graph, labels, push, shift = self.graph, self.moves.label, self.moves.push, self.moves.shift
        kind, add_support = graph.kind, self._add_support
        # Nodes in a row often make the very same move, as all assignments do. They then share its targets.
        last_move: list[Distribution] = [() for _ in self._nodes]
        last_targets: list[Distribution] = [() for _ in self._nodes]
        for node, state in nodes:
            if kind[node] == TAKES:
                continue
            label, is_shift = labels[state], kind[node] == EQUALS
            try:
                move = shift(state) if is_shift else push(state)
            except Blocked as blocked:
                raise blocked.at(graph, node, None) from None
            if move is not last_move[label]:
                last_move[label] = move
                last_targets[label] = self._nodes_of(move, label)
            targets = graph.moves[node] = last_targets[label]
            if is_shift:
                self._add_shift(node, targets)
            elif len(targets) == 1 and kind[entry := targets[0][0]] == TAKES:
                add_support(node, entry, entry, ONE)
            else:
                self._add_push(node, targets)
            if self._new_exits:
                self._pass_on_new_exits()
            if not node & TICK:
                self.monitor.grow(len(kind), "nodes")

    def _nodes_of(self, move: Distribution, top: int) -> Distribution:
        known = self._nodes[top]
        return tuple([(known[state] if state in known else self._add_node(state, top), p) for state, p in move])

    def _add_node(self, state: int, top: int) -> int:
        states, tops, kinds, moves, supports, exits = self.graph
        node = self._nodes[top][state] = len(states)
        kind = self._relation[top][self.moves.label[state]]
        states.append(state)
        tops.append(top)
        kinds.append(kind)
        moves.append(())
        supports.append(())
        exits.append(frozenset((node,)) if kind == TAKES else _NO_EXITS)
        self.predecessors.append([])
        return node

    def _add_shift(self, node: int, targets: Distribution) -> None:
        for target, _ in targets:
            self.predecessors[target].append(node)
            if target_exits := self.graph.exits[target]:
                self._inherit(node, target_exits)

    def _add_push(self, node: int, entries: Distribution) -> None:
        # No new exit is waiting here, so each exit of an entry is met once: now, or when the entry gains it.
        exits_now = [sorted(self.graph.exits[entry]) for entry, _ in entries]
        for (entry, probability), exits in zip(entries, exits_now, strict=True):
            if self.graph.kind[entry] != TAKES:
                self._pushes_to.setdefault(entry, []).append((node, probability))
            for exit_node in exits:
                self._add_support(node, entry, exit_node, probability)

    def _add_support(self, node: int, entry: int, exit_node: int, pushed: Fraction) -> None:
        states, tops, _, _, all_supports, exits = self.graph
        top, supports = tops[node], all_supports[node]
        if not isinstance(supports, list):
            supports = all_supports[node] = []
        try:
            pop = self.moves.pop(states[exit_node], states[node])
        except Blocked as blocked:
            raise blocked.at(self.graph, node, (entry, exit_node)) from None
        known = self._nodes[top]
        for state, popped in pop:
            target = known[state] if state in known else self._add_node(state, top)
            supports.append((entry, exit_node, target, popped if pushed is ONE else pushed * popped))
            self.predecessors[target].append(node)
            if exits[target]:
                self._inherit(node, exits[target])
            self._supports_made += 1
            if not self._supports_made & TICK:
                self.monitor.grow(self._supports_made, "edges")

    def _inherit(self, node: int, offered: Set[int]) -> None:
        exits = self.graph.exits
        old = exits[node]
        if not old:
            # Most nodes get all their exits at once, and then share one frozen set with their successor.
            exits[node] = frozenset(offered)
            self._new_exits.append((node, exits[node]))
        elif new := offered - old:
            grown = exits[node] = old if isinstance(old, set) else set(old)
            grown |= new
            self._new_exits.append((node, new))

    def _pass_on_new_exits(self) -> None:
        waiting, predecessors, pushes_to, inherit = self._new_exits, self.predecessors, self._pushes_to, self._inherit
        while waiting:
            node, new_exits = waiting.pop()
            for predecessor in predecessors[node]:
                inherit(predecessor, new_exits)
            if node in pushes_to:
                for caller, pushed in pushes_to[node]:
                    for exit_node in sorted(new_exits):
                        self._add_support(caller, node, exit_node, pushed)
            self._exits_inherited += len(new_exits)
            if self._exits_inherited > self._exits_reported + TICK:
                self._exits_reported = self._exits_inherited
                self.monitor.grow(self._exits_inherited, "exits of nodes")
