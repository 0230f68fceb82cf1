"""Hands a task to the module for its kind of question."""

from popac.driver.job import Job
from popac.queries.outcome import Answered


def answer(job: Job) -> Answered:
    """The answer to any task. An error becomes a result without a `validation`."""
    answered = _answered(job)
    if job.options.report:
        from popac.report.page import page_of

        answered = answered._replace(page=page_of(job, answered.result, answered.inspection))
    return answered._replace(inspection=None)


def _answered(job: Job) -> Answered:
    if job.task.command == "expect":
        from popac.queries.expect import expect

        return expect(job)
    if job.task.command == "infer":
        from popac.queries.infer import infer

        return infer(job)
    from popac.queries.check import check

    return check(job)
