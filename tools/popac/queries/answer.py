"""What every question shares: the input is read, the portfolio answers, and the evidence is put beside the result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from popac.driver.job import Job
from popac.driver.system.runtime import running
from popac.engines.portfolio import Portfolio, run_in_turns
from popac.evidence.files import StageFile
from popac.ir.common.diagnostics import PopacError
from popac.queries.outcome import Answered, Conclusion, Prepared, failed


def answer(job: Job) -> Answered:
    """The answer to any task. An error becomes a result without a `validation`."""
    prepared, conclusion, portfolios = None, None, list[Portfolio[Any]]()
    try:
        with running(job.monitor):
            read = _prepare(job)
            if isinstance(read, Answered):
                return read
            prepared = read
            portfolios += map(Portfolio, prepared.queries)
            try:
                run_in_turns(portfolios)
            finally:
                job.strategies += [report for portfolio in portfolios for report in portfolio.reports()]
            conclusion = prepared.conclude([portfolio.outcome() for portfolio in portfolios])
            answered = _with_evidence(conclusion, job)
    except PopacError as error:
        conclusion = None
        stages = portfolios[0].finished_stages() if portfolios and job.options.dump else ()
        answered = failed(job, error)._replace(stages=stages)
    if not job.options.report:
        return answered
    from popac.report.page import page_of

    request = prepared.queries[0].request if prepared else None
    return answered._replace(page=page_of(job, answered.result, request, conclusion.sources[0] if conclusion else None))


def _prepare(job: Job) -> Prepared[Any] | Answered:
    """The open queries of a task. An export needs no portfolio, and so is answered at once."""
    if job.task.command == "expect":
        from popac.queries.expect import prepare_expect

        return prepare_expect(job)
    if job.task.command == "infer":
        from popac.queries.infer import prepare_infer

        return prepare_infer(job)
    from popac.queries.check import prepare_check

    return prepare_check(job)


def _with_evidence(conclusion: Conclusion, job: Job) -> Answered:
    job.monitor.finish()
    models = [source.model for source in conclusion.sources]
    derivations = [model.derivation for model in models if model.derivation]
    job.passes.validate_further([*derivations, *(job.prover.derivations if job.prover else ())])
    stages: Sequence[StageFile] = ()
    temps: Sequence[StageFile] = ()
    certificate = None
    if job.options.dump or job.options.save_temps or job.options.certificate:
        from popac.evidence import requested

        stages, temps = requested.dumped_files(conclusion.sources), requested.saved_files(conclusion.sources)
        certificate = requested.certificate_text(job, conclusion)
    passes = tuple(dict.fromkeys(name for derivation in derivations for name in derivation.pass_names))
    result = replace(conclusion.result, engine=models[0].engine, passes=passes)
    return Answered(job.completed(result), tuple(stages), tuple(temps), certificate)
