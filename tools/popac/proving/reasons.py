"""Why an answer is inconclusive, or not the fraction that was asked for."""

from collections.abc import Iterable

from popac.ir.common.diagnostics import Diagnostic, counted, listed_names
from popac.ir.common.intervals import Bounds
from popac.ir.common.limits import MAX_EXACT_DIGITS
from popac.ir.equations import Facts
from popac.options import Options
from popac.solver.solution import Solution


def undecided_reason(functions: tuple[str, ...]) -> Diagnostic:
    message = f"cannot decide whether the recursion in {listed_names(functions)} ends almost surely"
    hint = "it is critical or nearly so, and too hard for Z3; a larger --z3-timeout or --precision may help"
    return Diagnostic(message, None, hint)


def truncation_reason(states: int) -> Diagnostic:
    return Diagnostic(f"the model is cut off after {counted(states, 'state')}, and too many runs are missing")


def too_wide_reason(facts: Facts, solution: Solution) -> Diagnostic:
    if facts.undecided:
        return undecided_reason(facts.undecided)
    if facts.truncated:
        return truncation_reason(facts.truncated)
    hint = "the equations may be critical, or have no finite solution; a larger --precision may help"
    return Diagnostic(f"the bounds are still wider than asked at {solution.bits} bits of precision", None, hint)


def reasons_at_limit(limit: Diagnostic | None, reason: Diagnostic | None, facts: Facts) -> tuple[Diagnostic, ...]:
    """Why an answer is inconclusive.

    A limit explains why a model is truncated, but not why a recursion is undecided.
    """
    if limit and facts.undecided:
        return undecided_reason(facts.undecided), limit
    first = limit or reason
    return (first,) if first else ()


def inexact_warnings(intervals: Iterable[Bounds], facts: Facts, options: Options) -> list[Diagnostic]:
    if not options.exact or all(lower == upper for lower, upper in intervals):
        return []
    hint = f"the answer may be irrational, or need more than {MAX_EXACT_DIGITS:,} digits, which is the limit"
    if facts.truncated:
        hint = "that takes the whole model, and this one is cut off"
    return [Diagnostic("no exact fraction was proved", None, hint)]
