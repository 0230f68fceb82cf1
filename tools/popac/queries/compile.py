"""Any stage as text: the IR formats, drawings and SMT-LIB."""

from collections.abc import Iterator
from typing import NamedTuple

from popac.compiler.summary.termination import transition_system
from popac.driver.inputs import ModelInput, ProgramInput, read_input
from popac.driver.job import Job
from popac.driver.pipeline import Pipeline
from popac.driver.question import Question, kind_of_query, question_of
from popac.driver.runtime import running
from popac.driver.solving import narrow
from popac.ir.common.diagnostics import LimitError, input_error, listed
from popac.ir.common.intervals import Bounds, as_probability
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


class _Stage(NamedTuple):
    extension: str
    formats: tuple[str, ...]  # other than text
    inputs: tuple[str, ...]  # the kinds of input that give it


_STAGES = {
    "ast": _Stage("ast", (), ("program",)),
    "cfg": _Stage("cfg", ("dot",), ("program",)),
    "popa": _Stage("popa", ("dot",), ("program", "popa")),
    "opba": _Stage("opba", ("dot",), ("program", "popa", "opba")),
    "graph": _Stage("graph", ("dot",), ("program", "popa")),
    "product": _Stage("product", ("dot",), ("program", "popa", "product")),
    "equations": _Stage("eqs", ("smtlib",), ("program", "popa", "product", "eqs")),
}


def compile_stage(job: Job, stage: str | None, form: str, dumped: dict[str, str]) -> str:
    """Without a `stage`: the equations for SMT-LIB, else the pOPA, or a later input's own stage.

    If the options ask for a dump, all stages are added to `dumped`.
    """
    own = {"opba": "opba", "product": "product", "eqs": "equations"}.get(job.task.source.kind(), "popa")
    stage = stage or ("equations" if form == "smtlib" else own)
    if stage not in _STAGES:
        raise input_error(f"the stages are {listed(_STAGES)}, not `{stage}`")
    if form not in (forms := ("text", *_STAGES[stage].formats)):
        raise input_error(f"the stage `{stage}` has the format {listed(forms, 'or')}, not `{form}`")
    with running(job.monitor):
        given = read_input(job, f"the stage `{stage}`", *_STAGES[stage].inputs)
        is_unasked = stage == "ast" and not job.options.dump
        question = Question(Query()) if is_unasked else question_of(given, kind_of_query(given, job), job)
        pipeline = Pipeline(given, question._replace(is_answered=False), job)
        if isinstance(given, ProgramInput) and (job.options.dump or stage not in ("ast", "cfg", "opba")):
            if job.options.dump:
                dump_stages(pipeline, dumped, last="cfg")
            _require_whole_unless_open_ended(pipeline)
        if job.options.dump:
            dump_stages(pipeline, dumped)
            if form == "text" and _STAGES[stage].extension in dumped:
                return dumped[_STAGES[stage].extension]
        return _text(pipeline, stage, form)


def _require_whole_unless_open_ended(pipeline: Pipeline) -> None:
    popa, obstacle = pipeline.model.popa, pipeline.exploration.obstacle
    if obstacle and not (pipeline.exploration.limit and pipeline.machine.interpreter.is_open_ended):
        raise LimitError(obstacle)
    if obstacle:
        pipeline.job.warnings.append(
            obstacle._replace(message=f"the model is cut off after {len(popa.label):,} states")
        )


def dump_stages(pipeline: Pipeline, outputs: dict[str, str], prefix: str = "", last: str = "equations") -> None:
    """Adds each stage up to the `last` as soon as it is made, so that those before a failure are kept."""
    skipped = ("opba", "product") if isinstance(pipeline.given, ModelInput) and not pipeline.question.opba else ()
    for name, stage in _STAGES.items():
        if pipeline.job.task.source.kind() in stage.inputs and name not in skipped:
            outputs[prefix + stage.extension] = _text(pipeline, name, "text")
        if name == last:
            break


def _text(pipeline: Pipeline, stage: str, form: str) -> str:
    lines = _lines(pipeline, stage, form == "text")
    with pipeline.job.monitor.stage("print"):
        return text_of(lines)


def _lines(pipeline: Pipeline, stage: str, is_text: bool) -> Iterator[str]:
    given, job = pipeline.given, pipeline.job
    if stage == "ast":
        assert isinstance(given, ProgramInput)
        return write_ast(given.document.program)
    if stage == "cfg":
        return (
            write_cfg(pipeline.plan.cfg, pipeline.plan.liveness.live, pipeline.cfg)
            if is_text
            else dot.draw_cfg(pipeline.plan.cfg)
        )
    if stage == "popa":
        return (write_popa if is_text else dot.draw_popa)(pipeline.model.popa)
    if stage == "opba":
        return (write_opba if is_text else dot.draw_opba)(_automaton(pipeline))
    if stage == "graph":
        parts = pipeline.model.popa, pipeline.model.graph, pipeline.decision.chain, _transitions(pipeline)
        return write_graph(*parts, pipeline.decision.trusted, job.options.eps) if is_text else dot.draw_graph(*parts)
    if stage == "product":
        if isinstance(given, ModelInput) and not pipeline.question.opba:
            message = f"{job.task.source.name} has a termination query, which has no product"
            raise input_error(message, hint="add -f FORMULA")
        return (write_product if is_text else dot.draw_product)(pipeline.product)
    system, facts = pipeline.equations, pipeline.facts
    return write_equations(system, facts) if is_text else write_smtlib(system, facts.trusted)


def _automaton(pipeline: Pipeline) -> Opba:
    given, job = pipeline.given, pipeline.job
    if isinstance(given, ProgramInput):
        _ = pipeline.propositions  # This refuses an atom that the program does not have.
    # A header may have a formula beside a termination query.
    if opba := pipeline.question.opba or question_of(given, "quantitative", job).opba:
        return opba
    raise input_error(f"{job.task.source.name} has no formula", hint="give one with -f")


def _transitions(pipeline: Pipeline) -> Transitions:
    graph, chain, monitor = pipeline.model.graph, pipeline.decision.chain, pipeline.job.monitor
    # These equations serve the printout alone, so they stay out of the query's sizes and thresholds.
    sizes, options = dict(monitor.sizes), pipeline.job.options._replace(at_least=None, at_most=None, exact=False)
    with monitor.stage("print"):
        # Where runs are missing, so is the probability of never popping, on which the chain is conditioned.
        claims = (
            {}
            if chain.incomplete
            else narrow(transition_system(graph, chain, monitor), options, monitor).certificate.claims
        )
    monitor.sizes = sizes
    transitions: dict[int, dict[int, Bounds]] = {}
    for name, claim in claims.items():
        source, target = map(int, name.split("."))
        transitions.setdefault(source, {})[target] = as_probability(claim)
    return transitions
