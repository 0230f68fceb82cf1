"""The means and variances of one group of expressions and counts, on one model or a part of it."""

from collections.abc import Iterable, Iterator, Mapping
from math import inf
from typing import NamedTuple

from popac.compiler.equations.costs import Quantity
from popac.compiler.equations.moments import MomentBounds, MomentSystem, moment_bounds, moment_system
from popac.compiler.equations.posterior import posterior_system
from popac.compiler.equations.quantities import count_quantities, expression_quantities
from popac.compiler.flow.extents import final_range
from popac.compiler.flow.grouping import Group
from popac.compiler.flow.ranges import Range, combined
from popac.driver.pipeline import Pipeline
from popac.ir.certificate import Certificate
from popac.ir.common import intervals
from popac.ir.common.diagnostics import Diagnostic
from popac.ir.common.intervals import Bounds
from popac.ir.formula import Formula
from popac.proving.reasons import too_wide_reason
from popac.proving.solving import Goal, probability_goal, solve
from popac.proving.thresholds import thresholds_hold
from popac.queries.returns import impossible_evidence, may_be_rejected, returns_by_value
from popac.results import Expectation
from popac.solver.refine import Solution

# The place in the result of the mean that thresholds apply to.
_FIRST = 0


class Findings(NamedTuple):
    expectations: dict[int, Expectation]  # by their places in the result
    moments: MomentSystem
    solution: Solution
    endings: Solution  # of the probabilities of returning, of being rejected and of diverging
    is_settled: bool  # against the threshold
    reason: Diagnostic | None  # why it is inconclusive


def findings_of(group: Group, counts: Mapping[int, Formula], pipeline: Pipeline) -> Findings:
    job, options = pipeline.job, pipeline.job.options
    (popa, graph, _), chain = pipeline.model, pipeline.decision.chain
    with job.monitor.stage("equations"):
        moments = moment_system(popa, graph, chain, list(_quantities(group, counts, pipeline)), job.monitor)
    is_cut_off = bool(chain.incomplete)
    ranges = dict.fromkeys((*group.forms, *counts), Range(0, inf))
    if is_cut_off:
        ranges |= {number: final_range(form, pipeline.cfg, group.increments) for number, form in group.forms.items()}

    def expectations(certificate: Certificate) -> dict[int, Expectation]:
        return {
            number: _expectation(job.task.subjects[number], moment_bounds(moments, certificate, number), values)
            for number, values in ranges.items()
        }

    def is_narrow(certificate: Certificate) -> bool:
        return all(
            intervals.is_narrow(bounds, options.eps) for bounds in intervals_in(expectations(certificate).values())
        )

    def is_settled(certificate: Certificate) -> bool:
        first = expectations(certificate).get(_FIRST)
        return not (first and first.mean) or thresholds_hold(first.mean, None, options) is not None

    goal = Goal(is_narrow, is_settled, may_be_infinite=True, is_cut_off=is_cut_off)
    endings_goal = probability_goal(options.eps, is_cut_off)
    with job.monitor.stage("solve"):
        solution = solve(moments.system, goal, options, job.monitor)
        endings_system = posterior_system(popa, graph, chain, [], may_be_rejected(pipeline), job.monitor)
        endings = solve(endings_system, endings_goal, options, job.monitor)
    found = expectations(solution.certificate)
    has_means = all(expectation.mean for expectation in found.values())
    is_answered = has_means and is_narrow(solution.certificate) and endings_goal.is_narrow(endings.certificate)
    has_threshold = options.has_threshold and _FIRST in found
    is_decided = has_threshold and is_settled(solution.certificate)
    reason = None
    if not is_answered or (is_cut_off and has_threshold and not is_decided):
        reason = _why_open(pipeline, found.values(), solution)
    return Findings(found, moments, solution, endings, is_decided, reason)


def intervals_in(expectations: Iterable[Expectation]) -> Iterator[Bounds]:
    for _, mean, variance, total in expectations:
        yield from filter(None, (mean, variance, total))


def _quantities(group: Group, counts: Mapping[int, Formula], pipeline: Pipeline) -> Iterator[Quantity]:
    popa, _, provenance = pipeline.model
    if group.forms:
        assert provenance
        yield from expression_quantities(popa, provenance, group.forms, group.increments, returns_by_value(pipeline))
    if counts:
        yield from count_quantities(popa, counts)


def _expectation(subject: str, proved: MomentBounds, values: Range) -> Expectation:
    """What follows from the claims. `values` is the quantity's range on all runs, for those that are missing."""
    mean, square, total, missing = proved
    if mean is None or square is None:
        return Expectation(subject, None, None, total)
    if missing:
        mean = intervals.with_missing(mean, missing, values)
        square = intervals.with_missing(square, missing, (0, combined("*", [values, values]).high))
        if total and not intervals.is_infinite(total):
            total = Bounds(total.lower, None)
    return Expectation(subject, mean, intervals.variance(mean, square), total)


def _why_open(pipeline: Pipeline, expectations: Iterable[Expectation], solution: Solution) -> Diagnostic:
    if pipeline.facts.cut_off:
        return too_wide_reason(pipeline.facts, solution)
    for subject, mean, variance, total in expectations:
        if mean is None:
            return impossible_evidence(pipeline) or Diagnostic("the entry function never returns, so there is no mean")
        for name, bounds in (("mean", mean), ("variance", variance), ("total", total)):
            if bounds is None or intervals.is_infinite(bounds):
                continue
            if bounds.upper is None or intervals.has_infinite_lower(bounds):
                hint = "it may be infinite, or have infinite gains and losses, but neither could be proved"
                return Diagnostic(f"the {name} of `{subject}` has no finite bound", None, hint)
    return too_wide_reason(pipeline.facts, solution)
