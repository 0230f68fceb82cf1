"""Results as JSON, one object on one line. docs/cli.md lists the fields."""

import json
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from popac.ir.common.decimals import outwards
from popac.ir.common.diagnostics import Diagnostic, Place
from popac.ir.common.intervals import Bounds
from popac.ir.common.settings import value_text
from popac.ir.execution import Counterexample, Step
from popac.options import Options
from popac.results import CheckResult, Expectations, Outcome, Posterior, Report

Fields: TypeAlias = dict[str, object]


class _Intervals(NamedTuple):
    """How one result's intervals are written."""

    eps: Fraction
    with_exact: bool

    def fields(self, bounds: Bounds) -> Fields:
        lower, upper = outwards(bounds, self.eps)
        fields: Fields = {"lower": lower, "upper": None if bounds.upper is None else upper}
        if self.with_exact:
            fields["exact"] = f"{bounds.lower}" if bounds.lower == bounds.upper else None
        return fields

    def or_null(self, bounds: Bounds | None) -> Fields | None:
        return None if bounds is None else self.fields(bounds)


def result_json(
    result: Report, options: Options, files: Sequence[str] = (), labels: Mapping[str, str] | None = None
) -> str:
    """The line for a result. An export has `files`, and the proposition behind each of its `labels`."""
    intervals = _Intervals(result.eps, options.exact)
    fields: Fields = {"file": result.file}
    if isinstance(result, CheckResult):
        fields |= _check_fields(result, intervals)
    elif isinstance(result, Posterior):
        fields |= _posterior_fields(result, intervals) | _ending_fields(result, intervals)
    elif isinstance(result, Expectations):
        fields |= _expectation_fields(result, intervals) | _ending_fields(result, intervals)
    if options.has_threshold and isinstance(result, CheckResult | Expectations):
        fields["threshold_holds"] = result.threshold_holds
    if labels:
        fields |= {"files": files, "labels": labels}
    return json.dumps(fields | _common_fields(result))


def _check_fields(result: CheckResult, intervals: _Intervals) -> Fields:
    fields: Fields = {"query": result.query, "formula": result.formula}
    if result.given:
        fields["given"] = result.given
    fields["status"] = result.status
    if result.lower is not None:
        fields |= intervals.fields(Bounds(result.lower, result.upper))
    fields["almost_surely"] = result.almost_surely
    if result.query == "termination":
        fields["expected_time"] = result.expected_time
    if result.values:
        fields["values"] = {name: intervals.fields(bounds) for name, bounds in result.values.items()}
    if result.decided_by_graph:
        fields["decided_by_graph"] = result.decided_by_graph
    if result.counterexample:
        fields["counterexample"] = _counterexample(result.counterexample)
    return fields


def _posterior_fields(result: Posterior, intervals: _Intervals) -> Fields:
    def probabilities(outcome: Outcome) -> Fields:
        return {"probability": intervals.fields(outcome.probability), "posterior": intervals.fields(outcome.posterior)}

    fields: Fields = {
        "query": "infer",
        "status": result.status,
        "expressions": result.expressions,
        "outcomes": [{"values": outcome.values, **probabilities(outcome)} for outcome in result.outcomes],
        "means": [intervals.or_null(mean) for mean in result.means],
    }
    if result.rest:
        fields["rest"] = probabilities(result.rest)
    return fields


def _expectation_fields(result: Expectations, intervals: _Intervals) -> Fields:
    expectations = []
    for subject, mean, variance, total in result.expectations:
        fields: Fields = {"of": subject, "mean": intervals.or_null(mean), "variance": intervals.or_null(variance)}
        if total:
            fields["total"] = intervals.fields(total)
        expectations.append(fields)
    return {"query": "expect", "status": result.status, "expectations": expectations}


def _ending_fields(result: Posterior | Expectations, intervals: _Intervals) -> Fields:
    return {
        "returned": intervals.fields(result.returned),
        "rejected": intervals.fields(result.rejected),
        "diverged": intervals.fields(result.diverged),
    }


def _common_fields(result: Report) -> Fields:
    fields: Fields = {}
    if result.constants:
        fields["constants"] = {name: value_text(value) for name, value in result.constants.items()}
    if result.errors:
        fields["error"] = _diagnostic(result.errors[0])
        fields["errors"] = [_diagnostic(error) for error in result.errors]
    if result.unproved:
        fields["unproved"] = [_diagnostic(obstacle) for obstacle in result.unproved]
    if result.undecided:
        fields["undecided"] = result.undecided
    if result.cut_off:
        fields["cut_off"] = result.cut_off
    fields["precision"] = result.precision
    fields["validation"] = result.validation
    if result.trusted:
        fields["trusted"] = result.trusted
    if result.wrapped:
        fields["wrapped"] = [_place(place) for place in result.wrapped]
    fields["warnings"] = [_diagnostic(warning) for warning in result.warnings]
    stages = {stage: round(seconds, 4) for stage, seconds in result.stage_seconds.items()}
    if result.engine:
        fields |= {"engine": result.engine, "passes": result.passes}
    fields["stats"] = {**result.stats, "seconds": round(result.seconds, 4), "stages": stages}
    fields["strategies"] = [report._replace(seconds=round(report.seconds, 4))._asdict() for report in result.strategies]
    return fields


def _diagnostic(diagnostic: Diagnostic) -> Fields:
    message, place, hint, notes = diagnostic
    return {"message": message, **_place(place), "hint": hint, "notes": notes}


def _place(place: Place | None) -> Fields:
    if place is None:
        return {"file": None, "line": None, "column": None}
    return {"file": place.file, "line": place.line, "column": place.column}


def _counterexample(counterexample: Counterexample) -> Fields:
    steps = [_step(step) for step in counterexample.steps]
    return counterexample._asdict() | {"steps": steps, "probability": str(counterexample.probability)}


def _step(step: Step) -> Fields:
    assignments = [variable.partition("=") for variable in step.variables]
    variables = {name: value for name, _, value in assignments}
    return step._asdict() | {"probability": str(step.probability), "variables": variables}
