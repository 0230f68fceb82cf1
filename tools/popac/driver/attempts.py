"""Answers a question on ever larger parts of a model, until the answer is final, the model whole, or a limit
reached."""

import gc
from collections.abc import Callable, Iterator
from fractions import Fraction
from math import log
from typing import Generic, NamedTuple, TypeVar

from popac.driver import models
from popac.driver.inputs import ProgramInput
from popac.driver.pipeline import Pipeline
from popac.ir.common.decimals import outwards
from popac.ir.common.diagnostics import Diagnostic, LimitError
from popac.ir.common.intervals import Bounds
from popac.ir.common.limits import Monitor
from popac.options import Options

A = TypeVar("A")

FIRST_BUDGET = 250
# Exploration runs this far ahead of each attempt, and budgets grow by it. So the attempts on a finite model add up to a
# third of it at most.
_FACTOR = 4
# An exact answer needs the whole model, so `--exact` goes on this far even if the bounds are narrow.
_EFFORT_FOR_EXACT = 50_000
# An event that is rarer than eps may not have been met yet, and a little more work often gives its digits.
_EFFORT_FOR_A_DIGIT = 4000


class Attempt(NamedTuple, Generic[A]):
    """`limit` tells what kept the model from being explored further, if the answer is not final."""

    pipeline: Pipeline
    answer: A
    limit: Diagnostic | None = None


def best_attempt(
    first: Pipeline,
    answer_of: Callable[[Pipeline], A],
    is_final: Callable[[A], bool],
    main: Callable[[A], Bounds | None] = lambda answer: None,
) -> Attempt[A]:
    """`main` picks the interval that matters most from an answer. The progress line shows it."""
    if not isinstance(first.given, ProgramInput):
        return Attempt(first, answer_of(first))
    monitor, best = first.job.monitor, None
    sizes = before = dict(monitor.sizes)

    def attempt(budget: int | None) -> Attempt[A]:
        monitor.sizes = dict(before)
        pipeline = first.cut_off_at(budget)
        return Attempt(pipeline, answer_of(pipeline))

    with monitor.stage("explore"):
        exploration = first.exploration
    try:
        for budget in _budgets(first):
            best, sizes = attempt(budget), monitor.sizes
            bounds = main(best.answer)
            if is_final(best.answer) and budget >= _least_effort(bounds, first.job.options):
                return best
            monitor.bounds = f", so far in [{', '.join(outwards(bounds, Fraction(1, 10**6)))}]" if bounds else ""
        last = attempt(None)
        return last if is_final(last.answer) else last._replace(limit=exploration.obstacle)
    except (LimitError, MemoryError) as caught:
        error = caught if isinstance(caught, LimitError) else monitor.out_of_memory()
    error.__traceback__ = None  # It holds all that the failed stage had made.
    if not monitor.has_expired and not error.diagnostics[0].place and exploration.machine.interpreter.is_open_ended:
        error = LimitError(error.diagnostics[0]._replace(hint=exploration.advice()))
    if best is None and not monitor.has_expired:
        best, sizes = _smaller(attempt, exploration.work, monitor), monitor.sizes
    if best is None:
        raise error
    monitor.sizes, monitor.has_stopped = sizes, monitor.has_expired
    return best if is_final(best.answer) else best._replace(limit=error.diagnostics[0])


def _least_effort(bounds: Bounds | None, options: Options) -> int:
    """Below it, an answer that would do is still worth improving."""
    if options.exact:
        return _EFFORT_FOR_EXACT
    return _EFFORT_FOR_A_DIGIT if bounds and not bounds.lower and bounds.upper and not options.has_threshold else 0


def _budgets(pipeline: Pipeline) -> Iterator[int]:
    """Those at which an attempt is worth making. Each is given once the exploration is well past it."""
    exploration, job = pipeline.exploration, pipeline.job
    budget, has_skipped = FIRST_BUDGET, False
    least_cost = log(job.options.eps.denominator) - log(job.options.eps.numerator)
    while True:
        with (
            job.monitor.stage("explore"),
            models.explaining_faults(pipeline.cfg, pipeline.plan, pipeline.question, job),
        ):
            exploration.run(_FACTOR * budget)
        if exploration.is_over:
            return
        # While one path to an unexplored node is likelier than eps, attempts serve only for rough bounds.
        has_skipped = exploration.least_cost < least_cost and not has_skipped and budget > FIRST_BUDGET
        if not has_skipped:
            yield budget
        budget *= _FACTOR


def _smaller(attempt: Callable[[int], Attempt[A]], effort: int, monitor: Monitor) -> Attempt[A] | None:
    """After a limit was reached in the middle of a stage, a smaller part may still fit."""
    while (effort := effort // _FACTOR) > 1 and not monitor.has_expired:
        gc.collect()
        try:
            return attempt(effort)
        except (LimitError, MemoryError):
            continue
    return None
