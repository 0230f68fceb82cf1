"""Runs a question again at -O1, for what only a model with every position can show: an execution."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from popac.driver.pipeline import FIRST_BUDGET, GROWTH, Lowering, Pipeline
from popac.driver.request import EVERY_POSITION, Request
from popac.driver.returns import returns_by_value
from popac.ir.common.diagnostics import LimitError, UnexplainedFault

STATES_TO_EXPLAIN = 50_000


def plain_pipelines(request: Request, largest_truncation: float) -> Iterator[Pipeline]:
    """Ever larger truncations of the model of -O1, and at last the whole model, unless it may be infinite."""
    lowering, budget = Lowering(request, EVERY_POSITION), FIRST_BUDGET
    while True:
        lowering.explore_beyond(budget)
        if lowering.exploration.is_over:
            yield Pipeline(lowering)
            return
        yield Pipeline(lowering, budget)
        if budget >= largest_truncation:
            return
        budget *= GROWTH


@contextmanager
def explaining_faults(request: Request) -> Iterator[None]:
    """Adds an execution to a fault that has none, unless finding the execution takes too many states."""
    try:
        yield
    except UnexplainedFault:
        job = request.job
        most_states = min(job.monitor.max_states, STATES_TO_EXPLAIN)
        job.options = job.options._replace(max_states=most_states)
        job.monitor.limit_states(most_states)
        with suppress(LimitError):
            for pipeline in plain_pipelines(request, most_states):
                if request.question.observed:
                    returns_by_value(pipeline)
        raise
