"""The query `unfold&export`: a Markov chain for Storm."""

from popac.compiler.summary.unfold import unfold
from popac.driver.pipeline import Lowering, Pipeline
from popac.driver.request import Request
from popac.evidence.stages import dump, dump_finished
from popac.ir.common.diagnostics import LimitError, PopacError, input_error
from popac.ir.text import storm
from popac.ir.text.lines import text_of
from popac.queries.outcome import Answered, Export, failed
from popac.results import CheckResult


def exported(request: Request) -> Answered:
    job, query = request.job, request.question.query
    if job.options.engine == "arrays":
        raise input_error(
            "the engine `arrays` cannot serve this query: unfold&export needs a model with every position"
        )
    pipeline = Pipeline(Lowering(request))
    try:
        stages, export = dump(pipeline) if job.options.dump else (), _export_to_storm(pipeline)
    except PopacError as error:
        return failed(job, error)._replace(stages=dump_finished(pipeline) if job.options.dump else ())
    result = CheckResult(
        file=job.task.source.name, status="ok", eps=job.options.eps, query=query.kind, formula=query.formula
    )
    return Answered(job.completed(result), stages, export=export)


def _export_to_storm(pipeline: Pipeline) -> Export:
    popa, monitor = pipeline.explored.popa, pipeline.job.monitor
    if popa.truncated and (obstacle := pipeline.lowering.exploration.obstacle):
        raise LimitError(obstacle)
    with monitor.stage("unfold"):
        chain = unfold(popa, pipeline.job.options.max_depth, monitor)
        transitions, labels = text_of(storm.write_transitions(chain)), text_of(storm.write_labels(chain))
    monitor.add(unfolded_states=len(chain.rows), cut_off_states=len(chain.truncated))
    return Export(transitions, labels, {label: text for text, label in storm.storm_labels(chain).items()})
