"""Orders the passes. Each stage is computed when it is first needed, from whichever stage the input is."""

from popac.compiler.chain import undecided_functions
from popac.compiler.closure import Closure
from popac.compiler.control_flow import build_cfg
from popac.compiler.extract import extract_equations, product_facts
from popac.compiler.lints import never_accepted, never_true
from popac.compiler.liveness import Liveness, analyse_liveness, everything_live
from popac.compiler.lower import Lowered, lower
from popac.compiler.machine import Machine
from popac.compiler.product import build_product
from popac.compiler.seeds import initial_items, true_items
from popac.compiler.summary import Blocked, summarize, tabulated_moves
from popac.compiler.termination import termination_facts, termination_system
from popac.compiler.transitions import Transitions
from popac.deciding import Decision, decide_chain
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.diagnostics import Defect, Diagnostic, InputError, in_source_order, input_error
from popac.ir.equations import Facts, System, verify_system
from popac.ir.graph import Graph
from popac.ir.limits import Monitor
from popac.ir.popa import Popa
from popac.ir.product import Product, almost_surely
from popac.options import Task
from popac.question import Question, stage
from popac.runtime import default_max_states


class Pipeline(Question):
    def __init__(self, task: Task, monitor: Monitor) -> None:
        super().__init__(task, monitor)
        self.observed: list[ast.Expression] = []  # to be evaluated when the entry function returns
        self.needs_rules = True

    def warnings(self) -> tuple[Diagnostic, ...]:
        wraps = self.machine.wraps.values() if self.has("machine") else ()
        return in_source_order([*self._warnings, *wraps])

    # The model

    @stage
    def cfg(self) -> Cfg:
        return build_cfg(self.document.program)

    @stage
    def liveness(self) -> Liveness:
        cfg, propositions = self.cfg, self.propositions
        return analyse_liveness(cfg, propositions, self.observed) if self.options.optimize else everything_live(cfg)

    @stage
    def machine(self) -> Machine:
        if self.options.max_states is None:
            frame_bits = max(mask.bit_length() for mask in self.liveness.live)
            self.monitor.max_states = default_max_states(self.options.jobs, frame_bits)
        return Machine(self.cfg, self.liveness, self.monitor)

    @stage
    def lowered(self) -> Lowered:
        query = self.query
        with self.monitor.stage("explore"):
            lowered = lower(self.machine, self.propositions, query, self.monitor)
            self._warnings += never_accepted(lowered.popa, lowered.graph)
        return lowered

    @stage
    def model(self) -> tuple[Popa, Graph]:
        self.require("a pOPA", "program", "popa")
        if self.input_kind == "program":
            popa, graph = self.lowered.popa, self.lowered.graph
        else:
            popa = self.popa_text[0]._replace(query=self.query)
            self._require_propositions(popa)
            with self.monitor.stage("explore"):
                try:
                    graph = summarize(tabulated_moves(popa), self.monitor)
                except Blocked as gap:
                    from popac.compiler.narrate import with_execution

                    raise InputError(with_execution(gap, popa, None, self.monitor)) from None
        self.monitor.add(states=len(popa.label), nodes=len(graph.state))
        if self.has_formula:
            self._warnings += never_true(popa, graph, self.opba)
        return popa, graph

    @stage
    def decision(self) -> Decision:
        graph = self.model[1]
        with self.monitor.stage("support chain"):
            return decide_chain(graph, self.kind == "termination", self.options, self.monitor)

    # The product and its equations

    @stage
    def _items(self) -> tuple[Transitions, Closure]:
        if not self.has_formula:
            raise input_error(
                f"{self.source.name} has a termination query, which has no product", hint="add -f FORMULA"
            )
        (popa, graph), chain = self.model, self.decision.chain
        automaton = Transitions(self.opba, popa.matrix, popa.propositions)
        with self.monitor.stage("product"):
            closure = true_items(popa, graph, chain, automaton, self.needs_rules, self.monitor)
        self.monitor.add(items=len(closure.items))
        return automaton, closure

    @stage
    def verdicts(self) -> set[bool]:
        """The values that the formula takes with positive probability."""
        automaton, closure = self._items
        return set(initial_items(closure, automaton).values())

    @stage
    def product(self) -> Product:
        self.require("a product", "program", "popa", "product")
        if self.input_kind == "product":
            return self.product_text._replace(query=self.query)
        (popa, graph), chain, (automaton, closure) = self.model, self.decision.chain, self._items
        with self.monitor.stage("equations"):
            product = build_product(popa, graph, chain, automaton, closure, self.options.optimize, self.monitor)
        return product._replace(query=self.query)

    @stage
    def facts(self) -> Facts:
        if self.input_kind == "eqs":
            return self.equations_text[1]
        if self.input_kind == "product":
            return product_facts(self.product)
        (popa, graph), chain = self.model, self.decision.chain
        if not self.has_formula:
            return termination_facts(popa, graph, chain)
        undecided = undecided_functions(popa, graph, chain)
        return Facts(self.query, almost_surely(self.verdicts, bool(undecided)), None, undecided)

    @stage
    def equations(self) -> System:
        if self.input_kind == "eqs":
            return self.equations_text[0]
        if self.input_kind != "product" and not self.has_formula:
            (popa, graph), chain = self.model, self.decision.chain
            with self.monitor.stage("equations"):
                return termination_system(popa, graph, chain, self.options.optimize, self.monitor)
        product = self.product
        with self.monitor.stage("equations"):
            system = extract_equations(product)
        if self.input_kind == "product":
            try:
                verify_system(system)
            except Defect:
                message = f"{self.source.name}: `leaves` and masses may not depend on the items of a bottom component"
                raise input_error(message) from None
        return system
