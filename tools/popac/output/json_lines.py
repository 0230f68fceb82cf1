"""Results as JSON, one object on one line. docs/cli.md lists the fields."""

import json
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from popac.ir.certificate import Bounds
from popac.ir.diagnostics import Diagnostic
from popac.ir.execution import Counterexample, Step
from popac.ir.settings import value_text
from popac.ir.text.decimals import outwards
from popac.results import CheckResult, Posterior, Report


def result_json(result: Report, more: Mapping[str, Any]) -> str:
    if isinstance(result, Posterior):
        fields = _posterior(result)
    else:
        assert isinstance(result, CheckResult)
        fields = _checked(result)
    return json.dumps({**fields, **more, **_report(result)})


def _checked(result: CheckResult) -> dict[str, Any]:
    fields: dict[str, Any] = {"file": result.file, "query": result.query, "formula": result.formula}
    fields["status"] = result.status
    if result.lower is not None:
        fields |= _bounds(Bounds(result.lower, result.upper), result.eps)
    fields["almost_surely"] = result.almost_surely
    if result.query == "termination":
        fields["expected_time"] = result.expected_time
    if result.values:
        fields["values"] = {name: _bounds(bounds, result.eps) for name, bounds in result.values.items()}
    if result.decided_by_graph:
        fields["decided_by_graph"] = result.decided_by_graph
    if result.counterexample:
        fields["counterexample"] = _counterexample(result.counterexample)
    return fields


def _posterior(posterior: Posterior) -> dict[str, Any]:
    eps = posterior.eps
    outcomes = [
        {"values": values, "probability": _bounds(probability, eps), "posterior": _bounds(given, eps)}
        for values, probability, given in posterior.outcomes
    ]
    fields = {"file": posterior.file, "query": "infer", "status": posterior.status}
    totals = {name: _bounds(getattr(posterior, name), eps) for name in ("returned", "rejected", "diverged")}
    return {**fields, "expressions": posterior.expressions, "outcomes": outcomes, **totals}


def _report(result: Report) -> dict[str, Any]:
    stages = {stage: round(seconds, 4) for stage, seconds in result.stage_seconds.items()}
    return {
        **(
            {"constants": {name: value_text(own) for name, own in result.constants.items()}} if result.constants else {}
        ),
        **_errors(result.errors),
        **({"undecided": result.undecided} if result.undecided else {}),
        "precision": result.precision,
        "validation": result.validation,
        **({"trusted": result.trusted} if result.trusted else {}),
        "warnings": list(map(_diagnostic, result.warnings)),
        "stats": {**result.stats, "seconds": round(result.seconds, 4), "stages": stages},
    }


def _errors(errors: tuple[Diagnostic, ...]) -> dict[str, Any]:
    return {"error": _diagnostic(errors[0]), "errors": list(map(_diagnostic, errors))} if errors else {}


def _diagnostic(diagnostic: Diagnostic) -> dict[str, Any]:
    message, place, hint, notes = diagnostic
    where = {field: place and getattr(place, field) for field in ("file", "line", "column")}
    return {"message": message, **where, "hint": hint, "notes": notes}


def _bounds(bounds: Bounds, eps: Fraction) -> dict[str, str | None]:
    lower, upper = outwards(bounds, eps)
    return {"lower": lower, "upper": None if bounds.upper is None else upper}


def _counterexample(found: Counterexample) -> dict[str, Any]:
    return found._asdict() | {"steps": list(map(_step, found.steps)), "probability": str(found.probability)}


def _step(step: Step) -> dict[str, Any]:
    variables = dict(variable.partition("=")[::2] for variable in step.variables)
    return step._asdict() | {"probability": str(step.probability), "variables": variables}
