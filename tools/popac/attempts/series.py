"""Answers a question on ever larger parts of one model, until the answer is final, the model whole, or a limit met."""

import gc
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import inf
from typing import Generic, NamedTuple, TypeVar

from popac.driver.inputs import ProgramInput
from popac.driver.pipeline import Pipeline
from popac.ir.common.diagnostics import Diagnostic, LimitError, TooLarge
from popac.ir.common.intervals import Bounds
from popac.options import Options

Answer = TypeVar("Answer")

FIRST_BUDGET = 250
# Exploration runs this far ahead of each attempt, and budgets grow by it. So the attempts on a finite model add up to a
# third of it at most.
GROWTH = 4
# An exact answer needs the whole model, so `--exact` goes on this far even if the bounds are narrow.
_WORK_FOR_EXACT = 50_000
# An event that is rarer than eps may not have been met yet, and a little more work often gives its digits.
_WORK_FOR_A_DIGIT = 4000


class Inquiry(NamedTuple, Generic[Answer]):
    """A question, and how to answer it on any part of its model."""

    whole: Pipeline
    answer_of: Callable[[Pipeline], Answer]
    is_final: Callable[[Answer], bool]
    main_bounds: Callable[[Answer], Bounds | None] = lambda answer: None  # the interval that matters most
    subject: str = ""  # what that interval bounds, in words
    # Whether a final answer leaves open a verdict that another model might give.
    is_undecided: Callable[[Answer], bool] = lambda answer: False
    missing_of: Callable[[Answer], Fraction] = lambda answer: Fraction(1)  # roughly the share of the runs it lacks
    # If it asks several things, an inquiry for each. Given a poor answer, they may take over.
    parts: "Callable[[Answer], Sequence[Inquiry[Answer]]] | None" = None


class Attempt(NamedTuple, Generic[Answer]):
    pipeline: Pipeline
    answer: Answer
    sizes: dict[str, int]  # of its stages
    limit: Diagnostic | None = None  # what kept the model from being explored further, if the answer is not final


class Series(Generic[Answer]):
    """The attempts at an inquiry on the model of one pipeline."""

    def __init__(self, inquiry: Inquiry[Answer], whole: Pipeline, most_work: float = inf) -> None:
        self.whole = whole
        self.best: Attempt[Answer] | None = None
        self.limit: Diagnostic | None = None
        self.last_sizes: dict[str, int] = {}
        self.budget = 0  # of the last attempt on a part
        self.is_over = False
        self._inquiry = inquiry
        self._monitor = whole.job.monitor
        self._most_work = most_work
        self._budgets = _budgets(whole)
        self._bounds: list[Bounds | None] = []  # the main ones of each attempt

    @property
    def is_final(self) -> bool:
        return self.best is not None and self._inquiry.is_final(self.best.answer)

    @property
    def bounds(self) -> Bounds | None:
        return self._inquiry.main_bounds(self.best.answer) if self.best else None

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
        if self.limit and not self.best and self.whole.has("exploration"):
            self.best = self._smaller_attempt()

    def _attempt_next(self) -> None:
        whole = self.whole
        budget = next(self._budgets, None) if isinstance(whole.given, ProgramInput) else None
        if budget is None:
            self.best, self.is_over = self._attempt(whole), True
            if whole.has("exploration"):
                self.limit = whole.exploration.obstacle
            return
        self.best, self.budget = self._attempt(whole.cut_off_at(budget)), budget
        self._bounds.append(self.bounds)
        is_enough = self.is_final and budget >= _least_work(self.bounds, whole.job.options)
        self.is_over = is_enough or budget >= self._most_work

    def _attempt(self, pipeline: Pipeline) -> Attempt[Answer]:
        self._monitor.sizes = self.last_sizes = {}
        answer = self._inquiry.answer_of(pipeline)
        return Attempt(pipeline, answer, self._monitor.sizes)

    def _stop_at(self, error: LimitError) -> None:
        """Ends the series at a limit. If that is due to a variable that grows, its hint says so."""
        whole, monitor = self.whole, self._monitor
        monitor.has_stopped = monitor.has_expired
        self.is_over = True
        self.limit = error.diagnostics[0]
        if not whole.has("exploration") or not whole.exploration.machine.interpreter.is_open_ended:
            return
        from popac.compiler.lowering import advice

        has_bounds = self.best is not None or monitor.progress.bounds is not None  # Those may be the batches'.
        if isinstance(error, TooLarge):
            self.limit = self.limit._replace(hint=advice.on_size(whole.exploration.spreads()))
        elif monitor.has_timed_out and has_bounds and whole.exploration.is_unfinished and not self._is_narrowing():
            self.limit = self.limit._replace(hint=advice.on_time(whole.exploration.spreads()))

    def _is_narrowing(self) -> bool:
        """Whether the last attempt has at least halved the width of the bounds."""
        widths = [bounds.upper - bounds.lower for bounds in self._bounds[-2:] if bounds and bounds.upper is not None]
        return len(widths) == 2 and 2 * widths[1] < widths[0]

    def _smaller_attempt(self) -> Attempt[Answer] | None:
        """An attempt that fits, after a limit was reached in the middle of a stage."""
        whole = self.whole
        budget = whole.exploration.work // GROWTH
        while budget > 1 and not self._monitor.has_expired:
            whole.release()
            gc.collect()
            try:
                return self._attempt(whole.cut_off_at(budget))
            except (LimitError, MemoryError):
                budget //= GROWTH
        return None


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
    budget, has_skipped = FIRST_BUDGET, False
    while True:
        with job.monitor.stage("explore"), whole.explaining_faults():
            exploration.run(GROWTH * budget)
        if exploration.is_over:
            return
        # While one unexplored node is likelier than eps, attempts serve only for rough bounds.
        is_rough = exploration.greatest_mass > job.options.eps
        has_skipped = is_rough and not has_skipped and budget > FIRST_BUDGET
        if not has_skipped:
            yield budget
        budget *= GROWTH
