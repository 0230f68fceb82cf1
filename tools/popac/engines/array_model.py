"""A model of the array engine, as a query sees it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from popac.compiler.arrays.chain import ArrayChain
from popac.compiler.arrays.equations import moments, probabilities
from popac.compiler.arrays.equations.rows import LayeredRows, visits_layer
from popac.compiler.equations.moments import MomentSystem
from popac.compiler.equations.posterior import Beyond
from popac.compiler.flow.counters import Linear
from popac.compiler.passes.manager import Derivation
from popac.driver.job import Job
from popac.driver.request import AS_WRITTEN, Request, Variant
from popac.driver.stage import stage
from popac.engines.interface import Ends
from popac.evidence.files import StageFile
from popac.evidence.misreadings import never_true_by_verdicts, unconditioned_warnings
from popac.ir.bulk import BulkSystem, with_answer_notes
from popac.ir.common.diagnostics import Diagnostic
from popac.ir.equations import PROBABILITY, Facts, System
from popac.ir.execution import Counterexample
from popac.ir.formula import Formula
from popac.ir.product import almost_surely
from popac.proving.solving import Goal, solve
from popac.solver.solution import Solution

if TYPE_CHECKING:
    from popac.report.listings import Listing
    from popac.solver.bulk.ladder import BulkSolver


class ProgramOrigin(NamedTuple):
    """How a model has come from a program."""

    derivation: Derivation
    variant: Variant
    may_be_infinite: bool


class ArrayModel:
    """The chain of the states that a search has expanded, or of a Markov chain that was read."""

    engine = "arrays"

    def __init__(
        self,
        request: Request,
        chain: ArrayChain,
        states: int,
        verdict_if_endless: bool,
        trusted: tuple[str, ...],
        origin: ProgramOrigin | None = None,
    ) -> None:
        """Raises Undecided if it cannot tell whether a recursion ends."""
        self.request, self.job = request, request.job
        self.chain = chain
        self.derivation = origin.derivation if origin else None
        self._variant = origin.variant if origin else AS_WRITTEN
        self._may_be_infinite = origin is not None and origin.may_be_infinite
        self._states, self._verdict_if_endless, self._trusted = states, verdict_if_endless, trusted
        self._visits = visits_layer(self.chain)
        self._supporting_solutions: Sequence[Solution] = ()
        if self.chain.has_calls and not self.chain.has_endless_runs:
            self._decide_recursions()

    def _decide_recursions(self) -> None:
        from popac.engines.array_recursions import decide_recursions

        with self.job.monitor.stage("solve"), self.job.monitor.separate_sizes():
            verdict = decide_recursions(self.chain, self._visits, self._solver, self.job)
        self.chain = self.chain._replace(recurses_for_ever=verdict.recurses_for_ever)
        self._supporting_solutions = verdict.solutions

    @stage()
    def _solver(self) -> BulkSolver:
        from popac.solver.bulk.ladder import BulkSolver  # This loads SciPy, which a verdict of the graph does not need.

        return BulkSolver(self.job.monitor)

    @stage()
    def facts(self) -> Facts:
        question, is_truncated = self.request.question, self.chain.missing is not None
        self.job.monitor.add(states=self._states)
        verdicts = self.verdicts() if question.opba else {not self.chain.has_endless_runs}
        facts = Facts(
            question.query,
            almost_surely(verdicts, is_truncated),
            truncated=self._states if is_truncated else 0,
            trusted=self._trusted,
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
        of_endless_runs = {self._verdict_if_endless} if self.chain.has_endless_runs else set()
        return set(probabilities.ends_by_verdict(self.chain)) | of_endless_runs

    def probability_system(self) -> System | BulkSystem:
        question, rows = self.request.question, LayeredRows(self.chain, self._visits)
        if question.opba:
            system = probabilities.formula_system(rows, self._verdict_if_endless, bool(question.conditions))
        else:
            system = probabilities.termination_system(rows, is_sure=bool(self.facts.almost_surely))
        return with_answer_notes(system, {PROBABILITY: f"of {question.query.formula or 'termination'}"})

    def outcome_system(self, by_value: bool, beyond: Beyond) -> tuple[list[tuple[int, ...]], BulkSystem]:
        values = list(self.chain.returned) if by_value else []
        return values, probabilities.posterior_system(LayeredRows(self.chain, self._visits), by_value, beyond)

    def moment_system(self, forms: Mapping[int, Linear], counts: Mapping[int, Formula]) -> MomentSystem:
        program = self.request.cfg.program if self.request.is_program else None
        quantities = moments.quantities_of(self.chain, program, forms, list(counts))
        return moments.moment_system(LayeredRows(self.chain, self._visits), quantities)

    def solve(self, system: System | BulkSystem, goal: Goal) -> Solution:
        return solve(system, goal, self.job.options, self.job.monitor, self._solver)

    def supporting_solutions(self) -> Sequence[Solution]:
        return self._supporting_solutions

    def warnings(self) -> list[Diagnostic]:
        formula = self.request.question.formula
        entry = self.request.cfg.program.entry_name if self.request.is_program else None
        if formula is None:
            return []
        warnings = list(unconditioned_warnings(self.request.question, self.facts, self.ends, entry, may_halt=True))
        if not self.facts.truncated:
            warnings += never_true_by_verdicts(formula.formula, self.verdicts())
        return warnings

    def counterexample(self) -> Counterexample | None:
        from popac.evidence.counterexamples import counterexample_at_o1

        return counterexample_at_o1(self.request, is_rewritten=self._variant.derivation is not None)

    def stage_files(self) -> list[StageFile]:
        from popac.compiler.arrays.text import write_chain
        from popac.ir.text.lines import text_of

        return [StageFile("chain", text_of(write_chain(self.chain)))]

    def dump(self, system: System | None) -> tuple[StageFile, ...]:
        return ()  # The engine declines a query with --dump-dir.

    def listings(self, page_job: Job) -> list[Listing]:
        from popac.report.chain_listing import chain_listing

        return [chain_listing(self.chain, self.derivation.unit.cfg if self.derivation else None)]
