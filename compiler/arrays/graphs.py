"""Searches in graphs whose edges are given as two arrays. SciPy is loaded only when a search is needed."""

import numpy as np
from numpy.typing import NDArray

from popac.ir.bulk import Indices


def reaching(size: int, sources: Indices, targets: Indices, goals: Indices) -> NDArray[np.bool_]:
    """For each node, whether it has a path to some goal."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    # The search runs backwards, from one more node that leads to all goals.
    to_the_goals = np.full(len(goals), size, np.intc)
    edges = np.concatenate([targets, to_the_goals]), np.concatenate([sources, goals])
    unsorted = coo_array((np.ones(len(edges[0])), edges), shape=(size + 1, size + 1))
    unsorted.has_canonical_format = True  # This saves sorting the edges, which a search does not need.
    backwards = unsorted.tocsr()
    is_reaching = np.zeros(size + 1, np.bool_)
    is_reaching[breadth_first_order(backwards, size, return_predecessors=False)] = True
    return is_reaching[:size]


def edges_on_cycles(size: int, sources: Indices, targets: Indices) -> NDArray[np.intp]:
    """The positions of the edges that lie on a cycle."""
    if (sources < targets).all():
        return np.zeros(0, np.intp)
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))
    _, component = connected_components(graph, connection="strong")
    return np.flatnonzero(component[sources] == component[targets])
