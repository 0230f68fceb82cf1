"""Closure to product: keeps the items that the initial node needs, and says how to normalise each bottom component.

An item that merely passes on another's value is skipped. One that is alone with its node and goal does not depend on
the formula: it is replaced by T[node, exit], which all goals share, or by 1 at a node that cannot pop. -O0 keeps all.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Container
from functools import cache

from popac.compiler.logic.transitions import Transitions
from popac.compiler.lowering.tabulation import Model
from popac.compiler.product.closure import NEVER, NONE, Closure, Rule
from popac.compiler.product.seeds import Items
from popac.compiler.summary.chain import cut_off_size, undecided_functions
from popac.compiler.summary.exits import ExitRows
from popac.ir.common.limits import Monitor
from popac.ir.formula import Query
from popac.ir.graph import INITIAL, Chain
from popac.ir.popa import ONE, Popa
from popac.ir.product import Bottom, Product


def build_product(model: Model, chain: Chain, found: Items, optimize: bool, monitor: Monitor) -> Product:
    popa, graph, automaton, closure = model.popa, model.graph, found.automaton, found.closure
    items, goals = closure.items, closure.goals
    bottom_of = chain.bottom_of()
    original = _originals(closure, {INITIAL, *bottom_of, *chain.critical}) if optimize else range(len(items))
    rules_of: dict[int, list[Rule]] = defaultdict(list)
    for rule in closure.rules:
        if original[rule[0]] == rule[0]:
            rules_of[rule[0]].append(rule)
    nodes = {items[item][0] for item in rules_of}
    peers = Counter((node, goal) for node, _, goal in items if node in nodes)
    exits = ExitRows(graph, chain.fate if optimize else None, monitor)
    number: dict[int, int] = {}
    kept: list[int] = []

    def is_one(item: int) -> bool:
        node, _, goal = items[item]
        return (
            optimize and not graph.exits[node] and peers[node, goal] == 1 and not (chain.undecided or chain.incomplete)
        )

    def keep(item: int) -> int:
        number[item] = exits.add([])
        kept.append(item)
        return number[item]

    def factors(item: int) -> tuple[int, ...]:
        if item == NONE or is_one(item := original[item]):
            return ()
        if item in number:
            return (number[item],)
        node, _, goal = items[item]
        if optimize and goal != NEVER and peers[node, goal] <= 1:
            return exits.factors(node, goals[goal][0])
        return (keep(item),)

    initial = {keep(item): holds for item, holds in found.initial.items()}
    excluded = tuple(map(keep, found.excluded))
    for item in kept:
        rules = () if is_one(item) else rules_of[item]
        terms = [(edge[2], factors(inner) + factors(later)) for _, edge, inner, later in rules]
        exits.rows[number[item]] = terms or [(ONE, ())]

    bottoms = _bottoms(closure, bottom_of, rules_of, number, exits, is_one)
    masses = _masses(closure, number, exits, chain.critical)
    rows = exits.finish()
    masses += exits.masses(sorted(chain.critical))
    note = _describer(popa, automaton, closure, number, exits)
    query = Query(None, automaton.opba.formula)
    undecided = undecided_functions(popa, graph, chain)
    return Product(
        query,
        rows,
        initial,
        bottoms,
        masses,
        undecided,
        name="i{}".format,
        note=note,
        excluded=excluded,
        cut_off=cut_off_size(popa, chain),
    )


def _bottoms(
    closure: Closure,
    bottom_of: dict[int, int],
    rules_of: dict[int, list[Rule]],
    number: dict[int, int],
    exits: ExitRows,
    is_one: Callable[[int], bool],
) -> list[Bottom]:
    items = closure.items
    recurring = defaultdict(list)
    for item in rules_of:
        node, _, goal = items[item]
        if goal == NEVER and node in bottom_of:
            recurring[bottom_of[node]].append(item)
    bottoms = []
    for members in recurring.values():
        # One known value fixes the others, and then they need no normalisation.
        if members[0] in number and not any(map(is_one, members)):
            seed = _most_used(members, rules_of)
            node = items[seed][0]
            same_node = tuple(number[item] for item in members if items[item][0] == node)
            leaves = tuple(own[0] for _, own in exits.leaving(node))
            bottoms.append(Bottom(number[seed], tuple(number[item] for item in members), same_node, leaves))
    return bottoms


def _originals(closure: Closure, protected: Container[int]) -> list[int]:
    """For each item, the one whose value it passes on unchanged, or itself. Those at `protected` nodes are kept."""
    items = closure.items
    original = list(range(len(items)))
    is_derived = bytearray(len(items))
    for head, edge, inner, later in closure.rules:
        is_copy = not is_derived[head] and edge[2] is ONE and inner == NONE and edge[0] not in protected
        original[head] = later if is_copy else head
        is_derived[head] = True
    # An item's first rule uses an earlier item, so one pass in order follows each chain to its end.
    for item, source in enumerate(original):
        original[item] = original[source]
    return original


def _most_used(members: list[int], rules_of: dict[int, list[Rule]]) -> int:
    """A guess at the item that is visited most. Pinning a rare one costs digits."""
    weight = dict.fromkeys(members, 0.0)
    for item in members:
        for _, edge, _, later in rules_of[item]:
            weight[later] += float(edge[2])
    return max(members, key=weight.__getitem__)


def _masses(
    closure: Closure, number: dict[int, int], exits: ExitRows, critical: Container[int]
) -> list[tuple[int, ...]]:
    """The items of one node and goal share T[node, exit], so with the T of its other exits they sum to at most 1."""
    cells = defaultdict(list)
    for item, variable in number.items():
        node, _, goal = closure.items[item]
        if goal != NEVER and node in critical:
            cells[node, goal].append(variable)
    masses = []
    for (node, goal), cell in cells.items():
        others = sorted(exits.graph.exits[node] - {closure.goals[goal][0]})
        masses.append((*cell, *(variable for via in others for variable in exits.factors(node, via))))
    return masses


def _describer(
    popa: Popa, automaton: Transitions, closure: Closure, number: dict[int, int], exits: ExitRows
) -> Callable[[int], str]:
    @cache
    def meanings() -> dict[int, tuple[int, int | None, int, int | None]]:
        """Node, state, exit and the beta after it. None is any."""
        items, _, goals = closure
        kept = zip(number.values(), map(items.__getitem__, number), strict=True)
        return {variable: (node, state, *goals[goal]) for variable, (node, state, goal) in kept} | {
            variable: (node, None, via, None) for node, own in exits.variables.items() for via, variable in own.items()
        }

    def describe(variable: int) -> str:
        node, state, via, beta = meanings()[variable]
        here, after = ("*" if own is None else automaton.describe(own) for own in (state, beta))
        goal = "never" if via == NONE else f"n{via} {after}"
        return f"n{node} {here} -> {goal} in {popa.origin(exits.graph.state[node])}"

    return describe
