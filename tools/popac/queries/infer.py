"""The joint distribution of expressions when the entry function returns."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from popac.compiler.equations.posterior import EndingBounds, ending_bounds, outcome_bounds, posterior_system
from popac.compiler.front.atoms import observed_expression
from popac.driver.attempts import Attempt, Inquiry, best_attempt
from popac.driver.inputs import read_program
from popac.driver.job import Job
from popac.driver.pipeline import Pipeline
from popac.driver.question import Question
from popac.driver.runtime import running
from popac.ir import ast
from popac.ir.common.diagnostics import PopacError, input_error
from popac.ir.common.intervals import Bounds, as_probability, mean_of
from popac.ir.formula import Query
from popac.proving.reasons import inexact_warnings, reasons_at_limit, too_wide_reason
from popac.proving.solving import precision_of, probability_goal, solve, validation_of
from popac.queries.outcome import Answered, failed
from popac.queries.returns import impossible_evidence, may_be_rejected, returns_by_value
from popac.results import Outcome, Posterior
from popac.solver.refine import Solution


class _Distribution(NamedTuple):
    values: list[tuple[int, ...]]  # of each outcome
    solution: Solution
    is_narrow: bool

    @property
    def endings(self) -> EndingBounds:
        return ending_bounds(self.solution.certificate.claims)


def infer(job: Job) -> Answered:
    """The answer to `popac infer`. An error becomes a result without a `validation`."""
    try:
        if not job.task.expressions:
            raise input_error("name at least one expression")
        with running(job.monitor):
            given = read_program(job)
            observed = tuple([observed_expression(text, given.document.program) for text in job.task.expressions])
            pipeline = Pipeline(given, Question(Query("termination"), observed=observed, is_distribution=True), job)
            inquiry = Inquiry(
                pipeline,
                _distribution,
                is_final=lambda distribution: distribution.is_narrow,
                main_bounds=lambda distribution: distribution.endings.returned,
                subject="the probability of returning",
            )
            attempt = best_attempt(inquiry)
            job.monitor.has_stopped = True
            return Answered(_posterior(attempt))
    except PopacError as error:
        return failed(job, error)


def _distribution(pipeline: Pipeline) -> _Distribution:
    options, monitor = pipeline.job.options, pipeline.job.monitor
    ways = returns_by_value(pipeline)
    (popa, graph, _), chain = pipeline.model, pipeline.decision.chain
    with monitor.stage("equations"):
        system = posterior_system(popa, graph, chain, list(ways.values()), may_be_rejected(pipeline), monitor)
    goal = probability_goal(options.eps, is_cut_off=bool(chain.incomplete))
    with monitor.stage("solve"):
        solution = solve(system, goal, options, monitor)
    # Until some run has returned, nothing is known given a return.
    is_informed = bool(ways) or not chain.incomplete
    return _Distribution(list(ways), solution, is_informed and goal.is_narrow(solution.certificate))


def _posterior(attempt: Attempt[_Distribution]) -> Posterior:
    pipeline, distribution = attempt.pipeline, attempt.answer
    job, facts, solution = pipeline.job, pipeline.facts, distribution.solution
    claims, endings = solution.certificate.claims, distribution.endings
    outcomes = [Outcome(values, *outcome_bounds(claims, index)) for index, values in enumerate(distribution.values)]
    observed = pipeline.question.observed
    rest, means = None, _means(outcomes, observed)
    if facts.cut_off:
        outcomes = [outcome for outcome in outcomes if outcome.posterior.lower > job.options.eps / 1000]
        rest, means = _rest(outcomes, endings.returned), (None,) * len(observed)
    job.warnings += inexact_warnings(map(as_probability, claims.values()), facts, job.options)
    if complaint := impossible_evidence(pipeline):
        job.warnings.append(complaint)
    solutions = [*pipeline.decision.solutions, solution]
    result = Posterior(
        file=job.task.source.name,
        status="ok" if distribution.is_narrow else "inconclusive",
        errors=()
        if distribution.is_narrow
        else reasons_at_limit(attempt.limit, too_wide_reason(facts, solution), facts),
        eps=job.options.eps,
        expressions=job.task.expressions,
        outcomes=tuple(outcomes),
        rest=rest,
        means=means,
        returned=endings.returned,
        rejected=endings.rejected,
        diverged=endings.diverged,
        undecided=facts.undecided,
        cut_off=facts.cut_off or None,
        precision=precision_of(solutions),
        validation=validation_of(solutions),
        trusted=facts.trusted,
    )
    return job.completed(result)


def _means(outcomes: Sequence[Outcome], observed: Sequence[ast.Expression]) -> tuple[Bounds | None, ...]:
    """The mean of each expression that is no condition, if these are all the outcomes."""
    means: list[Bounds | None] = []
    for index, expression in enumerate(observed):
        if expression.type == ast.BOOL or not outcomes:
            means.append(None)
        else:
            means.append(mean_of((outcome.values[index], outcome.posterior) for outcome in outcomes))
    return tuple(means)


def _rest(listed: list[Outcome], returned: Bounds) -> Outcome:
    """All the values that are not listed, as one outcome."""
    assert returned.upper is not None
    probability = returned.upper - sum(outcome.probability.lower for outcome in listed)
    posterior = 1 - sum((outcome.posterior.lower for outcome in listed), Fraction(0))
    return Outcome((), Bounds(Fraction(0), probability), Bounds(Fraction(0), posterior))
