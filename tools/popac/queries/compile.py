"""One stage as text, which is what `popac compile` asks for."""

from functools import partial
from typing import NamedTuple

from popac.driver.inputs import read_input
from popac.driver.job import Job
from popac.driver.pipeline import Lowering, Pipeline
from popac.driver.question import Question, kind_of_query, question_of
from popac.driver.request import Request
from popac.driver.rerun import explaining_faults
from popac.driver.system.runtime import running
from popac.engines.outlook import outlook_of_compilation
from popac.evidence.files import StageFile
from popac.evidence.stages import STAGES, dump, dump_finished, stage_text
from popac.ir.common.diagnostics import LimitError, PopacError, input_error, listed
from popac.ir.common.limits import Progress
from popac.ir.formula import Query


class Compilation(NamedTuple):
    text: str
    stages: tuple[StageFile, ...]  # the files of a dump; after an error, only the stages that were finished
    error: PopacError | None = None


def compile_stage(job: Job, stage: str | None, form: str) -> Compilation:
    """The text of a stage.

    The default stage is the equations for SMT-LIB, and else the pOPA, or the input's own stage if that comes later.
    """
    pipeline = None
    try:
        stage = _chosen_stage(job.task.source.kind(), stage, form)
        with running(job.monitor):
            pipeline = _pipeline_for(stage, form, job)
            needs_model = job.options.dump or stage not in ("ast", "cfg", "opba")
            if pipeline.request.is_program and needs_model:
                with explaining_faults(pipeline.request):
                    _require_whole_unless_open_ended(pipeline)
            files = dump(pipeline) if job.options.dump else ()
            if form == "drn":
                from popac.exchange.export import drn_text

                return Compilation(drn_text(pipeline), files)
            dumped_texts = dict(files) if form == "text" else {}
            return Compilation(dumped_texts.get(STAGES[stage].extension) or stage_text(pipeline, stage, form), files)
    except PopacError as error:
        return Compilation("", dump_finished(pipeline) if pipeline and job.options.dump else (), error)


def _chosen_stage(input_kind: str, stage: str | None, form: str) -> str:
    if not stage and form == "smtlib":
        return "equations"
    stage = stage or {"opba": "opba", "product": "product", "eqs": "equations"}.get(input_kind, "popa")
    if stage not in STAGES:
        raise input_error(f"the stages are {listed(STAGES)}, not `{stage}`")
    forms = ("text", *STAGES[stage].formats)
    if form not in forms:
        raise input_error(f"the stage `{stage}` has the format {listed(forms, 'or')}, not `{form}`")
    return stage


def _pipeline_for(stage: str, form: str, job: Job) -> Pipeline:
    given = read_input(job, f"the stage `{stage}`", *STAGES[stage].inputs)
    if stage == "ast" and not job.options.dump:
        question = Question(Query())
    else:
        kind = kind_of_query(given, job)
        question = question_of(given, "unfold&export" if form == "drn" else kind, job)
    return Pipeline(Lowering(Request(given, question._replace(is_answered=False), job)))


def _require_whole_unless_open_ended(pipeline: Pipeline) -> None:
    """Raises an error unless the model is whole.

    Only a model that may be infinite is truncated at the limit, with a warning.
    """
    pipeline.job.monitor.report(Progress(outlook=partial(outlook_of_compilation, pipeline.lowering)))
    states, exploration = len(pipeline.explored.popa.label), pipeline.lowering.exploration
    if exploration.obstacle is None:
        return
    interpreter = exploration.machine.interpreter
    if exploration.limit and interpreter.is_open_ended:
        message = f"the model is cut off after {states:,} states"
        pipeline.job.warnings.append(exploration.obstacle._replace(message=message))
    elif not exploration.limit and interpreter.draw_budget.has_tail_mass:
        pipeline.job.warnings.append(exploration.obstacle._replace(hint=None))
    else:
        raise LimitError(exploration.obstacle)
