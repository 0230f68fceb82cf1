"""The system for means and variances, with the meaning of its claims.

If the model is truncated, the moments take all missing runs to return with the value 0. One more claim has the share of
the missing runs, and the reader of the moments must add what the true values of those runs can contribute.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from popac.compiler.equations.exits import DerivedAnswer, ExitRows
from popac.compiler.equations.missing import missing_mass, widened
from popac.compiler.equations.rewards import GAIN, LOSS, Quantity, RewardRows, SignedSum
from popac.compiler.summary.chain import successors_of
from popac.compiler.summary.endings import endings, ends_surely
from popac.ir.bulk import BulkSystem
from popac.ir.certificate import Certificate
from popac.ir.common import intervals
from popac.ir.common.digraph import postorder
from popac.ir.common.intervals import Bounds
from popac.ir.common.limits import Monitor
from popac.ir.equations import Answer, Ratio, System, Term
from popac.ir.graph import INITIAL, Chain, Graph, Support
from popac.ir.popa import ONE, QRY, Popa

MISSING, RETURNING = "missing", "returning"
RETURNING_WORDS = "the probability of the runs that return or are missing"
MISSING_WORDS = "the share of the missing runs among those"


class Moment(NamedTuple):
    """What a claim is about. A mean or a square is its plain part less its `minus` part, if it has one."""

    kind: Literal["mean", "square", "total"]
    quantity: int
    is_minus: bool = False

    @property
    def name(self) -> str:
        return f"{self.kind}.{self.quantity}.minus" if self.is_minus else f"{self.kind}.{self.quantity}"

    @property
    def words(self) -> str:
        return self.said_of(f"quantity {self.quantity}")

    def said_of(self, subject: str) -> str:
        words = {"mean": "the mean", "square": "the mean square", "total": "the mean over all runs"}[self.kind]
        return f"what is subtracted in {words} of {subject}" if self.is_minus else f"{words} of {subject}"


def moment_notes(subjects: Sequence[str]) -> dict[str, str]:
    """What each answer is a moment of."""
    notes = {MISSING: MISSING_WORDS, RETURNING: RETURNING_WORDS}
    for number, subject in enumerate(subjects):
        moments = [Moment("mean", number), Moment("square", number), Moment("total", number)]
        for moment in (*moments, *(moment._replace(is_minus=True) for moment in moments)):
            notes[moment.name] = moment.said_of(f"`{subject}`, which is quantity {number}")
    return notes


class MomentSystem(NamedTuple):
    system: System | BulkSystem
    # These moments have no equations: the graph shows that their reward recurs for ever.
    endless: list[Moment]


class MomentBounds(NamedTuple):
    """What is proved of one quantity. A field is None if the system has no such claim."""

    mean: Bounds | None
    square: Bounds | None
    total: Bounds | None
    missing: Bounds | None  # the share of the missing runs among the runs that return or are missing
    returning: Bounds | None  # if any run is missing, the probability of the runs that return or are missing


def moment_system(
    popa: Popa, graph: Graph, chain: Chain, quantities: Sequence[Quantity], monitor: Monitor
) -> MomentSystem:
    builder = _MomentBuilder(popa, graph, chain, monitor)
    for quantity in quantities:
        builder.add(quantity)
    return MomentSystem(builder.rows.system(builder.answers, builder.ratios), builder.endless)


def moment_bounds(moments: MomentSystem, certificate: Certificate, quantity: int) -> MomentBounds:
    infinite = [*(moment.name for moment in moments.endless), *certificate.infinite]
    claims = certificate.claims | dict.fromkeys(infinite, intervals.INFINITE)
    return MomentBounds(
        mean=_signed(claims, Moment("mean", quantity)),
        square=_signed(claims, Moment("square", quantity)),
        total=claims.get(Moment("total", quantity).name),
        missing=claims.get(MISSING),
        returning=claims.get(RETURNING),
    )


def _signed(claims: Mapping[str, Bounds], moment: Moment) -> Bounds | None:
    if moment.name not in claims:
        return None
    return intervals.difference(claims[moment.name], claims.get(moment._replace(is_minus=True).name, intervals.ZERO))


class _MomentBuilder:
    def __init__(self, popa: Popa, graph: Graph, chain: Chain, monitor: Monitor) -> None:
        self.popa = popa
        self.rows = rows = ExitRows(popa, graph, chain, monitor)
        self.returned, self.rejected = endings(popa, graph)
        self.always_returns = ends_surely(graph, chain) and not self.rejected
        self.answers: list[Answer] = []
        self.ratios: list[DerivedAnswer] = []
        self.endless: list[Moment] = []

        missing = missing_mass(rows)
        self.may_return = bool(self.returned) or missing is not None
        returning: list[Term] = [(ONE, ())] if self.always_returns else rows.through(self.returned)
        if missing is not None:
            returning.append((ONE, (missing,)))
        self.returning = rows.add(returning, RETURNING_WORDS)
        if missing is not None:
            self.ratios.append(DerivedAnswer(MISSING, "=", Ratio(missing, self.returning), MISSING_WORDS))
            self.answers.append(Answer(RETURNING, "=", self.returning))

        successors = successors_of(graph)
        self.reached = list(postorder([entry for entry, _ in graph.moves[INITIAL]], successors))
        # A run is expected to stay in each of these components for ever. None of them is incomplete, so this is no
        # guess.
        first_nodes = {members[0] for members in chain.bottoms + chain.slow}
        self.recurring = first_nodes.intersection(self.reached)
        self.predecessors: list[list[int]] = [[] for _ in successors]
        for node, targets in enumerate(successors):
            for target in targets:
                self.predecessors[target].append(node)

    def add(self, quantity: Quantity) -> None:
        rewards = RewardRows(self.popa, self.rows, quantity, self.predecessors)
        mean, square, total = (Moment(kind, quantity.number) for kind in ("mean", "square", "total"))
        gains_for_ever = not self.recurring.isdisjoint(rewards.earning[GAIN])
        if quantity.is_count and gains_for_ever:
            self.endless.append(total)
        keeps_all_gains = not rewards.earning[LOSS] and (quantity.is_count or QRY not in self.popa.label)
        if self.always_returns and gains_for_ever and keeps_all_gains:
            self.endless += [mean, square]
            return
        if self.may_return:
            mean_sum, square_sum = rewards.first_moments(self.returned)
            given_return = self.add_ratios(mean, mean_sum)
            self.add_ratios(square, square_sum)
            if quantity.is_count and self.always_returns:
                self.ratios.append(DerivedAnswer(total.name, "=", given_return, total.words))
        if quantity.is_count and not (self.always_returns or gains_for_ever):
            variable = self.rows.add(rewards.total(self.reached, self.rejected), total.words)
            self.answers += widened(total.name, variable, self.unread_rejections(), self.rows)
        rewards.finish()

    def add_ratios(self, moment: Moment, terms: SignedSum) -> Ratio:
        """Conditions both parts of a moment on a return, and gives the row of the plain part."""
        plus = Ratio(self.rows.add(terms.plus, moment.words), self.returning)
        self.ratios.append(DerivedAnswer(moment.name, "=", plus, f"{moment.words}, given a return"))
        if terms.minus:
            moment = moment._replace(is_minus=True)
            minus = Ratio(self.rows.add(terms.minus, moment.words), self.returning)
            self.ratios.append(DerivedAnswer(moment.name, "=", minus, f"{moment.words}, given a return"))
        return plus

    def unread_rejections(self) -> int | None:
        """The probability of ending at an unexplored `obs`, if there is one.

        The propositions of that position are not evaluated, so it may count or not.
        """
        states = self.rows.graph.state
        unread: list[Support] = [support for support in self.rejected if states[support[2]] in self.popa.truncated]
        return (
            self.rows.add(self.rows.through(unread), "the probability of an `obs` that is cut off") if unread else None
        )
