"""How the runs of a model end, as far as its graph tells."""

from typing import NamedTuple

from popac.compiler.summary.chain import truncated_size, undecided_functions
from popac.ir.equations import Facts
from popac.ir.formula import Query
from popac.ir.graph import INITIAL, Chain, Fate, Graph, Support
from popac.ir.popa import Popa


class Endings(NamedTuple):
    """The ways in which the first symbol is popped: by a return, and by an uncaught `obs`."""

    returned: list[Support]
    rejected: list[Support]


def endings(popa: Popa, graph: Graph) -> Endings:
    """The supports of the initial node, by how they end.

    Only the label after the pop is read, and an unexplored state has its label. A run that has halted at its verdict
    counts as returned. So for a model that is fitted to a formula, the result tells only which rejections come before
    the verdict.
    """
    returned: list[Support] = []
    rejected: list[Support] = []
    for support in graph.supports[INITIAL]:
        _, _, target, _ = support
        if popa.matrix.labels[popa.label[graph.state[target]]] == "obs":
            rejected.append(support)
        else:
            returned.append(support)
    return Endings(returned, rejected)


def termination_facts(popa: Popa, graph: Graph, chain: Chain) -> Facts:
    fate = max(chain.fate[entry] for entry, _ in graph.moves[INITIAL])
    return Facts(
        query=Query("termination"),
        almost_surely=None if fate is Fate.UNDECIDED else fate is not Fate.PENDING,
        expected_time={Fate.FINITE: "finite", Fate.INFINITE: "infinite"}.get(fate),
        undecided=undecided_functions(popa, graph, chain),
        truncated=truncated_size(popa, chain),
    )


def ends_surely(graph: Graph, chain: Chain) -> bool:
    return all(chain.fate[entry] < Fate.UNDECIDED for entry, _ in graph.moves[INITIAL])
