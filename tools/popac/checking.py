"""Answers one query."""

from fractions import Fraction
from typing import Literal, NamedTuple

from popac.compiler.termination import endings
from popac.ir.certificate import Bounds
from popac.ir.diagnostics import Diagnostic, InputError, PopacError, input_error
from popac.ir.equations import Answer
from popac.ir.limits import Monitor
from popac.options import Task
from popac.pipeline import Pipeline
from popac.reporting import common_fields, solutions_of, too_wide_reason, undecided_reason
from popac.results import CheckResult
from popac.runtime import new_monitor, running
from popac.solver.refine import Solution
from popac.solving import Claims, all_within, narrow
from popac.thresholds import telling_width, thresholds_hold


class Checked(NamedTuple):
    """A result, the texts to be written beside it by file extension, and what an export's labels stand for."""

    result: CheckResult
    outputs: dict[str, str]
    labels: dict[str, str]


def check_task(task: Task, monitor: Monitor | None = None) -> Checked:
    """An error becomes a result without a `validation`."""
    pipeline = Pipeline(task, monitor or new_monitor(task.options))
    outputs: dict[str, str] = {}
    try:
        with running(pipeline.monitor):
            pipeline.require("an answer without a model", "program", "popa", "product", "eqs")
            kind, formula = pipeline.query
            pipeline.needs_rules = kind != "qualitative" or task.options.dump
            if task.options.dump:
                from popac.stages import dump_stages

                dump_stages(pipeline, outputs)
            if kind != "unfold&export":
                return Checked(_answer(pipeline, outputs), outputs, {})
            from popac.stages import export_to_storm

            labels = export_to_storm(pipeline, outputs)
            fields = common_fields(pipeline, [], validation=None)
            return Checked(CheckResult(status="ok", query=kind, formula=formula, **fields), outputs, labels)
    except PopacError as error:
        return failed(task, error, pipeline)._replace(outputs=outputs)


def failed(task: Task, error: PopacError, pipeline: Pipeline | None = None) -> Checked:
    """A query that got no answer, with as much as is known of it."""
    pipeline = pipeline or Pipeline(task, Monitor())
    kind = pipeline.kind if pipeline.has("kind") else task.options.query
    formula = task.formula.text if task.formula and task.formula.kind() == "program" else None
    if pipeline.has("query"):
        formula = pipeline.query.formula
    status: Literal["error", "inconclusive"] = "error" if isinstance(error, InputError) else "inconclusive"
    fields = common_fields(pipeline, [], validation=None)
    return Checked(CheckResult(status=status, errors=error.diagnostics, query=kind, formula=formula, **fields), {}, {})


def _answer(pipeline: Pipeline, outputs: dict[str, str]) -> CheckResult:
    options, facts = pipeline.options, pipeline.facts
    claims, solution = ({}, None) if pipeline.kind == "qualitative" else _probabilities(pipeline)
    main = next(iter(claims.values()), None)
    holds = thresholds_hold(main, facts.almost_surely, options) if main and options.has_threshold else None
    reason = None if holds is not None else _why_inconclusive(pipeline, claims, solution)
    if facts.undecided and not reason:
        pipeline.warn(f"{undecided_reason(facts.undecided).message}; the answer holds either way")
    counterexample = None
    if options.explain or options.certificate:
        from popac import evidence

        if options.explain and facts.almost_surely is False:
            counterexample = evidence.counterexample(pipeline)
        if options.certificate:
            outputs["cert"] = evidence.certificate_text(pipeline, solution)
    return CheckResult(
        status="inconclusive" if reason else "ok",
        query=pipeline.kind,
        formula=pipeline.query.formula,
        lower=main.lower if main else None,
        upper=main.upper if main else None,
        almost_surely=facts.almost_surely,
        expected_time=facts.expected_time,
        threshold_holds=holds,
        values={} if list(claims) == ["probability"] else claims,
        counterexample=counterexample,
        errors=(reason,) if reason else (),
        undecided=facts.undecided,
        **common_fields(pipeline, solutions_of(pipeline, solution), eps=telling_width(main, options)),
    )


def _why_inconclusive(pipeline: Pipeline, claims: Claims, solution: Solution | None) -> Diagnostic | None:
    """For a query without a threshold, or with one that was not settled."""
    facts, options = pipeline.facts, pipeline.options
    if solution and not all_within(claims, options.eps):
        return too_wide_reason(facts.undecided, solution)
    if solution and options.has_threshold:
        message = f"the probability cannot be told apart from the threshold at {solution.bits} bits"
        return Diagnostic(message, None, "they may be equal")
    if pipeline.kind == "quantitative" or facts.almost_surely is not None:
        return None
    if facts.undecided:
        return undecided_reason(facts.undecided)
    if pipeline.kind == "qualitative":
        raise input_error(f"{pipeline.source.name} has no `almost-surely` line, so it answers no qualitative query")
    return None


def _probabilities(pipeline: Pipeline) -> tuple[Claims, Solution | None]:
    options, monitor = pipeline.options, pipeline.monitor
    if pipeline.is_model and (known := _decided_by_graph(pipeline)) is not None:
        return {"probability": Bounds(known, known)}, None
    system = pipeline.equations
    if not system.answers:
        system = system._replace(answers=[Answer(system.name(own), "=", own) for own in range(len(system.rows))])

    def is_settled(claims: Claims) -> bool:
        return thresholds_hold(next(iter(claims.values())), pipeline.facts.almost_surely, options) is not None

    with monitor.stage("solve"):
        solution = narrow(system, options, monitor, is_settled)
        if pipeline.input_kind == "eqs":
            _refuse_divergence(pipeline, solution)
    return solution.certificate.claims, solution


def _decided_by_graph(pipeline: Pipeline) -> Fraction | None:
    """0 or 1, where no equation needs solving to know that and there are no parts to show."""
    facts = pipeline.facts
    if pipeline.has_formula:
        return None if facts.undecided or len(pipeline.verdicts) > 1 else Fraction(True in pipeline.verdicts)
    parts = sum(map(bool, endings(*pipeline.model)))
    return Fraction(parts) if parts == 0 or (parts == 1 and facts.almost_surely) else None


def _refuse_divergence(pipeline: Pipeline, solution: Solution) -> None:
    certificate = solution.certificate
    unbounded = [own.variable for own in certificate.system.answers if certificate.claims[own.name].upper is None]
    if unbounded:
        from popac.solver import smt

        if smt.has_solution(certificate, unbounded[0], False, pipeline.options.z3_timeout, pipeline.monitor) is False:
            message = f"`{certificate.system.name(unbounded[0])}` has no finite solution"
            raise input_error(message, pipeline.equations_text[2](unbounded[0]), "iteration from 0 grows without bound")
