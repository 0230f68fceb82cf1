"""The two ways to a model: from a program's control flow, and from a pOPA that was read as text."""

import re
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from math import inf
from typing import NamedTuple

from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.flow.control_flow import build_cfg
from popac.compiler.flow.lints import program_warnings
from popac.compiler.flow.liveness import Liveness, analyse_liveness, everything_live
from popac.compiler.logic.scopes import lenient
from popac.compiler.lowering.exploration import Exploration
from popac.compiler.lowering.letters import Letters
from popac.compiler.lowering.lints import never_accepted, never_true
from popac.compiler.lowering.machine import Machine
from popac.compiler.lowering.plain import PlainMachine
from popac.compiler.lowering.tabulation import Model
from popac.compiler.optimise.fitted import Fit, FittedMachine
from popac.compiler.optimise.halting import HaltingMachine, settles_early
from popac.compiler.optimise.relevance import relevance_of
from popac.compiler.optimise.slicing import slice_of
from popac.compiler.optimise.visibility import hidden_atoms, invisible_calls
from popac.compiler.summary.search import Moves, summarize, summarize_until_end, tabulated_moves
from popac.driver.job import Job
from popac.driver.question import Question
from popac.driver.runtime import default_max_states
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import Diagnostic, InputError, LimitError, Place, did_you_mean, input_error
from popac.ir.formula import Formula
from popac.ir.graph import INITIAL, Blocked, Graph
from popac.ir.popa import Popa
from popac.options import Options

STATES_TO_EXPLAIN = 50_000


def cfg_of(program: ast.Program, job: Job) -> Cfg:
    cfg = build_cfg(program)
    job.warnings += program_warnings(cfg)
    return cfg


def propositions_of(program: ast.Program, question: Question, job: Job) -> list[ast.Proposition]:
    from popac.compiler.front.atoms import propositions
    from popac.compiler.front.formulas import named_atoms
    from popac.compiler.syntax.terms import Term

    atoms: dict[str, Term] = {}
    for parsed in question.others:
        atoms = parsed.atoms | atoms
    if question.formula:
        atoms |= question.formula.atoms
    elif question.opba:
        atoms |= named_atoms({name: place for name, place in question.opba.places.items() if name not in question.past})
    for condition in question.conditions:
        atoms |= condition.atoms
    return propositions(atoms.values(), program, job.warnings)


class Plan(NamedTuple):
    """The CFG that is lowered, and what is known of it."""

    cfg: Cfg
    liveness: Liveness
    propositions: list[ast.Proposition]
    fit: Fit | None = None
    halts_at: Formula | None = None  # if a run may stop at the position that settles this formula


def plan_of(cfg: Cfg, propositions: list[ast.Proposition], question: Question, job: Job) -> Plan:
    if not job.options.optimize:
        return Plan(cfg, everything_live(cfg), propositions)
    if not _is_fitted(question, job.options):
        return Plan(cfg, analyse_liveness(cfg, propositions, question.observed), propositions)
    conditions = [own.formula for own in question.conditions]
    formulas, counts = ([question.formula.formula, *conditions], []) if question.formula else ([], conditions)
    if question.formula and (kinder := lenient(question.formula.future, cfg.program, propositions)).suspects:
        formulas.append(kinder.formula)  # A warning compares the two.
    relevance = relevance_of(formulas, counts, cfg, propositions)
    sliced = slice_of(cfg, relevance, propositions, question.observed)
    invisible = invisible_calls(sliced, relevance, propositions)
    has_one_exit = question.is_distribution and sliced.liveness.final_tests is not None
    fit = Fit(sliced, relevance, invisible, propositions, question.observed, has_one_exit)
    halts_at = formulas[0] if len(formulas) == 1 and settles_early(formulas[0]) else None
    return Plan(sliced.cfg, sliced.liveness, propositions, fit, halts_at)


def _is_fitted(question: Question, options: Options) -> bool:
    """An automaton does not tell where it looks, and `--keep` and an export ask for a model that serves others."""
    if (question.opba and not question.formula) or options.keep or question.query.kind == "unfold&export":
        return False
    return options.level == 2 or (options.level is None and question.is_answered and not options.dump)


def machine_of(plan: Plan, job: Job) -> Machine:
    if job.options.max_states is None:
        job.monitor.max_states = default_max_states(job.options.jobs, max(map(int.bit_length, plan.liveness.live)))
    if plan.fit is None:
        return plain_machine(plan, job)
    fitted = FittedMachine(plan.fit, job.wraps, job.monitor)
    return HaltingMachine(fitted, plan.halts_at) if plan.halts_at else fitted


def plain_machine(plan: Plan, job: Job) -> PlainMachine:
    interpreter = Interpreter(plan.cfg, plan.liveness, job.wraps, job.monitor)
    return PlainMachine(interpreter, Letters(plan.cfg, plan.propositions, job.wraps))


