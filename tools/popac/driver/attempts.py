"""Answers a question on ever larger parts of a model, until the answer is final, the model whole, or a limit met."""

import gc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import log
from typing import Generic, NamedTuple, TypeVar

from popac.driver import models
from popac.driver.inputs import ProgramInput
from popac.driver.pipeline import Pipeline
from popac.ir.common.diagnostics import Diagnostic, LimitError, TooLarge
from popac.ir.common.intervals import Bounds
from popac.ir.common.limits import Progress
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


@dataclass(frozen=True, repr=False, eq=False)
class Inquiry(Generic[Answer]):
    """A question, and how to answer it on any part of its model."""

    whole: Pipeline
    answer_of: Callable[[Pipeline], Answer]
    is_final: Callable[[Answer], bool]
    main_bounds: Callable[[Answer], Bounds | None]  # the interval that matters most
    subject: str  # what that interval bounds, in words


class Attempt(NamedTuple, Generic[Answer]):
    pipeline: Pipeline
    answer: Answer
    sizes: dict[str, int]  # of its stages
    limit: Diagnostic | None = None  # what kept the model from being explored further, if the answer is not final


def best_attempt(inquiry: Inquiry[Answer]) -> Attempt[Answer]:
    """The first final answer, or else the last."""
    (outcome,) = best_attempts([inquiry])
    if isinstance(outcome, LimitError):
        raise outcome
    return outcome


def best_attempts(inquiries: Sequence[Inquiry[Answer]]) -> list[Attempt[Answer] | LimitError]:
    """For each inquiry of one job, its best attempt or why it has none. They take turns, so none starves another."""
    monitor = inquiries[0].whole.job.monitor
    sizes_before = monitor.sizes
    series = [_Series(inquiry) for inquiry in inquiries]
    while waiting := [one for one in series if not one.is_over]:
        for one in waiting:
            one.advance()
    outcomes = [one.outcome() for one in series]
    monitor.outlook = None
    monitor.sizes = sizes_before
    for one in series:
        monitor.add(**(one.best.sizes if one.best else one.last_sizes))
    return outcomes


class _Series(Generic[Answer]):
    """The attempts at one inquiry."""

    def __init__(self, inquiry: Inquiry[Answer]) -> None:
        self.best: Attempt[Answer] | None = None
        self.last_sizes: dict[str, int] = {}
        self.is_over = False
        self._inquiry = inquiry
        self._whole = inquiry.whole
        self._monitor = inquiry.whole.job.monitor
        self._budgets = _budgets(inquiry.whole)
        self._bounds: list[Bounds | None] = []  # the main ones of each attempt
        self._limit: Diagnostic | None = None

    def advance(self) -> None:
        """Makes the next attempt, unless a limit is met."""
        monitor = self._monitor
        if monitor.has_expired:
            self._stop_at(monitor.out_of_time())
            return
        try:
            self._attempt_next()
        except LimitError as error:
            self._stop_at(error)
        except MemoryError:
            self._stop_at(monitor.out_of_memory())
        if self._limit and not self.best and self._whole.has("exploration"):
            self.best = self._smaller_attempt()

    def outcome(self) -> Attempt[Answer] | LimitError:
        if self.best is None:
            assert self._limit
            return LimitError(self._limit)
        return self.best if self._inquiry.is_final(self.best.answer) else self.best._replace(limit=self._limit)

    def _attempt_next(self) -> None:
        inquiry, whole, monitor = self._inquiry, self._whole, self._monitor
        if not isinstance(whole.given, ProgramInput):
            self.best, self.is_over = self._attempt(whole), True
            return
        monitor.outlook = partial(_outlook, inquiry)
        monitor.progress = Progress(inquiry.subject, self._bounds[-1] if self._bounds else None)
        budget = next(self._budgets, None)
        if budget is None:
            self.best, self.is_over = self._attempt(whole), True
            self._limit = whole.exploration.obstacle
            return
        self.best = self._attempt(whole.cut_off_at(budget))
        bounds = inquiry.main_bounds(self.best.answer)
        self._bounds.append(bounds)
        self.is_over = inquiry.is_final(self.best.answer) and budget >= _least_work(bounds, whole.job.options)

    def _attempt(self, pipeline: Pipeline) -> Attempt[Answer]:
        self._monitor.sizes = self.last_sizes = {}
        answer = self._inquiry.answer_of(pipeline)
        return Attempt(pipeline, answer, self._monitor.sizes)

    def _stop_at(self, error: LimitError) -> None:
        """Ends the series at a limit. If that is due to a variable that grows, its hint says so."""
        whole, monitor = self._whole, self._monitor
        monitor.has_stopped = monitor.has_expired
        self.is_over = True
        self._limit = error.diagnostics[0]
        if not whole.has("exploration") or not whole.exploration.machine.interpreter.is_open_ended:
            return
        from popac.compiler.lowering import advice

        if isinstance(error, TooLarge):
            self._limit = self._limit._replace(hint=advice.on_size(whole.exploration.spreads()))
        elif monitor.has_timed_out and self.best and not whole.exploration.is_over and not self._is_narrowing():
            self._limit = self._limit._replace(hint=advice.on_time(whole.exploration.spreads()))

    def _is_narrowing(self) -> bool:
        """Whether the last attempt has at least halved the width of the bounds."""
        widths = [bounds.upper - bounds.lower for bounds in self._bounds[-2:] if bounds and bounds.upper is not None]
        return len(widths) == 2 and 2 * widths[1] < widths[0]

    def _smaller_attempt(self) -> Attempt[Answer] | None:
        """An attempt that fits, after a limit was reached in the middle of a stage."""
        whole = self._whole
        budget = whole.exploration.work // _FACTOR
        while budget > 1 and not self._monitor.has_expired:
            whole.release()
            gc.collect()
            try:
                return self._attempt(whole.cut_off_at(budget))
            except (LimitError, MemoryError):
                budget //= _FACTOR
        return None


def _outlook(inquiry: Inquiry[Answer]) -> Diagnostic | None:
    from popac.driver.outlook import outlook_of_query

    return outlook_of_query(inquiry.whole)


def _least_work(bounds: Bounds | None, options: Options) -> int:
    """The budget below which an answer that would do is still worth improving."""
    if options.exact:
        return _WORK_FOR_EXACT
    if bounds and not bounds.lower and bounds.upper and not options.has_threshold:
        return _WORK_FOR_A_DIGIT
    return 0


def _budgets(whole: Pipeline) -> Iterator[int]:
    """The budgets at which an attempt is worth making. Each is given once the exploration is well past it."""
    job = whole.job
    with job.monitor.stage("explore"):
        exploration = whole.exploration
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
