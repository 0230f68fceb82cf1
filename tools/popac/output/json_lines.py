"""Results as JSON, one object on one line. docs/cli.md lists the fields."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from popac.ir.common.decimals import outwards
from popac.ir.common.diagnostics import Diagnostic, Place
from popac.ir.common.intervals import Bounds
from popac.ir.common.settings import value_text
from popac.ir.execution import Counterexample, Step
from popac.results import CheckResult, Expectations, Posterior, Report

_Writer = Callable[[Bounds], dict[str, str | None]]


def result_json(result: Report, more: Mapping[str, Any], with_exact: bool) -> str:
    def bounds(interval: Bounds) -> dict[str, str | None]:
        lower, upper = outwards(interval, result.eps)
        exact = {"exact": f"{interval.lower}" if interval.lower == interval.upper else None} if with_exact else {}
        return {"lower": lower, "upper": None if interval.upper is None else upper, **exact}

    if isinstance(result, CheckResult):
        fields = _checked(result, bounds)
    else:
        assert isinstance(result, Posterior | Expectations)
        fields = _posterior(result, bounds) if isinstance(result, Posterior) else _expectations(result, bounds)
        fields |= {name: bounds(getattr(result, name)) for name in ("returned", "rejected", "diverged")}
    return json.dumps({"file": result.file, **fields, **more, **_report(result)})


def _checked(result: CheckResult, bounds: _Writer) -> dict[str, Any]:
    fields: dict[str, Any] = {"query": result.query, "formula": result.formula}
    fields |= {"given": result.given} if result.given else {}
    fields["status"] = result.status
    if result.lower is not None:
        fields |= bounds(Bounds(result.lower, result.upper))
    fields["almost_surely"] = result.almost_surely
    if result.query == "termination":
        fields["expected_time"] = result.expected_time
    if result.values:
        fields["values"] = {name: bounds(own) for name, own in result.values.items()}
    if result.decided_by_graph:
        fields["decided_by_graph"] = result.decided_by_graph
    if result.counterexample:
        fields["counterexample"] = _counterexample(result.counterexample)
    return fields


def _posterior(result: Posterior, bounds: _Writer) -> dict[str, Any]:
    outcomes = [
        {"values": values, "probability": bounds(probability), "posterior": bounds(given)}
        for values, probability, given in result.outcomes
    ]
    means = [mean and bounds(mean) for mean in result.means]
    return {
        "query": "infer",
        "status": result.status,
        "expressions": result.expressions,
        "outcomes": outcomes,
        "means": means,
        **(
            {"rest": {"probability": bounds(rest.probability), "posterior": bounds(rest.posterior)}}
            if (rest := result.rest)
            else {}
        ),
    }


def _expectations(result: Expectations, bounds: _Writer) -> dict[str, Any]:
    expectations = [
        {"of": of, "mean": mean and bounds(mean), "variance": variance and bounds(variance)}
        | ({"total": bounds(total)} if total else {})
        for of, mean, variance, total in result.expectations
    ]
    return {"query": "expect", "status": result.status, "expectations": expectations}


def _report(result: Report) -> dict[str, Any]:
    stages = {stage: round(seconds, 4) for stage, seconds in result.stage_seconds.items()}
    return {
        **(
            {"constants": {name: value_text(own) for name, own in result.constants.items()}} if result.constants else {}
        ),
        **_errors(result.errors),
        **({"undecided": result.undecided} if result.undecided else {}),
        **({"cut_off": result.cut_off} if result.cut_off else {}),
        "precision": result.precision,
        "validation": result.validation,
        **({"trusted": result.trusted} if result.trusted else {}),
        **({"wrapped": [_place(place) for place in result.wrapped]} if result.wrapped else {}),
        "warnings": list(map(_diagnostic, result.warnings)),
        "stats": {**result.stats, "seconds": round(result.seconds, 4), "stages": stages},
    }


def _errors(errors: tuple[Diagnostic, ...]) -> dict[str, Any]:
    return {"error": _diagnostic(errors[0]), "errors": list(map(_diagnostic, errors))} if errors else {}


def _diagnostic(diagnostic: Diagnostic) -> dict[str, Any]:
    message, place, hint, notes = diagnostic
    return {"message": message, **_place(place), "hint": hint, "notes": notes}


def _place(place: Place | None) -> dict[str, Any]:
    return {field: place and getattr(place, field) for field in ("file", "line", "column")}


def _counterexample(found: Counterexample) -> dict[str, Any]:
    return found._asdict() | {"steps": list(map(_step, found.steps)), "probability": str(found.probability)}


def _step(step: Step) -> dict[str, Any]:
    variables = dict(variable.partition("=")[::2] for variable in step.variables)
    return step._asdict() | {"probability": str(step.probability), "variables": variables}
