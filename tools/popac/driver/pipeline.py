"""Which stage is made from which. An input that is itself a stage enters there.

program -> cfg -> plan -> machine -> model -> decision -> items -> product -> equations
                              .popa ---^                  .product ---^   .eqs ---^
"""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, NamedTuple

from popac.compiler.flow.control_flow import build_cfg
from popac.compiler.lowering.exploration import Exploration
from popac.compiler.lowering.machine import Machine
from popac.compiler.lowering.tabulation import Model
from popac.compiler.passes.manager import Derivation
from popac.compiler.product.extract import extract_equations, product_facts
from popac.compiler.product.rules import build_product
from popac.compiler.product.seeds import Items, formula_facts, true_items
from popac.compiler.summary.endings import endings, termination_facts
from popac.driver import models, plans
from popac.driver.inputs import EquationsInput, Input, PopaInput, ProductInput, ProgramInput
from popac.driver.job import Job
from popac.driver.question import Question
from popac.driver.stage import stage
from popac.ir.ast import Proposition
from popac.ir.bulk import BulkSystem
from popac.ir.cfg import Cfg
from popac.ir.equations import Facts, System
from popac.ir.product import Product
from popac.proving.recursions import Decision, decide_chain
from popac.solver.refine import Solution

if TYPE_CHECKING:
    from popac.proving.unbounded import Prover, Ranking


class Ends(NamedTuple):
    """How the explored runs can end."""

    by_return: bool
    by_rejection: bool


