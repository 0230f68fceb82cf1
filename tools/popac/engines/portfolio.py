"""Finds the best answer to a query, by letting strategies take turns. The first final answer wins.

The run that has had the least work goes next, and may double its work. Turns are measured in work and not in time, so
a query gives the same answer every time.
"""

import time
from collections.abc import Sequence
from fractions import Fraction
from math import inf
from typing import Generic

from popac.compiler.passes.unit import Refusal
from popac.driver.inputs import ChainInput
from popac.driver.pipeline import FEW_MISSING
from popac.driver.request import Request, Variant
from popac.driver.rerun import explaining_faults
from popac.engines import strategies
from popac.engines.interface import Declined, Engine
from popac.engines.popa_engine import PopaEngine
from popac.engines.runs import Attempt, Found, OpenQuery, StrategyRun
from popac.engines.strategies import ARRAYS, POPA, STACK, Board, Strategy
from popac.evidence.files import StageFile
from popac.ir.common.diagnostics import (
    Diagnostic,
    InputError,
    LimitError,
    TooLarge,
    UnexplainedFault,
    input_error,
    limit_error,
)
from popac.ir.common.intervals import Bounds, has_infinite_lower
from popac.ir.common.limits import Progress
from popac.results import StrategyReport

# The work that the array engine gets for each unit of the pOPA engine's. The first rate gives it about ten times as
# much time. The second rate gives it about the same time, for a model that looks infinite or for which a truncation
# seems enough.
ARRAY_WORK_IF_LARGE = 1600
ARRAY_WORK_IF_INFINITE = 100
# The model of -O1 is given up at this extent. In a model that large, -O2 gets further with the same states.
_LARGEST_TRUNCATION_AT_O1 = 60_000
_ATTEMPTS_FOR_A_VERDICT = 2
# A query that asks several things is split once a truncation of this extent has not been enough.
_BUDGET_BEFORE_SPLITTING = 4000


