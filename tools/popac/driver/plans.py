"""From a program and a question to the machine that is explored, at the level of optimisation that they need."""

from typing import NamedTuple

from popac.compiler.execute.draws import DRAW_BITS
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
from popac.driver.memory import limit_states_by_memory
from popac.driver.question import Question
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.formula import Formula
from popac.options import Options

# A run may draw many times, and a variance weighs the missing runs by the square of their values.
_DRAW_BITS_BEYOND_EPS = 45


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
    draw_bits: int = DRAW_BITS  # the remainder of a law is about `2 ** -draw_bits`
    fit: Fit | None = None
    halts_at: Formula | None = None  # if a run may stop at the position that settles this formula


def plan_of(cfg: Cfg, propositions: list[ast.Proposition], question: Question, options: Options) -> Plan:
    if _is_fitted(question, options):
        return fitted_plan(cfg, propositions, question, options)
    return plain_plan(cfg, propositions, question, options)


def plain_plan(cfg: Cfg, propositions: list[ast.Proposition], question: Question, options: Options) -> Plan:
    """That of -O1, or of -O0."""
    liveness = analyse_liveness(cfg, propositions, question.observed) if options.optimize else everything_live(cfg)
    return Plan(cfg, liveness, propositions, _draw_bits(options))


def fitted_plan(cfg: Cfg, propositions: list[ast.Proposition], question: Question, options: Options) -> Plan:
    """That of -O2."""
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
    final_tests = sliced.liveness.final_tests
    has_one_exit = bool(question.observed) and final_tests is not None and not final_tests.after_return
    fit = Fit(sliced, relevance, invisible, propositions, question.observed, has_one_exit)
    halts_at = formulas[0] if len(formulas) == 1 and settles_early(formulas[0]) else None
    return Plan(sliced.cfg, sliced.liveness, propositions, _draw_bits(options), fit, halts_at)


def can_be_fitted(question: Question, options: Options) -> bool:
    # An automaton does not tell where it looks, and `--keep` and an export ask for a model that serves others.
    is_automaton = question.opba is not None and not question.formula
    return not is_automaton and not options.keep and question.query.kind != "unfold&export"


def _is_fitted(question: Question, options: Options) -> bool:
    """Whether the model is fitted to the question, as at -O2."""
    if not can_be_fitted(question, options):
        return False
    if options.level is None:
        return question.is_answered and not options.dump
    return options.level == 2


def _draw_bits(options: Options) -> int:
    return (options.eps.denominator // options.eps.numerator).bit_length() + _DRAW_BITS_BEYOND_EPS


def machine_of(plan: Plan, job: Job) -> Machine:
    if job.options.max_states is None:
        frame_bits = max(live.bit_length() for live in plan.liveness.live)
        limit_states_by_memory(job.monitor, frame_bits)
    if plan.fit is None:
        return plain_machine(plan, job)
    fitted = FittedMachine(plan.fit, job.wraps, job.monitor, plan.draw_bits)
    return HaltingMachine(fitted, plan.halts_at) if plan.halts_at else fitted


def plain_machine(plan: Plan, job: Job) -> PlainMachine:
    interpreter = Interpreter(plan.cfg, plan.liveness, job.wraps, job.monitor, draw_bits=plan.draw_bits)
    return PlainMachine(interpreter, Letters(plan.cfg, plan.propositions, job.wraps))
