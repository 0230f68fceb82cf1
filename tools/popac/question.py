"""What a task gives and what it asks: its input, its kind of query and its formula, each read when first needed."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from popac.compiler.automaton import build_opba
from popac.ir import ast
from popac.ir.diagnostics import Diagnostic, InputError, Place, did_you_mean, input_error
from popac.ir.equations import Facts, System
from popac.ir.formula import Query
from popac.ir.limits import Monitor
from popac.ir.opba import Opba
from popac.ir.popa import Popa
from popac.ir.product import Product
from popac.ir.source import Source, embedded, from_text, read_source
from popac.options import Task

if TYPE_CHECKING:
    # The front end loads ANTLR, which IR input can do without.
    from popac.compiler.front.document import Document
    from popac.compiler.front.formulas import ParsedFormula
    from popac.compiler.front.terms import Term

_INPUT_KINDS = ("program", "popa", "opba", "product", "eqs")

T = TypeVar("T")


class stage(Generic[T]):
    """`functools.cached_property` without its lock, which in Python 3.11 makes all threads' queries take turns."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute

    def __get__(self, question: Question, owner: type) -> T:
        value = question.__dict__[self.compute.__name__] = self.compute(question)
        return value


class Question:
    def __init__(self, task: Task, monitor: Monitor) -> None:
        self.task, self.source, self.options, self.monitor = task, task.source, task.options, monitor
        self.input_kind = task.source.kind()
        self.is_model = self.input_kind in ("program", "popa")
        self._warnings: list[Diagnostic] = []

    def warn(self, message: str) -> None:
        self._warnings.append(Diagnostic(message))

    def has(self, name: str) -> bool:
        """Whether a stage has been computed."""
        return name in self.__dict__

    def require(self, what: str, *kinds: str) -> None:
        """Refuses input that is not one of `kinds`."""
        if self.input_kind not in kinds:
            own = "a program" if self.input_kind == "program" else f"a file of kind `{self.input_kind}`"
            hint = "check it with `popac verify`" if self.input_kind == "certificate" else None
            if self.input_kind not in (*_INPUT_KINDS, "certificate"):
                hint = "popac reads programs, and the stages popa, opba, product and eqs"
            raise input_error(f"{self.source.name} is {own}, which does not give {what}", hint=hint)

    # What is asked

    @stage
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

    @stage
    def query(self) -> Query:
        if self.input_kind in ("product", "eqs"):
            return Query(self.kind, self._stated.formula)
        return Query(self.kind, self.opba.formula if self.has_formula else None)

    @property
    def has_formula(self) -> bool:
        return self.kind != "termination" and (self.task.formula is not None or self._stated.formula is not None)

    @stage
    def _stated(self) -> Query:
        self.require("an answer", *_INPUT_KINDS)
        if self.input_kind == "program":
            return Query(self.document.kind, self.document.formula and self.document.formula.text)
        if self.input_kind == "opba":
            return Query(None, self.opba.formula)
        if self.input_kind == "popa":
            return self.popa_text[0].query
        return self.product_text.query if self.input_kind == "product" else self.equations_text[1].query

    # The front end

    @stage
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

    @stage
    def _formula(self) -> ParsedFormula:
        from popac.compiler.front.formulas import parse_formula

        if self.task.formula is not None:
            return parse_formula(self.task.formula)
        if self.input_kind == "popa" and (place := self.popa_text[1]):
            quote = place._replace(column=place.text.find('"') + 1)
            return parse_formula(embedded(f"{self._stated.formula}", quote))
        if self.input_kind == "program" and self.document.formula:
            return self.document.formula
        raise input_error(f"{self.source.name} has no formula", hint="give one with -f")

    @stage
    def _automaton_source(self) -> Source | None:
        return next((own for own in (self.task.formula, self.source) if own and own.kind() == "opba"), None)

    @stage
    def opba(self) -> Opba:
        if self._automaton_source:
            from popac.ir.text.opba import read_opba

            return read_opba(self._automaton_source, self.monitor)
        return build_opba(self._formula.formula, self._formula.text)

    @stage
    def propositions(self) -> list[ast.Proposition]:
        from popac.compiler.front.formulas import named_atoms, parse_formula, propositions

        atoms: dict[str, Term] = {}
        if self.has_formula:
            atoms |= named_atoms(self.opba.places) if self._automaton_source else self._formula.atoms
        for text in self.options.keep:
            atoms = parse_formula(from_text("--keep", text)).atoms | atoms
        return propositions(atoms.values(), self.document.program, self._warnings)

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

    # IR as input

    @stage
    def popa_text(self) -> tuple[Popa, Place | None]:
        from popac.ir.text.popa import read_popa

        with self.monitor.stage("parse"):
            return read_popa(self.source, self.monitor)

    @stage
    def product_text(self) -> Product:
        from popac.ir.text.product import read_product

        with self.monitor.stage("parse"):
            product = read_product(self.source, self.monitor)
        self.monitor.add(items=len(product.rules))
        return product

    @stage
    def equations_text(self) -> tuple[System, Facts, Callable[[int], Place]]:
        from popac.ir.text.equations import read_equations

        with self.monitor.stage("parse"):
            return read_equations(self.source, self.monitor)
