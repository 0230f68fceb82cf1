"""What is asked of an input: the kind of query, its formula, and whatever else the stages must keep for the answer."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from popac.compiler.logic.automaton import build_opba, conditioned
from popac.driver.inputs import EquationsInput, Input, ModelInput, OpbaInput, PopaInput, ProgramInput, refusal
from popac.driver.job import Job
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import Diagnostic, InputError, Place, input_error
from popac.ir.common.source import embedded, from_text
from popac.ir.formula import PAST, Formula, Query
from popac.ir.opba import Opba

if TYPE_CHECKING:
    # The front end loads ANTLR, which IR input can do without.
    from popac.compiler.front.formulas import ParsedFormula


class Question(NamedTuple):
    query: Query
    opba: Opba | None = None
    formula: ParsedFormula | None = None  # None if there is none, or if it came as an automaton
    conditions: tuple[ParsedFormula, ...] = ()  # that of `--given`, or those that are counted
    others: tuple[ParsedFormula, ...] = ()  # those of `--keep`, and the past formulas that an automaton reads
    counting: Callable[[Cfg], Cfg] | None = None  # takes the counters out of the state
    observed: tuple[ast.Expression, ...] = ()  # to be evaluated when the entry function returns
    is_distribution: bool = False  # of the observed values, and nothing else
    is_answered: bool = True  # false if the model itself is wanted, for other questions
    needs_rules: bool = True  # false if the product is searched only for the formula's verdicts

    @property
    def parsed(self) -> list[ParsedFormula]:
        return [*([self.formula] if self.formula else ()), *self.conditions, *self.others]

    @property
    def past(self) -> dict[str, Formula]:
        return {name: formula for own in self.parsed for name, formula in own.past.items()}

    @property
    def places(self) -> dict[str, Place | None]:
        """Every proposition that is asked about, with where it was written. A past formula is one."""
        counted = {atom.name: atom.place for own in self.conditions for atom in own.future.atoms()}
        return counted | (self.opba.places if self.opba else {})


def kind_of_query(given: Input, job: Job) -> str:
    """Options override what the input states."""
    options, stated, source = job.options, given.query, job.task.source
    is_model, has_new_formula = isinstance(given, ModelInput), job.task.formula is not None
    has_formula = has_new_formula or bool(stated.formula)
    if (has_new_formula or job.task.given) and not is_model:
        raise refusal(source, "a model to check a formula on")
    if has_new_formula and options.query == "termination":
        raise input_error("a termination query takes no formula")
    if job.task.given and not (has_formula and options.query != "termination"):
        raise input_error("--given needs a formula to condition", hint="for termination, add `-f 'XNu T Or PNu T'`")
    if options.query:
        kind = options.query
    elif stated.kind and not (
        has_new_formula or job.task.given if stated.kind == "termination" else options.has_threshold
    ):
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
    if isinstance(given, OpbaInput):
        return Question(given.query._replace(kind=kind), given.opba)
    if not isinstance(given, ModelInput):
        return Question(given.query._replace(kind=kind))
    asked, formula = job.task.formula, None
    if asked and asked.kind() == "opba":
        from popac.ir.text.opba import read_opba

        opba = read_opba(asked, job.monitor)
    elif kind != "termination" and (formula := formula_of(given, job)):
        job.warnings += _formula_warnings(formula, given)
        opba = build_opba(formula.future, formula.text)
    else:
        return Question(Query(kind), others=_others(job, None))
    # A pOPA's own condition belongs to its own formula.
    stated = from_text(job.task.source.name, given.query.given) if given.query.given and not asked else None
    conditions: tuple[ParsedFormula, ...] = ()
    if source := job.task.given or stated:
        from popac.compiler.front.formulas import parse_formula

        if opba.condition is not None:
            raise input_error("the automaton has a condition already, so it takes no --given")
        conditions = (condition := parse_formula(source),)
        job.warnings += _formula_warnings(condition, given)
        opba = conditioned(opba, build_opba(condition.future, condition.text))
    return Question(
        Query(kind, opba.formula, opba.given), opba, formula, conditions, _others(job, None if formula else opba)
    )


def _others(job: Job, automaton: Opba | None) -> tuple[ParsedFormula, ...]:
    places = automaton.places if automaton else {}
    names = [name for name in places if " " in name and not set(PAST).isdisjoint(re.findall(r"\w+", name))]
    if not (names or job.options.keep):
        return ()
    from popac.compiler.front.formulas import parse_formula

    found = [parse_formula(from_text("--keep", text)) for text in job.options.keep]
    for name in names:
        # A hand-written pOPA may have a proposition with any text.
        with suppress(InputError):
            parsed = parse_formula(embedded(name, place) if (place := places[name]) else from_text("formula", name))
            found += [parsed] * (parsed.future.name == name and bool(parsed.past))
    return tuple(found)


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
    from popac.compiler.front.atoms import operator_clashes
    from popac.compiler.syntax.prism import grouping_warnings

    clashes = operator_clashes(formula.term, given.document.program) if isinstance(given, ProgramInput) else []
    return grouping_warnings(formula.term) + clashes