class Portfolio(Generic[Found]):
    """All the runs for one query."""

    def __init__(self, query: OpenQuery[Found]) -> None:
        self.is_over = False
        self._query = query
        self._job, self._monitor = query.request.job, query.request.job.monitor
        self._board = Board(query.request)
        self._runs: list[StrategyRun[Found]] = self._board.runs
        self._refusals: list[StrategyReport] = []

    @property
    def _lead(self) -> StrategyRun[Found]:
        assert self._board.lead
        return self._board.lead

    def advance(self) -> None:
        """Starts the strategies that are due, and gives one run a turn."""
        self._start_due_strategies()
        waiting = [run for run in self._runs if not run.is_over]
        if waiting and not self._monitor.has_expired:
            run = min(waiting, key=self._spent)
            has_news = self._give_a_turn(run)
            self._board.lead_has_news = has_news and run is self._lead
            # Whatever the array engine cannot decide on a whole model, the pOPA engine still may.
            self.is_over = (run.is_final and run.is_over) or (run.is_whole and run.engine_name == POPA)
            if self.is_over and not run.is_whole:
                self._seek_a_verdict(run)
        if self._monitor.has_expired and not self.is_over and not self._lead.is_over:
            errors = [run.error for run in self._runs if run.error and not isinstance(run.error, TooLarge)]
            self._lead.stop_at(errors[-1] if errors else self._monitor.out_of_time())
        self.is_over = self.is_over or not waiting or self._monitor.has_expired

    def parts_to_take_over(self) -> Sequence[OpenQuery[Found]]:
        """Ends this portfolio if the parts of its query are better answered apart.

        What the portfolio has proved still counts.
        """
        parts_for, lead, best = self._query.parts, self._lead, self._best_run()
        if parts_for is None or self._monitor.has_expired or best.best is None or best.is_final:
            return ()
        is_at_a_limit = self.is_over and lead.limit is not None
        has_tried_enough = self._board.lead_has_news and lead.engine.status().budget >= _BUDGET_BEFORE_SPLITTING
        if not is_at_a_limit and not (has_tried_enough and lead.engine.looks_infinite()):
            return ()
        parts = parts_for(best.best.found)
        if parts:
            self.is_over = True
        return parts

    def outcome(self) -> Attempt[Found] | LimitError:
        """The first final answer, or else the narrowest answer; or why there is no answer."""
        best, lead = self._best_run(), self._lead
        if lead.has_declined and not best.is_final:
            raise _usage_error(lead.engine_name, Declined(lead.remark))
        self._monitor.add(**(best.best.sizes if best.best else best.last_sizes))
        if best.best and (best.is_final or (best.is_whole and best.is_over and not lead.limit)):
            return best.best
        limit = lead.limit or best.limit
        if limit:
            limit = limit._replace(notes=(*limit.notes, *self._notes_on(limit)))
        if best.best:
            return best.best._replace(limit=limit)
        assert limit
        return LimitError(limit)

    def reports(self) -> list[StrategyReport]:
        """What each strategy has done, for `--stats`."""
        ran = [
            StrategyReport(run.name, run.seconds, self._states_of(run), self._outcome_text(run)) for run in self._runs
        ]
        return [*ran, *self._refusals]

    def finished_stages(self) -> tuple[StageFile, ...]:
        return self._runs[0].engine.finished_stages() if self._runs else ()

    # Starting

    def _start_due_strategies(self) -> None:
        board, chosen = self._board, self._job.options.engine
        for strategy in strategies.PORTFOLIO:
            is_allowed = chosen == "auto" or strategy.engine in (None, chosen)
            has_time = board.lead is None or not self._monitor.has_expired
            if is_allowed and has_time and strategy.is_due(board):
                self._start(strategy)
        board.lead_has_news = False

    def _start(self, strategy: Strategy) -> None:
        board, started = self._board, time.monotonic()
        engine_name = strategy.engine or self._lead.engine_name
        board.tried.append((strategy.name, board.lead.variant if board.lead else None))
        try:
            variant = strategy.variant_for(board)
            if isinstance(variant, Refusal):
                raise Declined(variant.reason)
            engine = _new_engine(engine_name, self._query.request, variant)
        except (Declined, LimitError, MemoryError) as refusal:
            if board.lead is None:
                raise _usage_error(engine_name, refusal) if isinstance(refusal, Declined) else refusal from None
            name = strategy.name if strategy.engine else engine_name + strategy.name
            reason = f"{refusal}" or "out of memory"
            self._refusals.append(StrategyReport(name, time.monotonic() - started, 0, f"refused: {reason}"))
            return
        run = StrategyRun(self._query, engine_name, variant, engine)
        run.seconds = time.monotonic() - started
        if board.lead is None or strategy.takes_the_lead:
            for earlier in self._runs:
                if earlier.variant is self._lead.variant:
                    earlier.retire(f"replaced by {run.name}")
            board.lead, board.lead_has_news = run, False
        self._runs.append(run)

    # Turns

    def _spent(self, run: StrategyRun[Found]) -> float:
        """A run's work, in the unit of the pOPA engine."""
        return run.engine.status().work / self._rate_of(run)

    def _rate_of(self, run: StrategyRun[Found]) -> int:
        if run.engine_name != ARRAYS:
            return 1
        return (
            ARRAY_WORK_IF_INFINITE
            if self._is_truncation_enough() or run.engine.looks_infinite()
            else ARRAY_WORK_IF_LARGE
        )

    def _is_truncation_enough(self) -> bool:
        # Few runs of a model with escapes stay for long, and the model's large constants hide that it may be infinite.
        last = self._lead.best
        has_few_missing = last is not None and self._query.missing_of(last.found) < FEW_MISSING
        return has_few_missing or self._lead.variant.escape is not None

    def _give_a_turn(self, run: StrategyRun[Found]) -> bool:
        """Gives a run a turn, and tells whether the run has made an attempt or has ended."""
        self._monitor.report(Progress(self._query.subject, self._best_run().bounds, self._outlook))
        most_work = max(strategies.WORK_BEFORE_ARRAYS, 2 * self._spent(run)) * self._rate_of(run)
        if run.variant.is_plain:
            return self._give_a_turn_at_o1(run, int(most_work))
        try:
            return self._give_a_turn_at_o2(run, int(most_work))
        except UnexplainedFault as fault:
            if not run.variant.has_made_up_runs:
                raise
            # The rerun at -O1 has found no execution with this fault, so the program may have no fault.
            message = f"a run that has skipped a call meets a fault: {fault.diagnostics[0].message}"
            run.stop_at(limit_error(message, fault.diagnostics[0].place))
            return True

    def _give_a_turn_at_o2(self, run: StrategyRun[Found], most_work: int) -> bool:
        with explaining_faults(self._query.request):
            has_news = run.take_turn(most_work, self._is_truncation_enough())
            # A second run on the lead's model need not salvage an answer, because the lead will.
            if run.error and run.best is None and (run is self._lead or run.variant is not self._lead.variant):
                run.salvage()
        return has_news

    def _give_a_turn_at_o1(self, run: StrategyRun[Found], most_work: int) -> bool:
        try:
            has_news = run.take_turn(most_work, is_truncation_enough=True)
            if run.error and run.best is None:
                run.salvage()
        except InputError:
            # -O1 looks beyond a verdict, and a fault there must not cost the bounds of -O2.
            run.retire("met a fault that comes after the verdict")
            return True
        if run.engine.status().budget >= _LARGEST_TRUNCATION_AT_O1:
            run.retire("given up")
        return has_news

    def _seek_a_verdict(self, winner: StrategyRun[Found]) -> None:
        """Tries a counter as the stack, to decide an `almost surely` that a truncated model with narrow bounds leaves
        open.
        """
        assert winner.best
        if self._job.options.engine == ARRAYS or not self._query.is_undecided(winner.best.found):
            return
        self._board.lead_has_news = True
        if not STACK.is_due(self._board):
            return
        self._start(STACK)
        stacked, attempts = self._runs[-1], 0
        while stacked.name == STACK.name and not stacked.is_over and attempts < _ATTEMPTS_FOR_A_VERDICT:
            attempts += self._give_a_turn(stacked)

    # Results

    def _best_run(self) -> StrategyRun[Found]:
        def rank(run: StrategyRun[Found]) -> tuple[object, ...]:
            if run.best is None:
                return (2,)
            if run.is_final:
                return 0, self._query.is_undecided(run.best.found), not run.is_over, *_looseness(run.bounds)
            return 1, *_looseness(run.bounds)

        return min(self._runs, key=rank)

    def _outlook(self) -> Diagnostic | None:
        from popac.engines.outlook import outlook_of_query

        peers = [run.engine.status() for run in self._runs if run.variant is self._lead.variant]
        if any(status.is_exhausted and not status.obstacle for status in peers):
            return None  # The model is finite, and is being solved.
        return outlook_of_query(self._query.request, self._lead.engine, max(status.states for status in peers))

    def _notes_on(self, limit: Diagnostic) -> list[str]:
        """What else the reader of an inconclusive result should know."""
        from popac.engines.outlook import slow_dump_note

        notes = [
            f"the strategy `{run.name}` has stopped too: {run.error}"
            for run in self._runs
            if run.engine_name == ARRAYS and isinstance(run.error, TooLarge) and f"{run.error}" != limit.message
        ]
        if note := slow_dump_note(self._query.request):
            notes.append(f"{note.message}; {note.hint}")
        return notes

    def _states_of(self, run: StrategyRun[Found]) -> int:
        return max(run.engine.status().states, run.last_sizes.get("states", 0))

    def _outcome_text(self, run: StrategyRun[Found]) -> str:
        if run.best and run is self._best_run():
            return "gave the answer" if run.is_final else "gave the best bounds"
        if run.remark:
            return f"refused: {run.remark}" if run.has_declined else run.remark
        if run.limit:
            return f"stopped: {run.limit.message}"
        return "solved its whole model, without a final answer" if run.is_whole and not run.is_final else "not finished"


def run_in_turns(portfolios: list[Portfolio[Found]]) -> None:
    """Runs the portfolios of one job to their ends. The portfolios for the parts of a query are added to the list."""
    while waiting := [portfolio for portfolio in portfolios if not portfolio.is_over]:
        for portfolio in waiting:
            portfolio.advance()
            portfolios += map(Portfolio, portfolio.parts_to_take_over())


def _new_engine(name: str, request: Request, variant: Variant) -> Engine:
    if name == POPA:
        return PopaEngine(request, variant)
    if isinstance(request.given, ChainInput):
        from popac.engines.dtmc_engine import DtmcEngine

        return DtmcEngine(request)
    from popac.engines.array_engine import ArrayEngine

    return ArrayEngine(request, variant)


def _usage_error(engine: str, refusal: Declined) -> InputError:
    return input_error(f"the engine `{engine}` cannot serve this query: {refusal}", hint="use --engine auto, or popa")


def _looseness(bounds: Bounds | None) -> tuple[Fraction | float, Fraction | float]:
    """The key that orders bounds from the best to the worst."""
    if bounds is None:
        return inf, inf
    if bounds.upper is None or has_infinite_lower(bounds):
        return inf, -bounds.lower
    return bounds.upper - bounds.lower, -bounds.lower
