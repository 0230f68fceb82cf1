"""Other models for the same question, which are tried when the first one is cut off."""

from functools import cached_property
from typing import TYPE_CHECKING

from popac.compiler.passes.counters.escapes import why_no_escapes
from popac.compiler.passes.manager import Derivation
from popac.compiler.passes.pipelines import THEN_ESCAPES, THEN_STACK, UNBOUNDED
from popac.compiler.passes.unit import EscapeBound, Refusal
from popac.compiler.unbounded.invariants import Invariants, invariants_of
from popac.driver import plans
from popac.driver.pipeline import Pipeline

if TYPE_CHECKING:
    from popac.proving.unbounded import Ranking

# A run may draw many times, but it escapes once. So a probability needs fewer bits for that than for the laws.
_SPARE_BITS = 35


class Variants:
    """Each variant of one pipeline is made from the same invariants, of the part that its question depends on."""

    def __init__(self, whole: Pipeline) -> None:
        self._whole = whole
        self._question, self._job = whole.question, whole.job

    def with_counters_stacked(self) -> Pipeline | None:
        """The pipeline in which the unbounded counters are the stack. None is needed if their difference is bounded."""
        with self._job.monitor.stage("stack"):
            if self._survey is None:
                return None
            derivation, invariants = self._survey
            if "merge_counters" in derivation.pass_names and invariants.are_bounded():
                return self._on(derivation, self._whole.plan.draw_bits)
            stacked = self._job.passes.try_passes(derivation, THEN_STACK, invariants)
            return None if isinstance(stacked, Refusal) else self._on(stacked, self._whole.plan.draw_bits)

    def with_escapes(self, draw_bits: int) -> Pipeline | None:
        """The pipeline that stops following the runs which drift away, if a ranking function tells which those are."""
        ranking = self._escape
        if ranking is None or self._survey is None:
            return None
        bits = draw_bits - _SPARE_BITS if self._job.task.command == "check" else draw_bits
        derivation, invariants = self._survey
        bound = EscapeBound(ranking.functions, ranking.scale, bits)
        escaping = self._job.passes.try_passes(derivation, THEN_ESCAPES, invariants, bound)
        assert isinstance(escaping, Derivation)
        variant = self._on(escaping, draw_bits)
        variant.escape = ranking
        return variant

    def _on(self, derivation: Derivation, draw_bits: int) -> Pipeline:
        return self._whole.varied(plan=plans.fitted_plan(derivation, self._job.options)._replace(draw_bits=draw_bits))

    @cached_property
    def _escape(self) -> "Ranking | None":
        with self._job.monitor.stage("ranking"):
            if not self._whole.source.unit.observation.sees_only_the_end or self._survey is None:
                return None
        derivation, invariants = self._survey
        if invariants.are_bounded() or why_no_escapes(derivation.unit):
            return None
        prover = self._whole.prover()
        return None if prover.termination().rankings else prover.escape(invariants)

    @cached_property
    def _survey(self) -> tuple[Derivation, Invariants] | None:
        """None if no variant may serve the question, or the invariants take too much work."""
        source, question, options = self._whole.source, self._question, self._job.options
        if options.level in (0, 1) or not plans.can_be_fitted(question, options):
            return None
        if not question.is_answered or not source.unit.observation.is_blind_to_the_stack:
            return None
        derivation = self._job.passes.run(source, UNBOUNDED)
        cfg, _, liveness, _ = derivation.unit
        assert liveness
        invariants = invariants_of(cfg, liveness, self._job.monitor)
        return (derivation, invariants) if invariants else None
