"""The ways in which the entry function returns, and the values that are observed then."""

from popac.compiler.execute.closures import evaluator
from popac.compiler.summary.endings import endings
from popac.driver.pipeline import Pipeline
from popac.ir.common.diagnostics import InputError, UnexplainedFault
from popac.ir.graph import INITIAL, Blocked, Graph, Support
from popac.ir.popa import EQUALS


def returns_by_value(pipeline: Pipeline) -> dict[tuple[int, ...], list[Support]]:
    """The ways to return, by the values of the observed expressions, in the order of these values."""
    popa, graph, provenance = pipeline.explored
    returned = endings(popa, graph).returned
    if provenance is None:
        return {(): returned}
    if (fit := pipeline.lowering.plan.fit) and fit.has_one_exit:
        returned = _through_ret_nodes(returned, graph)
    evaluators = [evaluator(expression, pipeline.job.wraps) for expression in pipeline.question.observed]
    ways: dict[tuple[int, ...], list[Support]] = {}
    for support in returned:
        _, last_node, _, _ = support
        valuation = provenance.valuation(graph.state[last_node])
        try:
            values = tuple(int(evaluate(valuation)) for evaluate in evaluators)
        except Blocked as fault:
            raise _explained(fault, support, pipeline) from None
        ways.setdefault(values, []).append(support)
    return dict(sorted(ways.items()))


def _through_ret_nodes(returned: list[Support], graph: Graph) -> list[Support]:
    """The supports, each with a `ret` node in place of the one exit.

    An unexplored `ret` has no move, and is left out.
    """
    shifts = [(node, moves) for node, moves in enumerate(graph.moves) if graph.kind[node] == EQUALS and moves]
    return [
        (entry, node, target, probability)
        for entry, exit_node, target, probability in returned
        for node, ((shifted_to, _),) in shifts
        if shifted_to == exit_node
    ]


def _explained(fault: Blocked, support: Support, pipeline: Pipeline) -> InputError:
    """The error for a fault in an observed expression, with an execution if the model has every position."""
    from popac.compiler.explain.narrate import with_execution

    popa, graph, provenance = pipeline.explored
    if popa.is_fitted:
        return UnexplainedFault(fault.diagnostic)
    entry, exit_node, _, _ = support
    fault = fault.at(graph, INITIAL, (entry, exit_node))
    return InputError(with_execution(fault, popa, provenance, pipeline.job.monitor))
