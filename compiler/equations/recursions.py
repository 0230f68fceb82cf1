"""The equations that decide whether each recursion ends, and the equations for the support chain's probabilities."""

from fractions import Fraction
from typing import NamedTuple

from popac.compiler.equations.exits import ExitRows
from popac.compiler.equations.simplify import simplified
from popac.compiler.summary.chain import recursive_entries
from popac.ir.common.limits import Monitor
from popac.ir.equations import Answer, Complement, Ratio, Row, System, Term
from popac.ir.graph import Chain, Fate, Graph
from popac.ir.popa import ONE, Popa


class Recursion(NamedTuple):
    """An undecided component, and the two answers about it."""

    members: list[int]
    # The mean probability that the component's entries pop. This is below 1 exactly if the component is pending.
    pops: Answer
    # One entry of the vector r that solves r = b + A r, where A has the component's edge weights and b is 1 at its
    # entries. If r is finite, the spectral radius of A is below 1, which proves a finite expected time.
    calls: Answer

    @property
    def first(self) -> int:
        """The node after which the recursion is named."""
        return self.members[0]


def recursion_system(popa: Popa, graph: Graph, chain: Chain, monitor: Monitor) -> tuple[System, list[Recursion]]:
    """The equations for the undecided components.

    No such component leads to an unexplored node, so no run is missing.
    """
    rows = ExitRows(popa, graph, chain, monitor)
    answers = []
    for members in chain.undecided:
        entries = recursive_entries(graph, members)
        share = Fraction(1, len(entries))
        pops = rows.add(
            [(share, factors) for entry in entries for _, factors in rows.leaving(entry)],
            f"the mean probability that an entry of the recursion of n{members[0]} pops",
        )
        calls = {node: rows.add([]) for node in members}
        for entry in entries:
            rows.rows[calls[entry]].append((ONE, ()))
        rows.add_expected_sums(calls)
        rows.describe_by_node(calls, "the expected entries of its recursion, from {}")
        answers += [Answer(f"pops.{members[0]}", "=", pops), Answer(f"calls.{members[0]}", "=", calls[entries[0]])]
    notes = {answer.name: "below 1 if this recursion may go on for ever" for answer in answers[::2]}
    notes |= {answer.name: "finite if this recursion ends in finite expected time" for answer in answers[1::2]}
    system = rows.system(answers)._replace(answer_notes=notes)
    return system, list(map(Recursion, chain.undecided, system.answers[::2], system.answers[1::2]))


def transition_system(
    popa: Popa, graph: Graph, chain: Chain, monitor: Monitor
) -> tuple[System, dict[tuple[int, int], Answer]]:
    """The transition probabilities of the support chain, and the answer for each pair of pending nodes."""
    exits = ExitRows(popa, graph, chain, monitor)
    pending = [node for node, fate in enumerate(chain.fate) if fate is Fate.PENDING]
    leaves = {node: exits.add(exits.leaving(node)) for node in pending}
    weights: dict[tuple[int, int], list[Term]] = {}
    for node in pending:
        for target, probability, factors in exits.edges(node, leaves):
            weights.setdefault((node, target), []).append((probability, factors))
    rows: list[Row] = [*exits.finish()]

    def add(row: Row) -> int:
        rows.append(row)
        return len(rows) - 1

    # An edge's weight is conditioned on never popping.
    stays = {node: add(Complement((leaves[node],) if graph.exits[node] else ())) for node in pending}
    answers = []
    for (node, target), terms in weights.items():
        weight = add([(probability, (*factors, stays[target])) for probability, factors in terms])
        answers.append(Answer(f"{node}.{target}", "=", add(Ratio(weight, stays[node]))))
    system = simplified(System(rows, answers, exits.masses()))
    return system, dict(zip(weights, system.answers, strict=True))
