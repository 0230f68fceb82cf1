"""The probability of termination or of a formula, or the least solution of a system."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

from popac.compiler.summary.termination import endings
from popac.driver.attempts import Attempt, best_attempt
from popac.driver.inputs import EquationsInput, ModelInput, read_input
from popac.driver.job import Job
from popac.driver.pipeline import Pipeline
from popac.driver.question import kind_of_query, question_of
from popac.driver.runtime import running
from popac.driver.solving import (
    Claims,
    Goal,
    all_within,
    cut_off_reason,
    inexact_warning,
    narrow,
    too_wide_reason,
    undecided_reason,
)
from popac.driver.thresholds import telling_width, thresholds_hold
from popac.ir.certificate import Certificate
from popac.ir.common.diagnostics import Diagnostic, PopacError, input_error
from popac.ir.common.intervals import Bounds
from popac.ir.equations import Answer, Facts, assumptions
from popac.queries.misreadings import formula_warnings
from popac.queries.outcome import Answered, failed, query_of_task
from popac.queries.systems import stated_verdicts, with_algebraic_bounds
from popac.results import CheckResult
from popac.solver.refine import Solution


class _Probabilities(NamedTuple):
    claims: Claims
    solution: Solution | None = None  # None if the graph gave them
    trusted: tuple[str, ...] = ()


class _Verdict(NamedTuple):
    probabilities: _Probabilities
    main: Bounds | None
    threshold_holds: bool | None
    reason: Diagnostic | None  # why it is inconclusive


def check(job: Job) -> Answered:
    """An error becomes a result without a `validation`."""
    outputs: dict[str, str] = {}
    query = query_of_task(job)
    try:
        with running(job.monitor):
            given = read_input(job, "an answer without a model", "program", "popa", "product", "eqs")
            kind = kind_of_query(given, job)
            query = query._replace(kind=kind)
            question = question_of(given, kind, job)._replace(needs_rules=kind != "qualitative" or job.options.dump)
            query, pipeline = question.query, Pipeline(given, question, job)
            if kind != "unfold&export":
                attempt = best_attempt(
                    pipeline, partial(_verdict, outputs), lambda own: not own.reason, lambda own: own.main
                )
                return Answered(_result(attempt, outputs), outputs, {})
            _dump(pipeline, outputs)
            from popac.queries.export import export_to_storm

            labels = export_to_storm(pipeline, outputs)
            fields = job.report([], validation=None)
            return Answered(CheckResult(status="ok", query=kind, formula=query.formula, **fields), outputs, labels)
    except PopacError as error:
        return failed(job, error, query)._replace(outputs=outputs)


def _dump(pipeline: Pipeline, outputs: dict[str, str]) -> None:
    if pipeline.job.options.dump:
        from popac.queries.compile import dump_stages

        dump_stages(pipeline, outputs)


def _verdict(outputs: dict[str, str], pipeline: Pipeline) -> _Verdict:
    _dump(pipeline, outputs)
    options, facts = pipeline.job.options, pipeline.facts
    found = _Probabilities({}) if pipeline.question.query.kind == "qualitative" else _probabilities(pipeline)
    main = next(iter(found.claims.values()), None)
    holds = thresholds_hold(main, facts.almost_surely, options) if main and options.has_threshold else None
    reason = None if holds is not None else _why_inconclusive(pipeline, found.claims, found.solution)
    return _Verdict(found, main, holds, reason)


def _result(attempt: Attempt[_Verdict], outputs: dict[str, str]) -> CheckResult:
    pipeline, ((claims, solution, found), main, holds, reason), limit = attempt
    job, options, query, facts = pipeline.job, pipeline.job.options, pipeline.question.query, pipeline.facts
    reason = limit or reason
    if facts.undecided and not reason:
        job.warn(f"{undecided_reason(facts.undecided).message}; the answer holds either way")
    chain_solutions = pipeline.decision.solutions if isinstance(pipeline.given, ModelInput) else ()
    solutions = [*chain_solutions, *([solution] if solution else ())]
    by_graph = _decided_parts(pipeline, main, solution)
    trusted = (*facts.trusted, *found, *stated_verdicts(pipeline.given))
    if isinstance(pipeline.given, ModelInput) and not limit:
        job.warnings += formula_warnings(pipeline)
    job.warnings += inexact_warning(claims.values(), facts, options)
    counterexample = None
    if options.explain and facts.almost_surely is False and not job.monitor.has_expired:
        from popac.queries.explain import counterexample_of

        counterexample = counterexample_of(pipeline)
    if options.certificate:
        from popac.queries.certify import certificate_text

        outputs["cert"] = certificate_text(job, query, solutions, [*trusted, *_graph_steps(by_graph, main, facts)])
    if solution and not isinstance(pipeline.given, ModelInput):
        trusted += tuple(assumptions(solution.certificate.system))
    return CheckResult(
        status="inconclusive" if reason else "ok",
        query=query.kind,
        formula=query.formula,
        given=query.given,
        exact=main.lower if options.exact and main and main.lower == main.upper else None,
        lower=main.lower if main else None,
        upper=main.upper if main else None,
        almost_surely=facts.almost_surely,
        expected_time=facts.expected_time,
        threshold_holds=holds,
        values={} if list(claims) == ["probability"] else claims,
        counterexample=counterexample,
        errors=(reason,) if reason else (),
        undecided=facts.undecided,
        cut_off=facts.cut_off or None,
        decided_by_graph=by_graph,
        **job.report(solutions, trusted=trusted, eps=telling_width(main, options)),
    )


def _decided_parts(pipeline: Pipeline, main: Bounds | None, solution: Solution | None) -> tuple[str, ...]:
    """The fields of the result that a search of the graph gave, and that no certified bound implies."""
    if isinstance(pipeline.given, EquationsInput):
        return ()
    is_implied = solution and main and main.upper is not None and main.upper < 1
    is_sure = pipeline.facts.almost_surely
    # Where termination is almost sure, the equations give only its parts.
    gave_probability = main and (not solution or (is_sure and pipeline.question.query.kind == "termination"))
    return ("probability",) * bool(gave_probability) + ("almost_surely",) * (is_sure is not None and not is_implied)


def _graph_steps(by_graph: tuple[str, ...], main: Bounds | None, facts: Facts) -> list[str]:
    parts = {"probability": f"probability {main and main.lower}"}
    parts["almost_surely"] = f"almost surely: {'yes' if facts.almost_surely else 'no'}"
    return [f"a search of the graph, and no claim here, gives {'; '.join(map(parts.__getitem__, by_graph))}"] * bool(
        by_graph
    )


def _why_inconclusive(pipeline: Pipeline, claims: Claims, solution: Solution | None) -> Diagnostic | None:
    """For a query without a threshold, or with one that was not settled."""
    facts, options = pipeline.facts, pipeline.job.options
    if solution and not all_within(claims, options.eps):
        return too_wide_reason(facts, solution)
    if facts.cut_off and (options.has_threshold or (not solution and facts.almost_surely is None)):
        return cut_off_reason(facts.cut_off)
    if solution and options.has_threshold:
        message = f"the probability cannot be told apart from the threshold at {solution.bits} bits"
        return Diagnostic(message, None, "they may be equal")
    if pipeline.question.query.kind == "quantitative" or facts.almost_surely is not None:
        return None
    if facts.undecided:
        return undecided_reason(facts.undecided)
    if pipeline.question.query.kind == "qualitative":
        raise input_error(
            f"{pipeline.job.task.source.name} has no `almost-surely` line, so it answers no qualitative query"
        )
    return None


def _probabilities(pipeline: Pipeline) -> _Probabilities:
    options, monitor = pipeline.job.options, pipeline.job.monitor
    if isinstance(pipeline.given, ModelInput) and (known := _decided_by_graph(pipeline)) is not None:
        return _Probabilities({"probability": Bounds(known, known)})
    system = pipeline.equations
    if not system.answers:
        system = system._replace(answers=[Answer(system.name(own), "=", own) for own in range(len(system.rows))])

    def is_settled(certificate: Certificate) -> bool:
        return (
            thresholds_hold(next(iter(certificate.claims.values())), pipeline.facts.almost_surely, options) is not None
        )

    with monitor.stage("solve"):
        solution = narrow(
            system,
            options,
            monitor,
            Goal(lambda own: all_within(own.claims, options.eps), is_settled, is_cut_off=bool(pipeline.facts.cut_off)),
        )
        found: tuple[str, ...] = ()
        if isinstance(pipeline.given, EquationsInput):
            solution, found = with_algebraic_bounds(pipeline.given, solution, pipeline.job)
    return _Probabilities(solution.certificate.claims, solution, found)


def _decided_by_graph(pipeline: Pipeline) -> Fraction | None:
    """0 or 1, where no equation needs solving to know that and there are no parts to show."""
    facts = pipeline.facts
    if facts.cut_off:
        return None
    if pipeline.question.opba:
        verdicts = set(pipeline.items.initial.values())
        return None if facts.undecided or len(verdicts) > 1 else Fraction(True in verdicts)
    parts = sum(map(bool, endings(pipeline.model.popa, pipeline.model.graph)))
    return Fraction(parts) if parts == 0 or (parts == 1 and facts.almost_surely) else None
