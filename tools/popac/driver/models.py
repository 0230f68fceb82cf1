"""The two ways to a model: from a program's control flow, and from a pOPA that was read as text."""

import re

from popac.compiler.flow.control_flow import build_cfg
from popac.compiler.flow.lints import program_warnings
from popac.compiler.flow.liveness import Liveness, analyse_liveness, everything_live
from popac.compiler.lowering.lints import never_accepted, never_true
from popac.compiler.lowering.lower import Model, lower
from popac.compiler.lowering.machine import Machine
from popac.compiler.summary.search import Blocked, summarize, summarize_until_end, tabulated_moves
from popac.driver.job import Job
from popac.driver.question import Question
from popac.driver.runtime import default_max_states
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.diagnostics import Diagnostic, InputError, did_you_mean, input_error
from popac.ir.graph import Graph
from popac.ir.popa import Popa
from popac.ir.source import from_text


def cfg_of(program: ast.Program, job: Job) -> Cfg:
    cfg = build_cfg(program)
    job.warnings += program_warnings(cfg)
    return cfg


def propositions_of(program: ast.Program, question: Question, job: Job) -> list[ast.Proposition]:
    from popac.compiler.front.formulas import named_atoms, parse_formula, propositions

    atoms = question.formula.atoms if question.formula else named_atoms(question.opba.places) if question.opba else {}
    for condition in question.conditions:
        atoms = atoms | condition.atoms
    for text in job.options.keep:
        atoms = parse_formula(from_text("--keep", text)).atoms | atoms
    return propositions(atoms.values(), program, job.warnings)


def liveness_of(cfg: Cfg, propositions: list[ast.Proposition], question: Question, job: Job) -> Liveness:
    return analyse_liveness(cfg, propositions, question.observed) if job.options.optimize else everything_live(cfg)


def machine_of(cfg: Cfg, liveness: Liveness, job: Job) -> Machine:
    if job.options.max_states is None:
        job.monitor.max_states = default_max_states(job.options.jobs, max(map(int.bit_length, liveness.live)))
    return Machine(cfg, liveness, job.wraps, job.monitor)


def explore_program(machine: Machine, propositions: list[ast.Proposition], question: Question, job: Job) -> Model:
    model = lower(machine, propositions, question.query, job.monitor)
    job.warnings += never_accepted(model.popa, model.graph)
    job.warnings += never_true(model.popa, model.graph, question.places)
    return model


def explore_popa(popa: Popa, question: Question, job: Job) -> Model:
    _require_propositions(popa, question, job)
    try:
        graph = _summary_of(popa, question.query.kind == "termination", job)
    except Blocked as gap:
        from popac.compiler.explain.narrate import with_execution

        raise InputError(with_execution(gap, popa, None, job.monitor)) from None
    job.warnings += never_true(popa, graph, question.places)
    return Model(popa._replace(query=question.query), graph, None)


def _summary_of(popa: Popa, may_stop_at_end: bool, job: Job) -> Graph:
    try:
        return summarize(tabulated_moves(popa), job.monitor)
    except Blocked:
        if not may_stop_at_end:
            raise
    return summarize_until_end(tabulated_moves(popa), job.monitor)


def _require_propositions(popa: Popa, question: Question, job: Job) -> None:
    if job.options.keep:
        raise input_error("--keep needs the program: a pOPA has no variables")
    known = dict.fromkeys((*popa.matrix.labels, *popa.propositions))
    errors = []
    for name, place in question.places.items():
        if name not in known:
            hint = f"recompile the program with `popac compile FILE --keep '{name}'`"
            if re.fullmatch(r"[\w:.]+", name) and (close := did_you_mean(name, known)):
                hint = f"{close} If it is a variable, {hint}"
            errors.append(Diagnostic(f"{job.task.source.name} has no proposition `{name}`", place, hint))
    if errors:
        raise InputError(*errors)
