"""The pOPA engine. It serves every program, formula and file, at a cost of tens of microseconds a state."""

import gc
from collections.abc import Iterator
from contextlib import suppress

from popac.compiler.lowering.advice import SAMPLE, Spread, widest_spreads
from popac.driver.inputs import ChainInput
from popac.driver.pipeline import FIRST_BUDGET, GROWTH, Lowering, Pipeline
from popac.driver.request import Request, Variant
from popac.engines.interface import Model, Status
from popac.engines.popa_model import PopaModel
from popac.evidence.files import StageFile
from popac.ir.common.diagnostics import LimitError

_WORK_PER_TRANSITION = 5


class PopaEngine:
    def __init__(self, request: Request, variant: Variant) -> None:
        self._request = request
        self._lowering = Lowering(request, variant)
        self._whole = Pipeline(self._lowering)
        self._is_exhausted = False
        self._last_budget = 0  # of the last truncation that was given
        self._next_budget = FIRST_BUDGET
        self._last_truncation: Pipeline | None = None
        self._has_skipped = False  # whether the previous truncation was skipped

    def advance(self, most_work: int, is_truncation_enough: bool) -> Model | None:
        """The next model. A model that may be infinite is always given as growing truncations."""
        while self._request.is_program:
            budget, exploration = self._next_budget, self._lowering.exploration
            self._lowering.explore_beyond(budget, most_work)
            if exploration.is_over:
                break
            if not exploration.has_passed(GROWTH * budget):
                return None
            self._next_budget *= GROWTH
            self._has_skipped = not self._has_skipped and self._is_worth_skipping(budget, is_truncation_enough)
            if not self._has_skipped:
                self._last_budget = budget
                truncation = Pipeline(self._lowering, budget)
                self._last_truncation = truncation
                return PopaModel(truncation)
        self._is_exhausted = True
        return PopaModel(self._whole)

    def _is_worth_skipping(self, budget: int, is_truncation_enough: bool) -> bool:
        """Whether to skip a truncation.

        While many runs are missing, the bounds are rough, so every other one is skipped.
        """
        options = self._request.job.options
        was_rough = self._last_truncation is not None and not is_truncation_enough
        if not was_rough and self._lowering.exploration.greatest_mass <= options.eps:
            return False
        # The first truncation shows whether a model needs another strategy, and may settle a threshold or beat a time
        # limit.
        wants_early_bounds = options.has_threshold or options.timeout is not None
        return budget > FIRST_BUDGET or not (wants_early_bounds or self._lowering.looks_infinite())

    def status(self) -> Status:
        if not self._has_started:
            # A chain is solved in one turn. All its work counts from the start, so that the array engine can go first.
            given = self._request.given
            work = _WORK_PER_TRANSITION * len(given.chain.targets) if isinstance(given, ChainInput) else 0
            return Status(work=work, is_exhausted=self._is_exhausted)
        exploration = self._lowering.exploration
        interpreter = exploration.machine.interpreter
        return Status(
            work=exploration.work,
            states=exploration.size,
            budget=self._last_budget,
            is_exhausted=self._is_exhausted,
            is_open_ended=interpreter.is_open_ended,
            obstacle=exploration.obstacle,
            is_at_a_size_limit=exploration.limit is not None,
            has_tail_mass=interpreter.draw_budget.has_tail_mass,
            unexplored_mass=0.0 if exploration.is_over else exploration.greatest_mass,
        )

    def looks_infinite(self) -> bool:
        if not self._has_started:
            return False
        with suppress(LimitError):
            return (self._last_truncation or self._lowering).looks_infinite()
        return False

    def spreads(self) -> list[Spread]:
        return widest_spreads(self._lowering.plan.cfg.program, self._lowering.exploration.latest_valuations(SAMPLE))

    def smaller_models(self) -> Iterator[Model]:
        budget = self._lowering.exploration.extent // GROWTH if self._has_started else 0
        while budget > 1:
            self._whole, self._last_truncation = (
                Pipeline(self._lowering),
                None,
            )  # This frees the stages that have outgrown the limit.
            gc.collect()
            yield PopaModel(Pipeline(self._lowering, budget))
            budget //= GROWTH

    def finished_stages(self) -> tuple[StageFile, ...]:
        from popac.evidence.stages import dump_finished

        return dump_finished(self._whole)

    @property
    def _has_started(self) -> bool:
        return Lowering.exploration.is_finished_in(self._lowering)
