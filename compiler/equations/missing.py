"""The truncated runs. Nothing is known of how they go on, so they widen each answer by their probability."""

from popac.compiler.equations.exits import ExitRows, Rows
from popac.ir.common.limits import Monitor
from popac.ir.equations import Answer, System
from popac.ir.graph import INITIAL, Chain, Graph
from popac.ir.popa import ONE, Popa


def missing_mass(rows: ExitRows) -> int | None:
    """The variable for the probability of meeting an unexplored node before the end; None if no run does."""
    graph, incomplete = rows.graph, rows.chain.incomplete
    if not any(entry in incomplete for entry, _ in graph.moves[INITIAL]):
        return None
    return rows.add(rows.from_start(truncated_variables(rows)), "the probability of the missing runs")


def missing_system(popa: Popa, graph: Graph, chain: Chain, monitor: Monitor) -> System:
    """The system whose only answer is the probability of the missing runs. It has no answer if no run is missing."""
    rows = ExitRows(popa, graph, chain, monitor)
    missing = missing_mass(rows)
    return rows.system([] if missing is None else [Answer("missing", "=", missing)])


def truncated_variables(rows: ExitRows) -> dict[int, int]:
    """For each incomplete node, the variable for the probability of meeting an unexplored node before a pop."""
    # Among the incomplete nodes, exactly the unexplored nodes have no move.
    variables = {node: rows.add([] if rows.graph.moves[node] else [(ONE, ())]) for node in rows.chain.incomplete}
    rows.add_expected_sums(variables)
    rows.describe_by_node(variables, "the probability of being cut off before the pop, from {}")
    return variables


def widened(name: str, variable: int, missing: int | None, rows: Rows[object]) -> list[Answer]:
    """The answer for a variable to which the missing runs may add all their probability, or none."""
    if missing is None:
        return [Answer(name, "=", variable)]
    with_missing = rows.add([(ONE, (variable,)), (ONE, (missing,))], f"`{name}`, if all missing runs add to it")
    return [Answer(name, ">=", variable), Answer(name, "<=", with_missing)]
