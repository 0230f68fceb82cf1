"""Turns a path of the summary graph into steps that a person can read."""

from itertools import islice, pairwise

from popac.compiler.explain.shortest import path_to
from popac.compiler.explain.walk import guided_chooser, walk
from popac.compiler.lowering.machine import Provenance
from popac.compiler.summary.search import Blocked
from popac.ir.diagnostics import Diagnostic
from popac.ir.execution import Step, step_lines
from popac.ir.graph import Graph
from popac.ir.limits import MAX_EXECUTION, Monitor
from popac.ir.popa import TAKES, YIELDS, Popa


def narrate(path: list[int], popa: Popa, graph: Graph, provenance: Provenance | None) -> list[Step]:
    """One step for each node of the path that is not an exit."""
    if provenance is None or popa.is_fitted:
        return _plain_steps(path, popa, graph)
    machine, keys = provenance
    visited = [keys[graph.state[node]] for node in path]
    # An assignment is followed by the pad, and then by its outcome.
    outcomes = (
        after for key, after in zip(visited, visited[2:], strict=False) if machine.slots[key & machine.low].draw
    )
    return list(islice(walk(machine, guided_chooser(outcomes)), sum(graph.kind[node] != TAKES for node in path)))


def with_execution(blocked: Blocked, popa: Popa, provenance: Provenance | None, monitor: Monitor) -> Diagnostic:
    """The diagnostic of a blocked move, with a shortest execution that gets there."""
    path = path_to(blocked.graph, blocked.node, blocked.through, monitor)
    if path is None:
        return blocked.diagnostic._replace(notes=(f"it takes more than {MAX_EXECUTION:,} steps to get there",))
    steps = narrate(path, popa, blocked.graph, provenance)
    return blocked.diagnostic._replace(notes=("this execution gets there:", *step_lines(steps, most=20)))


def _plain_steps(path: list[int], popa: Popa, graph: Graph) -> list[Step]:
    steps: list[Step] = []
    stack: list[int] = []
    for node, following in pairwise([*path, -1]):
        state, kind = graph.state[node], graph.kind[node]
        if kind == TAKES:
            distribution = popa.popped(state, stack.pop())
        else:
            distribution = (popa.push if kind == YIELDS else popa.shift).get(state)
            function, line, variables = popa.origin(state)
            label = popa.matrix.labels[popa.label[state]]
            steps.append(Step(label, function, len(stack) - (kind != YIELDS), line, popa.name(state), variables))
            if kind == YIELDS:
                stack.append(state)
        if distribution and following >= 0:
            probability = steps[-1].probability * dict(distribution)[graph.state[following]]
            steps[-1] = steps[-1]._replace(probability=probability)
    return steps
