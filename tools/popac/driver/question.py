"""What is asked of an input: the kind of query, its formula, and whatever else the stages must keep for the answer."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from popac.compiler.logic.automaton import build_opba, conditioned
from popac.driver.inputs import (
    ChainInput,
    EquationsInput,
    Input,
    ModelInput,
    OpbaInput,
    PopaInput,
    ProgramInput,
    refusal,
)
from popac.driver.job import Job
from popac.ir import ast
from popac.ir.common.diagnostics import Diagnostic, InputError, Place, input_error
from popac.ir.common.source import Source, embedded, from_text
from popac.ir.formula import PAST, Formula, Query
from popac.ir.opba import Opba

if TYPE_CHECKING:
    # The front end loads ANTLR, which IR input can do without.
    from popac.compiler.front.formulas import ParsedFormula

_CONSTANTS = ("T", "true", "false")


class Question(NamedTuple):
    query: Query
    opba: Opba | None = None
    formula: ParsedFormula | None = None  # None if there is no formula, or if the formula came as an automaton
    conditions: tuple[ParsedFormula, ...] = ()  # the condition of `--given`, or the conditions that are counted
    others: tuple[ParsedFormula, ...] = ()  # the formulas of `--keep`, and the past formulas that an automaton reads
    counters: frozenset[ast.Variable] = frozenset()  # the variables that leave the state
    rewards: frozenset[ast.Variable] = frozenset()  # the counters whose totals are asked for
    observed: tuple[ast.Expression, ...] = ()  # to be evaluated when the entry function returns
    summed: ast.Expression | None = None  # the expression whose final value is to be a reward
    is_answered: bool = True  # false if the model itself is wanted, for other questions
    needs_rules: bool = True  # false if the product is searched only for the formula's verdicts

    @property
    def parsed(self) -> list[ParsedFormula]:
        """Every formula that was parsed for the question."""
        formulas = [self.formula] if self.formula else []
        return [*formulas, *self.conditions, *self.others]

    @property
    def past(self) -> dict[str, Formula]:
        return {name: formula for parsed in self.parsed for name, formula in parsed.past.items()}

    @property
    def places(self) -> dict[str, Place | None]:
        """Every proposition that is asked about, with where it was written.

        A past formula counts as one proposition.
        """
        places = {atom.name: atom.place for condition in self.conditions for atom in condition.future.atoms()}
        if self.opba:
            places |= self.opba.places
        return places


def kind_of_query(given: Input, job: Job) -> str:
    """The kind of query that the options and the input ask for. A kind that the input cannot answer is refused."""
    task, stated = job.task, given.query
    is_model = isinstance(given, ModelInput)
    has_formula = task.formula is not None or bool(stated.formula)
    if (task.formula or task.given) and not is_model:
        raise refusal(task.source, "a model to check a formula on")
    if task.formula and job.options.query == "termination":
        raise input_error("a termination query takes no formula")
    if task.given and (not has_formula or job.options.query == "termination"):
        raise input_error("--given needs a formula to condition", hint="for termination, add `-f 'XNu T Or PNu T'`")
    kind = job.options.query or _stated_kind(stated, job)
    if kind is None:
        kind = "termination" if is_model and not has_formula else "quantitative"
    if not isinstance(given, ModelInput | OpbaInput):
        is_for_termination = isinstance(given, EquationsInput) and stated.kind == "termination"
        if kind == "unfold&export" or (kind == "termination") != is_for_termination:
            raise refusal(task.source, f"the query `{kind}`")
    elif is_model and kind in ("qualitative", "quantitative") and not has_formula:
        place = given.document.kind_place if isinstance(given, ProgramInput) and not job.options.query else None
        raise input_error(f"a {kind} query needs a formula", place, "give one with -f, or as `formula = ...;`")
    return kind


def _stated_kind(stated: Query, job: Job) -> str | None:
    """The kind of query that the input states, unless a flag asks for something that this kind does not give."""
    if stated.kind == "termination":
        return None if job.task.formula or job.task.given else stated.kind
    return None if job.options.has_threshold else stated.kind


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
        return Question(Query(kind), others=_kept_formulas(job))
    condition_source = job.task.given
    if not condition_source and not asked and given.query.given:
        # A pOPA's own condition belongs to its own formula.
        condition_source = from_text(job.task.source.name, given.query.given)
    conditions: tuple[ParsedFormula, ...] = ()
    if condition_source:
        if opba.condition is not None:
            raise input_error("the automaton has a condition already, so it takes no --given")
        condition = _parsed(condition_source)
        job.warnings += _formula_warnings(condition, given)
        opba = conditioned(opba, build_opba(condition.future, condition.text))
        conditions = (condition,)
    others = _kept_formulas(job)
    if formula is None:
        others += _past_formulas_in(opba)
    return Question(Query(kind, opba.formula, opba.given), opba, formula, conditions, others)


def _parsed(source: Source) -> ParsedFormula:
    from popac.compiler.front.formulas import parse_formula

    return parse_formula(source)


def _kept_formulas(job: Job) -> tuple[ParsedFormula, ...]:
    return tuple([_parsed(from_text("--keep", text)) for text in job.options.keep])


def _past_formulas_in(automaton: Opba) -> tuple[ParsedFormula, ...]:
    """The past formulas that an automaton reads as propositions, each of which is named by its text."""
    formulas = []
    for name, place in automaton.places.items():
        if " " not in name or set(PAST).isdisjoint(re.findall(r"\w+", name)):
            continue
        # A hand-written pOPA may have a proposition with any text.
        with suppress(InputError):
            parsed = _parsed(embedded(name, place) if place else from_text("formula", name))
            if parsed.past and parsed.future.name == name:
                formulas.append(parsed)
    return tuple(formulas)


def formula_of(given: ModelInput, job: Job) -> ParsedFormula | None:
    """The task's formula, or else the input's own."""
    if job.task.formula is not None:
        return _parsed(job.task.formula)
    if isinstance(given, ProgramInput):
        return given.document.formula
    if isinstance(given, PopaInput) and given.query.formula and (line := given.formula_place):
        opening_quote = line._replace(column=line.text.find('"') + 1)
        return _parsed(embedded(given.query.formula, opening_quote))
    return None


def _formula_warnings(formula: ParsedFormula, given: ModelInput) -> list[Diagnostic]:
    from popac.compiler.front.atoms import operator_clashes
    from popac.compiler.syntax.prism import grouping_warnings

    clashes = operator_clashes(formula.term, given.document.program) if isinstance(given, ProgramInput) else []
    return grouping_warnings(formula.term) + clashes + ambiguity_warnings(formula, given)


def ambiguity_warnings(formula: ParsedFormula, given: Input) -> list[Diagnostic]:
    """A warning for each name in the formula that has a second meaning in a model from another tool."""
    hints = dict(given.other_meanings) if isinstance(given, PopaInput) else {}
    if isinstance(given, PopaInput | ChainInput):
        propositions = given.popa.propositions if isinstance(given, PopaInput) else given.chain.labels
        hints |= {word: f'for the proposition, write `"{word}"`' for word in _CONSTANTS if word in propositions}
    warnings = []
    for term in formula.term.walk():
        is_quoted_constant = term.kind == "string" and term.text in _CONSTANTS
        if term.kind in ("name", "string", "boolean") and term.text in hints and not is_quoted_constant:
            warnings.append(Diagnostic(f"`{term.text}` has two meanings in this model", term.place, hints[term.text]))
    return warnings
