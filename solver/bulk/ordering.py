"""Orders the variables of a system by levels, so that many equations can be solved at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from popac.ir.bulk import Indices
from popac.ir.common.limits import Monitor


class Levels(NamedTuple):
    """Variables in blocks. A block reads only earlier blocks, and itself if it is cyclic."""

    order: NDArray[np.intp]  # the variables, block after block
    block_ends: list[int]  # as positions in the order
    is_cyclic: list[bool]  # by block


def levels_of(size: int, inputs: Indices, readers: Indices, monitor: Monitor) -> Levels:
    """The blocks of a system.

    Each level of the graph of strong components gives a block without cycles, and a block with all the level's cycles.
    """
    level = _longest_paths(size, inputs, readers, monitor)
    block_of_variable = 2 * level
    if (level < 0).any():
        from scipy.sparse.csgraph import connected_components

        graph = csr_array((np.ones(len(inputs)), (inputs, readers)), shape=(size, size))
        count, component = connected_components(graph, connection="strong")
        is_on_a_cycle = (np.bincount(component) > 1)[component] | (graph.diagonal() > 0)
        del graph
        sources, targets = component[inputs], component[readers]
        leaves = sources != targets
        level = _longest_paths(count, sources[leaves], targets[leaves], monitor)[component]
        block_of_variable = 2 * level + is_on_a_cycle
    sizes = np.bincount(block_of_variable)
    blocks = np.flatnonzero(sizes)
    order = np.argsort(block_of_variable.astype(np.min_scalar_type(len(sizes))), kind="stable")
    return Levels(order, np.cumsum(sizes[blocks]).tolist(), (blocks % 2 == 1).tolist())


def _longest_paths(size: int, sources: Indices, targets: Indices, monitor: Monitor) -> NDArray[np.intp]:
    """For each node, the length of the longest path to it; -1 if a cycle leads to it. This is Kahn's algorithm."""
    unsorted = coo_array((np.ones(len(sources), np.bool_), (sources, targets)), shape=(size, size))
    unsorted.has_canonical_format = True  # This saves sorting the edges, and merging the equal ones.
    graph = unsorted.tocsr()
    first_edge, successors = graph.indptr, graph.indices
    unseen_inputs = np.bincount(successors, minlength=size)
    lengths = np.full(size, -1, np.intp)
    frontier, length = np.flatnonzero(unseen_inputs == 0), 0
    while len(frontier):
        lengths[frontier] = length
        edge_counts = first_edge[frontier + 1] - first_edge[frontier]
        ends = np.cumsum(edge_counts)
        reached = successors[np.arange(ends[-1]) + np.repeat(first_edge[frontier + 1] - ends, edge_counts)]
        np.subtract.at(unseen_inputs, reached, 1)
        ready = reached[unseen_inputs[reached] == 0]
        # A node comes once for each edge to it. Just one of its positions is left in `lengths`.
        positions = np.arange(len(ready))
        lengths[ready] = positions
        frontier, length = ready[lengths[ready] == positions], length + 1
        monitor.check()
    return lengths
