"""What comes of a task, whether it is answered or not."""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, NamedTuple

from popac.driver.job import Job
from popac.engines.interface import Model
from popac.engines.runs import Attempt, Found, OpenQuery
from popac.evidence.files import StageFile
from popac.ir.common.diagnostics import InputError, LimitError, PopacError
from popac.ir.formula import Query
from popac.results import CheckResult, Report
from popac.solver.solution import Solution


class Export(NamedTuple):
    """A Markov chain in Storm's format."""

    transitions: str
    labels: str
    propositions: Mapping[str, str]  # the text behind each label


class AnswerSource(NamedTuple):
    """A model that an answer comes from."""

    model: Model
    solution: Solution | None  # of the model's equations for the answer; None if the graph has given the answer
    is_probability: bool = False  # whether those equations are the model's `probability_system`


class Conclusion(NamedTuple):
    result: Report
    sources: Sequence[AnswerSource]
    # For a certificate: all that was solved, the query that the certificate names, and the steps that it does not
    # cover.
    solutions: Sequence[Solution]
    query: Query
    trusted: Sequence[str]


class Prepared(NamedTuple, Generic[Found]):
    """A task that has been read. `conclude` gets the best attempt at each query, or why there is no attempt."""

    queries: Sequence[OpenQuery[Found]]
    conclude: Callable[[Sequence[Attempt[Found] | LimitError]], Conclusion]


class Answered(NamedTuple):
    """A result, and the texts to be written beside it."""

    result: Report
    stages: tuple[StageFile, ...] = ()  # for --dump-dir
    temps: tuple[StageFile, ...] = ()  # for --save-temps
    certificate: str | None = None
    export: Export | None = None
    page: str | None = None


def only_attempt(outcomes: Sequence[Attempt[Found] | LimitError]) -> Attempt[Found]:
    """The attempt at a task with one query. If there is no attempt, this function raises the limit that was reached."""
    (outcome,) = outcomes
    if isinstance(outcome, LimitError):
        raise outcome
    return outcome


def later_prefix(index: int) -> str:
    """The prefix that tells the files and the claims of a later model from the first model's."""
    return f"{index + 1}." if index else ""


def failed(job: Job, error: PopacError) -> Answered:
    """A query that got no answer, with as much as is known of it. Its result has no `validation`."""
    result = CheckResult(
        file=job.task.source.name,
        status="error" if isinstance(error, InputError) else "inconclusive",
        eps=job.options.eps,
        errors=error.diagnostics,
        query=job.query.kind,
        formula=job.query.formula,
        given=job.query.given,
    )
    return Answered(job.completed(result))
