"""The probability of termination or of a formula, or the least solution of a system."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from popac.attempts.contest import best_attempt
from popac.attempts.series import Attempt, Inquiry
from popac.driver.inputs import EquationsInput, ModelInput, read_input
from popac.driver.job import Job
from popac.driver.pipeline import Pipeline
from popac.driver.question import kind_of_query, question_of
from popac.driver.runtime import running
from popac.evidence.misreadings import formula_warnings
from popac.evidence.requested import certificate_text, finished_stages, requested_stages
from popac.ir.certificate import Certificate
from popac.ir.common.diagnostics import Diagnostic, LimitError, PopacError, input_error
from popac.ir.common.intervals import Bounds
from popac.ir.equations import PROBABILITY, Answer, System, assumptions
from popac.ir.execution import Counterexample
from popac.proving.reasons import cut_off_reason, inexact_warnings, reasons_at_limit, too_wide_reason, undecided_reason
from popac.proving.solving import all_within, precision_of, probability_goal, solve, validation_of
from popac.proving.thresholds import telling_width, thresholds_hold
from popac.queries.outcome import Answered, Inspection, failed, query_of_task
from popac.queries.returns import beyond_the_model
from popac.results import CheckResult
from popac.solver.refine import Solution


class _Probabilities(NamedTuple):
    claims: Mapping[str, Bounds]
    solution: Solution | None = None  # None if the graph gave them
    trusted: tuple[str, ...] = ()

    @property
    def main(self) -> Bounds | None:
        """The claim that thresholds apply to."""
        return next(iter(self.claims.values()), None)


class _Verdict(NamedTuple):
    probabilities: _Probabilities
    almost_surely: bool | None
    threshold_holds: bool | None
    reason: Diagnostic | None  # why it is inconclusive


def check(job: Job) -> Answered:
    """The answer to `popac check`. An error becomes a result without a `validation`."""
    query, pipeline, inspection = query_of_task(job), None, None
    try:
        with running(job.monitor):
            given = read_input(job, "an answer without a model", "program", "popa", "product", "eqs")
            kind = kind_of_query(given, job)
            query = query._replace(kind=kind)
            question = question_of(given, kind, job)._replace(needs_rules=kind != "qualitative" or job.options.dump)
            query, pipeline = question.query, Pipeline(given, question, job)
            inspection = Inspection(given, question)
            if kind == "unfold&export":
                return _exported(pipeline)
            inquiry = Inquiry(
                pipeline,
                _verdict,
                is_final=lambda verdict: verdict.reason is None,
                main_bounds=lambda verdict: verdict.probabilities.main,
                subject="the probability",
                is_undecided=lambda verdict: verdict.almost_surely is None,
                missing_of=_width,
            )
            return _answered(best_attempt(inquiry))._replace(inspection=inspection)
    except PopacError as error:
        return failed(job, error, query)._replace(stages=finished_stages(pipeline), inspection=inspection)


def _exported(pipeline: Pipeline) -> Answered:
    from popac.queries.export import export_to_storm

    job, query = pipeline.job, pipeline.question.query
    stages, export = requested_stages(pipeline), export_to_storm(pipeline)
    result = CheckResult(
        file=job.task.source.name, status="ok", eps=job.options.eps, query=query.kind, formula=query.formula
    )
    return Answered(job.completed(result), stages, export=export)


# One attempt


def _verdict(pipeline: Pipeline) -> _Verdict:
    options, facts = pipeline.job.options, pipeline.facts
    is_qualitative = pipeline.question.query.kind == "qualitative"
    probabilities = _Probabilities({}) if is_qualitative else _probabilities(pipeline)
    if probabilities.main and options.has_threshold:
        holds = thresholds_hold(probabilities.main, facts.almost_surely, options)
        if holds is not None:
            return _Verdict(probabilities, facts.almost_surely, holds, None)
    return _Verdict(probabilities, facts.almost_surely, None, _why_inconclusive(pipeline, probabilities.solution))


def _width(verdict: _Verdict) -> Fraction:
    main = verdict.probabilities.main
    return Fraction(1) if main is None or main.upper is None else main.upper - main.lower


def _probabilities(pipeline: Pipeline) -> _Probabilities:
    job, facts = pipeline.job, pipeline.facts
    if isinstance(pipeline.given, ModelInput) and (known := _probability_by_graph(pipeline)) is not None:
        return _Probabilities({PROBABILITY: Bounds(known, known)})
    system = pipeline.system_to_solve()
    if isinstance(system, System) and not system.answers:
        every_variable = [Answer(system.name(variable), "=", variable) for variable in range(len(system.rows))]
        system = system._replace(answers=every_variable)

    def is_settled(certificate: Certificate) -> bool:
        main = next(iter(certificate.claims.values()))
        return thresholds_hold(main, facts.almost_surely, job.options) is not None

    goal = probability_goal(job.options.eps, is_cut_off=bool(facts.cut_off))._replace(is_settled=is_settled)
    with job.monitor.stage("solve"):
        solution = solve(system, goal, job.options, job.monitor)
        trusted: tuple[str, ...] = ()
        if isinstance(pipeline.given, EquationsInput):
            from popac.proving.systems import with_algebraic_bounds

            solution, trusted = with_algebraic_bounds(pipeline.given, solution, job)
    return _Probabilities(solution.certificate.claims, solution, trusted)


def _probability_by_graph(pipeline: Pipeline) -> Fraction | None:
    """0 or 1, where no equation needs solving to know that and there are no parts to show."""
    facts = pipeline.facts
    if facts.cut_off:
        is_sure_return = (
            facts.almost_surely and not pipeline.question.opba and not beyond_the_model(pipeline).may_be_rejected
        )
        return Fraction(1) if is_sure_return else None
    if pipeline.question.opba:
        verdicts = pipeline.verdicts()
        if facts.undecided or len(verdicts) > 1:
            return None
        return Fraction(1 if True in verdicts else 0)
    returned, rejected = pipeline.ends()
    if not returned and not rejected:
        return Fraction(0)
    if facts.almost_surely and not (returned and rejected):
        return Fraction(1)
    return None


def _why_inconclusive(pipeline: Pipeline, solution: Solution | None) -> Diagnostic | None:
    """The reason, if there is one, for a query without a threshold, or with one that was not settled."""
    facts, options, kind = pipeline.facts, pipeline.job.options, pipeline.question.query.kind
    if solution and not all_within(solution.certificate, options.eps):
        return too_wide_reason(facts, solution)
    if facts.cut_off and (options.has_threshold or (not solution and facts.almost_surely is None)):
        return cut_off_reason(facts.cut_off)
    if solution and options.has_threshold:
        message = f"the probability cannot be told apart from the threshold at {solution.bits} bits"
        return Diagnostic(message, None, "they may be equal")
    if kind == "quantitative" or facts.almost_surely is not None:
        return None
    if facts.undecided:
        return undecided_reason(facts.undecided)
    if kind == "qualitative":
        name = pipeline.job.task.source.name
        raise input_error(f"{name} has no `almost-surely` line, so it answers no qualitative query")
    return None


# The result


def _answered(attempt: Attempt[_Verdict]) -> Answered:
    pipeline, (probabilities, _, threshold_holds, reason) = attempt.pipeline, attempt.answer
    job, query, facts = pipeline.job, pipeline.question.query, pipeline.facts
    claims, solution, main = probabilities.claims, probabilities.solution, probabilities.main
    is_model = isinstance(pipeline.given, ModelInput)
    reasons = reasons_at_limit(attempt.limit, reason, facts)
    obstacles = _obstacles_to_termination(pipeline)
    counterexample = _comment_on(attempt)
    job.monitor.has_stopped = True
    stages = requested_stages(pipeline)
    if facts.undecided and not reasons:
        job.warn(f"{undecided_reason(facts.undecided).message}; the answer holds either way")
    job.warnings += inexact_warnings(claims.values(), facts, job.options)

    solutions = list(pipeline.solutions_for_recursions()) if is_model else []
    if solution:
        solutions.append(solution)
    by_graph = _decided_by_graph(pipeline, probabilities)
    trusted = (*facts.trusted, *probabilities.trusted)
    if not is_model:
        from popac.proving.systems import stated_verdicts

        trusted += tuple(stated_verdicts(pipeline.given))
    certificate = certificate_text(
        job, query, solutions, [*trusted, *_graph_steps(by_graph, main, facts.almost_surely)]
    )
    if solution and not is_model:
        trusted += tuple(assumptions(solution.certificate.system))
    result = CheckResult(
        file=job.task.source.name,
        status="inconclusive" if reasons else "ok",
        errors=(*reasons, *obstacles) if reasons else (),
        unproved=() if reasons else obstacles,
        query=query.kind,
        formula=query.formula,
        given=query.given,
        eps=telling_width(main, job.options),
        lower=main.lower if main else None,
        upper=main.upper if main else None,
        exact=main.lower if job.options.exact and main and main.lower == main.upper else None,
        values={} if list(claims) == [PROBABILITY] else claims,
        almost_surely=facts.almost_surely,
        expected_time=facts.expected_time,
        threshold_holds=threshold_holds,
        counterexample=counterexample,
        undecided=facts.undecided,
        cut_off=facts.cut_off or None,
        decided_by_graph=by_graph,
        precision=precision_of(solutions),
        validation=validation_of(solutions),
        trusted=trusted,
    )
    return Answered(job.completed(result), stages, certificate)


def _obstacles_to_termination(pipeline: Pipeline) -> tuple[Diagnostic, ...]:
    prover = pipeline.job.prover
    if prover is None or pipeline.facts.almost_surely is not None:
        return ()
    return tuple(finding.obstacle for finding in prover.findings if finding.obstacle)


def _comment_on(attempt: Attempt[_Verdict]) -> Counterexample | None:
    """Adds the warnings about the formula, and gives the counterexample. A limit here must not cost the answer."""
    pipeline, job = attempt.pipeline, attempt.pipeline.job
    try:
        if isinstance(pipeline.given, ModelInput) and not attempt.limit and not job.monitor.has_expired:
            job.warnings += formula_warnings(pipeline)
        return _counterexample(pipeline)
    except LimitError as error:
        job.monitor.has_stopped = True
        if job.options.explain:
            job.warn(f"there is no counterexample: {error.diagnostics[0].message}")
        return None


def _counterexample(pipeline: Pipeline) -> Counterexample | None:
    job = pipeline.job
    if not job.options.explain or pipeline.facts.almost_surely is not False or job.monitor.has_expired:
        return None
    from popac.evidence.counterexamples import counterexample_of

    return counterexample_of(pipeline)


def _decided_by_graph(pipeline: Pipeline, probabilities: _Probabilities) -> tuple[str, ...]:
    """The fields of the result that a search of the graph gave, and that no certified bound implies."""
    is_ranked = pipeline.job.prover and pipeline.facts.cut_off and pipeline.facts.almost_surely
    if isinstance(pipeline.given, EquationsInput) or is_ranked:
        return ()
    main, is_solved = probabilities.main, probabilities.solution is not None
    almost_surely = pipeline.facts.almost_surely
    decided = []
    # Where termination is almost sure, the equations give only its parts.
    if main and (not is_solved or (almost_surely and pipeline.question.query.kind == "termination")):
        decided.append("probability")
    follows_from_bounds = is_solved and main is not None and main.upper is not None and main.upper < 1
    if almost_surely is not None and not follows_from_bounds:
        decided.append("almost_surely")
    return tuple(decided)


def _graph_steps(by_graph: tuple[str, ...], main: Bounds | None, almost_surely: bool | None) -> list[str]:
    """What a certificate must say that it does not cover."""
    findings = []
    if main and "probability" in by_graph:
        findings.append(f"probability {main.lower}")
    if "almost_surely" in by_graph:
        findings.append(f"almost surely: {'yes' if almost_surely else 'no'}")
    if not findings:
        return []
    return [f"a search of the graph, and no claim here, gives {'; '.join(findings)}"]
