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
from popac.driver.solving import all_within, narrow, too_wide_reason
from popac.ir.certificate import Bounds, as_probability
from popac.ir.diagnostics import InputError, input_error
from popac.ir.formula import Query
from popac.ir.graph import INITIAL, Support
from popac.results import Outcome, Posterior


def infer(job: Job) -> Posterior:
    expressions = job.task.expressions
    if not expressions:
        raise input_error("name at least one expression")
    options, monitor = job.options, job.monitor
    with running(monitor):
        given = read_program(job)
        observed = tuple([observed_expression(text, given.document.program) for text in expressions])
        pipeline = Pipeline(given, Question(Query("termination"), observed=observed), job)
        ways = _returns_by_value(pipeline)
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

    return Posterior(
        status="ok" if is_narrow else "inconclusive",
        errors=() if is_narrow else (too_wide_reason(undecided, solution),),
        undecided=undecided,
        expressions=tuple(expressions),
        outcomes=tuple(
            Outcome(values, bounds(name), bounds(f"given.{name}")) for values, name in zip(ways, named, strict=True)
        ),
        returned=bounds("returned"),
        rejected=bounds("rejected"),
        diverged=bounds("diverged"),
        **job.report([*pipeline.decision.solutions, solution], trusted=pipeline.decision.trusted),
    )


def _returns_by_value(pipeline: Pipeline) -> dict[tuple[int, ...], list[Support]]:
    popa, graph, provenance = pipeline.model
    assert provenance
    evaluators = [evaluator(expression, pipeline.job.wraps) for expression in pipeline.question.observed]
    ways: dict[tuple[int, ...], list[Support]] = {}
    for support in endings(popa, graph).returned:
        entry, via, _, _ = support
        frame = provenance.frame(graph.state[via])
        try:
            ways.setdefault(tuple(int(evaluate(frame)) for evaluate in evaluators), []).append(support)
        except Blocked as fault:
            fault = fault.at(graph, INITIAL, (entry, via))
            raise InputError(with_execution(fault, popa, provenance, pipeline.job.monitor)) from None
    return dict(sorted(ways.items()))
