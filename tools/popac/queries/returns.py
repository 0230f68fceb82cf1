"""The ways in which the entry function returns, and the values that are observed then."""

from contextlib import suppress

from popac.compiler.equations.posterior import Beyond, outcome_notes, posterior_system
from popac.compiler.execute.closures import evaluator
from popac.compiler.summary.endings import endings
from popac.driver.flat import FlatPipeline
from popac.driver.inputs import ProgramInput
from popac.driver.job import Job
from popac.driver.models import STATES_TO_EXPLAIN
from popac.driver.pipeline import Pipeline
from popac.ir.bulk import BulkSystem, with_answer_notes
from popac.ir.common.diagnostics import Diagnostic, InputError, LimitError
from popac.ir.equations import System
from popac.ir.graph import INITIAL, Blocked, Graph, Support
from popac.ir.popa import EQUALS


def returns_by_value(pipeline: Pipeline) -> dict[tuple[int, ...], list[Support]]:
    """The ways to return, by the values of the observed expressions, in the order of those."""
    popa, graph, provenance = pipeline.model
    returned = endings(popa, graph).returned
    if provenance is None:
        return {(): returned}
    if pipeline.plan.fit and pipeline.plan.fit.has_one_exit:
        returned = _through_ret_nodes(returned, graph)
    evaluators = [evaluator(expression, pipeline.job.wraps) for expression in pipeline.question.observed]
    ways: dict[tuple[int, ...], list[Support]] = {}
    for support in returned:
        _, last_node, _, _ = support
        frame = provenance.frame(graph.state[last_node])
        try:
            values = tuple(int(evaluate(frame)) for evaluate in evaluators)
        except Blocked as fault:
            raise _explained(fault, support, pipeline) from None
        ways.setdefault(values, []).append(support)
    return dict(sorted(ways.items()))


def outcome_system(pipeline: Pipeline, by_value: bool) -> tuple[list[tuple[int, ...]], System | BulkSystem]:
    """The observed values, and the system for how runs end. It has an outcome for each of those if `by_value`."""
    beyond, monitor = beyond_the_model(pipeline), pipeline.job.monitor
    system: System | BulkSystem
    if isinstance(pipeline, FlatPipeline):
        from popac.compiler.flat import equations

        with monitor.stage("equations"):
            system = equations.posterior_system(pipeline.chain, by_value, beyond)
        values = list(pipeline.chain.returned) if by_value else []
    else:
        ways = returns_by_value(pipeline) if by_value else {}
        (popa, graph, _), chain = pipeline.model, pipeline.decision.chain
        with monitor.stage("equations"):
            system = posterior_system(popa, graph, chain, list(ways.values()), beyond, monitor)
        values = list(ways)
    if pipeline.job.options.writes_equations:
        system = with_answer_notes(system, outcome_notes(pipeline.job.task.expressions, values))
    return values, system


def beyond_the_model(pipeline: Pipeline) -> Beyond:
    may_be_rejected = not isinstance(pipeline.given, ProgramInput) or pipeline.original.cfg.has_uncaught_observe
    return Beyond(may_be_rejected, surely_end=bool(pipeline.facts.almost_surely))


def impossible_evidence(pipeline: Pipeline) -> Diagnostic | None:
    """The complaint if runs end, but none by a return."""
    returned, rejected = pipeline.ends()
    if returned or not rejected or pipeline.facts.cut_off:
        return None
    message = "the evidence is impossible: every run that ends fails an `observe`"
    return Diagnostic(message, None, "`popac run` shows which one")


def _through_ret_nodes(returned: list[Support], graph: Graph) -> list[Support]:
    """The supports, each with a `ret` node in place of the one exit. A cut-off one has no move, and is missing."""
    shifts = [(node, moves) for node, moves in enumerate(graph.moves) if graph.kind[node] == EQUALS and moves]
    return [
        (entry, node, target, probability)
        for entry, exit_node, target, probability in returned
        for node, ((shifted_to, _),) in shifts
        if shifted_to == exit_node
    ]


def _explained(fault: Blocked, support: Support, pipeline: Pipeline) -> InputError:
    """The error for a fault in an observed expression, with an execution if one can be had."""
    from popac.compiler.explain.narrate import with_execution

    popa, graph, provenance = pipeline.model
    if not popa.is_fitted:
        entry, exit_node, _, _ = support
        fault = fault.at(graph, INITIAL, (entry, exit_node))
        return InputError(with_execution(fault, popa, provenance, pipeline.job.monitor))
    # This raises the error of -O1, unless that takes too many states.
    options = pipeline.job.options._replace(level=1, max_states=STATES_TO_EXPLAIN)
    with suppress(LimitError):
        returns_by_value(Pipeline(pipeline.given, pipeline.question, Job(pipeline.job.task._replace(options=options))))
    return InputError(fault.diagnostic)
