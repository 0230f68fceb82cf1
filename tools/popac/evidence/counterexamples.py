"""Why a query does not hold almost surely: a counterexample."""

from math import inf

from popac.compiler.explain.counterexample import find_counterexample
from popac.compiler.logic.automaton import as_implication, build_opba
from popac.driver.inputs import ChainInput
from popac.driver.pipeline import Lowering, Pipeline
from popac.driver.request import Request
from popac.driver.rerun import STATES_TO_EXPLAIN, plain_pipelines
from popac.ir.common.diagnostics import LimitError, PopacError
from popac.ir.common.limits import MAX_EXECUTION
from popac.ir.execution import Counterexample
from popac.ir.formula import Formula
from popac.ir.popa import CALL, CALL_MATRIX

# A first `call` is popped exactly if it is closed, at once or after a chain.
_TERMINATES = Formula("Or", (Formula("PNu", (Formula("T"),)), Formula("XNu", (Formula("T"),))))


def counterexample_in(pipeline: Pipeline) -> Counterexample | None:
    """An execution of this model that violates the query. If there is none to show, a warning says why."""
    job, opba = pipeline.job, pipeline.question.opba
    popa = pipeline.explored.popa
    if not opba and isinstance(pipeline.given, ChainInput):
        from popac.compiler.exchange.chain_popa import END

        opba = build_opba(Formula("F", (Formula("atom", name=popa.matrix.labels[END]),)), None)
    if not opba and (popa.matrix, popa.label[popa.initial]) != (CALL_MATRIX, CALL):
        job.warn("on this pOPA, a counterexample needs a formula")
        return None
    with job.monitor.stage("explain"):
        opba = as_implication(opba) if opba else build_opba(_TERMINATES, None)
        counterexample = find_counterexample(pipeline.explored, pipeline.decision.chain, opba, job.monitor)
    if counterexample is None:
        job.warn(f"no counterexample of at most {MAX_EXECUTION:,} steps was found")
    return counterexample


def counterexample_at_o1(request: Request, is_rewritten: bool) -> Counterexample | None:
    """A counterexample for an answer whose model skips positions.

    `is_rewritten` tells whether that model has a counter as its stack, or has escapes.
    """
    job = request.job
    if not request.is_program:
        with job.monitor.separate_sizes():
            return counterexample_in(Pipeline(Lowering(request)))
    # A run that drifts away for ever has no finite prefix that shows this.
    largest_truncation = STATES_TO_EXPLAIN // 4 if is_rewritten else inf
    try:
        with job.monitor.separate_sizes():
            for pipeline in plain_pipelines(request, largest_truncation):
                if pipeline.facts.almost_surely is False:
                    return counterexample_in(pipeline)
        if obstacle := pipeline.lowering.exploration.obstacle:
            raise LimitError(obstacle)
        job.warn("no counterexample was found: the violations may be runs in which a counter grows for ever")
    except PopacError as error:
        job.warn(f"a counterexample needs the model of -O1, but that gives: {error.diagnostics[0].message}")
    return None
