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
                if state in popa.cut_off:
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
    """Makes no move after the first symbol is popped, which is all that termination needs."""
    search = Search(moves, monitor)
    top, bottom = search.graph.top, moves.matrix.bottom
    search.expand((node, own) for node, own in enumerate(search.graph.state) if node == INITIAL or top[node] != bottom)
    return search.graph


class Search:
    """The `graph` grows as its nodes are expanded, and is closed under supports after each one."""

    def __init__(self, moves: Moves, monitor: Monitor) -> None:
        self.moves, self.monitor, matrix = moves, monitor, moves.matrix
        self.graph = Graph([], [], [], [], [], [])
        self.predecessors: list[
            list[int]
        ] = []  # the nodes with a shift or a support to each node; they inherit its exits
        tops = range(matrix.bottom + 1)
        self._relation = [[matrix.relation(top, own) for own in range(matrix.bottom)] for top in tops]
        self._index: list[dict[int, int]] = [{} for _ in tops]  # by top label, then by state
        self._callers: dict[int, list[tuple[int, Fraction]]] = {}  # the pushes to each entry
        self._news: list[tuple[int, Set[int]]] = []  # exits that a node has gained and not yet passed on
        self._edges = self._inherited = self._reported = 0
        self._add(moves.initial, matrix.bottom)

    @property
    def work(self) -> int:
        """The supports and the exits of nodes so far. In a recursion they can be quadratic in the states."""
        return self._edges + self._inherited

    def expand(self, nodes: Iterable[tuple[int, int]]) -> None:
        """Makes the move of each node, which is given with its state."""
        graph, label, push, shift = self.graph, self.moves.label, self.moves.push, self.moves.shift
        kind, exits, index, add, support = graph.kind, graph.exits, self._index, self._add, self._support
        latest: list[tuple[Distribution, Distribution]] = [((), ()) for _ in index]
        for node, own in nodes:
            if kind[node] == TAKES:
                continue
            above, is_shift = label[own], kind[node] == EQUALS
            try:
                distribution = shift(own) if is_shift else push(own)
            except Blocked as blocked:
                raise blocked.at(graph, node, None) from None
            # Nodes in a row often make the very same move, as all assignments do. They then share its targets.
            if distribution is not latest[above][0]:
                known = index[above]
                moved = [(known[after] if after in known else add(after, above), p) for after, p in distribution]
                latest[above] = distribution, tuple(moved)
            targets = graph.moves[node] = latest[above][1]
            if is_shift:
                for target, _ in targets:
                    self.predecessors[target].append(node)
                    if exits[target]:
                        self._inherit(node, exits[target])
            elif len(targets) == 1 and kind[entry := targets[0][0]] == TAKES:
                support(node, entry, entry, ONE)
            else:
                # There is no news here, so each exit of an entry is met once: now, or when the entry gains it.
                for entry, pushed, known_exits in [(entry, p, sorted(exits[entry])) for entry, p in targets]:
                    if kind[entry] != TAKES:
                        self._callers.setdefault(entry, []).append((node, pushed))
                    for exit_node in known_exits:
                        support(node, entry, exit_node, pushed)
            if self._news:
                self._spread_news()
            if not node & TICK:
                self.monitor.grow(len(kind), "nodes")

    def _add(self, own: int, above: int) -> int:
        state, top, kind, moves, supports, exits = self.graph
        node = self._index[above][own] = len(state)
        precedence = self._relation[above][self.moves.label[own]]
        state.append(own)
        top.append(above)
        kind.append(precedence)
        moves.append(())
        supports.append(())
        exits.append(frozenset((node,)) if precedence == TAKES else _NO_EXITS)
        self.predecessors.append([])
        return node

    def _inherit(self, node: int, found: Set[int]) -> None:
        # Most nodes get all their exits at once, and then share one frozen set with their successor.
        exits = self.graph.exits
        have = exits[node]
        if not have:
            found = exits[node] = frozenset(found)
        elif found := found - have:
            exits[node] = have = have if isinstance(have, set) else set(have)
            have |= found
        else:
            return
        self._news.append((node, found))

    def _support(self, node: int, entry: int, exit_node: int, pushed: Fraction) -> None:
        state, top, _, _, supports, exits = self.graph
        above, own = top[node], supports[node]
        known = self._index[above]
        if not isinstance(own, list):
            supports[node] = own = []
        try:
            distribution = self.moves.pop(state[exit_node], state[node])
        except Blocked as blocked:
            raise blocked.at(self.graph, node, (entry, exit_node)) from None
        for after, popped in distribution:
            target = known[after] if after in known else self._add(after, above)
            own.append((entry, exit_node, target, popped if pushed is ONE else pushed * popped))
            self.predecessors[target].append(node)
            if exits[target]:
                self._inherit(node, exits[target])
            self._edges += 1
            if not self._edges & TICK:
                self.monitor.grow(self._edges, "edges")

    def _spread_news(self) -> None:
        news, before, callers, inherit = self._news, self.predecessors, self._callers, self._inherit
        while news:
            gainer, found = news.pop()
            for earlier in before[gainer]:
                inherit(earlier, found)
            if gainer in callers:
                for caller, pushed in callers[gainer]:
                    for exit_node in sorted(found):
                        self._support(caller, gainer, exit_node, pushed)
            self._inherited += len(found)
            if self._inherited > self._reported + TICK:
                self._reported = self._inherited
                self.monitor.grow(self._inherited, "exits of nodes")
