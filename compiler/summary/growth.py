"""A linear test that a recursion ends, whatever its calls return. The test needs no termination probability.

Give each node of the component a weight v > 0, and the nodes below it 0. Ask of each node m that

    v[m]  >=  sum over its moves to n  of  p * (v[n] + the most that any one exit of n resumes with)

Let z be the probability of never popping, and m the node with the greatest z[m] / v[m]. If this ratio is positive, the
inequality is tight at m and so, by strong connection, everywhere; and no node in the component can be resumed after a
call to another, since that call may not return. So z = 0 if one inequality is strict, or if such a call exists. The
component's edge weights A then have A v <= v, and the expected time is infinite exactly if all inequalities are tight.
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from popac.ir.equations import Term
from popac.ir.graph import Fate, Graph
from popac.ir.popa import ONE


class Growth(NamedTuple):
    """A linear program. Each of `bounds` asks that a variable be at least a linear sum.

    The first `nodes` variables must be positive.
    """

    nodes: int
    variables: int
    bounds: list[tuple[int, list[Term]]]
    branches: bool  # the component calls itself and then resumes


def growth_of(graph: Graph, members: list[int]) -> Growth:
    """The linear program for one component."""
    weight_of = {node: variable for variable, node in enumerate(members)}
    variables, branches = len(members), False
    bounds: list[tuple[int, list[Term]]] = []
    for node in members:
        terms: list[Term] = [(p, (weight_of[target],)) for target, p in graph.moves[node] if target in weight_of]
        resumed: dict[int, dict[int, list[Term]]] = defaultdict(lambda: defaultdict(list))  # by entry, then by exit
        for entry, exit_node, target, probability in graph.supports[node]:
            if target in weight_of:
                resumed[entry][exit_node].append((probability, (weight_of[target],)))
        for entry, by_exit in resumed.items():
            if entry in weight_of:
                branches = True
            # One more variable is the most that any exit resumes with.
            most = variables
            variables += 1
            bounds += [(most, by_exit[exit_node]) for exit_node in sorted(graph.exits[entry])]
            terms.append((ONE, (most,)))
        bounds.append((weight_of[node], terms))
    return Growth(len(members), variables, bounds, branches)


def fate_by_growth(growth: Growth, weights: Sequence[Fraction]) -> Fate:
    """What the weights prove, checked exactly, given that all below the component pops in finite time."""
    room = [weights[variable] - sum(p * weights[used] for p, (used,) in terms) for variable, terms in growth.bounds]
    if min(weights[: growth.nodes]) <= 0 or min(room) < 0:
        return Fate.UNDECIDED
    if any(room):
        return Fate.FINITE
    return Fate.INFINITE if growth.branches else Fate.UNDECIDED
