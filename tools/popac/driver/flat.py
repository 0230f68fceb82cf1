"""The stages of a large program that does not recurse. They answer what the usual ones do, from a chain in arrays.

program -> cfg -> flat CFG -> search -> chain -> equations in bulk
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from popac.driver.pipeline import Ends, Pipeline
from popac.driver.stage import stage
from popac.ir.bulk import BulkSystem, with_answer_notes
from popac.ir.equations import PROBABILITY, Facts, System
from popac.ir.product import almost_surely

if TYPE_CHECKING:
    # These load NumPy.
    from popac.compiler.flat.chain import FlatChain
    from popac.compiler.flat.search import Search
    from popac.solver.refine import Solution


class FlatPipeline(Pipeline):
    """It has no model, decision or product. `usual` is the pipeline that it competes with."""

    def __init__(self, usual: Pipeline, search: Search) -> None:
        from popac.compiler.flat.chain import chain_of

        super().__init__(usual.given, usual.question, usual.job, None if search.is_over else search.expanded)
        vars(self).update(cfg=usual.cfg, propositions=usual.propositions, source=usual.source, plan=usual.plan)
        self.original, self.escape = usual.original, usual.escape
        self.chain: FlatChain = chain_of(search)
        self._usual = usual
        self._has_outgrown = search.looks_infinite()
        self._states = search.expanded
        self._verdict_if_endless = bool(search.instrumentation.verdict_if_endless)

    def looks_infinite(self) -> bool:
        return self._has_outgrown or self._usual.looks_infinite()

    def ends(self) -> Ends:
        return Ends(bool(self.chain.returned), bool(self.chain.rejected))

    def verdicts(self) -> set[bool]:
        from popac.compiler.flat.equations import states_by_verdict

        return set(states_by_verdict(self.chain, self._verdict_if_endless))

    def solutions_for_recursions(self) -> tuple[Solution, ...]:
        return ()

    @stage()
    def facts(self) -> Facts:
        is_cut_off = self.chain.missing is not None
        verdicts = self.verdicts() if self.question.opba else {self.chain.endless is None}
        facts = Facts(
            self.question.query, almost_surely(verdicts, is_cut_off), cut_off=self._states if is_cut_off else 0
        )
        if facts.almost_surely and not self.question.opba:
            facts = facts._replace(expected_time="finite")
        return self.with_ranking_functions(facts)

    def system_to_solve(self) -> System | BulkSystem:
        from popac.compiler.flat import equations

        with self.job.monitor.stage("equations"):
            if self.question.opba:
                system = equations.formula_system(self.chain, self._verdict_if_endless, bool(self.question.conditions))
            else:
                system = equations.termination_system(self.chain, is_sure=bool(self.facts.almost_surely))
        return with_answer_notes(system, {PROBABILITY: f"of {self.question.query.formula or 'termination'}"})
