"""Any stage as text: the IR formats, drawings and SMT-LIB."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

from popac.compiler.equations.recursions import transition_system
from popac.driver.inputs import MODELS, ModelInput, ProgramInput, entry_stage
from popac.driver.pipeline import Lowering, Pipeline
from popac.driver.plans import Plan
from popac.driver.question import question_of
from popac.driver.system.runtime import running
from popac.evidence.files import StageFile
from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import PopacError, input_error
from popac.ir.common.intervals import Bounds, as_probability
from popac.ir.equations import Facts, System
from popac.ir.formula import Query
from popac.ir.opba import Opba
from popac.ir.text import dot
from popac.ir.text.equations import write_equations
from popac.ir.text.graph import Transitions, write_graph
from popac.ir.text.lines import text_of
from popac.ir.text.opba import write_opba
from popac.ir.text.popa import write_popa
from popac.ir.text.product import write_product
from popac.ir.text.program import write_ast, write_cfg
from popac.ir.text.smtlib import write_smtlib
from popac.proving.solving import probability_goal, solve


class StageKind(NamedTuple):
    extension: str
    formats: tuple[str, ...]  # other than text
    inputs: tuple[str, ...]  # the kinds of input that give this stage
    is_finished: Callable[[Pipeline], bool]  # whether the work that this stage shows is done


STAGES = {
    "ast": StageKind("ast", (), ("program",), lambda pipeline: True),
    "cfg": StageKind("cfg", ("dot",), ("program",), lambda pipeline: Lowering.plan.is_finished_in(pipeline.lowering)),
    "popa": StageKind("popa", ("dot", "drn"), MODELS, Pipeline.explored.is_finished_in),
    "opba": StageKind("opba", ("dot",), (*MODELS, "opba"), Pipeline.explored.is_finished_in),
    "graph": StageKind("graph", ("dot",), MODELS, Pipeline.decision.is_finished_in),
    "product": StageKind("product", ("dot",), (*MODELS, "product"), Pipeline.product.is_finished_in),
    "equations": StageKind("eqs", ("smtlib",), (*MODELS, "product", "eqs"), Pipeline.equations.is_finished_in),
}


def dump(pipeline: Pipeline, system: System | None = None) -> tuple[StageFile, ...]:
    """Every stage. `system` has the equations of a question that is no probability."""
    names = _stages_to_dump(pipeline)
    if system is None:
        return tuple([_file_of(pipeline, name) for name in names])
    equations = text_of(write_equations(system, Facts(Query(), trusted=pipeline.trusted)))
    return *(_file_of(pipeline, name) for name in names if name != "equations"), StageFile("eqs", equations)


def dump_finished(pipeline: Pipeline) -> tuple[StageFile, ...]:
    """The stages that were finished before a failure."""
    files = []
    pipeline.job.monitor.finish()
    with suppress(PopacError), running(pipeline.job.monitor):
        for name in takewhile(lambda name: STAGES[name].is_finished(pipeline), _stages_to_dump(pipeline)):
            files.append(_file_of(pipeline, name))
    return tuple(files)


def model_files(pipeline: Pipeline) -> list[StageFile]:
    """The pOPA, the automaton and the product, as far as the answer has needed them."""
    names = [name for name in _stages_to_dump(pipeline) if name in ("popa", "opba", "product")]
    return [_file_of(pipeline, name) for name in names if STAGES[name].is_finished(pipeline)]


def _file_of(pipeline: Pipeline, stage: str) -> StageFile:
    return StageFile(STAGES[stage].extension, stage_text(pipeline, stage))


def stage_text(pipeline: Pipeline, stage: str, form: str = "text") -> str:
    lines = _lines(pipeline, stage, form == "text")
    with pipeline.job.monitor.stage("print"):
        return text_of(lines)


def _stages_to_dump(pipeline: Pipeline) -> list[str]:
    names = [name for name, stage in STAGES.items() if entry_stage(pipeline.job.task.source) in stage.inputs]
    if isinstance(pipeline.given, ModelInput) and not pipeline.question.opba:
        return [name for name in names if name not in ("opba", "product")]
    return names


def _lines(pipeline: Pipeline, stage: str, is_text: bool) -> Iterator[str]:
    given, job = pipeline.given, pipeline.job
    match stage:
        case "ast":
            assert isinstance(given, ProgramInput)
            return write_ast(given.document.program)
        case "cfg":
            plan = pipeline.lowering.plan
            if not is_text:
                return dot.draw_cfg(plan.cfg)
            return write_cfg(plan.cfg, plan.liveness.live, _before_slicing(plan), _proofs(pipeline))
        case "popa":
            return write_popa(pipeline.explored.popa) if is_text else dot.draw_popa(pipeline.explored.popa)
        case "opba":
            automaton = _automaton(pipeline)
            return write_opba(automaton) if is_text else dot.draw_opba(automaton)
        case "graph":
            (popa, graph, _), decision, transitions = pipeline.explored, pipeline.decision, _transitions(pipeline)
            if is_text:
                return write_graph(popa, graph, decision.chain, transitions, decision.trusted, job.options.eps)
            return dot.draw_graph(popa, graph, decision.chain, transitions)
        case "product":
            if isinstance(given, ModelInput) and not pipeline.question.opba:
                message = f"{job.task.source.name} has a termination query, which has no product"
                raise input_error(message, hint="add -f FORMULA")
            return write_product(pipeline.product) if is_text else dot.draw_product(pipeline.product)
    system, facts = pipeline.equations, pipeline.facts
    return write_equations(system, facts) if is_text else write_smtlib(system, facts.trusted)


def _before_slicing(plan: Plan) -> Cfg:
    return plan.derivation.rewrites[-1].before.cfg if plan.fit else plan.cfg


def _proofs(pipeline: Pipeline) -> Iterable[str]:
    """What has been proved of all runs. If only the stages are asked for, the proofs are sought now."""
    job = pipeline.job
    is_compiling = not pipeline.question.is_answered and not job.monitor.has_stopped
    if is_compiling and pipeline.lowering.exploration.machine.interpreter.is_open_ended:
        pipeline.request.prover().survey()
    if job.prover is None:
        return ()
    from popac.evidence.proofs import proof_lines

    return proof_lines(job.prover)


def _automaton(pipeline: Pipeline) -> Opba:
    given, job = pipeline.given, pipeline.job
    if isinstance(given, ProgramInput):
        _ = pipeline.request.propositions  # This refuses an atom that the program does not have.
    # A header may have a formula beside a termination query.
    if opba := pipeline.question.opba or question_of(given, "quantitative", job).opba:
        return opba
    raise input_error(f"{job.task.source.name} has no formula", hint="give one with -f")


def _transitions(pipeline: Pipeline) -> Transitions:
    """The probabilities of the support chain."""
    graph, chain, monitor = pipeline.explored.graph, pipeline.decision.chain, pipeline.job.monitor
    # Where runs are missing, so is the probability of never popping, on which the chain is conditioned.
    if chain.incomplete:
        return {}
    # These equations serve the printout alone, so they stay out of the query's sizes and thresholds.
    options = pipeline.job.options._replace(at_least=None, at_most=None, exact=False)
    with monitor.separate_sizes(), monitor.stage("print"):
        system, answers = transition_system(pipeline.explored.popa, graph, chain, monitor)
        claims = solve(system, probability_goal(options.eps), options, monitor).certificate.claims
    transitions: dict[int, dict[int, Bounds]] = {}
    for (source, target), answer in answers.items():
        transitions.setdefault(source, {})[target] = as_probability(claims[answer.name])
    return transitions
