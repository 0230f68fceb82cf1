"""The joint distribution of expressions when the entry function returns."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from popac.compiler.equations.posterior import EndingBounds, ending_bounds, outcome_bounds
from popac.compiler.flow.counters import Linear
from popac.compiler.flow.extents import final_range
from popac.compiler.flow.ranges import ANY
from popac.compiler.front.atoms import observed_expression
from popac.driver.inputs import read_program
from popac.driver.job import Job
from popac.driver.question import Question
from popac.driver.request import Request
from popac.engines.interface import Model
from popac.engines.runs import Attempt, OpenQuery
from popac.ir import ast
from popac.ir.common import intervals
from popac.ir.common.diagnostics import input_error
from popac.ir.common.intervals import Bounds, as_probability, mean_of
from popac.ir.formula import Query
from popac.proving.reasons import inexact_warnings, reasons_at_limit, too_wide_reason
from popac.proving.solving import precision_of, probability_goal, validation_of
from popac.queries.endings import impossible_evidence, outcome_system
from popac.queries.extents import Extent, extent_of
from popac.queries.outcome import AnswerSource, Conclusion, Prepared, only_attempt
from popac.results import Outcome, Posterior
from popac.solver.solution import Solution

# Once the distribution is narrow, so many more attempts are made for its means.
_ATTEMPTS_FOR_MEANS = 1


class _Distribution(NamedTuple):
    outcomes: list[Outcome]
    means: list[Bounds | None]  # of each expression that is no condition, and that has bounds
    extents: list[Extent]
    solution: Solution
    is_narrow: bool
    is_final: bool

    @property
    def endings(self) -> EndingBounds:
        return ending_bounds(self.solution.certificate.claims)

    @property
    def unlisted(self) -> Fraction:
        """The probability, given a return, that the lower bounds of the outcomes leave."""
        return _left_over(outcome.posterior for outcome in self.outcomes)


def prepare_infer(job: Job) -> Prepared[_Distribution]:
    if not job.task.expressions:
        raise input_error("name at least one expression")
    given = read_program(job)
    observed = tuple([observed_expression(text, given.document.program) for text in job.task.expressions])
    query = OpenQuery(
        Request(given, Question(Query("termination"), observed=observed), job),
        partial(_distribution, Counter()),
        is_final=lambda distribution: distribution.is_final,
        main_bounds=lambda distribution: distribution.endings.returned,
        subject="the probability of returning",
        missing_of=lambda distribution: distribution.unlisted,
    )
    return Prepared([query], lambda outcomes: _conclusion(only_attempt(outcomes)))


def _distribution(narrow_attempts: Counter[str], model: Model) -> _Distribution:
    """The distribution on one model.

    For each engine, `narrow_attempts` counts the attempts whose probabilities are narrow.
    """
    options, monitor = model.request.job.options, model.request.job.monitor
    returned_values, system = outcome_system(model, by_value=True)
    misses_runs = bool(model.facts.truncated)
    goal = probability_goal(options.eps, is_truncated=misses_runs)
    with monitor.stage("solve"):
        solution = model.solve(system, goal)
    # Until some run has returned, nothing is known given a return.
    is_informed = bool(returned_values) or not misses_runs
    is_narrow = is_informed and goal.is_narrow(solution.certificate)
    claims = solution.certificate.claims
    outcomes = [Outcome(values, *outcome_bounds(claims, index)) for index, values in enumerate(returned_values)]
    extents = [_extent(index, model) for index in range(len(model.request.question.observed))]
    means: list[Bounds | None] = []
    for index, expression in enumerate(model.request.question.observed):
        weighted = [(outcome.values[index], outcome.posterior) for outcome in outcomes]
        if expression.type == ast.BOOL or not outcomes:
            means.append(None)
        elif model.facts.truncated:
            means.append(_mean_with_rest(weighted, extents[index], ending_bounds(claims).returned))
        else:
            means.append(mean_of(weighted))
    has_wide_mean = model.facts.truncated and any(mean and not intervals.is_narrow(mean, options.eps) for mean in means)
    if is_narrow:
        narrow_attempts[model.engine] += 1
    is_final = is_narrow and (not has_wide_mean or narrow_attempts[model.engine] > _ATTEMPTS_FOR_MEANS)
    return _Distribution(outcomes, means, extents, solution, is_narrow, is_final)


def _extent(index: int, model: Model) -> Extent:
    expression = model.request.question.observed[index]
    if expression.type == ast.BOOL or not model.facts.truncated:
        return Extent(ANY)
    by_text = final_range(Linear({}, [(1, expression)]), model.request.cfg, {})
    return extent_of(expression, model.request.job.task.expressions[index], by_text, model)


def _mean_with_rest(weighted: list[tuple[int, Bounds]], extent: Extent, returned: Bounds) -> Bounds | None:
    """The mean, if it has two bounds. All probability that the lower bounds leave over is taken to be missing."""
    known = sum((value * posterior.lower for value, posterior in weighted), Fraction(0))
    rest = _left_over(posterior for _, posterior in weighted)
    mean = intervals.with_missing(Bounds(known, known), Bounds(rest, rest), extent.values)
    added = extent.most_added(1, rest * (returned.upper or 1))
    if added is not None and returned.lower:
        mean = intervals.intersection(mean, Bounds(known - added / returned.lower, known + added / returned.lower))
    return None if mean.upper is None or intervals.has_infinite_lower(mean) else mean


def _conclusion(attempt: Attempt[_Distribution]) -> Conclusion:
    model, solution = attempt.model, attempt.found.solution
    model.request.job.monitor.finish()
    posterior, solutions = _posterior(attempt), [*model.supporting_solutions(), solution]
    return Conclusion(posterior, [AnswerSource(model, solution)], solutions, Query(), posterior.trusted)


def _posterior(attempt: Attempt[_Distribution]) -> Posterior:
    model, distribution = attempt.model, attempt.found
    job, facts, solution = model.request.job, model.facts, distribution.solution
    claims, endings = solution.certificate.claims, distribution.endings
    outcomes, rest = distribution.outcomes, None
    if facts.truncated:
        outcomes = [outcome for outcome in outcomes if outcome.posterior.lower > job.options.eps / 1000]
        rest = _rest(outcomes, endings.returned)
    job.warnings += inexact_warnings(map(as_probability, claims.values()), facts, job.options)
    if complaint := impossible_evidence(model):
        job.warnings.append(complaint)
    solutions = [*model.supporting_solutions(), solution]
    return Posterior(
        file=job.task.source.name,
        status="ok" if distribution.is_narrow else "inconclusive",
        errors=()
        if distribution.is_narrow
        else reasons_at_limit(attempt.limit, too_wide_reason(facts, solution), facts),
        eps=job.options.eps,
        expressions=job.task.expressions,
        outcomes=tuple(outcomes),
        rest=rest,
        means=tuple(distribution.means),
        unproved=tuple(extent.obstacle for extent in distribution.extents if extent.obstacle),
        returned=endings.returned,
        rejected=endings.rejected,
        diverged=endings.diverged,
        undecided=facts.undecided,
        cut_off=facts.truncated or None,
        precision=precision_of(solutions),
        validation=validation_of(solutions),
        trusted=(*facts.trusted, *(step for extent in distribution.extents for step in extent.trusted)),
    )


def _left_over(posteriors: Iterable[Bounds]) -> Fraction:
    """What the lower bounds of the outcomes leave of 1."""
    return 1 - sum((posterior.lower for posterior in posteriors), Fraction(0))


def _rest(listed: list[Outcome], returned: Bounds) -> Outcome:
    """All the values that are not listed, as one outcome."""
    assert returned.upper is not None
    probability = returned.upper - sum(outcome.probability.lower for outcome in listed)
    posterior = _left_over(outcome.posterior for outcome in listed)
    return Outcome((), Bounds(Fraction(0), probability), Bounds(Fraction(0), posterior))
