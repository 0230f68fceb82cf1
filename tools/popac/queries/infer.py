"""The joint distribution of expressions when the entry function returns."""

from popac.compiler.explain.narrate import with_execution
from popac.compiler.front.formulas import observed_expression
from popac.compiler.lowering.evaluate import evaluator
from popac.compiler.summary.chain import undecided_functions
from popac.compiler.summary.search import Blocked
from popac.compiler.summary.termination import endings, posterior_system
from popac.driver.inputs import read_program
from popac.driver.job import Job
from popac.driver.pipeline import Pipeline
from popac.driver.question import Question
from popac.driver.runtime import running
from popac.driver.solving import all_within, inexact_warning, narrow, too_wide_reason
from popac.ir.ast import BOOL
from popac.ir.certificate import Bounds, as_probability
from popac.ir.diagnostics import Diagnostic, InputError, input_error
from popac.ir.formula import Query
from popac.ir.graph import INITIAL, Support
from popac.ir.intervals import mean_of
from popac.ir.popa import EQUALS
from popac.results import Outcome, Posterior


def infer(job: Job) -> Posterior:
    expressions = job.task.expressions
    if not expressions:
        raise input_error("name at least one expression")
    options, monitor = job.options, job.monitor
    with running(monitor):
        given = read_program(job)
        observed = tuple([observed_expression(text, given.document.program) for text in expressions])
        pipeline = Pipeline(given, Question(Query("termination"), observed=observed, is_distribution=True), job)
        ways = returns_by_value(pipeline)
        (popa, graph, _), chain = pipeline.model, pipeline.decision.chain
        with monitor.stage("equations"):
            named = {f"value{index}": supports for index, supports in enumerate(ways.values())}
            system = posterior_system(popa, graph, chain, named, monitor)
        with monitor.stage("solve"):
            solution = narrow(system, options, monitor)
    claims, undecided = solution.certificate.claims, undecided_functions(popa, graph, chain)
    is_narrow = all_within(claims, options.eps)

    def bounds(name: str) -> Bounds:
        return as_probability(claims[name])

    outcomes = tuple(
        Outcome(values, bounds(name), bounds(f"given.{name}")) for values, name in zip(ways, named, strict=True)
    )
    means = [
        mean_of((own.values[at], own.posterior) for own in outcomes) if outcomes and expression.type != BOOL else None
        for at, expression in enumerate(observed)
    ]
    job.warnings += [*inexact_warning(claims.values(), options), *why_no_return(pipeline)]
    return Posterior(
        means=tuple(means),
        status="ok" if is_narrow else "inconclusive",
        errors=() if is_narrow else (too_wide_reason(undecided, solution),),
        undecided=undecided,
        expressions=tuple(expressions),
        outcomes=outcomes,
        returned=bounds("returned"),
        rejected=bounds("rejected"),
        diverged=bounds("diverged"),
        **job.report([*pipeline.decision.solutions, solution], trusted=pipeline.decision.trusted),
    )


def why_no_return(pipeline: Pipeline) -> list[Diagnostic]:
    returned, rejected = endings(pipeline.model.popa, pipeline.model.graph)
    message = "the evidence is impossible: every run that ends fails an `observe`"
    return [Diagnostic(message, None, "`popac run` shows which one")] * bool(rejected and not returned)


def returns_by_value(pipeline: Pipeline) -> dict[tuple[int, ...], list[Support]]:
    """The ways to return, by the values of the observed expressions."""
    popa, graph, provenance = pipeline.model
    if provenance is None:
        return {(): endings(popa, graph).returned}
    evaluators = [evaluator(expression, pipeline.job.wraps) for expression in pipeline.question.observed]
    ways: dict[tuple[int, ...], list[Support]] = {}
    returned = endings(popa, graph).returned
    if provenance.machine.has_one_exit:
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
                raise InputError(fault.diagnostic) from None
            fault = fault.at(graph, INITIAL, (entry, via))
            raise InputError(with_execution(fault, popa, provenance, pipeline.job.monitor)) from None
    return dict(sorted(ways.items()))
