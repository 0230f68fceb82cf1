"""What a question asks of an explored pOPA: its propositions, its past formulas, and warnings of what never happens."""

import re
from collections.abc import Container

from popac.compiler.lowering.lints import never_accepted, never_true
from popac.compiler.lowering.tabulation import ExploredPopa
from popac.compiler.optimise.halting import HaltingMachine
from popac.compiler.optimise.visibility import hidden_atoms
from popac.compiler.summary.search import Moves, summarize, summarize_until_end, tabulated_moves
from popac.driver.job import Job
from popac.driver.plans import Plan
from popac.driver.question import Question
from popac.ir.common.diagnostics import Diagnostic, InputError, Place, did_you_mean, input_error, listed_names
from popac.ir.graph import INITIAL, Blocked, Graph
from popac.ir.popa import Popa


def model_warnings(model: ExploredPopa, plan: Plan, question: Question) -> list[Diagnostic]:
    """Warnings of what never happens. A model that is truncated, or halts at the verdict, gives none."""
    popa, graph, provenance = model
    assert provenance
    machine = provenance.machine
    if popa.truncated or (isinstance(machine, HaltingMachine) and machine.halt in provenance.keys):
        return []
    places = _plain_places(question, ())
    if plan.fit:
        # A fitted model has an atom only where it is asked, and has no state inside an invisible call.
        exact_atoms = plan.fit.observation.relevance.watched - hidden_atoms(plan.cfg, plan.fit.invisible_calls)
        places = {name: place for name, place in places.items() if name in exact_atoms}
    return never_accepted(popa, graph) + never_true(popa, graph, places)


def explore_popa(popa: Popa, question: Question, job: Job) -> ExploredPopa:
    _require_answerable(popa, question, job)
    _require_propositions(popa, question, job)
    try:
        graph = _summary_of(tabulated_moves(popa), question, job)
    except Blocked as gap:
        from popac.compiler.explain.narrate import with_execution

        raise InputError(with_execution(gap, popa, None, job.monitor)) from None
    if not (popa.is_fitted or popa.truncated):
        job.warnings += never_true(popa, graph, _plain_places(question, popa.propositions))
    return ExploredPopa(popa._replace(query=question.query), graph, None)


def _summary_of(moves: Moves, question: Question, job: Job) -> Graph:
    """The summary graph. For termination, a hand-written pOPA need have no moves after its end."""
    try:
        return summarize(moves, job.monitor)
    except Blocked:
        if question.query.kind != "termination":
            raise
    return summarize_until_end(moves, job.monitor)


def with_past(model: ExploredPopa, question: Question, job: Job) -> ExploredPopa:
    """The model with a proposition for each past formula that it lacks."""
    formulas = {name: formula for name, formula in question.past.items() if name not in model.popa.propositions}
    if not formulas:
        return model
    from popac.compiler.logic.past import Monitored

    monitored = Monitored(model.popa, formulas)
    graph = _summary_of(monitored.moves, question, job)
    # A search that stops at the end of the run has not read the position after that end, which a count may ask about.
    for _, _, target, _ in graph.supports[INITIAL]:
        monitored.complete_letter(graph.state[target])
    provenance = model.provenance
    if provenance:
        provenance = provenance._replace(keys=[provenance.keys[state] for state in monitored.originals])
    return ExploredPopa(monitored.popa, graph, provenance)


def _plain_places(question: Question, known: Container[str]) -> dict[str, Place | None]:
    """The propositions that the model itself must have: for a past formula that is not `known`, its atoms."""
    past = question.past
    places: dict[str, Place | None] = {}
    for name, place in question.places.items():
        if name in past and name not in known:
            places |= {atom.name: atom.place for atom in past[name].atoms()}
        else:
            places[name] = place
    return places


def _require_answerable(popa: Popa, question: Question, job: Job) -> None:
    """Refuses a question that a pOPA cannot answer, because it is truncated or is fitted to another question."""
    stated, asked, name = popa.query, question.query, job.task.source.name
    is_export = asked.kind == "unfold&export"
    if popa.truncated and is_export:
        raise input_error(f"{name} is cut off, so it cannot be exported")
    has_same_text = (stated.formula, stated.given) == (asked.formula, asked.given)
    is_same = has_same_text and bool(stated.formula) == bool(question.opba)
    if popa.is_fitted and (not is_same or job.task.counts or is_export):
        message = f"{name} was made at -O2 for `{stated.formula or 'termination'}`, and answers nothing else"
        raise input_error(message, hint="compile the program again without -O2")


def _require_propositions(popa: Popa, question: Question, job: Job) -> None:
    is_foreign = bool(job.task.source.foreign)
    if job.options.keep and not is_foreign:
        raise input_error("--keep needs the program: a pOPA has no variables")
    known = dict.fromkeys((*popa.matrix.labels, *popa.propositions))
    errors = []
    for name, place in _plain_places(question, known).items():
        if name not in known:
            hint = f"recompile the program with `popac compile FILE --keep '{name}'`"
            if is_foreign:
                hint = did_you_mean(name, known) or f"it has {listed_names(popa.propositions)}"
            elif re.fullmatch(r"[\w:.]+", name) and (close := did_you_mean(name, known)):
                hint = f"{close} If it is a variable, {hint}"
            errors.append(Diagnostic(f"{job.task.source.name} has no proposition `{name}`", place, hint))
    if errors:
        raise InputError(*errors)
