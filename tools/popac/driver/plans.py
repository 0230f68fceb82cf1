"""From a program and a question to the machine that is explored, at the level of optimisation that they need."""

from typing import NamedTuple

from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.flow.control_flow import build_cfg
from popac.compiler.flow.lints import program_warnings
from popac.compiler.flow.liveness import Liveness, analyse_liveness, everything_live
from popac.compiler.logic.scopes import lenient
from popac.compiler.lowering.letters import Letters
from popac.compiler.lowering.machine import Machine
from popac.compiler.lowering.plain import PlainMachine
from popac.compiler.optimise.fitted import Fit, FittedMachine
from popac.compiler.optimise.halting import HaltingMachine, settles_early
from popac.compiler.optimise.relevance import relevance_of
from popac.compiler.optimise.slicing import slice_of
from popac.compiler.optimise.visibility import invisible_calls
from popac.driver.job import Job
from popac.driver.memory import default_max_states
from popac.driver.question import Question
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.formula import Formula
from popac.options import Options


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
    conditions = [condition.formula for condition in question.conditions]
    formulas, counts = [], conditions
    if question.formula:
        formulas, counts = [question.formula.formula, *conditions], []
        excused = lenient(question.formula.future, cfg.program, propositions)
        if excused.suspects:
            formulas.append(excused.formula)  # A warning compares the two.
    relevance = relevance_of(formulas, counts, cfg, propositions)
    sliced = slice_of(cfg, relevance, propositions, question.observed)
    invisible = invisible_calls(sliced, relevance, propositions)
    has_one_exit = question.is_distribution and sliced.liveness.final_tests is not None
    fit = Fit(sliced, relevance, invisible, propositions, question.observed, has_one_exit)
    halts_at = formulas[0] if len(formulas) == 1 and settles_early(formulas[0]) else None
    return Plan(sliced.cfg, sliced.liveness, propositions, fit, halts_at)


def _is_fitted(question: Question, options: Options) -> bool:
    """Whether the model is fitted to the question, as at -O2."""
    # An automaton does not tell where it looks, and `--keep` and an export ask for a model that serves others.
    if (question.opba and not question.formula) or options.keep or question.query.kind == "unfold&export":
        return False
    if options.level is None:
        return question.is_answered and not options.dump
    return options.level == 2


def machine_of(plan: Plan, job: Job) -> Machine:
    if job.options.max_states is None:
        frame_bits = max(live.bit_length() for live in plan.liveness.live)
        job.monitor.max_states = default_max_states(job.monitor.max_bytes, frame_bits)
    if plan.fit is None:
        return plain_machine(plan, job)
    fitted = FittedMachine(plan.fit, job.wraps, job.monitor)
    return HaltingMachine(fitted, plan.halts_at) if plan.halts_at else fitted


def plain_machine(plan: Plan, job: Job) -> PlainMachine:
    interpreter = Interpreter(plan.cfg, plan.liveness, job.wraps, job.monitor)
    return PlainMachine(interpreter, Letters(plan.cfg, plan.propositions, job.wraps))
