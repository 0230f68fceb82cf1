"""Closure to product: keeps the items that the initial node needs, and says how to normalise each bottom component.

An item that is alone with its node and goal does not depend on the formula. It is replaced by T[node, exit], which
all goals share, or by 1 at a node that cannot pop. -O0 keeps every item.
"""

from collections import Counter, defaultdict

from popac.compiler.chain import undecided_functions
from popac.compiler.closure import NEVER, NONE, Closure, Rule
from popac.compiler.exits import ExitRows
from popac.compiler.seeds import initial_items
from popac.compiler.transitions import Transitions
from popac.ir.formula import Query
from popac.ir.graph import Chain, Graph
from popac.ir.limits import Monitor
from popac.ir.popa import ONE, Popa
from popac.ir.product import Bottom, Product


def build_product(
    popa: Popa, graph: Graph, chain: Chain, automaton: Transitions, closure: Closure, optimize: bool, monitor: Monitor
) -> Product:
    items, goals = closure.items, closure.goals
    peers = Counter((node, goal) for node, _, goal in items)
    rules_of: dict[int, list[Rule]] = defaultdict(list)
    for rule in closure.rules:
        rules_of[rule[0]].append(rule)
    exits = ExitRows(graph, chain.fate if optimize else None, monitor)
    rows = exits.rows
    number: dict[int, int] = {}
    unfilled: list[int] = []

    def is_one(item: int) -> bool:
        node, _, goal = items[item]
        return optimize and not graph.exits[node] and peers[node, goal] == 1 and not chain.undecided

    def keep(item: int) -> int:
        number[item] = exits.add([])
        unfilled.append(item)
        return number[item]

    def factors(item: int) -> tuple[int, ...]:
        if item in number:
            return (number[item],)
        if item == NONE or is_one(item):
            return ()
        node, _, goal = items[item]
        if optimize and goal != NEVER and peers[node, goal] == 1:
            return exits.factors(node, goals[goal][0])
        return (keep(item),)

    initial = {keep(item): holds for item, holds in initial_items(closure, automaton).items()}
    for item in unfilled:
        own = () if is_one(item) else rules_of[item]
        rows[number[item]] += [(edge[2], factors(inner) + factors(later)) for _, edge, inner, later in own] or [
            (ONE, ())
        ]

    bottoms = []
    for members in _bottom_items(chain, closure):
        # One known value fixes the others, and then they need no normalisation.
        if members[0] in number and not any(map(is_one, members)):
            seed = _most_used(members, rules_of)
            node = items[seed][0]
            same_node = tuple(number[item] for item in members if items[item][0] == node)
            leaves = tuple(own[0] for _, own in exits.leaving(node))
            bottoms.append(Bottom(number[seed], tuple(number[item] for item in members), same_node, leaves))

    cells = defaultdict(list)
    for item, variable in number.items():
        node, _, goal = items[item]
        if node in chain.critical:
            cells[node, goal].append(variable)
    masses = [
        (*cell, *(own for via in sorted(graph.exits[node] - {goals[goal][0]}) for own in exits.factors(node, via)))
        for (node, goal), cell in cells.items()
        if goal != NEVER
    ]
    exits.finish()
    masses += exits.masses(sorted(chain.critical))

    notes: dict[int, tuple[int, int | None, int, int | None]] = {}

    def note(variable: int) -> str:
        if not notes:
            notes.update({own: (*items[item][:2], *goals[items[item][2]]) for item, own in number.items()})
            for node, by_exit in exits.variables.items():
                notes.update({own: (node, None, via, None) for via, own in by_exit.items()})
        node, state, via, beta = notes[variable]
        here, after = ("*" if own is None else automaton.describe(own) for own in (state, beta))
        goal = "never" if via == NONE else f"n{via} {after}"
        return f"n{node} {here} -> {goal} in {popa.origin(graph.state[node])}"

    query = Query(None, automaton.opba.formula)
    return Product(query, rows, initial, bottoms, masses, undecided_functions(popa, graph, chain), "i{}".format, note)


def _bottom_items(chain: Chain, closure: Closure) -> list[list[int]]:
    bottom_of = {node: index for index, members in enumerate(chain.bottoms) for node in members}
    found: list[list[int]] = [[] for _ in chain.bottoms]
    for item, (node, _, goal) in enumerate(closure.items):
        if goal == NEVER and node in bottom_of:
            found[bottom_of[node]].append(item)
    return found


def _most_used(members: list[int], rules_of: dict[int, list[Rule]]) -> int:
    """A guess at the item that is visited most. Pinning a rare one costs digits."""
    weight = dict.fromkeys(members, 0.0)
    for item in members:
        for _, edge, _, later in rules_of[item]:
            weight[later] += float(edge[2])
    return max(members, key=weight.__getitem__)
