"""Answers a question on ever larger parts of a model, until the answer is final, the model whole, or a limit met."""

import gc
from collections.abc import Callable, Iterator
from fractions import Fraction
from math import log
from typing import Generic, NamedTuple, TypeVar

from popac.driver import models
from popac.driver.inputs import ProgramInput
from popac.driver.pipeline import Pipeline
from popac.ir.common.decimals import bracketed
from popac.ir.common.diagnostics import Diagnostic, LimitError
from popac.ir.common.intervals import Bounds
from popac.options import Options

Answer = TypeVar("Answer")

FIRST_BUDGET = 250
# Exploration runs this far ahead of each attempt, and budgets grow by it. So the attempts on a finite model add up to a
# third of it at most.
_FACTOR = 4
# An exact answer needs the whole model, so `--exact` goes on this far even if the bounds are narrow.
_WORK_FOR_EXACT = 50_000
# An event that is rarer than eps may not have been met yet, and a little more work often gives its digits.
_WORK_FOR_A_DIGIT = 4000


class Attempt(NamedTuple, Generic[Answer]):
    pipeline: Pipeline
    answer: Answer
    sizes: dict[str, int]  # of its stages
    limit: Diagnostic | None = None  # what kept the model from being explored further, if the answer is not final


def best_attempt(
    whole: Pipeline,
    answer_of: Callable[[Pipeline], Answer],
    is_final: Callable[[Answer], bool],
    main_bounds: Callable[[Answer], Bounds | None] = lambda answer: None,
) -> Attempt[Answer]:
    """The first final answer, or else the last. `main_bounds` picks the interval that matters most from an answer."""
    monitor = whole.job.monitor
    sizes_before = dict(monitor.sizes)

    def attempt(pipeline: Pipeline) -> Attempt[Answer]:
        monitor.sizes = dict(sizes_before)
        answer = answer_of(pipeline)
        return Attempt(pipeline, answer, monitor.sizes)

    if not isinstance(whole.given, ProgramInput):
        return attempt(whole)
    with monitor.stage("explore"):
        exploration = whole.exploration
    best = None
    try:
        for budget in _budgets(whole):
            best = attempt(whole.cut_off_at(budget))
            bounds = main_bounds(best.answer)
            if is_final(best.answer) and budget >= _least_work(bounds, whole.job.options):
                return best
            monitor.bounds = f", so far in {bracketed(bounds, Fraction(1, 10**6))}" if bounds else ""
        best = attempt(whole)
        return best if is_final(best.answer) else best._replace(limit=exploration.obstacle)
    except LimitError as error:
        limit = error.diagnostics[0]
    except MemoryError:
        limit = monitor.out_of_memory().diagnostics[0]
    if not monitor.has_expired and not limit.place and exploration.machine.interpreter.is_open_ended:
        limit = limit._replace(hint=exploration.advice())
    best = best or _smaller_attempt(whole, attempt)
    if best is None:
        raise LimitError(limit)
    monitor.sizes, monitor.has_stopped = best.sizes, monitor.has_expired
    return best if is_final(best.answer) else best._replace(limit=limit)


def _least_work(bounds: Bounds | None, options: Options) -> int:
    """The budget below which an answer that would do is still worth improving."""
    if options.exact:
        return _WORK_FOR_EXACT
    if bounds and not bounds.lower and bounds.upper and not options.has_threshold:
        return _WORK_FOR_A_DIGIT
    return 0


def _budgets(whole: Pipeline) -> Iterator[int]:
    """The budgets at which an attempt is worth making. Each is given once the exploration is well past it."""
    exploration, job = whole.exploration, whole.job
    cost_of_eps = log(job.options.eps.denominator) - log(job.options.eps.numerator)
    budget, has_skipped = FIRST_BUDGET, False
    while True:
        with job.monitor.stage("explore"), models.explaining_faults(whole.cfg, whole.plan, whole.question, job):
            exploration.run(_FACTOR * budget)
        if exploration.is_over:
            return
        # While one path to an unexplored node is likelier than eps, attempts serve only for rough bounds.
        is_rough = exploration.least_cost < cost_of_eps
        has_skipped = is_rough and not has_skipped and budget > FIRST_BUDGET
        if not has_skipped:
            yield budget
        budget *= _FACTOR


def _smaller_attempt(whole: Pipeline, attempt: Callable[[Pipeline], Attempt[Answer]]) -> Attempt[Answer] | None:
    """An attempt that fits, after a limit was reached in the middle of a stage."""
    budget = whole.exploration.work // _FACTOR
    while budget > 1 and not whole.job.monitor.has_expired:
        whole.release()
        gc.collect()
        try:
            return attempt(whole.cut_off_at(budget))
        except (LimitError, MemoryError):
            budget //= _FACTOR
    return None
