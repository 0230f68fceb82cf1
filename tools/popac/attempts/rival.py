"""Lets batches compete with the usual exploration, once a model has proved large.

Neither always wins: collapses keep exact weights and share calls, and the likeliest part of a model may be all that is
needed. So each time that the usual effort doubles, the batches get a turn. One collapse can take for ever, so they get
it from within, through the monitor. Turns are measured in work and not in time, so every run gives the same answer.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from math import inf
from typing import TYPE_CHECKING

from popac.attempts.series import GROWTH, Answer, Inquiry, Series
from popac.compiler.passes.pipelines import ARRAYS
from popac.compiler.passes.unit import Refusal
from popac.driver.flat import FlatPipeline
from popac.driver.pipeline import Pipeline
from popac.ir.common.diagnostics import InputError, TooLarge
from popac.ir.graph import Blocked
from popac.solver.numeric.arithmetic import FLOAT_BITS

if TYPE_CHECKING:
    from popac.compiler.flat.search import Search

# By then about as much time has gone as loading NumPy and SciPy takes.
FIRST_EFFORT = 20_000
# The work that batches get for each unit of effort: some ten times its time, or about the same.
WORK_IF_LARGE = 1600
WORK_IF_INFINITE = 100
# Parts grow from this size. One that is far too large costs more than its size, since its rarest runs need many digits.
_FIRST_WORK = 60_000
# If the usual part lacks no more runs than this, a part will probably do.
_FEW_MISSING = Fraction(1, 1000)


class Overtaken(Exception):
    """The batches have a final answer, so the usual exploration can stop where it is."""


class Rival(Series[Answer]):
    """A series that takes its turns inside those of the usual one."""

    def __init__(self, inquiry: Inquiry[Answer], usual: Series[Answer], after_attempt: Callable[[], None]) -> None:
        super().__init__(inquiry, usual.whole)
        self._usual = usual
        self._after_attempt = after_attempt
        self.is_over = True  # It never keeps a contest going.
        self._search: Search | None = None
        self._next_effort: float = FIRST_EFFORT

    @property
    def states(self) -> int:
        return self._search.expanded if self._search else 0

    @property
    def has_met_the_end(self) -> bool:
        """Whether the batches have found the model finite, and are solving it."""
        return self._search is not None and self._search.is_over

    def consider(self) -> None:
        """Takes a turn if one is due."""
        whole = self.whole
        if not whole.has("exploration") or whole.exploration.effort < self._next_effort:
            return
        effort, self._next_effort = whole.exploration.effort, inf
        activity, sizes = self._monitor.activity, self._monitor.sizes
        try:
            with whole.explaining_faults():
                can_go_on = self._take_turn(effort)
        except (TooLarge, MemoryError):
            can_go_on = False
        self._monitor.activity, self._monitor.sizes = activity, sizes
        if self.is_final:
            raise Overtaken
        if can_go_on:
            self._next_effort = 2 * effort
        else:
            self._search = None

    def _take_turn(self, effort: int) -> bool:
        """Whether there is more to explore."""
        search = self._search = self._search or _search_for(self.whole)
        if search is None:
            return False
        last = self._usual.best
        is_part_enough = last is not None and self._inquiry.missing_of(last.answer) < _FEW_MISSING
        # Few runs of a model with escapes stay for long, and its large constants hide that it may be infinite.
        is_part_enough |= self.whole.escape is not None
        wants_a_part = is_part_enough or search.looks_infinite()
        while True:
            most_work = effort * (WORK_IF_INFINITE if wants_a_part else WORK_IF_LARGE)
            if search.work >= most_work:
                return True
            self._explore(search, min(most_work, max(_FIRST_WORK, GROWTH * search.work)))
            wants_a_part = is_part_enough or search.looks_infinite()
            if search.is_over or wants_a_part:
                self._attempt_on(search)
            if search.is_over or self.is_final:
                return not search.is_over

    def _explore(self, search: Search, most_work: int) -> None:
        with self._monitor.stage("explore"):
            try:
                search.run(most_work)
            except Blocked as fault:
                raise InputError(fault.diagnostic) from None

    def _attempt_on(self, search: Search) -> None:
        question = self.whole.question
        with self._monitor.stage("explore"):
            pipeline = FlatPipeline(self.whole, search)
        states = search.expanded
        if search.is_over and not self.whole.job.options.certificate:
            search.release()
        if pipeline.chain.endless is not None and not search.instrumentation.serves_endless_runs:
            return
        if question.query.given and not pipeline.verdicts():
            return  # If no run meets the condition, the usual stages have the error.
        attempt = self._attempt(pipeline)
        attempt.sizes["states"] = states
        self.best = attempt
        self._after_attempt()


def _search_for(whole: Pipeline) -> Search | None:
    """None if the program, the question or the options need the usual stages."""
    question, job, options = whole.question, whole.job, whole.job.options
    needs_usual_solver = options.exact or options.precision > FLOAT_BITS or options.upper_bound != "ovi"
    if not whole.plan.fit or options.dump or needs_usual_solver or question.past:
        return None
    if whole.source.unit.observation.subjects.for_warnings:
        return None  # The warning about those needs the product.
    start = whole.plan.derivation if whole.escape else whole.source
    derivation = job.passes.try_passes(start, ARRAYS[1:] if whole.escape else ARRAYS)
    if isinstance(derivation, Refusal) or len(derivation.unit.cfg.entries) > 1:
        return None
    from popac.compiler.flat.search import Search

    search = Search(derivation.unit, job.wraps, job.monitor, whole.plan.draw_bits)
    if options.certificate:
        search.may_forget = False  # Its notes show the keys.
    return search
