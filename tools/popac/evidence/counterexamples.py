"""Why a query does not hold almost surely: a counterexample."""

from math import inf

from popac.attempts.series import Inquiry, Series
from popac.compiler.explain.counterexample import find_counterexample
from popac.compiler.logic.automaton import as_implication, build_opba
from popac.driver.flat import FlatPipeline
from popac.driver.inputs import ModelInput
from popac.driver.models import STATES_TO_EXPLAIN
from popac.driver.pipeline import Pipeline
from popac.driver.plans import plain_plan
from popac.ir.common.diagnostics import LimitError, PopacError
from popac.ir.common.limits import MAX_EXECUTION
from popac.ir.execution import Counterexample
from popac.ir.formula import Formula
from popac.ir.popa import CALL, CALL_MATRIX

# A first `call` is popped exactly if it is closed, at once or after a chain.
_TERMINATES = Formula("Or", (Formula("PNu", (Formula("T"),)), Formula("XNu", (Formula("T"),))))


def counterexample_of(pipeline: Pipeline) -> Counterexample | None:
    """An execution that violates the query. If there is none to show, a warning says why."""
    job, opba = pipeline.job, pipeline.question.opba
    if not isinstance(pipeline.given, ModelInput):
        job.warn("a counterexample needs the program or its pOPA")
        return None
    if (
        pipeline.is_rewritten
        or isinstance(pipeline, FlatPipeline)
        or (pipeline.model.provenance and pipeline.model.popa.is_fitted and job.options.level is None)
    ):
        return _with_every_position(pipeline)
    popa = pipeline.model.popa
    if not opba and (popa.matrix, popa.label[popa.initial]) != (CALL_MATRIX, CALL):
        job.warn("on this pOPA, a counterexample needs a formula")
        return None
    with job.monitor.stage("explain"):
        opba = as_implication(opba) if opba else build_opba(_TERMINATES, None)
        counterexample = find_counterexample(pipeline.model, pipeline.decision.chain, opba, job.monitor)
    if counterexample is None:
        job.warn(f"no counterexample of at most {MAX_EXECUTION:,} steps was found")
    return counterexample


def _with_every_position(fitted: Pipeline) -> Counterexample | None:
    """A counterexample from the model of -O1, since a fitted one skips positions."""
    job, sizes = fitted.job, dict(fitted.job.monitor.sizes)
    try:
        plain = Pipeline(fitted.given, fitted.question._replace(is_answered=False), job)
        plain = plain.varied(plan=plain_plan(plain.source, job))
        # A run that drifts away for ever has no finite part that shows it.
        most_work = STATES_TO_EXPLAIN // 4 if fitted.is_rewritten else inf
        inquiry = Inquiry(plain, lambda part: part.facts.almost_surely is False, is_final=bool)
        series = Series(inquiry, plain, most_work)
        while not series.is_over:
            series.advance()
        if series.best and series.is_final:
            return counterexample_of(series.best.pipeline)
        if series.limit:
            raise LimitError(series.limit)
        job.warn("no counterexample was found: the violations may be runs in which a counter grows for ever")
        return None
    except PopacError as error:
        job.warn(f"a counterexample needs the model of -O1, but that gives: {error.diagnostics[0].message}")
        return None
    finally:
        job.monitor.sizes = sizes
