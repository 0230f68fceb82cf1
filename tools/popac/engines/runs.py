"""One strategy at work: an engine, and the answers on the ever larger models that it gives."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from popac.compiler.lowering import advice
from popac.driver.request import Request, Variant
from popac.engines.interface import Declined, Engine, Model
from popac.ir.common.diagnostics import Diagnostic, LimitError, TooLarge
from popac.ir.common.intervals import Bounds

Found = TypeVar("Found")

# An exact answer needs the whole model, so `--exact` goes on to this extent even if the bounds are narrow.
_BUDGET_FOR_EXACT = 50_000
# An event that is rarer than eps may not have been met yet, and a slightly larger truncation often gives its digits.
_BUDGET_FOR_A_DIGIT = 4000


class OpenQuery(NamedTuple, Generic[Found]):
    """A request, and how to answer it on any model."""

    request: Request
    answer_on: Callable[[Model], Found]
    is_final: Callable[[Found], bool]
    main_bounds: Callable[[Found], Bounds | None]  # the interval that matters most
    subject: str  # what that interval bounds, in words
    missing_of: Callable[[Found], Fraction]  # roughly the share of the runs that an answer lacks
    # Whether a final answer leaves open a verdict that another model might give.
    is_undecided: Callable[[Found], bool] = lambda found: False
    # If the query asks several things, this gives a query for each. After a poor answer, these queries may take over.
    parts: "Callable[[Found], Sequence[OpenQuery[Found]]] | None" = None


class Attempt(NamedTuple, Generic[Found]):
    model: Model
    found: Found
    sizes: dict[str, int]  # of its stages
    explored: int  # the states that the engine had explored by then
    limit: Diagnostic | None = None  # what kept the model from being explored further, if the answer is not final


class StrategyRun(Generic[Found]):
    def __init__(self, query: OpenQuery[Found], engine_name: str, variant: Variant, engine: Engine) -> None:
        self.name = engine_name + variant.suffix
        self.engine_name, self.variant, self.engine = engine_name, variant, engine
        self.best: Attempt[Found] | None = None
        self.last_sizes: dict[str, int] = {}
        self.seconds = 0.0
        self.is_over = False
        self.error: LimitError | None = None  # the limit that has stopped the run in the middle of a stage
        self.limit: Diagnostic | None = None  # that limit, or else why the run's last model is not whole
        self.remark = ""  # why the run is over, if neither an answer nor a limit says so
        self.has_declined = False
        self._query = query
        self._monitor = query.request.job.monitor
        self._all_bounds: list[Bounds | None] = []  # the main bounds of each attempt

    @property
    def is_final(self) -> bool:
        return self.best is not None and self._query.is_final(self.best.found)

    @property
    def bounds(self) -> Bounds | None:
        return self._query.main_bounds(self.best.found) if self.best else None

    @property
    def is_whole(self) -> bool:
        """Whether the run has solved a model that lacks nothing."""
        return self.best is not None and self.limit is None and self.engine.status().is_exhausted

    def take_turn(self, most_work: int, is_truncation_enough: bool) -> bool:
        """Lets the engine work, and answers the query on any model that the engine gives.

        Tells whether there is news.
        """
        started = time.monotonic()
        try:
            model = self.engine.advance(most_work, is_truncation_enough)
            if model is None:
                return False
            self._answer_on(model)
        except Declined as refusal:
            self.has_declined = True
            self.retire(f"{refusal}")
        except LimitError as error:
            self.stop_at(error)
        except MemoryError:
            self.stop_at(self._monitor.out_of_memory())
        finally:
            self.seconds += time.monotonic() - started
        return True

    def retire(self, remark: str) -> None:
        if not self.is_over:
            self.is_over, self.remark = True, remark

    def stop_at(self, error: LimitError) -> None:
        """Ends the run at a limit. If a growing variable is the cause, the limit's hint says so."""
        monitor, status = self._monitor, self.engine.status()
        if monitor.has_expired:
            monitor.finish()
        self.is_over, self.error, self.limit = True, error, error.diagnostics[0]
        if not status.is_open_ended:
            return
        # The monitor's bounds may come from another run.
        has_bounds = self.best is not None or monitor.progress.bounds is not None
        if isinstance(error, TooLarge):
            self.limit = self.limit._replace(hint=advice.on_size(self.engine.spreads()))
        elif monitor.has_timed_out and has_bounds and not status.is_exhausted and not self._is_narrowing():
            self.limit = self.limit._replace(hint=advice.on_time(self.engine.spreads()))

    def salvage(self) -> None:
        """Answers on a truncation that fits, after a limit was reached before any answer."""
        with suppress(LimitError, MemoryError, Declined):
            for model in self.engine.smaller_models():
                if self._monitor.has_expired:
                    return
                with suppress(LimitError, MemoryError):
                    self.best = self._attempt(model)
                    return

    def _answer_on(self, model: Model) -> None:
        self.best = self._attempt(model)
        self._all_bounds.append(self.bounds)
        status = self.engine.status()
        if status.is_exhausted:
            self.is_over, self.limit = True, status.obstacle
        elif self.is_final and status.budget >= self._least_budget():
            self.is_over = True

    def _attempt(self, model: Model) -> Attempt[Found]:
        with self._monitor.separate_sizes() as self.last_sizes:
            found = self._query.answer_on(model)
        return Attempt(model, found, self.last_sizes, self.engine.status().states)

    def _least_budget(self) -> int:
        """The extent below which a final answer is still worth improving."""
        options, bounds = self._query.request.job.options, self.bounds
        if options.exact:
            return _BUDGET_FOR_EXACT
        if bounds and not bounds.lower and bounds.upper and not options.has_threshold:
            return _BUDGET_FOR_A_DIGIT
        return 0

    def _is_narrowing(self) -> bool:
        """Whether the last attempt has at least halved the width of the bounds."""
        last_two = self._all_bounds[-2:]
        widths = [bounds.upper - bounds.lower for bounds in last_two if bounds and bounds.upper is not None]
        return len(widths) == 2 and 2 * widths[1] < widths[0]
