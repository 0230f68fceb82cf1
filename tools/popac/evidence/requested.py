"""The files that may be asked for beside an answer. Their printers are loaded only then."""

from collections.abc import Sequence

from popac.driver.job import Job
from popac.driver.pipeline import Pipeline
from popac.ir.certificate import Proof, joined
from popac.ir.equations import Facts, System
from popac.ir.formula import Query
from popac.queries.outcome import StageFile
from popac.solver.refine import Solution


def requested_stages(pipeline: Pipeline, last: str = "equations") -> tuple[StageFile, ...]:
    """The stages up to the `last`, for `--dump-dir`."""
    if not pipeline.job.options.dump:
        return ()
    from popac.evidence.stages import dump

    return tuple(dump(pipeline, last))


def requested_stages_with(pipeline: Pipeline, system: System) -> tuple[StageFile, ...]:
    """The stages for `--dump-dir`, of a question with equations of its own."""
    if not pipeline.job.options.dump:
        return ()
    from popac.ir.text.equations import write_equations
    from popac.ir.text.lines import text_of

    equations = text_of(write_equations(system, Facts(Query(), trusted=pipeline.decision.trusted)))
    return *requested_stages(pipeline, last="graph"), StageFile("eqs", equations)


def finished_stages(pipeline: Pipeline | None) -> tuple[StageFile, ...]:
    """The stages that were finished before a failure, for `--dump-dir`."""
    if pipeline is None or not pipeline.job.options.dump:
        return ()
    from popac.evidence.stages import dump_finished

    return dump_finished(pipeline)


def certificate_text(job: Job, query: Query, solutions: Sequence[Solution], trusted: Sequence[str]) -> str | None:
    """The proof of an answer, for `--certificate`."""
    if not job.options.certificate:
        return None
    from popac.ir.text.certificate import write_proof
    from popac.ir.text.lines import text_of

    source = job.task.source
    if source.kind() != "eqs":
        trusted = [f"the equations are those of {source.name}", *trusted]
    certificate = joined([solution.whole_certificate() for solution in solutions])
    return text_of(write_proof(Proof(query, certificate, tuple(trusted))))
