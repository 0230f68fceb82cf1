"""Closure to product: keeps the items that the initial node needs, and says how to normalise each bottom component.

An item that merely passes on another item's value is skipped. An item that is alone with its node and goal does not
depend on the formula: it is replaced by T[node, exit], which all goals share, or by 1 at a node that cannot pop. -O0
keeps all items.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Sequence
from functools import cache
from typing import NamedTuple

from popac.compiler.equations.exits import ExitRows
from popac.compiler.equations.missing import truncated_variables
from popac.compiler.logic.transitions import Transitions
from popac.compiler.lowering.tabulation import ExploredPopa
from popac.compiler.product.closure import NEVER, NONE, SOURCE, WEIGHT, Closure, Rule
from popac.compiler.product.seeds import Items
from popac.compiler.summary.chain import truncated_size, undecided_functions
from popac.ir.common.limits import Monitor
from popac.ir.formula import Query
from popac.ir.graph import INITIAL, Chain
from popac.ir.popa import ONE, Popa
from popac.ir.product import Bottom, Product


def build_product(model: ExploredPopa, chain: Chain, found: Items, optimize: bool, monitor: Monitor) -> Product:
    builder = _RuleBuilder(model, chain, found.closure, optimize, monitor)
    initial = {builder.keep(item): holds for item, holds in found.initial.items()}
    excluded = tuple(map(builder.keep, found.excluded))
    builder.fill_rules()
    bottoms = builder.bottoms()
    # The runs that stay in an undecided recursion are missing too, and no equation gives their probability.
    has_only_truncations = INITIAL in chain.incomplete and not chain.undecided
    missing = truncated_variables(builder.rows) if excluded and has_only_truncations else {}
    item_masses = builder.masses()
    rules = builder.rows.finish()
    return Product(
        query=Query(None, found.automaton.opba.formula),
        rules=rules,
        initial=initial,
        excluded=excluded,
        missing=missing.get(INITIAL),
        bottoms=bottoms,
        masses=item_masses + builder.rows.masses(),
        undecided=undecided_functions(model.popa, model.graph, chain),
        truncated=truncated_size(model.popa, chain),
        name="i{}".format,
        note=_describer(model.popa, found.automaton, found.closure, builder.variable_of, builder.rows, missing),
    )


class _RuleBuilder:
    """Gives a variable to each item of the closure that the product keeps."""

    def __init__(self, model: ExploredPopa, chain: Chain, closure: Closure, optimize: bool, monitor: Monitor) -> None:
        self.graph, self.chain, self.closure, self.optimize = model.graph, chain, closure, optimize
        self.items = closure.items
        self.bottom_of = chain.bottom_of()
        self.original: Sequence[int] = range(len(self.items))
        if optimize:
            self.original = _originals(closure, {INITIAL, *self.bottom_of, *chain.critical})
        self.rules_of: dict[int, list[Rule]] = defaultdict(list)
        for rule in closure.rules:
            head = rule[0]
            if self.original[head] == head:
                self.rules_of[head].append(rule)
        nodes = {self.items[item][0] for item in self.rules_of}
        self.items_with = Counter((node, goal) for node, _, goal in self.items if node in nodes)
        self.rows = ExitRows(model.popa, model.graph, chain, monitor, skips_ones=optimize)
        self.variable_of: dict[int, int] = {}
        self.kept: list[int] = []
        # Where runs are missing, an item that is alone may still have less than all the probability.
        self.knows_ones = optimize and not (chain.undecided or chain.incomplete)

    def keep(self, item: int) -> int:
        self.variable_of[item] = self.rows.add([])
        self.kept.append(item)
        return self.variable_of[item]

    def is_one(self, item: int) -> bool:
        node, _, goal = self.items[item]
        return self.knows_ones and not self.graph.exits[node] and self.items_with[node, goal] == 1

    def factors(self, item: int) -> tuple[int, ...]:
        """An item's value as the factors of a term: one variable, or none if the value is 1."""
        if item == NONE:
            return ()
        item = self.original[item]
        if self.is_one(item):
            return ()
        if item in self.variable_of:
            return (self.variable_of[item],)
        node, _, goal = self.items[item]
        if self.optimize and goal != NEVER and self.items_with[node, goal] <= 1:
            exit_node, _ = self.closure.goals[goal]
            return self.rows.factors(node, exit_node)
        return (self.keep(item),)

    def fill_rules(self) -> None:
        """Writes the row of each item that is kept. The items that such a row reads are then kept too."""
        factors = self.factors
        for item in self.kept:
            rules = () if self.is_one(item) else self.rules_of[item]
            terms = [(edge[WEIGHT], factors(inner) + factors(later)) for _, edge, inner, later in rules]
            self.rows.rows[self.variable_of[item]] = terms or [(ONE, ())]

    def bottoms(self) -> list[Bottom]:
        recurring = defaultdict(list)
        for item in self.rules_of:
            node, _, goal = self.items[item]
            if goal == NEVER and node in self.bottom_of:
                recurring[self.bottom_of[node]].append(item)
        bottoms = []
        for members in recurring.values():
            # One known value fixes the other values, which then need no normalisation.
            if members[0] not in self.variable_of or any(map(self.is_one, members)):
                continue
            seed = self.most_used(members)
            seed_node = self.items[seed][0]
            bottom = Bottom(
                seed=self.variable_of[seed],
                members=tuple(self.variable_of[item] for item in members),
                peers=tuple(self.variable_of[item] for item in members if self.items[item][0] == seed_node),
                leaves=tuple(variable for _, (variable,) in self.rows.leaving(seed_node)),
            )
            bottoms.append(bottom)
        return bottoms

    def most_used(self, members: list[int]) -> int:
        """A guess at the item that is visited most. Pinning a rare item costs digits."""
        weight = dict.fromkeys(members, 0.0)
        for item in members:
            for _, edge, _, later in self.rules_of[item]:
                weight[later] += float(edge[WEIGHT])
        return max(members, key=weight.__getitem__)

    def masses(self) -> list[tuple[int, ...]]:
        """The masses of the items.

        The items of one node and goal share T[node, exit]. So together with the T of the node's other exits they sum to
        at most 1.
        """
        sharing = defaultdict(list)
        for item, variable in self.variable_of.items():
            node, _, goal = self.items[item]
            if goal != NEVER and node in self.chain.critical:
                sharing[node, goal].append(variable)
        masses = []
        for (node, goal), variables in sharing.items():
            goal_exit, _ = self.closure.goals[goal]
            for exit_node in sorted(self.graph.exits[node] - {goal_exit}):
                variables += self.rows.factors(node, exit_node)
            masses.append(tuple(variables))
        return masses


