"""A model of the pOPA engine, as a query sees it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from popac.compiler.summary.endings import endings
from popac.driver.inputs import ChainInput
from popac.driver.pipeline import Pipeline
from popac.engines.interface import Ends
from popac.evidence.misreadings import popa_warnings
from popac.proving.solving import Goal, solve

if TYPE_CHECKING:
    from popac.compiler.equations.moments import MomentSystem
    from popac.compiler.equations.posterior import Beyond
    from popac.compiler.flow.counters import Linear
    from popac.compiler.passes.manager import Derivation
    from popac.driver.job import Job
    from popac.evidence.files import StageFile
    from popac.ir.bulk import BulkSystem
    from popac.ir.common.diagnostics import Diagnostic
    from popac.ir.equations import Facts, System
    from popac.ir.execution import Counterexample
    from popac.ir.formula import Formula
    from popac.report.listings import Listing
    from popac.solver.solution import Solution


class PopaModel:
    """A model of the pOPA engine.

    A small query's time is mostly imports, so each method imports what only it needs.
    """

    engine = "popa"

    def __init__(self, pipeline: Pipeline) -> None:
        self.request = pipeline.request
        self._pipeline = pipeline
        self._monitor = pipeline.job.monitor

    @property
    def derivation(self) -> Derivation | None:
        return self._pipeline.lowering.plan.derivation if self.request.is_program else None

    @property
    def facts(self) -> Facts:
        return self._pipeline.facts

    def looks_infinite(self) -> bool:
        return self._pipeline.looks_infinite()

    def ends(self) -> Ends:
        popa, graph, _ = self._pipeline.explored
        returned, rejected = endings(popa, graph)
        return Ends(bool(returned), bool(rejected))

    def verdicts(self) -> set[bool]:
        return set(self._pipeline.items.initial.values())

    def probability_system(self) -> System:
        return self._pipeline.equations

    def outcome_system(self, by_value: bool, beyond: Beyond) -> tuple[list[tuple[int, ...]], System]:
        from popac.compiler.equations.posterior import posterior_system
        from popac.driver.returns import returns_by_value

        ways = returns_by_value(self._pipeline) if by_value else {}
        (popa, graph, _), chain = self._pipeline.explored, self._pipeline.decision.chain
        return list(ways), posterior_system(popa, graph, chain, list(ways.values()), beyond, self._monitor)

    def moment_system(self, forms: Mapping[int, Linear], counts: Mapping[int, Formula]) -> MomentSystem:
        from popac.compiler.equations.moments import moment_system
        from popac.compiler.equations.quantities import count_quantities, expression_quantities
        from popac.driver.returns import returns_by_value

        explored, chain = self._pipeline.explored, self._pipeline.decision.chain
        if isinstance(given := self.request.given, ChainInput):
            from popac.compiler.exchange.chain_popa import chain_quantities

            quantities = list(chain_quantities(given.chain, explored.popa, forms, counts))
        else:
            quantities = list(expression_quantities(explored, forms, returns_by_value(self._pipeline))) if forms else []
            if counts:
                quantities += count_quantities(explored.popa, explored.provenance, counts)
        return moment_system(explored.popa, explored.graph, chain, quantities, self._monitor)

    def solve(self, system: System | BulkSystem, goal: Goal) -> Solution:
        return solve(system, goal, self.request.job.options, self._monitor)

    def supporting_solutions(self) -> Sequence[Solution]:
        return self._pipeline.decision.solutions

    def warnings(self) -> list[Diagnostic]:
        return list(popa_warnings(self._pipeline, self.ends))

    def counterexample(self) -> Counterexample | None:
        from popac.evidence.counterexamples import counterexample_at_o1, counterexample_in

        is_rewritten = self._pipeline.lowering.variant.derivation is not None
        # With an explicit -O2, the user has asked for the model that skips positions.
        if is_rewritten or (self.request.is_program and self._pipeline.lowering.plan.fit and self._is_default_level):
            return counterexample_at_o1(self.request, is_rewritten)
        return counterexample_in(self._pipeline)

    def stage_files(self) -> list[StageFile]:
        from popac.evidence.stages import model_files

        return model_files(self._pipeline)

    def dump(self, system: System | None) -> tuple[StageFile, ...]:
        from popac.evidence.stages import dump

        return dump(self._pipeline, system)

    def listings(self, page_job: Job) -> list[Listing]:
        from popac.report.popa_listings import popa_listings

        return popa_listings(self._pipeline, page_job)

    @property
    def _is_default_level(self) -> bool:
        return self.request.job.options.level is None
