"""The stages of the pOPA engine, and which is made from which. An input that is itself a stage enters there.

source unit -> plan -> exploration -> explored pOPA -> decision -> items -> product -> equations
                                        .popa ---^                     .product ---^   .eqs ---^
"""

from fractions import Fraction
from math import inf

from popac.compiler.lowering.exploration import Exploration
from popac.compiler.lowering.tabulation import ExploredPopa
from popac.compiler.product.extract import extract_equations, product_facts
from popac.compiler.product.rules import build_product
from popac.compiler.product.seeds import Items, formula_facts, true_items
from popac.compiler.summary.endings import termination_facts
from popac.driver import given_popa, plans
from popac.driver.inputs import EquationsInput, ProductInput
from popac.driver.request import AS_WRITTEN, Request, Variant
from popac.driver.stage import stage
from popac.ir.equations import Facts, System
from popac.ir.product import Product
from popac.proving.recursions import Decision, decide_chain
from popac.solver.refine import Settings, refine

# The first truncation of a model that may be infinite has this extent. Truncations grow by the factor, and exploration
# runs ahead of each by the same factor. So if the model turns out finite, its truncations add up to at most a third of
# it.
FIRST_BUDGET = 250
GROWTH = 4
# If a truncation lacks no more runs than this, some larger truncation will probably be enough.
FEW_MISSING = Fraction(1, 1000)


class Lowering:
    """The exploration of one variant of a program. All truncations of that model share the exploration."""

    def __init__(self, request: Request, variant: Variant = AS_WRITTEN) -> None:
        self.request = request
        self.variant = variant
        self.job = request.job

    @stage()
    def plan(self) -> plans.Plan:
        request, variant = self.request, self.variant
        if variant.derivation:
            plan = plans.fitted_plan(variant.derivation, self.job.options)
        elif variant.is_plain:
            plan = plans.plain_plan(request.source, self.job)
        else:
            plan = plans.plan_of(request.source, request.question, self.job)
        return plan._replace(draw_bits=variant.draw_bits or plan.draw_bits)

    @stage("explore")
    def exploration(self) -> Exploration:
        return Exploration(plans.machine_of(self.plan, self.job), self.request.question.query, self.job.monitor)

    def explore_beyond(self, budget: int, most_work: float = inf) -> None:
        """Explores far enough ahead for a truncation of this extent, unless the work runs out first."""
        with self.job.monitor.stage("explore"):
            self.exploration.run(GROWTH * budget, most_work)

    def looks_infinite(self) -> bool:
        """Whether the exploration so far makes a proof about all runs worth seeking."""
        if not self.request.is_program:
            return False
        from popac.compiler.lowering.outgrowth import looks_infinite

        return self.variant.escape is not None or looks_infinite(self.exploration, self.request.propositions)


class Pipeline:
    """The stages of one model: the truncation of the extent `budget`, or with None all that the limits allow."""

    def __init__(self, lowering: Lowering, budget: int | None = None) -> None:
        self.lowering = lowering
        self.budget = budget
        self.request = request = lowering.request
        self.given, self.question, self.job = request.given, request.question, request.job

    @stage("explore")
    def explored(self) -> ExploredPopa:
        if not self.request.is_program:
            explored = given_popa.explore_popa(self.request.popa, self.question, self.job)
        else:
            exploration, variant = self.lowering.exploration, self.lowering.variant
            explored = exploration.whole() if self.budget is None else exploration.truncation(self.budget)
            explored = explored._replace(popa=explored.popa._replace(trusted=variant.trusted))
            if variant.derivation is None:
                self.job.warnings += given_popa.model_warnings(explored, self.lowering.plan, self.question)
        explored = given_popa.with_past(explored, self.question, self.job)
        self.job.monitor.add(states=len(explored.popa.label), nodes=len(explored.graph.state))
        return explored

    @stage("support chain")
    def decision(self) -> Decision:
        needs_time = self.question.query.kind == "termination"
        return decide_chain(self.explored, needs_time, self.job.options, self.job.monitor)

    @stage("product")
    def items(self) -> Items:
        assert self.question.opba
        opba, monitor = self.question.opba, self.job.monitor
        items = true_items(self.explored, self.decision.chain, opba, self.question.needs_rules, monitor)
        monitor.add(items=len(items.closure.items))
        return items

    @stage("equations")
    def product(self) -> Product:
        if isinstance(self.given, ProductInput):
            return self.given.product._replace(query=self.question.query)
        job = self.job
        product = build_product(self.explored, self.decision.chain, self.items, job.options.optimize, job.monitor)
        return product._replace(query=self.question.query, trusted=self.trusted)

    @property
    def trusted(self) -> tuple[str, ...]:
        """What the pOPA and its support chain rest on, beside the compiler and their certificate."""
        return *self.decision.trusted, *self.explored.popa.trusted

    @stage()
    def facts(self) -> Facts:
        """What the graph says before any of the answer's equations are solved."""
        if isinstance(self.given, EquationsInput):
            return self.given.facts
        if isinstance(self.given, ProductInput):
            return product_facts(self.product)
        if self.question.opba:
            facts = formula_facts(self.explored, self.decision.chain, self.items, self.question.query)
        else:
            facts = termination_facts(self.explored.popa, self.explored.graph, self.decision.chain)
        facts = facts._replace(trusted=self.trusted)
        if self.request.leaves_termination_open(facts) and self.looks_infinite():
            return self.request.with_proof_of_termination(facts)
        return facts

    def looks_infinite(self) -> bool:
        """Whether a proof about all runs is worth seeking. This includes a truncation that lacks only a few runs."""
        if self.lowering.looks_infinite():
            return True
        from popac.compiler.lowering.outgrowth import has_unlikely_frontier

        return self.budget is not None and has_unlikely_frontier(self.lowering.exploration) and self._lacks_few_runs

    @stage("solve")
    def _lacks_few_runs(self) -> bool:
        from popac.compiler.equations.missing import missing_system

        monitor, (popa, graph, _) = self.job.monitor, self.explored
        with monitor.separate_sizes():
            system = missing_system(popa, graph, self.decision.chain, monitor)
            rough = next(refine(system, Settings(), monitor, lambda certificate: False, {}))
        return all(claim.lower < FEW_MISSING for claim in rough.certificate.claims.values())

    @stage("equations")
    def equations(self) -> System:
        if isinstance(self.given, EquationsInput):
            return self.given.system
        if isinstance(self.given, ProductInput) or self.question.opba:
            return extract_equations(self.product)
        from popac.compiler.equations.termination import termination_system

        popa, graph, _ = self.explored
        chain, is_sure = self.decision.chain, bool(self.facts.almost_surely)
        return termination_system(popa, graph, chain, is_sure, self.job.options.optimize, self.job.monitor)
