"""Other models of the same program, which are tried when the first model looks infinite."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from popac.compiler.passes.counters.escapes import why_no_escapes
from popac.compiler.passes.manager import Derivation
from popac.compiler.passes.pipelines import CAP, CAPPED, DEFERRED, MERGE_COUNTERS, THEN_ESCAPES, THEN_STACK, UNBOUNDED
from popac.compiler.passes.unit import EscapeBound, Refusal
from popac.compiler.unbounded.invariants import Invariants, invariants_of
from popac.driver import plans
from popac.driver.request import Request, Variant
from popac.driver.stage import stage

if TYPE_CHECKING:
    from popac.proving.unbounded import Ranking

# A run may draw many times, but it escapes once. So an escape needs fewer bits than the table of a distribution.
_SPARE_BITS = 35


class _Survey(NamedTuple):
    """The part of the program that the question depends on, with its calls inlined, and its invariants."""

    derivation: Derivation
    invariants: Invariants


class Variants:
    """Makes the variants of one request, all from the same invariants."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self.job = request.job

    def with_caps(self) -> Variant | Refusal:
        """The variant in which each variable that only rises stops where no test can tell its values apart."""
        if refusal := self._why_every_position():
            return refusal
        derivation = self.job.passes.run(self._request.source, CAPPED)
        if CAP.name not in derivation.pass_names:
            return Refusal("no variable rises for ever unseen")
        return Variant("+caps", derivation)

    def with_truncation_deferred(self, lead: Variant) -> Variant | Refusal:
        """The variant in which a call that draws the tail of a distribution returns at once."""
        if refusal := self._why_every_position():
            return refusal
        derivation = self.job.passes.try_passes(lead.derivation or self._request.source, DEFERRED)
        if isinstance(derivation, Refusal):
            return derivation
        return lead._replace(suffix="+deferred", derivation=derivation, has_made_up_runs=True)

    def with_counters_stacked(self) -> Variant | Refusal:
        """The variant in which the unbounded counters are the stack.

        Two counters with a bounded difference need no stack.
        """
        if isinstance(self._survey, Refusal):
            return self._survey
        derivation, invariants = self._survey
        if MERGE_COUNTERS.name in derivation.pass_names and invariants.are_bounded():
            return Variant("+stack", derivation)
        stacked = self.job.passes.try_passes(derivation, THEN_STACK, invariants)
        return stacked if isinstance(stacked, Refusal) else Variant("+stack", stacked)

    def with_escapes(self, draw_bits: int) -> Variant | Refusal:
        """The variant that stops following the runs which drift away, if a ranking function identifies these runs."""
        ranking = self._escape
        if isinstance(ranking, Refusal):
            return ranking
        assert isinstance(self._survey, _Survey)
        derivation, invariants = self._survey
        bits = draw_bits - _SPARE_BITS if self.job.task.command == "check" else draw_bits
        bound = EscapeBound(ranking.functions, ranking.scale, bits)
        escaping = self.job.passes.try_passes(derivation, THEN_ESCAPES, invariants, bound)
        return escaping if isinstance(escaping, Refusal) else Variant("+escapes", escaping, draw_bits, ranking)

    @stage()
    def _escape(self) -> Ranking | Refusal:
        if not self._request.source.unit.observation.sees_only_the_end:
            return Refusal("the question tells endless runs apart")
        if isinstance(self._survey, Refusal):
            return self._survey
        derivation, invariants = self._survey
        if invariants.are_bounded():
            return Refusal("every variable is bounded")
        if refusal := why_no_escapes(derivation.unit):
            return refusal
        prover = self._request.prover()
        if prover.termination().rankings:
            return Refusal("the program ends almost surely")
        return prover.escape(invariants) or Refusal("no ranking function shows that runs drift away")

    def _why_every_position(self) -> Refusal | None:
        options = self.job.options
        if options.level in (0, 1) or not plans.can_be_fitted(self._request.question, options):
            return Refusal("the query needs a model with every position")
        return None

    @stage("stack")
    def _survey(self) -> _Survey | Refusal:
        source = self._request.source
        if refusal := self._why_every_position():
            return refusal
        if not source.unit.observation.is_blind_to_the_stack:
            return Refusal("the question speaks of the stack, or counts positions")
        derivation = self.job.passes.run(source, UNBOUNDED)
        cfg, _, liveness, _ = derivation.unit
        assert liveness
        invariants = invariants_of(cfg, liveness, self.job.monitor)
        return _Survey(derivation, invariants) if invariants else Refusal("its invariants take too much work")
