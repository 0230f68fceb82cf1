"""Orders the passes. Each stage is computed when it is first needed, from whichever stage the input is."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Generic, TypeVar

from popac.compiler.automaton import build_opba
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
from popac.ir.diagnostics import Defect, Diagnostic, InputError, Place, did_you_mean, input_error
from popac.ir.equations import Facts, System, verify_system
from popac.ir.formula import Query
from popac.ir.graph import Graph
from popac.ir.limits import Monitor
from popac.ir.opba import Opba
from popac.ir.popa import Popa
from popac.ir.product import Product, almost_surely
from popac.ir.source import Source, read_source
from popac.options import Task
from popac.runtime import default_max_states

if TYPE_CHECKING:
    # The front end loads ANTLR, which IR input can do without.
    from popac.compiler.front.document import Document
    from popac.compiler.front.formulas import ParsedFormula
    from popac.compiler.front.terms import Term

_INPUT_KINDS = ("program", "popa", "opba", "product", "eqs")

T = TypeVar("T")


class _stage(Generic[T]):
    """`functools.cached_property` without its lock, which in Python 3.11 makes all threads' queries take turns."""

    def __init__(self, compute: Callable[[Pipeline], T]) -> None:
        self.compute = compute

    def __get__(self, pipeline: Pipeline, owner: type) -> T:
        value = pipeline.__dict__[self.compute.__name__] = self.compute(pipeline)
        return value