@contextmanager
def explaining_faults(cfg: Cfg, plan: Plan, question: Question, job: Job) -> Iterator[None]:
    try:
        yield
    except InputError:
        if plan.fit:
            _find_fault_again(cfg, plan.propositions, question, job)
        raise


def model_warnings(model: Model, plan: Plan, question: Question) -> list[Diagnostic]:
    """A model that is cut off, or stops at the verdict, cannot tell what never happens."""
    popa, graph, provenance = model
    assert provenance
    machine = provenance.machine
    if popa.cut_off or (isinstance(machine, HaltingMachine) and machine.halt in provenance.keys):
        return []
    places = _plain_places(question, ())
    if plan.fit:
        # A fitted model has an atom only where it is asked, and has no state inside an invisible call.
        exact_atoms = plan.fit.relevance.watched - hidden_atoms(plan.cfg, plan.fit.invisible_calls)
        places = {name: place for name, place in places.items() if name in exact_atoms}
    return never_accepted(popa, graph) + never_true(popa, graph, places)


def _find_fault_again(cfg: Cfg, propositions: list[ast.Proposition], question: Question, job: Job) -> None:
    """Raises the error of -O1, which comes with an execution, unless that takes too many states."""
    plan = Plan(cfg, analyse_liveness(cfg, propositions, question.observed), propositions)
    machine = machine_of(plan, job)
    job.monitor.max_states = min(job.monitor.max_states, STATES_TO_EXPLAIN)
    with suppress(LimitError):
        Exploration(machine, question.query, job.monitor).run(inf)


def explore_popa(popa: Popa, question: Question, job: Job) -> Model:
    _require_own_question(popa, question, job)
    _require_propositions(popa, question, job)
    try:
        graph = _summary_of(partial(tabulated_moves, popa), question, job)
    except Blocked as gap:
        from popac.compiler.explain.narrate import with_execution

        raise InputError(with_execution(gap, popa, None, job.monitor)) from None
    job.warnings += never_true(
        popa, graph, {} if popa.is_fitted or popa.cut_off else _plain_places(question, popa.propositions)
    )
    return Model(popa._replace(query=question.query), graph, None)


def _summary_of(moves: Callable[[], Moves], question: Question, job: Job) -> Graph:
    try:
        return summarize(moves(), job.monitor)
    except Blocked:
        if question.query.kind != "termination":
            raise
    return summarize_until_end(moves(), job.monitor)


def with_past(model: Model, question: Question, job: Job) -> Model:
    """With a proposition for each past formula that the model lacks."""
    formulas = {name: own for name, own in question.past.items() if name not in model.popa.propositions}
    if not formulas:
        return model
    from popac.compiler.logic.past import monitored

    popa, moves, base, complete_letter = monitored(model.popa, formulas)
    graph, provenance = _summary_of(lambda: moves, question, job), model.provenance
    # A search that stops at the end of the run has not read the position after it, which a count may ask about.
    for _, _, target, _ in graph.supports[INITIAL]:
        complete_letter(graph.state[target])
    return Model(popa, graph, provenance and provenance._replace(keys=[provenance.keys[state] for state in base]))


def _plain_places(question: Question, known: Container[str]) -> dict[str, Place | None]:
    """The propositions that the model itself must have: for a past formula that is not `known`, its atoms."""
    past, places = question.past, dict[str, Place | None]()
    for name, place in question.places.items():
        is_computed = name in past and name not in known
        places |= {atom.name: atom.place for atom in past[name].atoms()} if is_computed else {name: place}
    return places


def _require_own_question(popa: Popa, question: Question, job: Job) -> None:
    own, asked = popa.query, question.query
    is_same = (own.formula, own.given) == (asked.formula, asked.given) and bool(own.formula) == bool(question.opba)
    if popa.cut_off and asked.kind == "unfold&export":
        raise input_error(f"{job.task.source.name} is cut off, so it cannot be exported")
    if popa.is_fitted and (not is_same or job.task.counts or asked.kind == "unfold&export"):
        message = (
            f"{job.task.source.name} was made at -O2 for `{own.formula or 'termination'}`, and answers nothing else"
        )
        raise input_error(message, hint="compile the program again without -O2")


def _require_propositions(popa: Popa, question: Question, job: Job) -> None:
    if job.options.keep:
        raise input_error("--keep needs the program: a pOPA has no variables")
    known = dict.fromkeys((*popa.matrix.labels, *popa.propositions))
    errors = []
    for name, place in _plain_places(question, known).items():
        if name not in known:
            hint = f"recompile the program with `popac compile FILE --keep '{name}'`"
            if re.fullmatch(r"[\w:.]+", name) and (close := did_you_mean(name, known)):
                hint = f"{close} If it is a variable, {hint}"
            errors.append(Diagnostic(f"{job.task.source.name} has no proposition `{name}`", place, hint))
    if errors:
        raise InputError(*errors)
