"""What comes of a task, whether it is answered or not."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from popac.driver.inputs import Input
from popac.driver.job import Job
from popac.driver.pipeline import Pipeline
from popac.driver.question import Question
from popac.ir.bulk import BulkSystem
from popac.ir.common.diagnostics import InputError, PopacError
from popac.ir.equations import System
from popac.ir.formula import Query
from popac.results import CheckResult, Report


class StageFile(NamedTuple):
    extension: str
    text: str


class Export(NamedTuple):
    """A Markov chain in Storm's format."""

    transitions: str
    labels: str
    propositions: Mapping[str, str]  # the text behind each label


class Inspection(NamedTuple):
    """What a query has asked, so that its stages can be made again for a report."""

    given: Input
    question: Question
    system_of: Callable[[Pipeline], System | BulkSystem] | None = None  # unless it is the pipeline's own


class Answered(NamedTuple):
    """A result, and the texts to be written beside it."""

    result: Report
    stages: tuple[StageFile, ...] = ()
    certificate: str | None = None
    export: Export | None = None
    page: str | None = None
    inspection: Inspection | None = None  # if the question was read. `answer` uses it up, since it cannot be pickled


def failed(job: Job, error: PopacError, query: Query | None = None) -> Answered:
    """A query that got no answer, with as much as is known of it. Its result has no `validation`."""
    query = query or query_of_task(job)
    result = CheckResult(
        file=job.task.source.name,
        status="error" if isinstance(error, InputError) else "inconclusive",
        eps=job.options.eps,
        errors=error.diagnostics,
        query=query.kind,
        formula=query.formula,
        given=query.given,
    )
    return Answered(job.completed(result))


def query_of_task(job: Job) -> Query:
    """What is known of a query before its input is read."""
    task = job.task
    if task.command != "check":
        return Query(task.command)
    is_automaton = task.formula is not None and task.formula.kind() != "program"
    formula = task.formula.text if task.formula and not is_automaton else None
    return Query(job.options.query, formula, task.given and task.given.text)