def _originals(closure: Closure, protected: Container[int]) -> list[int]:
    """For each item, the item whose value it passes on unchanged, or itself.

    The items at `protected` nodes are kept.
    """
    original = list(range(len(closure.items)))
    has_rule = bytearray(len(closure.items))
    for head, edge, inner, later in closure.rules:
        is_copy = not has_rule[head] and edge[WEIGHT] is ONE and inner == NONE and edge[SOURCE] not in protected
        original[head] = later if is_copy else head
        has_rule[head] = True
    # An item's first rule uses an earlier item, so one pass in order follows each chain to its end.
    for item, source in enumerate(original):
        original[item] = original[source]
    return original


class _ItemMeaning(NamedTuple):
    """What a variable is the probability of. None stands for any state of the automaton."""

    node: int
    state: int | None
    exit_node: int
    beta_after: int | None


def _describer(
    popa: Popa,
    automaton: Transitions,
    closure: Closure,
    variable_of: dict[int, int],
    rows: ExitRows,
    missing: dict[int, int],
) -> Callable[[int], str]:
    @cache
    def meanings() -> dict[int, _ItemMeaning]:
        by_variable = {}
        for item, variable in variable_of.items():
            node, state, goal = closure.items[item]
            by_variable[variable] = _ItemMeaning(node, state, *closure.goals[goal])
        for node, by_exit in rows.variables.items():
            for exit_node, variable in by_exit.items():
                by_variable[variable] = _ItemMeaning(node, None, exit_node, None)
        return by_variable

    def state_text(state: int | None) -> str:
        return "*" if state is None else automaton.describe(state)

    truncated_from = {variable: node for node, variable in missing.items()}

    def describe(variable: int) -> str:
        if variable in truncated_from:
            node = truncated_from[variable]
            return f"n{node} * -> cut off in {popa.origin(rows.graph.state[node])}"
        node, state, exit_node, beta_after = meanings()[variable]
        goal = "never" if exit_node == NONE else f"n{exit_node} {state_text(beta_after)}"
        return f"n{node} {state_text(state)} -> {goal} in {popa.origin(rows.graph.state[node])}"

    return describe
