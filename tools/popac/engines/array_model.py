"""A model of the array engine, as a query sees it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from popac.driver.request import Request, Variant
from popac.driver.stage import stage
from popac.engines.interface import Ends
from popac.evidence.files import StageFile
from popac.evidence.misreadings import never_true_by_verdicts, unconditioned_warnings
from popac.ir.bulk import BulkSystem, with_answer_notes
from popac.ir.equations import PROBABILITY, Facts, System
from popac.ir.product import almost_surely

if TYPE_CHECKING:
    from popac.compiler.equations.moments import MomentSystem
    from popac.compiler.equations.posterior import Beyond
    from popac.compiler.flat.search import ArraySearch
    from popac.compiler.flow.counters import Linear
    from popac.compiler.passes.manager import Derivation
    from popac.driver.job import Job
    from popac.ir.common.diagnostics import Diagnostic
    from popac.ir.execution import Counterexample
    from popac.ir.formula import Formula
    from popac.report.listings import Listing
    from popac.solver.refine import Solution


class ArrayModel:
    """The chain of the states that a search has expanded."""

    engine = "arrays"

    def __init__(
        self, request: Request, variant: Variant, derivation: Derivation, search: ArraySearch, may_be_infinite: bool
    ) -> None:
        from popac.compiler.flat.chain import chain_of

        self.request, self.job = request, request.job
        self.derivation = derivation
        self.chain = chain_of(search)
        self._variant = variant
        self._states = search.expanded
        self._may_be_infinite = may_be_infinite
        self._verdict_if_endless = bool(search.instrumentation.verdict_if_endless)
        if search.is_over:
            search.release()

    @property
    def has_endless_runs(self) -> bool:
        return self.chain.endless is not None

    @stage()
    def facts(self) -> Facts:
        question, is_cut_off = self.request.question, self.chain.missing is not None
        self.job.monitor.add(states=self._states)
        verdicts = self.verdicts() if question.opba else {not self.has_endless_runs}
        facts = Facts(
            question.query,
            almost_surely(verdicts, is_cut_off),
            cut_off=self._states if is_cut_off else 0,
            trusted=self._variant.trusted,
        )
        if facts.almost_surely and not question.opba:
            facts = facts._replace(expected_time="finite")
        if self.request.leaves_termination_open(facts) and self.looks_infinite():
            return self.request.with_proof_of_termination(facts)
        return facts

    def looks_infinite(self) -> bool:
        return self._may_be_infinite or self._variant.escape is not None or self.job.prover is not None

    def ends(self) -> Ends:
        return Ends(bool(self.chain.returned), bool(self.chain.rejected))

    def verdicts(self) -> set[bool]:
        from popac.compiler.flat.equations import states_by_verdict

        return set(states_by_verdict(self.chain, self._verdict_if_endless))

    def probability_system(self) -> System | BulkSystem:
        from popac.compiler.flat import equations

        question = self.request.question
        if question.opba:
            system = equations.formula_system(self.chain, self._verdict_if_endless, bool(question.conditions))
        else:
            system = equations.termination_system(self.chain, is_sure=bool(self.facts.almost_surely))
        return with_answer_notes(system, {PROBABILITY: f"of {question.query.formula or 'termination'}"})

    def outcome_system(self, by_value: bool, beyond: Beyond) -> tuple[list[tuple[int, ...]], BulkSystem]:
        from popac.compiler.flat import equations

        values = list(self.chain.returned) if by_value else []
        return values, equations.posterior_system(self.chain, by_value, beyond)

    def moment_system(self, forms: Mapping[int, Linear], counts: Mapping[int, Formula]) -> MomentSystem:
        from popac.compiler.flat import equations

        quantities = equations.quantities_of(self.chain, self.request.cfg.program, forms, list(counts))
        return equations.moment_system(self.chain, quantities)

    def supporting_solutions(self) -> Sequence[Solution]:
        return ()

    def warnings(self) -> list[Diagnostic]:
        formula, entry = self.request.question.formula, self.request.cfg.program.entry_name
        if formula is None:
            return []
        warnings = list(unconditioned_warnings(self.request.question, self.facts, self.ends, entry, may_halt=True))
        if not self.facts.cut_off:
            warnings += never_true_by_verdicts(formula.formula, self.verdicts())
        return warnings

    def counterexample(self) -> Counterexample | None:
        from popac.evidence.counterexamples import counterexample_at_o1

        return counterexample_at_o1(self.request, is_rewritten=self._variant.derivation is not None)

    def stage_files(self) -> list[StageFile]:
        from popac.compiler.flat.text import write_chain
        from popac.ir.text.lines import text_of

        return [StageFile("chain", text_of(write_chain(self.chain)))]

    def dump(self, system: System | None) -> tuple[StageFile, ...]:
        return ()  # The engine declines a query with --dump-dir.

    def listings(self, page_job: Job) -> list[Listing]:
        from popac.report.chain_listing import chain_listing

        return [chain_listing(self.chain, self.derivation.unit.cfg)]
