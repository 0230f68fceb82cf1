"""The systems for the probability of a formula, of termination, and of each outcome."""

from popac.compiler.arrays.chain import ArrayChain
from popac.compiler.arrays.equations.rows import LayeredRows
from popac.compiler.equations.exits import DerivedAnswer
from popac.compiler.equations.missing import widened
from popac.compiler.equations.posterior import (
    REJECTION_WORDS,
    RETURN_WORDS,
    Beyond,
    EndVariables,
    outcome_words,
    system_of_endings,
)
from popac.ir.bulk import BulkSystem
from popac.ir.equations import PROBABILITY, REJECTED, RETURNED, Answer, Complement, Ratio
from popac.ir.popa import ONE


def ends_by_verdict(chain: ArrayChain) -> dict[bool, list[int]]:
    """The states in which runs end, by the verdict of the formula.

    Ends that break the `--given` condition are left out.
    """
    by_verdict: dict[bool, list[int]] = {}
    for (verdict, *condition), state in (*chain.returned.items(), *chain.rejected.items()):
        if all(condition):
            by_verdict.setdefault(bool(verdict), []).append(state)
    return by_verdict


def formula_system(rows: LayeredRows, verdict_if_endless: bool, is_conditioned: bool) -> BulkSystem:
    """The system for the probability of a formula. A formula with a condition must have no endless runs."""
    chain, by_verdict = rows.chain, ends_by_verdict(rows.chain)

    def probability_of(verdict: bool, words: str) -> int:
        ended = rows.sum_over(by_verdict.get(verdict, ()), words)
        if verdict != verdict_if_endless or not chain.has_endless_runs:
            return ended
        return rows.add([(ONE, (ended,)), (ONE, (rows.endless(),))], f"{words}, with the endless runs")

    holds = probability_of(True, "the probability that the formula holds")
    fails = probability_of(False, "the probability that the formula fails")
    below, above = ("=", "=") if chain.missing is None else (">=", "<=")
    if is_conditioned:
        assert not chain.has_endless_runs
        # The runs that are missing may all meet the condition.
        meeting = [*by_verdict.get(True, ()), *by_verdict.get(False, ()), chain.missing]
        included = rows.sum_over(meeting, "the probability of the runs that meet the condition, or are missing")
        holds = rows.add(Ratio(holds, included), "the probability that the formula holds, given the condition")
        fails = rows.add(Ratio(fails, included), "the probability that the formula fails, given the condition")
    rest = DerivedAnswer(PROBABILITY, above, Complement((fails,)), "the probability that the formula does not fail")
    return rows.system([Answer(PROBABILITY, below, holds)], [rest])


def termination_system(rows: LayeredRows, is_sure: bool) -> BulkSystem:
    """The system for the probability of ending.

    If runs end both by a return and by a rejection, the system also has the probability of each way.
    """
    chain = rows.chain
    ways = {PROBABILITY: [*chain.returned.values(), *chain.rejected.values()]}
    if chain.returned and chain.rejected:
        ways |= {RETURNED: list(chain.returned.values()), REJECTED: list(chain.rejected.values())}
    answers, one = [], rows.add([(ONE, ())], "the constant 1")
    for name, states in ways.items():
        if name == PROBABILITY and is_sure:
            answers.append(Answer(name, "=", one))
        else:
            answers.append(Answer(name, "<=", one))
            explored = rows.probability_of(states, f"`{name}` on the explored runs")
            answers += widened(name, explored, rows.missing(), rows)
    return rows.system(answers)


def posterior_system(rows: LayeredRows, has_outcomes: bool, beyond: Beyond) -> BulkSystem:
    """The system for `ending_bounds`, and for `outcome_bounds` on the values in `chain.returned`."""
    chain, outcomes = rows.chain, []
    if has_outcomes:
        for index, state in enumerate(chain.returned.values()):
            outcomes.append(rows.probability_of([state], outcome_words(index)))
    returning = rows.probability_of(chain.returned.values(), RETURN_WORDS)
    rejecting = rows.probability_of(chain.rejected.values(), REJECTION_WORDS)
    is_sure = not chain.has_endless_runs and chain.missing is None
    return system_of_endings(rows, EndVariables(outcomes, returning, rejecting), rows.missing(), is_sure, beyond)
