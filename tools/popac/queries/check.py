"""The probability of termination or of a formula, or the least solution of a system."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from popac.driver.inputs import MODELS, ChainInput, EquationsInput, ModelInput, read_input
from popac.driver.job import Job
from popac.driver.question import kind_of_query, question_of
from popac.driver.request import Request
from popac.engines.interface import Model
from popac.engines.runs import Attempt, OpenQuery
from popac.ir.certificate import Certificate
from popac.ir.common.diagnostics import Diagnostic, LimitError, input_error
from popac.ir.common.intervals import Bounds
from popac.ir.equations import PROBABILITY, Answer, System, assumptions
from popac.ir.execution import Counterexample
from popac.proving.reasons import (
    inexact_warnings,
    reasons_at_limit,
    too_wide_reason,
    truncation_reason,
    undecided_reason,
)
from popac.proving.solving import all_within, precision_of, probability_goal, validation_of
from popac.proving.thresholds import telling_width, thresholds_hold
from popac.queries.outcome import Answered, AnswerSource, Conclusion, Prepared, only_attempt
from popac.results import CheckResult
from popac.solver.solution import Solution


class _Probabilities(NamedTuple):
    claims: Mapping[str, Bounds]
    solution: Solution | None = None  # None if the graph gave the claims
    trusted: tuple[str, ...] = ()

    @property
    def main(self) -> Bounds | None:
        """The claim that thresholds apply to."""
        return next(iter(self.claims.values()), None)


class _Verdict(NamedTuple):
    probabilities: _Probabilities
    almost_surely: bool | None
    threshold_holds: bool | None
    reason: Diagnostic | None  # why the answer is inconclusive


def prepare_check(job: Job) -> Prepared[_Verdict] | Answered:
    given = read_input(job, "an answer without a model", *MODELS, "product", "eqs")
    kind = kind_of_query(given, job)
    job.query = job.query._replace(kind=kind)
    if kind == "termination" and isinstance(given, ChainInput) and job.options.until is None:
        hint = "say where its runs end with --until CONDITION, or ask for a formula with -f"
        job.warnings.append(Diagnostic("a Markov chain never ends by itself", None, hint))
    needs_rules = kind != "qualitative" or job.options.dump or job.options.report
    request = Request(given, question_of(given, kind, job)._replace(needs_rules=needs_rules), job)
    job.query = request.question.query
    if kind == "unfold&export":
        from popac.queries.export import exported

        return exported(request)
    query = OpenQuery(
        request,
        _verdict,
        is_final=lambda verdict: verdict.reason is None,
        main_bounds=lambda verdict: verdict.probabilities.main,
        subject="the probability",
        missing_of=_width,
        is_undecided=lambda verdict: verdict.almost_surely is None,
    )
    return Prepared([query], lambda outcomes: _conclusion(only_attempt(outcomes)))


# One attempt


def _verdict(model: Model) -> _Verdict:
    options, facts = model.request.job.options, model.facts
    is_qualitative = model.request.question.query.kind == "qualitative"
    probabilities = _Probabilities({}) if is_qualitative else _probabilities(model)
    if probabilities.main and options.has_threshold:
        holds = thresholds_hold(probabilities.main, facts.almost_surely, options)
        if holds is not None:
            return _Verdict(probabilities, facts.almost_surely, holds, None)
    return _Verdict(probabilities, facts.almost_surely, None, _why_inconclusive(model, probabilities.solution))


def _width(verdict: _Verdict) -> Fraction:
    main = verdict.probabilities.main
    return Fraction(1) if main is None or main.upper is None else main.upper - main.lower


def _probabilities(model: Model) -> _Probabilities:
    job, facts = model.request.job, model.facts
    if isinstance(model.request.given, ModelInput) and (known := _probability_by_graph(model)) is not None:
        return _Probabilities({PROBABILITY: Bounds(known, known)})
    with job.monitor.stage("equations"):
        system = model.probability_system()
    if isinstance(system, System) and not system.answers:
        every_variable = [Answer(system.name(variable), "=", variable) for variable in range(len(system.rows))]
        system = system._replace(answers=every_variable)

    def is_settled(certificate: Certificate) -> bool:
        main = next(iter(certificate.claims.values()))
        return thresholds_hold(main, facts.almost_surely, job.options) is not None

    goal = probability_goal(job.options.eps, is_truncated=bool(facts.truncated))._replace(is_settled=is_settled)
    with job.monitor.stage("solve"):
        solution = model.solve(system, goal)
        trusted: tuple[str, ...] = ()
        if isinstance(model.request.given, EquationsInput):
            from popac.proving.systems import with_algebraic_bounds

            solution, trusted = with_algebraic_bounds(model.request.given, solution, job)
    return _Probabilities(solution.certificate.claims, solution, trusted)


def _probability_by_graph(model: Model) -> Fraction | None:
    """The probability 0 or 1, if the graph shows it and the result has no parts that need solving."""
    facts = model.facts
    if facts.truncated:
        from popac.queries.endings import beyond_the_model

        is_sure_return = (
            facts.almost_surely and not model.request.question.opba and not beyond_the_model(model).may_be_rejected
        )
        return Fraction(1) if is_sure_return else None
    if model.request.question.opba:
        verdicts = model.verdicts()
        if facts.undecided or len(verdicts) > 1:
            return None
        return Fraction(1 if True in verdicts else 0)
    returned, rejected = model.ends()
    if not returned and not rejected:
        return Fraction(0)
    if facts.almost_surely and not (returned and rejected):
        return Fraction(1)
    return None


def _why_inconclusive(model: Model, solution: Solution | None) -> Diagnostic | None:
    """Why the answer is inconclusive, if it is.

    This is for a query that has no threshold, or has not settled its threshold.
    """
    facts, options, kind = model.facts, model.request.job.options, model.request.question.query.kind
    if solution and not all_within(solution.certificate, options.eps):
        return too_wide_reason(facts, solution)
    if facts.truncated and (options.has_threshold or (not solution and facts.almost_surely is None)):
        return truncation_reason(facts.truncated)
    if solution and options.has_threshold:
        message = f"the probability cannot be told apart from the threshold at {solution.bits} bits"
        return Diagnostic(message, None, "they may be equal")
    if kind == "quantitative" or facts.almost_surely is not None:
        return None
    if facts.undecided:
        return undecided_reason(facts.undecided)
    if kind == "qualitative":
        name = model.request.job.task.source.name
        raise input_error(f"{name} has no `almost-surely` line, so it answers no qualitative query")
    return None


# The result


def _conclusion(attempt: Attempt[_Verdict]) -> Conclusion:
    model, (probabilities, _, threshold_holds, reason) = attempt.model, attempt.found
    job, query, facts = model.request.job, model.request.question.query, model.facts
    claims, solution, main = probabilities.claims, probabilities.solution, probabilities.main
    is_model = isinstance(model.request.given, ModelInput)
    reasons = reasons_at_limit(attempt.limit, reason, facts)
    obstacles = _obstacles_to_termination(model)
    counterexample = _comment_on(attempt)
    job.monitor.finish()
    if facts.undecided and not reasons:
        job.warn(f"{undecided_reason(facts.undecided).message}; the answer holds either way")
    job.warnings += inexact_warnings(claims.values(), facts, job.options)

    solutions = list(model.supporting_solutions()) if is_model else []
    if solution:
        solutions.append(solution)
    by_graph = _decided_by_graph(model, probabilities)
    trusted = (*facts.trusted, *probabilities.trusted)
    if not is_model:
        from popac.proving.systems import stated_verdicts

        trusted += tuple(stated_verdicts(model.request.given))
    not_certified = [*trusted, *_graph_steps(by_graph, main, facts.almost_surely)]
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
        cut_off=facts.truncated or None,
        decided_by_graph=by_graph,
        precision=precision_of(solutions),
        validation=validation_of(solutions),
        trusted=trusted,
    )
    return Conclusion(result, [AnswerSource(model, solution, is_probability=True)], solutions, query, not_certified)


def _obstacles_to_termination(model: Model) -> tuple[Diagnostic, ...]:
    prover = model.request.job.prover
    if prover is None or model.facts.almost_surely is not None:
        return ()
    return tuple(finding.obstacle for finding in prover.findings if finding.obstacle)


def _comment_on(attempt: Attempt[_Verdict]) -> Counterexample | None:
    """Adds the warnings about the formula, and gives the counterexample. A limit here must not cost the answer."""
    model, job = attempt.model, attempt.model.request.job
    try:
        if isinstance(model.request.given, ModelInput) and not attempt.limit and not job.monitor.has_expired:
            job.warnings += model.warnings()
        return _counterexample(model)
    except LimitError as error:
        job.monitor.finish()
        if job.options.explain:
            job.warn(f"there is no counterexample: {error.diagnostics[0].message}")
        return None


def _counterexample(model: Model) -> Counterexample | None:
    job = model.request.job
    if not job.options.explain or model.facts.almost_surely is not False or job.monitor.has_expired:
        return None
    if not isinstance(model.request.given, ModelInput):
        job.warn("a counterexample needs the program or its pOPA")
        return None
    return model.counterexample()


def _decided_by_graph(model: Model, probabilities: _Probabilities) -> tuple[str, ...]:
    """The fields of the result that a search of the graph gave, and that no certified bound implies."""
    is_ranked = model.request.job.prover and model.facts.truncated and model.facts.almost_surely
    if isinstance(model.request.given, EquationsInput) or is_ranked:
        return ()
    main, is_solved = probabilities.main, probabilities.solution is not None
    almost_surely = model.facts.almost_surely
    decided = []
    # Where termination is almost sure, the equations give only the probabilities of returning and of being rejected.
    if main and (not is_solved or (almost_surely and model.request.question.query.kind == "termination")):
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
