"""Turns a path of the summary graph into steps that a person can read."""

from itertools import islice, pairwise

from popac.compiler.explain.shortest import path_to
from popac.compiler.explain.walk import guided_chooser, walk
from popac.compiler.lowering.plain import PlainMachine
from popac.compiler.lowering.provenance import Provenance
from popac.ir import ast
from popac.ir.common.diagnostics import Diagnostic
from popac.ir.common.limits import MAX_EXECUTION, Monitor
from popac.ir.execution import Step, step_lines
from popac.ir.graph import Blocked, Graph
from popac.ir.popa import TAKES, YIELDS, Popa


def narrate(path: list[int], popa: Popa, graph: Graph, provenance: Provenance | None) -> list[Step]:
    """One step for each node of the path that is not an exit."""
    if provenance is None or not isinstance(provenance.machine, PlainMachine):
        return _steps_of_states(path, popa, graph)
    nodes = provenance.machine.interpreter.cfg.nodes
    draws = {index for index, cfg_node in enumerate(nodes) if ast.is_draw(cfg_node.action)}
    states = [graph.state[node] for node in path]
    # An assignment is followed by the pad, and then by its outcome.
    outcomes = (
        provenance.keys[outcome]
        for state, outcome in zip(states, states[2:], strict=False)
        if provenance.slot_number(state) in draws
    )
    positions = sum(graph.kind[node] != TAKES for node in path)
    return list(islice(walk(provenance.machine, guided_chooser(outcomes)), positions))


def with_execution(blocked: Blocked, popa: Popa, provenance: Provenance | None, monitor: Monitor) -> Diagnostic:
    """The diagnostic of a blocked move, with a shortest execution that gets there."""
    path = path_to(blocked.graph, blocked.node, blocked.through, monitor)
    if path is None:
        return blocked.diagnostic._replace(notes=(f"it takes more than {MAX_EXECUTION:,} steps to get there",))
    steps = narrate(path, popa, blocked.graph, provenance)
    return blocked.diagnostic._replace(notes=("this execution gets there:", *step_lines(steps, most=20)))


def _steps_of_states(path: list[int], popa: Popa, graph: Graph) -> list[Step]:
    """The steps of a pOPA that cannot be replayed as a program. Each step shows the name of its state."""
    steps: list[Step] = []
    stack: list[int] = []
    for node, following in pairwise([*path, -1]):
        state, kind = graph.state[node], graph.kind[node]
        if kind == TAKES:
            distribution = popa.popped(state, stack.pop())
        else:
            if kind == YIELDS:
                stack.append(state)
            distribution = popa.push.get(state) if kind == YIELDS else popa.shift.get(state)
            function, line, variables = popa.origin(state)
            label = popa.matrix.labels[popa.label[state]]
            steps.append(Step(label, function, len(stack) - 1, line, popa.name(state), variables))
        if distribution and following >= 0:
            probability = steps[-1].probability * dict(distribution)[graph.state[following]]
            steps[-1] = steps[-1]._replace(probability=probability)
    return steps
