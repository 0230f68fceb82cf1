"""The joint distribution of expressions when the entry function returns."""

from collections.abc import Sequence

from popac.compiler.chain import undecided_functions
from popac.compiler.evaluate import evaluator
from popac.compiler.front.expressions import all_typed
from popac.compiler.front.parse import parse
from popac.compiler.front.terms import term_of
from popac.compiler.narrate import with_execution
from popac.compiler.summary import Blocked
from popac.compiler.termination import endings, posterior_system
from popac.ir.certificate import Bounds, as_probability
from popac.ir.diagnostics import InputError, input_error
from popac.ir.graph import INITIAL, Support
from popac.ir.limits import Monitor
from popac.ir.source import Source, from_text
from popac.options import Options, Task
from popac.pipeline import Pipeline
from popac.reporting import common_fields, solutions_of, too_wide_reason
from popac.results import Outcome, Posterior
from popac.runtime import running
from popac.solving import all_within, narrow


def infer_posterior(source: Source, expressions: Sequence[str], options: Options, monitor: Monitor) -> Posterior:
    if not expressions:
        raise input_error("name at least one expression")
    pipeline = Pipeline(Task(source, None, options._replace(query="termination")), monitor)
    with running(monitor):
        program = pipeline.document.program
        terms = [term_of(parse(from_text("<expression>", text), "loneExpression").expression()) for text in expressions]
        pipeline.observed += all_typed(tuple(terms), program.scope(program.entry.name))
        ways = _returns_by_value(pipeline)
        (popa, graph), chain = pipeline.model, pipeline.decision.chain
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
        **common_fields(pipeline, solutions_of(pipeline, solution)),
    )


def _returns_by_value(pipeline: Pipeline) -> dict[tuple[int, ...], list[Support]]:
    (popa, graph), machine, keys = pipeline.model, pipeline.machine, pipeline.lowered.keys
    evaluators = [evaluator(expression, machine.wraps) for expression in pipeline.observed]
    ways: dict[tuple[int, ...], list[Support]] = {}
    for support in endings(popa, graph)[0]:
        frame = keys[graph.state[support[1]]] >> machine.shift
        try:
            ways.setdefault(tuple(int(evaluate(frame)) for evaluate in evaluators), []).append(support)
        except Blocked as fault:
            fault.graph, fault.node, fault.through = graph, INITIAL, support[:2]
            raise InputError(with_execution(fault, popa, (machine, keys), pipeline.monitor)) from None
    return dict(sorted(ways.items()))
