"""The equations for how runs end, and for each outcome of `infer`, with the meaning of their claims."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from popac.compiler.equations.exits import AnySystem, DerivedAnswer, ExitRows, Rows
from popac.compiler.equations.missing import missing_mass, widened
from popac.compiler.equations.visits import ShorterRows
from popac.compiler.summary.endings import endings, ends_surely
from popac.ir.common.intervals import Bounds, as_probability
from popac.ir.common.limits import Monitor
from popac.ir.equations import DIVERGED, REJECTED, RETURNED, Answer, Complement, Ratio, Row, System
from popac.ir.graph import Chain, Graph, Support
from popac.ir.popa import ONE, Popa

RETURN_WORDS = "the probability of a return"
REJECTION_WORDS = "the probability of an uncaught `observe`"


class EndingBounds(NamedTuple):
    returned: Bounds
    rejected: Bounds
    diverged: Bounds


class EndVariables(NamedTuple):
    """The probabilities that the explored runs give."""

    outcomes: list[int]
    returned: int
    rejected: int

    def by_name(self) -> dict[str, int]:
        named = {_outcome_name(index): variable for index, variable in enumerate(self.outcomes)}
        return named | {RETURNED: self.returned, REJECTED: self.rejected}


class Beyond(NamedTuple):
    """What is known of all runs, the missing ones included."""

    may_be_rejected: bool
    surely_end: bool


def posterior_system(
    popa: Popa, graph: Graph, chain: Chain, outcomes: Sequence[Sequence[Support]], beyond: Beyond, monitor: Monitor
) -> System:
    """The system for `ending_bounds` and `outcome_bounds`. Each outcome is some of the ways to return."""
    returned, rejected = endings(popa, graph)
    is_sure = ends_surely(graph, chain)
    rows = ShorterRows(popa, graph, chain, monitor) if popa.is_fitted else ExitRows(popa, graph, chain, monitor)
    returning = rows.add([(ONE, ())] if is_sure and not rejected else rows.through(returned), RETURN_WORDS)
    rejecting = rows.add([(ONE, ())] if is_sure and not returned else rows.through(rejected), REJECTION_WORDS)
    if len(outcomes) == 1:
        by_outcome = [returning]
    else:
        by_outcome = [rows.add(rows.through(ways), outcome_words(index)) for index, ways in enumerate(outcomes)]
    variables = EndVariables(by_outcome, returning, rejecting)
    return system_of_endings(rows, variables, missing_mass(rows), is_sure, beyond)


def system_of_endings(
    rows: Rows[AnySystem], variables: EndVariables, missing: int | None, is_sure: bool, beyond: Beyond
) -> AnySystem:
    """Adds the answers, given the probabilities of the explored runs and of the `missing` ones."""
    if missing is not None:
        return _with_missing_runs(rows, variables, missing, beyond)
    answers = [Answer(name, "=", variable) for name, variable in variables.by_name().items()]
    returning, rejecting, is_certain = variables.returned, variables.rejected, len(variables.outcomes) == 1
    derived = [
        DerivedAnswer(
            DIVERGED, "=", [] if is_sure else Complement((returning, rejecting)), "the probability of never ending"
        )
    ]
    for index, variable in enumerate(variables.outcomes):
        posterior: Row = [(ONE, ())] if is_certain else Ratio(variable, returning)
        derived.append(DerivedAnswer(_posterior_name(index), "=", posterior, f"{outcome_words(index)}, given a return"))
    return rows.system(answers, derived)


def ending_bounds(claims: Mapping[str, Bounds]) -> EndingBounds:
    return EndingBounds(*(as_probability(claims[name]) for name in (RETURNED, REJECTED, DIVERGED)))


def outcome_bounds(claims: Mapping[str, Bounds], index: int) -> tuple[Bounds, Bounds]:
    """The probability of an outcome, and its probability given a return."""
    return as_probability(claims[_outcome_name(index)]), as_probability(claims[_posterior_name(index)])


def _with_missing_runs(rows: Rows[AnySystem], variables: EndVariables, missing: int, beyond: Beyond) -> AnySystem:
    ends = {name: widened(name, variable, missing, rows) for name, variable in variables.by_name().items()}
    if not beyond.may_be_rejected:
        ends[REJECTED] = [Answer(REJECTED, "=", variables.rejected)]
    derived = [
        DerivedAnswer(
            DIVERGED,
            ">=",
            Complement((variables.returned, variables.rejected, missing)),
            "the least probability of never ending",
        ),
        DerivedAnswer(
            DIVERGED,
            "<=",
            Complement((variables.returned, variables.rejected)),
            "the greatest probability of never ending",
        ),
    ]
    if beyond.surely_end:
        derived.append(DerivedAnswer(DIVERGED, "=", [], "a ranking function rules endless runs out"))
    if beyond.surely_end and not beyond.may_be_rejected:
        derived.append(DerivedAnswer(RETURNED, "=", [(ONE, ())], "almost every run ends, and none is rejected"))
    # Given a return, a value is least likely if all missing runs return with another value, and likeliest if they all
    # return with this value.
    _, most_returned = ends[RETURNED]
    for index in range(len(variables.outcomes)):
        for _, relation, variable in ends[_outcome_name(index)]:
            row, words = Ratio(variable, most_returned.variable), f"a bound on {outcome_words(index)}, given a return"
            derived.append(DerivedAnswer(_posterior_name(index), relation, row, words))
    return rows.system([answer for pair in ends.values() for answer in pair], derived)


def outcome_words(index: int) -> str:
    return f"the probability of `{_outcome_name(index)}`"


def outcome_notes(expressions: Sequence[str], outcomes: Sequence[tuple[int, ...]]) -> dict[str, str]:
    """What each answer is the probability of."""
    notes = {RETURNED: "by a return", REJECTED: "by an uncaught `observe`", DIVERGED: "never ending"}
    for index, values in enumerate(outcomes):
        event = ", ".join(f"`{text}` is {value}" for text, value in zip(expressions, values, strict=True))
        notes[_outcome_name(index)] = f"a return where {event}"
        notes[_posterior_name(index)] = f"{event}, given a return"
    return notes


def _outcome_name(index: int) -> str:
    return f"value{index}"


def _posterior_name(index: int) -> str:
    return f"given.value{index}"
