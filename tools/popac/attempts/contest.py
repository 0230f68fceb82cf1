"""Finds the best answer to an inquiry. Where its first model is cut off, other models take turns with that.

- One in which the unbounded counters are the stack, which may be whole.
- One that stops following the runs which drift away.
- One with longer tables for `Geometric` and `Poisson`, if their remainders are what is missing.
- One that is explored in batches, if the program does not recurse. That serves a model that is merely large too.
- At a limit on size, that of -O1. So -O2 never proves less.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Generic

from popac.attempts.rival import Overtaken, Rival
from popac.attempts.series import Answer, Attempt, Inquiry, Series
from popac.driver import plans
from popac.driver.pipeline import Pipeline
from popac.ir.common.diagnostics import Diagnostic, InputError, LimitError
from popac.ir.common.intervals import Bounds, has_infinite_lower
from popac.ir.common.limits import Progress

if TYPE_CHECKING:
    from popac.attempts.variants import Variants

_MOST_DRAW_BITS = 1 << 13
# The model of -O1 is given up at this budget. In a model that large, -O2 gets further with the same states.
_MOST_WORK_AT_O1 = 60_000
_TURNS_FOR_A_VERDICT = 2
# An inquiry that asks several things is split once this budget has not been enough.
_WORK_BEFORE_SPLITTING = 4000


def best_attempt(inquiry: Inquiry[Answer]) -> Attempt[Answer]:
    """The first final answer, or else the narrowest."""
    (outcome,) = best_attempts([inquiry])
    if isinstance(outcome, LimitError):
        raise outcome
    return outcome


def best_attempts(inquiries: Sequence[Inquiry[Answer]]) -> list[Attempt[Answer] | LimitError]:
    """For each inquiry of one job or for its parts, the best attempt or why there is none. They take turns."""
    monitor = inquiries[0].whole.job.monitor
    sizes_before = monitor.sizes
    contests = [_Contest(inquiry) for inquiry in inquiries]
    while waiting := [contest for contest in contests if not contest.is_over]:
        for contest in waiting:
            contest.advance()
            contests += map(_Contest, contest.parts_to_take_over())
    monitor.outlook = None
    monitor.sizes = sizes_before
    for contest in contests:
        leader = contest.leader()
        monitor.add(**(leader.best.sizes if leader.best else leader.last_sizes))
    return [contest.outcome() for contest in contests]


class _Contest(Generic[Answer]):
    """The series of attempts at one inquiry."""

    def __init__(self, inquiry: Inquiry[Answer]) -> None:
        self.is_over = False
        self._inquiry = inquiry
        self._monitor = inquiry.whole.job.monitor
        self._main = Series(inquiry, inquiry.whole)
        self._rival = Rival(inquiry, self._main, self._show_progress)
        self._series = [self._main, self._rival]
        self._has_tried_a_stack = self._has_a_stack = self._has_tried_escapes = False

    def advance(self) -> None:
        """Gives each series one turn."""
        for series in self._series:
            if not series.is_over and not self.is_over:
                self._advance(series)
        self.is_over = self.is_over or all(series.is_over for series in self._series)

    def parts_to_take_over(self) -> Sequence[Inquiry[Answer]]:
        """Ends this contest if its parts are better off alone. What it has proved so far still counts."""
        parts_for, main, leader = self._inquiry.parts, self._main, self.leader()
        if parts_for is None or self._monitor.has_expired or leader.best is None or leader.is_final:
            return ()
        is_at_a_limit = self.is_over and main.limit is not None
        if not is_at_a_limit and not (main.budget >= _WORK_BEFORE_SPLITTING and main.whole.looks_infinite()):
            return ()
        parts = parts_for(leader.best.answer)
        if parts:
            self.is_over = True
        return parts

    def leader(self) -> Series[Answer]:
        """The series with the best attempt."""

        def rank(series: Series[Answer]) -> tuple[object, ...]:
            if series.best is None:
                return (2,)
            if series.is_final:
                return 0, self._inquiry.is_undecided(series.best.answer), not series.is_over
            return 1, *_looseness(series.bounds)

        return min(self._series, key=rank)

    def outcome(self) -> Attempt[Answer] | LimitError:
        leader = self.leader()
        limit = self._main.limit or leader.limit
        if limit and self._main.whole.job.options.dump:
            from popac.attempts.outlook import slow_dump_note

            if note := slow_dump_note(self._main.whole):
                limit = limit._replace(notes=(*limit.notes, f"{note.message}; {note.hint}"))
        if leader.best is None:
            assert limit
            return LimitError(limit)
        return leader.best if leader.is_final or _is_whole(leader) else leader.best._replace(limit=limit)

    def _advance(self, series: Series[Answer]) -> None:
        self._monitor.outlook = self._outlook
        self._show_progress()
        self._monitor.meanwhile = self._rival.consider if series is self._main else None
        try:
            series.advance()
        except Overtaken:
            self.is_over = True
            return
        finally:
            self._monitor.meanwhile = None
        if self._monitor.has_expired or not series.whole.has("exploration"):
            return
        if (series.is_final and series.is_over) or _is_whole(series):
            self.is_over = True
            if series.best and self._inquiry.is_undecided(series.best.answer) and not _is_whole(series):
                self._seek_a_verdict()
        elif series is self._main:
            self._follow_up()

    def _show_progress(self) -> None:
        self._monitor.progress = Progress(self._inquiry.subject, self.leader().bounds)

    def _outlook(self) -> Diagnostic | None:
        from popac.attempts.outlook import outlook_of_query

        if self._rival.has_met_the_end:
            return None
        return outlook_of_query(self._main.whole, self._rival.states)

    def _seek_a_verdict(self) -> None:
        if stacked := self._stacked_series():
            for _ in range(_TURNS_FOR_A_VERDICT):
                if not stacked.is_over:
                    stacked.advance()

    def _follow_up(self) -> None:
        """Starts the series that may do better than the main one has so far."""
        main, whole, first = self._main, self._main.whole, self._inquiry.whole
        self._stacked_series()
        if escaping := self._first_with_escapes():
            self._go_on_with(escaping)
        elif _lacks_draw_bits(main):
            self._go_on_with(self._with_draw_bits(2 * whole.plan.draw_bits))
        elif main.is_over and whole.plan.fit and main.limit != whole.exploration.machine.interpreter.first_overflow:
            plan = plans.plain_plan(first.source, first.job)
            self._series.append(_Fallback(self._inquiry, first.varied(plan=plan), _MOST_WORK_AT_O1))

    def _with_draw_bits(self, draw_bits: int) -> Pipeline:
        """The main model again, with smaller remainders, and with later escapes if it has those."""
        if self._main.whole.escape and (escaping := self._variants.with_escapes(draw_bits)):
            return escaping
        first = self._inquiry.whole
        return first.varied(plan=first.plan._replace(draw_bits=draw_bits))

    def _go_on_with(self, better: Pipeline) -> None:
        self._main.is_over = True
        self._main = Series(self._inquiry, better)
        self._rival = Rival(self._inquiry, self._main, self._show_progress)
        self._series += [self._main, self._rival]

    @cached_property
    def _variants(self) -> "Variants":
        from popac.attempts.variants import Variants

        return Variants(self._inquiry.whole)

    def _stacked_series(self) -> Series[Answer] | None:
        """Starts the series in which counters are the stack, the first time that the model looks infinite."""
        whole = self._inquiry.whole
        if self._has_tried_a_stack or not whole.machine.interpreter.is_open_ended or not whole.looks_infinite():
            return None
        self._has_tried_a_stack = True
        stacked = self._within_limits(self._variants.with_counters_stacked)
        if stacked is None:
            return None
        self._has_a_stack = True
        self._series.append(Series(self._inquiry, stacked))
        return self._series[-1]

    def _first_with_escapes(self) -> Pipeline | None:
        """The model with escapes, the first time that it seems to be needed."""
        whole = self._main.whole
        if self._has_tried_escapes or not self._has_tried_a_stack:
            return None
        # With a stack, a run that drifts away is followed for ever, and so draws the remainder of a law in the end.
        if self._has_a_stack and not whole.machine.interpreter.draw_budget.has_remainder:
            return None
        self._has_tried_escapes = True
        return self._within_limits(lambda: self._variants.with_escapes(whole.plan.draw_bits))

    def _within_limits(self, make: Callable[[], Pipeline | None]) -> Pipeline | None:
        try:
            return make()
        except LimitError:
            self._monitor.has_stopped = self._monitor.has_expired
            return None


class _Fallback(Series[Answer]):
    """A series at -O1. That looks beyond a verdict, and a fault there must not cost the bounds of -O2."""

    def advance(self) -> None:
        try:
            super().advance()
        except InputError:
            self.is_over = True


def _is_whole(series: Series[Answer]) -> bool:
    return series.is_over and series.best is not None and series.limit is None and series.best.pipeline.budget is None


def _lacks_draw_bits(series: Series[Answer]) -> bool:
    """Whether more is missing in remainders and escapes than in what is not explored, and less would help."""
    exploration, bits = series.whole.exploration, series.whole.plan.draw_bits
    interpreter, bounds = exploration.machine.interpreter, series.bounds
    loses_runs = interpreter.draw_budget.has_remainder or series.whole.escape
    if not loses_runs or bits >= _MOST_DRAW_BITS or series.is_final:
        return False
    if bounds is None or (bounds.upper is None and series.whole.job.obstacles):
        return False
    if series.is_over:
        return series.limit == interpreter.first_overflow
    return exploration.is_over or exploration.greatest_mass < Fraction(1, 1 << bits)


def _looseness(bounds: Bounds | None) -> tuple[Fraction | float, Fraction | float]:
    """What orders bounds from the best to the worst."""
    if bounds is None:
        return inf, inf
    if bounds.upper is None or has_infinite_lower(bounds):
        return inf, -bounds.lower
    return bounds.upper - bounds.lower, -bounds.lower
