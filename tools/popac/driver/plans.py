"""From a program and a question to the machine that is explored, at the level of optimisation that they need."""

from collections.abc import Sequence
from typing import NamedTuple

from popac.compiler.execute.draws import DRAW_BITS
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.flow.control_flow import build_cfg
from popac.compiler.flow.lints import program_warnings
from popac.compiler.flow.liveness import Liveness, analyse_liveness, everything_live
from popac.compiler.flow.observation import Subjects, observation_of
from popac.compiler.logic.residual import settles_early
from popac.compiler.logic.scopes import lenient
from popac.compiler.lowering.letters import Letters
from popac.compiler.lowering.machine import Machine
from popac.compiler.lowering.plain import PlainMachine
from popac.compiler.optimise.fitted import Fit, FittedMachine
from popac.compiler.optimise.halting import HaltingMachine
from popac.compiler.optimise.visibility import invisible_calls
from popac.compiler.passes.manager import Derivation
from popac.compiler.passes.pipelines import OPTIMISE, PLAIN
from popac.compiler.passes.unit import Unit
from popac.driver.job import Job
from popac.driver.question import Question
from popac.driver.system.memory import limit_states_by_memory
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


def source_of(cfg: Cfg, propositions: list[ast.Proposition], question: Question) -> Derivation:
    """The program with what the question observes, before any pass."""
    conditions = [condition.formula for condition in question.conditions]
    subjects = Subjects((), conditions, propositions, question.observed, question.counters, question.rewards)
    subjects = subjects._replace(summed=question.summed)
    if question.formula:
        excused = lenient(question.formula.future, cfg.program, propositions)
        for_warnings = [excused.formula] if excused.suspects else []  # A warning compares the two.
        formulas = [question.formula.formula, *conditions]
        subjects = subjects._replace(formulas=formulas, counts=(), for_warnings=for_warnings)
    elif question.opba:
        subjects = subjects._replace(counts=())  # An automaton gets the plain machine, which shows every position.
    return Derivation(Unit(cfg, observation_of(subjects, cfg)))


class Plan(NamedTuple):
    """The CFG that is lowered, and what is known of it."""

    derivation: Derivation
    liveness: Liveness
    draw_bits: int = DRAW_BITS  # the tail mass of a distribution is about `2 ** -draw_bits`
    fit: Fit | None = None
    halts_at: Formula | None = None  # if a run may stop at the position that settles this formula

    @property
    def cfg(self) -> Cfg:
        return self.derivation.unit.cfg

    @property
    def propositions(self) -> Sequence[ast.Proposition]:
        return self.derivation.unit.observation.subjects.propositions


def plan_of(source: Derivation, question: Question, job: Job) -> Plan:
    if is_fitted(question, job.options):
        return fitted_plan(job.passes.run(source, OPTIMISE), job.options)
    return plain_plan(source, job)


def plain_plan(source: Derivation, job: Job) -> Plan:
    """The plan of -O1, or of -O0."""
    derivation = job.passes.run(source, PLAIN)
    cfg, subjects = derivation.unit.cfg, derivation.unit.observation.subjects
    if not job.options.optimize:
        return Plan(derivation, everything_live(cfg), draw_bits_for(job.options))
    return Plan(derivation, analyse_liveness(cfg, subjects.propositions, subjects.results), draw_bits_for(job.options))


def fitted_plan(sliced: Derivation, options: Options) -> Plan:
    """The plan of -O2, for a derivation that ends with slicing."""
    cfg, observation, liveness, _ = sliced.unit
    assert liveness
    subjects, final_tests = observation.subjects, liveness.final_tests
    has_one_exit = bool(subjects.results) and final_tests is not None and not final_tests.after_return
    fit = Fit(cfg, liveness, observation, invisible_calls(cfg, liveness, observation), has_one_exit)
    formulas = [*subjects.formulas, *subjects.for_warnings]
    halts_at = formulas[0] if len(formulas) == 1 and settles_early(formulas[0]) else None
    return Plan(sliced, liveness, draw_bits_for(options), fit, halts_at)


def can_be_fitted(question: Question, options: Options) -> bool:
    # An automaton does not tell where it looks, and `--keep` and an export ask for a model that serves other questions.
    is_automaton = question.opba is not None and not question.formula
    return not is_automaton and not options.keep and question.query.kind != "unfold&export"


def is_fitted(question: Question, options: Options) -> bool:
    """Whether the model is fitted to the question, as at -O2."""
    if not can_be_fitted(question, options):
        return False
    if options.level is None:
        return question.is_answered and not options.dump
    return options.level == 2


def draw_bits_for(options: Options) -> int:
    return (options.eps.denominator // options.eps.numerator).bit_length() + _DRAW_BITS_BEYOND_EPS


def machine_of(plan: Plan, job: Job) -> Machine:
    if job.options.max_states is None:
        valuation_bits = max(live.bit_length() for live in plan.liveness.live)
        limit_states_by_memory(job.monitor, valuation_bits)
    if plan.fit is None:
        return plain_machine(plan, job)
    fitted = FittedMachine(plan.fit, job.wraps, job.monitor, plan.draw_bits)
    return HaltingMachine(fitted, plan.halts_at) if plan.halts_at else fitted


def plain_machine(plan: Plan, job: Job) -> PlainMachine:
    interpreter = Interpreter(plan.cfg, plan.liveness, job.wraps, job.monitor, draw_bits=plan.draw_bits)
    return PlainMachine(interpreter, Letters(plan.cfg, plan.propositions, job.wraps))
