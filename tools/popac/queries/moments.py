"""The means and variances of one group of expressions and counts, on one model, which may be truncated."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from popac.compiler.equations.moments import (
    MISSING,
    MomentBounds,
    MomentSystem,
    moment_bounds,
    moment_notes,
)
from popac.compiler.flow.counters import Linear
from popac.compiler.flow.extents import final_range
from popac.compiler.flow.grouping import Group
from popac.compiler.flow.ranges import ANY, combined
from popac.engines.interface import Model
from popac.ir.bulk import with_answer_notes
from popac.ir.certificate import Certificate
from popac.ir.common import intervals
from popac.ir.common.diagnostics import Diagnostic
from popac.ir.common.intervals import Bounds
from popac.ir.common.tails import with_tail
from popac.ir.formula import Formula
from popac.proving.reasons import too_wide_reason
from popac.proving.solving import Goal, probability_goal
from popac.proving.thresholds import thresholds_hold
from popac.queries.endings import impossible_evidence, outcome_system
from popac.queries.extents import Extent, extent_of, extent_of_a_count
from popac.results import Expectation
from popac.solver.solution import Solution

# The place in the result of the mean that thresholds apply to.
_FIRST = 0


class Findings(NamedTuple):
    expectations: dict[int, Expectation]  # by their places in the result
    moments: MomentSystem
    solution: Solution
    endings: Solution  # of the probabilities of returning, of being rejected and of diverging
    extents: dict[int, Extent]
    is_settled: bool  # against the threshold
    reason: Diagnostic | None  # why the answer is inconclusive

    @property
    def missing(self) -> Fraction:
        """A lower bound on the share of the missing runs."""
        return self.solution.certificate.claims.get(MISSING, intervals.ZERO).lower


def findings_of(group: Group, counts: Mapping[int, Formula], model: Model) -> Findings:
    job, options = model.request.job, model.request.job.options
    is_truncated = bool(model.facts.truncated)
    with job.monitor.stage("equations"):
        moments = model.moment_system(group.forms, counts)
    moments = moments._replace(system=with_answer_notes(moments.system, moment_notes(job.task.subjects)))
    extents = _extents(group, counts, model)

    def expectations(certificate: Certificate) -> dict[int, Expectation]:
        return {
            number: _expectation(job.task.subjects[number], moment_bounds(moments, certificate, number), extent)
            for number, extent in extents.items()
        }

    def is_narrow(certificate: Certificate) -> bool:
        return all(
            intervals.is_narrow(bounds, options.eps) for bounds in intervals_in(expectations(certificate).values())
        )

    def is_settled(certificate: Certificate) -> bool:
        first = expectations(certificate).get(_FIRST)
        return not (first and first.mean) or thresholds_hold(first.mean, None, options) is not None

    goal = Goal(is_narrow, is_settled, may_be_infinite=True, is_truncated=is_truncated)
    endings_goal = probability_goal(options.eps, is_truncated)
    with job.monitor.stage("solve"):
        solution = model.solve(moments.system, goal)
        _, endings_system = outcome_system(model, by_value=False)
        endings = model.solve(endings_system, endings_goal)
    found = expectations(solution.certificate)
    has_means = all(expectation.mean for expectation in found.values())
    is_answered = has_means and is_narrow(solution.certificate) and endings_goal.is_narrow(endings.certificate)
    has_threshold = options.has_threshold and _FIRST in found
    is_decided = has_threshold and is_settled(solution.certificate)
    reason = None
    if not is_answered or (is_truncated and has_threshold and not is_decided):
        reason = _why_open(model, found.values(), solution)
    return Findings(found, moments, solution, endings, extents, is_decided, reason)


def intervals_in(expectations: Iterable[Expectation]) -> Iterator[Bounds]:
    for _, mean, variance, total in expectations:
        yield from filter(None, (mean, variance, total))


def _extents(group: Group, counts: Mapping[int, Formula], model: Model) -> dict[int, Extent]:
    if not model.facts.truncated:
        return dict.fromkeys((*group.forms, *counts), Extent(ANY))
    extents = {}
    for number, form in group.forms.items():
        as_written = Linear({}, [(1, group.summed)]) if group.summed else form
        by_text = final_range(as_written, model.request.cfg, group.increments)
        extents[number] = extent_of(group.expressions[number], model.request.job.task.subjects[number], by_text, model)
    return extents | {number: extent_of_a_count(model) for number in counts}


def _expectation(subject: str, proved: MomentBounds, extent: Extent) -> Expectation:
    """What follows from the claims, and from the extent of the value on the runs that are missing."""
    mean, square, total = proved.mean, proved.square, proved.total
    if mean is None or square is None:
        return Expectation(subject, None, None, total)
    if proved.missing:
        mean = _with_missing_runs(mean, 1, proved, extent)
        square = _with_missing_runs(square, 2, proved, extent)
        if total and not intervals.is_infinite(total):
            added = extent.most_added(1, _most_missing(proved))
            total = Bounds(total.lower, None if added is None or total.upper is None else total.upper + added)
    return Expectation(subject, mean, intervals.variance(mean, square), total)


def _with_missing_runs(moment: Bounds, power: int, proved: MomentBounds, extent: Extent) -> Bounds:
    assert proved.missing and proved.returning
    values = extent.values if power == 1 else (0, combined("*", [extent.values, extent.values]).high)
    by_range = intervals.with_missing(moment, proved.missing, values)
    added = extent.most_added(power, _most_missing(proved))
    if added is None or not proved.returning.lower:
        return by_range
    return intervals.intersection(by_range, with_tail(moment, proved.missing, added / proved.returning.lower))


def _most_missing(proved: MomentBounds) -> Fraction:
    """A bound on the probability of the missing runs."""
    assert proved.missing and proved.returning
    if proved.missing.upper is None or proved.returning.upper is None:
        return Fraction(1)
    return proved.missing.upper * proved.returning.upper


def _why_open(model: Model, expectations: Iterable[Expectation], solution: Solution) -> Diagnostic:
    if model.facts.truncated:
        return too_wide_reason(model.facts, solution)
    for subject, mean, variance, total in expectations:
        if mean is None:
            cause = "the entry function never returns" if model.request.is_program else "no run ends"
            return impossible_evidence(model) or Diagnostic(f"{cause}, so there is no mean")
        for name, bounds in (("mean", mean), ("variance", variance), ("total", total)):
            if bounds is None or intervals.is_infinite(bounds):
                continue
            if bounds.upper is None or intervals.has_infinite_lower(bounds):
                hint = "it may be infinite, or have infinite gains and losses, but neither could be proved"
                return Diagnostic(f"the {name} of `{subject}` has no finite bound", None, hint)
    return too_wide_reason(model.facts, solution)
