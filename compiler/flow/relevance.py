"""Where a question looks: the sites at which each of its atoms is ever asked.

    XNu [main| ones < 2]    =>    the atom is asked at the `ret` of main, and nowhere else

A *site* is a label and a function. Where an atom is not asked, the atom may as well be false, and so it reads nothing
there. The atom must not be evaluated there either: its variables may be dead, and so hold values that no run gives
them.
"""

from collections import defaultdict
from collections.abc import Collection, Container, Mapping, Sequence
from typing import NamedTuple

from popac.compiler.logic.residual import FALSE, TRUE, leaves_of, residual, truth
from popac.ir import ast
from popac.ir.cfg import Cfg, Site
from popac.ir.formula import UNTILS, Formula
from popac.ir.popa import CALL, CALL_MATRIX, OBS, QRY, RET, STM

# These operators can tell one `stm` from several in a row with the same letter, or from a call with that letter
# throughout.
_COUNTING = ("N", "PNu", "XNd", "Previously", "PBd", "PBu", "XBd", "XBu", "Su")
# These operators are false at a position that opens no call.
_OPENING = ("PNd", "XNd", "XNu")
# For each operand, the value with which a position changes nothing.
_NEUTRAL = {"F": (FALSE,), "G": (TRUE,), **dict.fromkeys(UNTILS, (TRUE, FALSE))}


class Relevance(NamedTuple):
    """Where a question looks.

    Two positions with equal `residuals` and equal atoms are alike to the question, whatever their sites.
    """

    asked: dict[Site, set[str]]
    residuals: dict[Site, tuple[Formula, ...]]  # what is left at each site of the subformulas that are asked everywhere
    stepwise: frozenset[str]  # the functions in which each single position matters
    stuttering: frozenset[str]  # the functions in which a `stm` after another position changes nothing
    counted: frozenset[Site]  # the sites at which a position may be counted
    sees_gaps: bool  # whether it matters that some `stm` stands between two other positions
    watched: frozenset[str]  # the atoms that are asked along the whole run, wherever they are in scope


def relevance_of(
    formulas: Sequence[Formula], counts: Sequence[Formula], cfg: Cfg, propositions: Sequence[ast.Proposition]
) -> Relevance:
    """Where some formulas look. The `formulas` are asked at the first position, and the `counts` at every position."""
    search = _SiteSearch(cfg, propositions)
    for formula in formulas:
        search.ask(formula, [(CALL, cfg.program.entry_name)])
    for count in counts:
        search.ask_everywhere(count, FALSE)
    counted = {site for site in search.sites for count in counts if search.residual_at(count, site) is not FALSE}
    stepwise = {function for function in cfg.entries if search.counts_positions or (STM, function) in counted}
    residuals = {site: tuple([search.residual_at(part, site) for part in search.everywhere]) for site in search.sites}
    stuttering = {
        function
        for function in cfg.entries
        if all(left is neutral for left, neutral in zip(residuals[STM, function], search.neutral, strict=True))
    }
    atoms = {atom.name for part in search.everywhere for atom in part.atoms()}
    return Relevance(
        asked=search.asked,
        residuals=residuals,
        stepwise=frozenset(stepwise),
        stuttering=frozenset(stuttering - stepwise),
        counted=frozenset(counted),
        sees_gaps=bool(formulas or search.everywhere),
        watched=frozenset(filter(search.is_asked_throughout, atoms)),
    )


def residual_at(formula: Formula, site: Site, scopes: Mapping[str, Container[str | None]]) -> Formula:
    """What is left of a formula once the site is known.

    `scopes` has the functions in which each expression is in scope.
    """
    label, function = site
    modules = ast.modules_of(function) if function else []

    def leaf_at_site(leaf: Formula) -> Formula:
        if leaf.operator != "atom":
            return FALSE if leaf.operator in _OPENING and label not in (CALL, QRY) else leaf
        if leaf.name in scopes:
            return leaf if function in scopes[leaf.name] else FALSE
        # A function that is named like a label does not make that label's atom true.
        if leaf.name in CALL_MATRIX.labels:
            return truth(leaf.name == CALL_MATRIX.labels[label])
        return truth(leaf.name in modules)

    return residual(formula, leaf_at_site)


class _SiteSearch:
    """Pushes sites down a formula."""

    def __init__(self, cfg: Cfg, propositions: Sequence[ast.Proposition]) -> None:
        self.tests = dict(propositions)
        calls = [(node.function, node.action) for node in cfg.nodes if isinstance(node.action, ast.Call)]
        self.called = {call.callee for _, call in calls}
        self.queried = {call.callee for _, call in calls if call.is_query}
        self.querying = {function for function, call in calls if call.is_query}
        self.sites: list[Site] = [(OBS, None), (STM, None)]
        self.sites += [(label, function) for function in cfg.entries for label in (CALL, RET, STM)]
        self.sites += [(label, function) for function in self.querying for label in (QRY, OBS)]
        self.asked: dict[Site, set[str]] = defaultdict(set)
        self.everywhere: list[Formula] = []
        self.neutral: list[Formula | None] = []  # for each subformula that is asked everywhere
        self.counts_positions = False

    def residual_at(self, formula: Formula, site: Site) -> Formula:
        return residual_at(formula, site, self.tests)

    def ask(self, formula: Formula, sites: Collection[Site]) -> None:
        temporal: dict[int, Formula] = {}  # by id, since equal subformulas are asked apart
        sites_of: dict[int, list[Site]] = defaultdict(list)
        for site in sites:
            for leaf in leaves_of(self.residual_at(formula, site)):
                if leaf.operator == "atom":
                    self.asked[site].add(leaf.name)
                else:
                    temporal[id(leaf)] = leaf
                    sites_of[id(leaf)].append(site)
        for number, leaf in temporal.items():
            self.ask_operands(leaf, sites_of[number])

    def ask_operands(self, temporal: Formula, sites: list[Site]) -> None:
        # At a `call`, `PNu` looks where `XNu` does. The two differ only in whether the body is empty.
        is_at_calls = all(label == CALL for label, _ in sites)
        if temporal.operator == "XNu" or (temporal.operator == "PNu" and is_at_calls):
            self.ask(temporal.operands[0], {end for site in sites for end in self.ends_of(site)})
            return
        if temporal.operator in _COUNTING:
            self.counts_positions = True
        # A past operator too reads its operands elsewhere.
        neutral_values = _NEUTRAL.get(temporal.operator, (None, None))
        for operand, neutral in zip(temporal.operands, neutral_values, strict=False):
            self.ask_everywhere(operand, neutral)

    def ask_everywhere(self, formula: Formula, neutral: Formula | None) -> None:
        self.everywhere.append(formula)
        self.neutral.append(neutral)
        self.ask(formula, self.sites)

    def ends_of(self, site: Site) -> list[Site]:
        """The sites at which a call or a query can end."""
        label, function = site
        if label == QRY:
            return [(RET, callee) for callee in self.queried]
        ends: list[Site] = [(RET, function), (OBS, None)]
        if function in self.called:
            ends += [(OBS, catcher) for catcher in self.querying]
        return ends

    def is_asked_throughout(self, atom: str) -> bool:
        if atom not in self.tests:
            return True  # Labels and functions are part of every letter.
        in_scope = [(label, function) for label, function in self.sites if function in self.tests[atom]]
        return all(atom in self.asked.get(site, ()) for site in in_scope)
