"""Searches in graphs whose edges are given as two arrays. SciPy is loaded only when a search is needed."""

import numpy as np
from numpy.typing import NDArray

from popac.ir.bulk import Indices


def breadth_first(size: int, sources: Indices, targets: Indices, roots: Indices) -> Indices:
    """The nodes that some root has a path to, the nearest first."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    # The search starts from one more node, which leads to all roots.
    above_the_roots = np.full(len(roots), size, np.intc)
    edges = np.concatenate([sources, above_the_roots]), np.concatenate([targets, roots])
    unsorted = coo_array((np.ones(len(edges[0])), edges), shape=(size + 1, size + 1))
    unsorted.has_canonical_format = True  # This saves sorting the edges, which a search does not need.
    return np.asarray(breadth_first_order(unsorted.tocsr(), size, return_predecessors=False), np.intc)[1:]


def reaching(size: int, sources: Indices, targets: Indices, goals: Indices) -> NDArray[np.bool_]:
    """For each node, whether it has a path to some goal."""
    is_reaching = np.zeros(size, np.bool_)
    is_reaching[breadth_first(size, targets, sources, goals)] = True
    return is_reaching


def edges_on_cycles(size: int, sources: Indices, targets: Indices) -> NDArray[np.intp]:
    """The positions of the edges that lie on a cycle."""
    if (sources < targets).all():
        return np.zeros(0, np.intp)
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))
    _, component = connected_components(graph, connection="strong")
    return np.flatnonzero(component[sources] == component[targets])
