"""What is asked of an input: the kind of query, its formula, and whatever else the stages must keep for the answer."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from popac.compiler.logic.automaton import build_opba
from popac.driver.inputs import EquationsInput, Input, ModelInput, OpbaInput, PopaInput, ProgramInput, refusal
from popac.driver.job import Job
from popac.ir import ast
from popac.ir.diagnostics import Diagnostic, input_error
from popac.ir.formula import Query
from popac.ir.opba import Opba
from popac.ir.source import embedded

if TYPE_CHECKING:
    # The front end loads ANTLR, which IR input can do without.
    from popac.compiler.front.formulas import ParsedFormula


class Question(NamedTuple):
    query: Query
    opba: Opba | None = None
    formula: ParsedFormula | None = None  # None if there is none, or if it came as an automaton
    observed: tuple[ast.Expression, ...] = ()  # to be evaluated when the entry function returns
    needs_rules: bool = True  # false if the product is searched only for the formula's verdicts


def kind_of_query(given: Input, job: Job) -> str:
    """Options override what the input states."""
    options, stated, source = job.options, given.query, job.task.source
    is_model, has_new_formula = isinstance(given, ModelInput), job.task.formula is not None
    has_formula = has_new_formula or bool(stated.formula)
    if has_new_formula and not is_model:
        raise refusal(source, "a model to check a formula on")
    if has_new_formula and options.query == "termination":
        raise input_error("a termination query takes no formula")
    if options.query:
        kind = options.query
    elif stated.kind and not (has_new_formula if stated.kind == "termination" else options.has_threshold):
        kind = stated.kind
    else:
        kind = "termination" if is_model and not has_formula else "quantitative"
    if not isinstance(given, ModelInput | OpbaInput):
        is_for_termination = isinstance(given, EquationsInput) and stated.kind == "termination"
        if kind == "unfold&export" or (kind == "termination") != is_for_termination:
            raise refusal(source, f"the query `{kind}`")
    elif is_model and kind in ("qualitative", "quantitative") and not has_formula:
        place = given.document.kind_place if isinstance(given, ProgramInput) and not options.query else None
        raise input_error(f"a {kind} query needs a formula", place, "give one with -f, or as `formula = ...;`")
    return kind


def question_of(given: Input, kind: str, job: Job) -> Question:
    asked = job.task.formula
    if isinstance(given, OpbaInput):
        return Question(Query(kind, given.opba.formula), given.opba)
    if not isinstance(given, ModelInput):
        return Question(Query(kind, given.query.formula))
    if asked and asked.kind() == "opba":
        from popac.ir.text.opba import read_opba

        opba = read_opba(asked, job.monitor)
        return Question(Query(kind, opba.formula), opba)
    formula = None if kind == "termination" else formula_of(given, job)
    if formula is None:
        return Question(Query(kind))
    job.warnings += _formula_warnings(formula, given)
    return Question(Query(kind, formula.text), build_opba(formula.formula, formula.text), formula)


def formula_of(given: ModelInput, job: Job) -> ParsedFormula | None:
    """The task's formula, or else the input's own."""
    source = job.task.formula
    if source is None and isinstance(given, PopaInput) and given.query.formula and (place := given.formula_place):
        source = embedded(given.query.formula, place._replace(column=place.text.find('"') + 1))
    if source is None:
        return given.document.formula if isinstance(given, ProgramInput) else None
    from popac.compiler.front.formulas import parse_formula

    return parse_formula(source)


def _formula_warnings(formula: ParsedFormula, given: ModelInput) -> list[Diagnostic]:
    from popac.compiler.front.formulas import operator_clashes
    from popac.compiler.syntax.prism import grouping_warnings

    clashes = operator_clashes(formula, given.document.program) if isinstance(given, ProgramInput) else []
    return grouping_warnings(formula.term) + clashes