class Pipeline:
    def __init__(self, given: Input, question: Question, job: Job, budget: int | None = None) -> None:
        self.given = given
        self.question = question
        self.job = job
        self.budget = budget  # of work; None for all that the limits allow
        self.original = self  # the one whose CFG is the program's own
        self.escape: Ranking | None = None  # what tells the runs that drift away, if its CFG stops following those

    def cut_off_at(self, budget: int) -> "Pipeline":
        """The same question on a part of the model. The stages before the model are shared."""
        part = Pipeline(self.given, self.question, self.job, budget)
        vars(part).update(
            cfg=self.cfg,
            propositions=self.propositions,
            source=self.source,
            plan=self.plan,
            exploration=self.exploration,
        )
        part.original, part.escape = self.original, self.escape
        return part

    def varied(self, **stages: object) -> "Pipeline":
        """The same question on another model, which starts from other stages up to the plan."""
        variant = Pipeline(self.given, self.question, self.job)
        vars(variant).update({"cfg": self.cfg, "propositions": self.propositions, "source": self.source, **stages})
        variant.original = self.original
        return variant

    @property
    def is_rewritten(self) -> bool:
        """Whether its CFG has counters as the stack, or escapes."""
        return self.has("plan") and bool({*self.plan.derivation.pass_names} - {"rewards", "slice"})

    def looks_infinite(self) -> bool:
        """Whether the exploration so far makes a proof about all runs worth seeking."""
        if not isinstance(self.given, ProgramInput):
            return False
        if self.escape:
            return True
        from popac.compiler.lowering.outgrowth import looks_infinite

        return looks_infinite(self.exploration, self.propositions)

    def prover(self) -> "Prover":
        """What proves things of all runs of the program. One serves the whole job."""
        from popac.proving.unbounded import Prover

        assert isinstance(self.given, ProgramInput)
        if self.job.prover is None:
            self.job.prover = Prover(
                build_cfg(self.given.document.program), self.job.options, self.job.passes, self.job.monitor
            )
        return self.job.prover

    def ends(self) -> Ends:
        returned, rejected = endings(self.model.popa, self.model.graph)
        return Ends(bool(returned), bool(rejected))

    def verdicts(self) -> set[bool]:
        """The values that the formula has on the explored runs."""
        return set(self.items.initial.values())

    def solutions_for_recursions(self) -> tuple[Solution, ...]:
        return self.decision.solutions

    def system_to_solve(self) -> System | BulkSystem:
        """The equations for the probability of the formula, or of termination."""
        return self.equations

    def with_ranking_functions(self, facts: Facts) -> Facts:
        """The facts, with what ranking functions add to them if the model is cut off."""
        if self.escape:
            facts = facts._replace(trusted=(*facts.trusted, self.escape.statement))
        is_termination_open = not self.question.opba and facts.cut_off and facts.almost_surely is None
        if is_termination_open and self.looks_infinite():
            for ranking in self.prover().termination().rankings:
                trusted = (*facts.trusted, ranking.statement)
                facts = facts._replace(almost_surely=True, expected_time="finite", trusted=trusted)
        return facts

    def explaining_faults(self) -> AbstractContextManager[None]:
        original = self.original
        return models.explaining_faults(original.source, self.plan, self.question, self.job)

    def has(self, stage_name: str) -> bool:
        """Whether a stage is finished."""
        return stage_name in vars(self)

    def release(self) -> None:
        """Frees the stages after the model."""
        for stage_name in ("decision", "items", "product", "facts", "equations"):
            vars(self).pop(stage_name, None)

    @stage()
    def cfg(self) -> Cfg:
        assert isinstance(self.given, ProgramInput)
        return plans.cfg_of(self.given.document.program, self.job)

    @stage()
    def propositions(self) -> list[Proposition]:
        return plans.propositions_of(self.cfg.program, self.question, self.job)

    @stage()
    def source(self) -> Derivation:
        return plans.source_of(self.cfg, self.propositions, self.question)

    @stage()
    def plan(self) -> plans.Plan:
        return plans.plan_of(self.source, self.question, self.job)

    @stage()
    def machine(self) -> Machine:
        return plans.machine_of(self.plan, self.job)

    @stage()
    def exploration(self) -> Exploration:
        return Exploration(self.machine, self.question.query, self.job.monitor)

    @stage("explore")
    def model(self) -> Model:
        if isinstance(self.given, PopaInput):
            model = models.explore_popa(self.given.popa, self.question, self.job)
        else:
            with self.explaining_faults():
                model = self.exploration.whole() if self.budget is None else self.exploration.part(self.budget)
            if not self.is_rewritten:
                self.job.warnings += models.model_warnings(model, self.plan, self.question)
        model = models.with_past(model, self.question, self.job)
        self.job.monitor.add(states=len(model.popa.label), nodes=len(model.graph.state))
        return model

    @stage("support chain")
    def decision(self) -> Decision:
        return decide_chain(self.model, self.question.query.kind == "termination", self.job.options, self.job.monitor)

    @stage("product")
    def items(self) -> Items:
        assert self.question.opba
        opba, monitor = self.question.opba, self.job.monitor
        items = true_items(self.model, self.decision.chain, opba, self.question.needs_rules, monitor)
        monitor.add(items=len(items.closure.items))
        return items

    @stage("equations")
    def product(self) -> Product:
        if isinstance(self.given, ProductInput):
            return self.given.product._replace(query=self.question.query)
        product = build_product(
            self.model, self.decision.chain, self.items, self.job.options.optimize, self.job.monitor
        )
        return product._replace(query=self.question.query, trusted=self.decision.trusted)

    @stage()
    def facts(self) -> Facts:
        """What the graph says before any of the answer's equations are solved."""
        if isinstance(self.given, EquationsInput):
            return self.given.facts
        if isinstance(self.given, ProductInput):
            return product_facts(self.product)
        if self.question.opba:
            facts = formula_facts(self.model, self.decision.chain, self.items, self.question.query)
        else:
            facts = termination_facts(self.model.popa, self.model.graph, self.decision.chain)
        return self.with_ranking_functions(facts._replace(trusted=self.decision.trusted))

    @stage("equations")
    def equations(self) -> System:
        if isinstance(self.given, EquationsInput):
            return self.given.system
        if isinstance(self.given, ProductInput) or self.question.opba:
            return extract_equations(self.product)
        from popac.compiler.equations.termination import termination_system

        popa, graph, _ = self.model
        chain, is_sure = self.decision.chain, bool(self.facts.almost_surely)
        return termination_system(popa, graph, chain, is_sure, self.job.options.optimize, self.job.monitor)