class Pipeline:
    def __init__(self, task: Task, monitor: Monitor) -> None:
        self.task, self.source, self.options, self.monitor = task, task.source, task.options, monitor
        self.input_kind = task.source.kind()
        self.is_model = self.input_kind in ("program", "popa")
        self.observed: list[ast.Expression] = []  # to be evaluated when the entry function returns
        self.needs_rules = True
        self._warnings: list[Diagnostic] = []

    def warnings(self) -> tuple[Diagnostic, ...]:
        wraps = self.machine.wraps.values() if self.has("machine") else ()
        return tuple(sorted(dict.fromkeys([*self._warnings, *wraps]), key=lambda warning: (warning.place or ())[:3]))

    def warn(self, message: str) -> None:
        self._warnings.append(Diagnostic(message))

    def has(self, stage: str) -> bool:
        return stage in self.__dict__

    def require(self, what: str, *kinds: str) -> None:
        """Refuses input that is not one of `kinds`."""
        if self.input_kind not in kinds:
            own = "a program" if self.input_kind == "program" else f"a file of kind `{self.input_kind}`"
            hint = "check it with `popac verify`" if self.input_kind == "certificate" else None
            if self.input_kind not in (*_INPUT_KINDS, "certificate"):
                hint = "popac reads programs, and the stages popa, opba, product and eqs"
            raise input_error(f"{self.source.name} is {own}, which does not give {what}", hint=hint)

    # What is asked

    @_stage
    def kind(self) -> str:
        """The kind of query. Options override the input's own."""
        options, stated, has_formula = self.options, self._stated.kind, self.task.formula is not None
        if has_formula:
            self.require("a model to check a formula on", "program", "popa")
            if options.query == "termination":
                raise input_error("a termination query takes no formula")
        if options.query:
            kind = options.query
        elif stated and not (has_formula if stated == "termination" else options.has_threshold):
            kind = stated
        else:
            kind = "termination" if self.is_model and not (has_formula or self._stated.formula) else "quantitative"
        if self.input_kind in ("product", "eqs"):
            is_for_termination = self.input_kind == "eqs" and stated == "termination"
            if kind == "unfold&export" or (kind == "termination") != is_for_termination:
                self.require(f"the query `{kind}`")
        elif kind in ("qualitative", "quantitative") and not (has_formula or self._stated.formula):
            place = self.document.kind_place if self.input_kind == "program" and not options.query else None
            raise input_error(f"a {kind} query needs a formula", place, "give one with -f, or as `formula = ...;`")
        return kind

    @_stage
    def query(self) -> Query:
        if self.input_kind in ("product", "eqs"):
            return Query(self.kind, self._stated.formula)
        return Query(self.kind, self.opba.formula if self.has_formula else None)

    @property
    def has_formula(self) -> bool:
        return self.kind != "termination" and (self.task.formula is not None or self._stated.formula is not None)

    @_stage
    def _stated(self) -> Query:
        self.require("an answer", *_INPUT_KINDS)
        if self.input_kind == "program":
            return Query(self.document.kind, self.document.formula and self.document.formula.text)
        if self.input_kind == "opba":
            return Query(None, self.opba.formula)
        if self.input_kind == "popa":
            return self._popa_text[0].query
        return self._product_text.query if self.input_kind == "product" else self.equations_text[1].query

    # The front end

    @_stage
    def document(self) -> Document:
        self.require("a program", "program")
        with self.monitor.stage("parse"):
            from popac.compiler.front.document import read_document

            return read_document(self.source, self._load, self._warnings)

    def _load(self, path: str, place: Place | None) -> Source:
        if self.task.files is None:
            return read_source(path, place)
        if path not in self.task.files:
            raise input_error(f"cannot read {path}", place)
        return self.task.files[path]

    @_stage
    def _formula(self) -> ParsedFormula:
        from popac.compiler.front.formulas import parse_formula

        if self.task.formula is not None:
            return parse_formula(self.task.formula)
        if self.input_kind == "popa" and (place := self._popa_text[1]):
            # Padding puts the formula where it stands in the file, so that errors in it get their true place.
            padding = "\n" * (place.line - 1) + " " * (place.text.find('"') + 1)
            return parse_formula(Source(self.source.name, f"{padding}{self._stated.formula}"))
        if self.input_kind == "program" and self.document.formula:
            return self.document.formula
        raise input_error(f"{self.source.name} has no formula", hint="give one with -f")

    @_stage
    def _automaton_source(self) -> Source | None:
        return next((own for own in (self.task.formula, self.source) if own and own.kind() == "opba"), None)

    @_stage
    def opba(self) -> Opba:
        if self._automaton_source:
            from popac.ir.text.opba import read_opba

            return read_opba(self._automaton_source, self.monitor)
        return build_opba(self._formula.formula, self._formula.text)

    @_stage
    def propositions(self) -> list[ast.Proposition]:
        from popac.compiler.front.formulas import named_atoms, parse_formula, propositions

        atoms: dict[str, Term] = {}
        if self.has_formula:
            atoms |= named_atoms(self.opba.places) if self._automaton_source else self._formula.atoms
        for text in self.options.keep:
            atoms = parse_formula(Source("--keep", text)).atoms | atoms
        return propositions(atoms.values(), self.document.program, self._warnings)

    # The model

    @_stage
    def cfg(self) -> Cfg:
        return build_cfg(self.document.program)

    @_stage
    def liveness(self) -> Liveness:
        cfg, propositions = self.cfg, self.propositions
        return analyse_liveness(cfg, propositions, self.observed) if self.options.optimize else everything_live(cfg)

    @_stage
    def machine(self) -> Machine:
        if self.options.max_states is None:
            frame_bits = max(mask.bit_length() for mask in self.liveness.live)
            self.monitor.max_states = default_max_states(self.options.jobs, frame_bits)
        return Machine(self.cfg, self.liveness, self.monitor.max_states)

    @_stage
    def lowered(self) -> Lowered:
        query = self.query
        with self.monitor.stage("explore"):
            lowered = lower(self.machine, self.propositions, query, self.monitor)
            self._warnings += never_accepted(lowered.popa, lowered.graph)
        return lowered

    @_stage
    def _popa_text(self) -> tuple[Popa, Place | None]:
        from popac.ir.text.popa import read_popa

        with self.monitor.stage("parse"):
            return read_popa(self.source, self.monitor)

    @_stage
    def model(self) -> tuple[Popa, Graph]:
        self.require("a pOPA", "program", "popa")
        if self.input_kind == "program":
            popa, graph = self.lowered.popa, self.lowered.graph
        else:
            popa = self._popa_text[0]._replace(query=self.query)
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

    def _require_propositions(self, popa: Popa) -> None:
        if self.options.keep:
            raise input_error("--keep needs the program: a pOPA has no variables")
        known = dict.fromkeys((*popa.matrix.labels, *popa.propositions))
        errors = []
        for name, place in self.opba.places.items() if self.has_formula else ():
            if name not in known:
                hint = f"recompile the program with `popac compile FILE --keep '{name}'`"
                if re.fullmatch(r"[\w:.]+", name) and (close := did_you_mean(name, known)):
                    hint = f"{close} If it is a variable, {hint}"
                errors.append(Diagnostic(f"{self.source.name} has no proposition `{name}`", place, hint))
        if errors:
            raise InputError(*errors)

    @_stage
    def decision(self) -> Decision:
        graph = self.model[1]
        with self.monitor.stage("support chain"):
            return decide_chain(graph, self.kind == "termination", self.options, self.monitor)

    # The product and its equations

    @_stage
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

    @_stage
    def verdicts(self) -> set[bool]:
        """The values that the formula takes with positive probability."""
        automaton, closure = self._items
        return set(initial_items(closure, automaton).values())

    @_stage
    def _product_text(self) -> Product:
        from popac.ir.text.product import read_product

        with self.monitor.stage("parse"):
            product = read_product(self.source, self.monitor)
        self.monitor.add(items=len(product.rules))
        return product

    @_stage
    def product(self) -> Product:
        self.require("a product", "program", "popa", "product")
        if self.input_kind == "product":
            return self._product_text._replace(query=self.query)
        (popa, graph), chain, (automaton, closure) = self.model, self.decision.chain, self._items
        with self.monitor.stage("equations"):
            product = build_product(popa, graph, chain, automaton, closure, self.options.optimize, self.monitor)
        return product._replace(query=self.query)

    @_stage
    def equations_text(self) -> tuple[System, Facts, Callable[[int], Place]]:
        from popac.ir.text.equations import read_equations

        with self.monitor.stage("parse"):
            return read_equations(self.source, self.monitor)

    @_stage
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

    @_stage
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
