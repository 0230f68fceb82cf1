"""Hands a task to the module for its kind of question."""

from popac.driver.job import Job
from popac.ir.common.diagnostics import PopacError
from popac.queries.check import check
from popac.queries.outcome import Answered, failed


def answer(job: Job) -> Answered:
    """An error becomes a result without a `validation`."""
    outputs: dict[str, str] = {}
    try:
        if job.task.command == "expect":
            from popac.queries.expect import expect

            return Answered(expect(job, outputs), outputs, {})
        if job.task.command == "infer":
            from popac.queries.infer import infer

            return Answered(infer(job), {}, {})
        return check(job)
    except PopacError as error:
        return failed(job, error)._replace(outputs=outputs)
