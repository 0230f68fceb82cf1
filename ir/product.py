"""The product of a support chain and an automaton: items, each a probability, and the rules that derive them."""

from collections.abc import Callable
from typing import NamedTuple

from popac.ir.common.diagnostics import Defect
from popac.ir.equations import Term
from popac.ir.formula import Query


class Bottom(NamedTuple):
    """The items of a bottom component. Their rules are homogeneous, so they fix the values only up to a factor.

    The factor follows from one node: its items `peers`, the seed among them, sum to 1 minus the sum of `leaves`.
    """

    seed: int
    members: tuple[int, ...]
    peers: tuple[int, ...]
    leaves: tuple[int, ...]


class Product(NamedTuple):
    """The product.

    An item's value is the sum of its rules. `initial` tells, for each item of the first node, if the formula holds.

    Each of `masses` lists items that sum to at most 1. `undecided` names the functions whose termination is open; the
    runs that stay inside such a function are missing from the product.
    """

    query: Query
    rules: list[list[Term]]
    initial: dict[int, bool]
    bottoms: list[Bottom]
    masses: list[tuple[int, ...]]
    undecided: tuple[str, ...]
    name: Callable[[int], str]
    note: Callable[[int], str]
    trusted: tuple[str, ...] = ()
    excluded: tuple[int, ...] = ()  # the items of the first node whose runs break the condition
    truncated: int = 0  # if the model was truncated, the number of its states
    missing: int | None = None  # the item for the probability of all runs that no other initial item has

    @property
    def misses_runs(self) -> bool:
        return bool(self.undecided or self.truncated)


def almost_surely(verdicts: set[bool], misses_runs: bool) -> bool | None:
    """Whether a formula holds almost surely, given its values in the initial items."""
    if False in verdicts:
        return False  # An item has positive probability, whatever else is missing.
    return None if misses_runs else True


def verify_product(product: Product) -> None:
    if not product.initial and not product.misses_runs:
        raise Defect("end", "no item is initial", "add a line `initial ITEM holds` or `initial ITEM fails`")
    for item, rules in enumerate(product.rules):
        if not rules:
            raise Defect(("item", item), f"no rule derives `{product.name(item)}`")
    taken: set[int] = set()
    for index, bottom in enumerate(product.bottoms):
        members = set(bottom.members)
        if bottom.seed not in bottom.peers or not members.issuperset(bottom.peers):
            raise Defect(("bottom", index), "the seed must be one of the peers, and the peers must be members")
        if not taken.isdisjoint(members):
            raise Defect(("bottom", index), f"`{product.name(min(taken & members))}` is in two bottom components")
        taken |= members
        for item in bottom.members:
            if any(sum(factor in members for factor in factors) != 1 for _, factors in product.rules[item]):
                raise Defect(("item", item), "each rule of an item in a bottom component must use exactly one member")
