"""Runs tasks in this process, one after the other."""

import gc
from collections.abc import Generator
from typing import TypeAlias

from popac.driver.job import Job
from popac.ir.common.diagnostics import internal_error
from popac.ir.common.limits import Monitor
from popac.options import Task
from popac.queries.answer import answer
from popac.queries.outcome import Answered, failed
from popac.runners.watch import Watch

# An answer for each task, in their order. A task that Ctrl-C has kept from starting has None.
Answers: TypeAlias = Generator[Answered | None, None, None]


def run_task(task: Task, monitor: Monitor) -> Answered:
    """Answers a task. This function never raises, so that not even a bug in one query stops the other queries."""
    try:
        return answer(Job(task, monitor))
    except Exception as error:
        return failed(Job(task), internal_error(error))


def run_here(tasks: list[Task], watch: Watch) -> Answers:
    for index, task in enumerate(tasks):
        if watch.is_interrupted:
            yield None
            continue
        if index:
            gc.collect()
        answered = run_task(task, watch.monitor_for(task))
        watch.finished += 1
        yield answered
