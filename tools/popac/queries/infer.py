"""The joint distribution of expressions when the entry function returns."""

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from popac.compiler.execute.closures import evaluator
from popac.compiler.explain.narrate import with_execution
from popac.compiler.front.atoms import observed_expression
from popac.compiler.summary.termination import endings, posterior_system
from popac.driver.attempts import best_attempt
from popac.driver.inputs import read_program
from popac.driver.job import Job
from popac.driver.models import STATES_TO_EXPLAIN
from popac.driver.pipeline import Pipeline
from popac.driver.question import Question
from popac.driver.runtime import running
from popac.driver.solving import Goal, all_within, inexact_warning, narrow, too_wide_reason
from popac.ir.ast import BOOL
from popac.ir.common.diagnostics import Diagnostic, InputError, LimitError, input_error
from popac.ir.common.intervals import Bounds, as_probability, mean_of
from popac.ir.formula import Query
from popac.ir.graph import INITIAL, Blocked, Support
from popac.ir.popa import EQUALS
from popac.results import Outcome, Posterior
from popac.solver.refine import Solution


class _Solved(NamedTuple):
    values: list[tuple[int, ...]]
    solution: Solution
    is_narrow: bool


def infer(job: Job) -> Posterior:
    expressions, options = job.task.expressions, job.options
    if not expressions:
        raise input_error("name at least one expression")
    with running(job.monitor):
        given = read_program(job)
        observed = tuple([observed_expression(text, given.document.program) for text in expressions])
        first = Pipeline(given, Question(Query("termination"), observed=observed, is_distribution=True), job)
        pipeline, (values, solution, is_narrow), limit = best_attempt(
            first, _solved, lambda own: own.is_narrow, _returned
        )
        facts, claims = pipeline.facts, {name: as_probability(own) for name, own in solution.certificate.claims.items()}
    outcomes = [Outcome(own, claims[f"value{at}"], claims[f"given.value{at}"]) for at, own in enumerate(values)]
    rest, means = None, [None if own.type == BOOL else at for at, own in enumerate(observed)]
    if facts.cut_off:
        outcomes = [own for own in outcomes if own.posterior.lower > options.eps / 1000]
        rest = _rest(outcomes, claims["returned"])
    job.warnings += [*inexact_warning(claims.values(), facts, options), *why_no_return(pipeline)]
    return Posterior(
        status="ok" if is_narrow else "inconclusive",
        errors=() if is_narrow else (limit or too_wide_reason(facts, solution),),
        undecided=facts.undecided,
        cut_off=facts.cut_off or None,
        expressions=expressions,
        outcomes=tuple(outcomes),
        rest=rest,
        means=tuple(
            None if at is None or rest or not outcomes else mean_of((own.values[at], own.posterior) for own in outcomes)
            for at in means
        ),
        returned=claims["returned"],
        rejected=claims["rejected"],
        diverged=claims["diverged"],
        **job.report([*pipeline.decision.solutions, solution], trusted=facts.trusted),
    )


def _solved(pipeline: Pipeline) -> _Solved:
    options, monitor = pipeline.job.options, pipeline.job.monitor
    ways = returns_by_value(pipeline)
    (popa, graph, _), chain = pipeline.model, pipeline.decision.chain
    with monitor.stage("equations"):
        system = posterior_system(
            popa, graph, chain, {f"value{at}": own for at, own in enumerate(ways.values())}, monitor
        )
    goal = Goal(lambda own: all_within(own.claims, options.eps), is_cut_off=bool(chain.incomplete))
    with monitor.stage("solve"):
        solution = narrow(system, options, monitor, goal)
    # Until some run has returned, nothing is known given a return.
    is_informed = bool(ways) or not chain.incomplete
    return _Solved(list(ways), solution, is_informed and goal.narrow(solution.certificate))


def _returned(solved: _Solved) -> Bounds:
    return solved.solution.certificate.claims["returned"]


def _rest(listed: list[Outcome], returned: Bounds) -> Outcome:
    assert returned.upper is not None
    probability = returned.upper - sum(own.probability.lower for own in listed)
    posterior = 1 - sum((own.posterior.lower for own in listed), Fraction(0))
    return Outcome((), Bounds(Fraction(0), probability), Bounds(Fraction(0), posterior))


def why_no_return(pipeline: Pipeline) -> list[Diagnostic]:
    returned, rejected = endings(pipeline.model.popa, pipeline.model.graph)
    message = "the evidence is impossible: every run that ends fails an `observe`"
    return [Diagnostic(message, None, "`popac run` shows which one")] * bool(
        rejected and not returned and not pipeline.facts.cut_off
    )


def returns_by_value(pipeline: Pipeline) -> dict[tuple[int, ...], list[Support]]:
    """The ways to return, by the values of the observed expressions."""
    popa, graph, provenance = pipeline.model
    if provenance is None:
        return {(): endings(popa, graph).returned}
    evaluators = [evaluator(expression, pipeline.job.wraps) for expression in pipeline.question.observed]
    ways: dict[tuple[int, ...], list[Support]] = {}
    returned = endings(popa, graph).returned
    if pipeline.plan.fit and pipeline.plan.fit.has_one_exit:
        # The values are then in the `ret` nodes before that exit.
        returned = [
            (entry, node, target, probability)
            for entry, via, target, probability in returned
            for node, moves in enumerate(graph.moves)
            if graph.kind[node] == EQUALS and moves and moves[0][0] == via
        ]
    for support in returned:
        entry, via, _, _ = support
        frame = provenance.frame(graph.state[via])
        try:
            ways.setdefault(tuple(int(evaluate(frame)) for evaluate in evaluators), []).append(support)
        except Blocked as fault:
            if popa.is_fitted:
                _find_fault_again(pipeline)
                raise InputError(fault.diagnostic) from None
            fault = fault.at(graph, INITIAL, (entry, via))
            raise InputError(with_execution(fault, popa, provenance, pipeline.job.monitor)) from None
    return dict(sorted(ways.items()))


def _find_fault_again(fitted: Pipeline) -> None:
    """Raises the error of -O1, which comes with an execution, unless that takes too many states."""
    job = Job(fitted.job.task._replace(options=fitted.job.options._replace(level=1, max_states=STATES_TO_EXPLAIN)))
    with suppress(LimitError):
        returns_by_value(Pipeline(fitted.given, fitted.question, job))
