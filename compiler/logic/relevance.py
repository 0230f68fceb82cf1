"""Where a question looks: the kinds of position at which each of its atoms is ever asked.

    XNu [main| ones < 2]    =>    the atom is asked at the `ret` of main, and nowhere else

A *spot* is a label and a function. Where an atom is not asked it may as well be false, and so it reads nothing there.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from operator import is_
from typing import NamedTuple, TypeAlias

from popac.compiler.logic.residual import FALSE, TRUE, residual, truth
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.formula import CONNECTIVES, UNTILS, Formula
from popac.ir.popa import CALL, CALL_MATRIX, OBS, QRY, RET, STM

Spot: TypeAlias = tuple[int, str | None]

# These can tell one `stm` from several in a row with the same letter, or from a call with that letter throughout.
_COUNTING = ("N", "PNu", "XNd", "Previously", "PBd", "PBu", "XBd", "XBu", "Su")
# These are false at a position that opens no call.
_OPENING = ("PNd", "XNd", "XNu")
_NEUTRAL = {"F": (FALSE,), "G": (TRUE,), **dict.fromkeys(UNTILS, (TRUE, FALSE))}


class Relevance(NamedTuple):
    """Two positions with equal `looks` and equal atoms are alike to the question, whatever their spots."""

    asked: dict[Spot, set[str]]
    looks: dict[Spot, tuple[Formula, ...]]  # what is left at each spot of the subformulas that are asked everywhere
    stepwise: frozenset[str]  # the functions in which each single position matters
    idle: frozenset[str]  # those in which a `stm` after another position changes nothing
    counted: frozenset[Spot]  # where a position may have a cost
    sees_gaps: bool  # whether it matters that some `stm` stands between two other positions
    watched: frozenset[str]  # the atoms that are asked along the whole run


def relevance_of(
    formulas: Sequence[Formula], counts: Sequence[Formula], cfg: Cfg, propositions: Sequence[ast.Proposition]
) -> Relevance:
    """The `formulas` are asked at the first position, and the `counts` at all."""
    search = _Search(cfg, propositions)
    for formula in formulas:
        search.ask(formula, [(CALL, cfg.program.entry_name)])
    for count in counts:
        search.ask_everywhere(count, FALSE)
    counted = frozenset(spot for spot in search.spots for count in counts if search.left_at(count, spot) is not FALSE)
    stepwise = cfg.entries if search.counts_positions else [own for own in cfg.entries if (STM, own) in counted]
    looks = {spot: tuple([search.left_at(own, spot) for own in search.everywhere]) for spot in search.spots}
    idle = frozenset(own for own in cfg.entries if all(map(is_, looks[STM, own], search.neutral)))
    watched = frozenset(atom.name for own in search.everywhere for atom in own.atoms())
    return Relevance(
        search.asked,
        looks,
        frozenset(stepwise),
        idle.difference(stepwise),
        counted,
        bool(formulas or search.everywhere),
        watched,
    )


def settles_early(formula: Formula) -> bool:
    """Whether it is `F p`, `G p` or `p U q` over conditions, so that the first position to settle it does so for
    good."""
    while formula.operator == "~":
        formula = formula.operands[0]
    parts = [leaf for operand in formula.operands for leaf in _leaves(operand)]
    return formula.operator in ("F", "G", "U", "W") and all(part.operator == "atom" for part in parts)


class _Search:
    def __init__(self, cfg: Cfg, propositions: Sequence[ast.Proposition]) -> None:
        self.tests = dict(propositions)
        calls = [(own.function, own.action) for own in cfg.points if isinstance(own.action, ast.Call)]
        self.called = {call.callee for _, call in calls}
        self.queried = {call.callee for _, call in calls if call.is_query}
        self.querying = {function for function, call in calls if call.is_query}
        self.spots: list[Spot] = [(OBS, None), (STM, None)]
        self.spots += [(label, function) for function in cfg.entries for label in (CALL, RET, STM)]
        self.spots += [(label, function) for function in self.querying for label in (QRY, OBS)]
        self.asked: dict[Spot, set[str]] = defaultdict(set)
        self.everywhere: list[Formula] = []
        self.neutral: list[Formula | None] = []  # for each of those, the value with which a position changes nothing
        self.counts_positions = False

    def left_at(self, formula: Formula, spot: Spot) -> Formula:
        label, function = spot
        names = (CALL_MATRIX.labels[label], *(ast.modules_of(function) if function else ()))

        def leaf(part: Formula) -> Formula:
            if part.operator != "atom":
                return FALSE if part.operator in _OPENING and label not in (CALL, QRY) else part
            if part.name in self.tests:
                return part if function in self.tests[part.name] else FALSE
            # A function that is named like a label does not make that label's atom true.
            return truth(part.name == names[0] if part.name in CALL_MATRIX.labels else part.name in names)

        return residual(formula, leaf)

    def ask(self, formula: Formula, spots: Collection[Spot]) -> None:
        temporal: dict[int, tuple[Formula, list[Spot]]] = {}
        for spot in spots:
            for part in _leaves(self.left_at(formula, spot)):
                if part.operator == "atom":
                    self.asked[spot].add(part.name)
                else:
                    temporal.setdefault(id(part), (part, []))[1].append(spot)
        for part, where in temporal.values():
            self.counts_positions |= part.operator in _COUNTING
            # A past operator too reads its operands elsewhere.
            for operand, neutral in zip(part.operands, _NEUTRAL.get(part.operator, (None, None)), strict=False):
                if part.operator == "XNu":
                    self.ask(operand, {end for spot in where for end in self._ends(*spot)})
                else:
                    self.ask_everywhere(operand, neutral)

    def ask_everywhere(self, formula: Formula, neutral: Formula | None) -> None:
        self.everywhere.append(formula)
        self.neutral.append(neutral)
        self.ask(formula, self.spots)

    def _ends(self, label: int, function: str | None) -> list[Spot]:
        """Where a call or a query can end."""
        if label == QRY:
            return [(RET, callee) for callee in self.queried]
        return [(RET, function), (OBS, None), *((OBS, own) for own in self.querying if function in self.called)]


def _leaves(formula: Formula) -> Iterator[Formula]:
    """The atoms and the temporal subformulas that stand under connectives only."""
    stack = [formula]
    while stack:
        part = stack.pop()
        if part.operator in CONNECTIVES:
            stack += part.operands
        elif part.operator != "T":
            yield part
