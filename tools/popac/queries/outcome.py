"""What comes of a task, whether it is answered or not."""

from typing import Literal, NamedTuple

from popac.driver.job import Job
from popac.ir.common.diagnostics import InputError, PopacError
from popac.ir.formula import Query
from popac.results import CheckResult, Report


class Answered(NamedTuple):
    """A result, the texts to be written beside it by file extension, and what an export's labels stand for."""

    result: Report
    outputs: dict[str, str]
    labels: dict[str, str]


def failed(job: Job, error: PopacError, query: Query | None = None) -> Answered:
    """A query that got no answer, with as much as is known of it."""
    query = query or query_of_task(job)
    status: Literal["error", "inconclusive"] = "error" if isinstance(error, InputError) else "inconclusive"
    fields = job.report([], validation=None, errors=error.diagnostics)
    return Answered(
        CheckResult(status=status, query=query.kind, formula=query.formula, given=query.given, **fields), {}, {}
    )


def query_of_task(job: Job) -> Query:
    formula = job.task.formula
    if job.task.command != "check":
        return Query(job.task.command)
    return Query(
        job.options.query,
        formula.text if formula and formula.kind() == "program" else None,
        job.task.given and job.task.given.text,
    )
