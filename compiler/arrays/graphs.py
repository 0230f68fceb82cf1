"""Searches in graphs whose edges are given as two arrays. SciPy is loaded only when a search is needed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from popac.ir.bulk import Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def reaching(size: int, sources: Indices, targets: Indices, goals: Indices) -> NDArray[np.bool_]:
    """For each node, whether it has a path to some goal."""
    from scipy.sparse.csgraph import breadth_first_order

    # The search runs backwards, from one more node that leads to all goals.
    to_the_goals = np.full(len(goals), size, np.intc)
    backwards = _graph(size + 1, np.concatenate([targets, to_the_goals]), np.concatenate([sources, goals]))
    is_reaching = np.zeros(size + 1, np.bool_)
    is_reaching[breadth_first_order(backwards, size, return_predecessors=False)] = True
    return is_reaching[:size]


def edges_on_cycles(size: int, sources: Indices, targets: Indices) -> NDArray[np.intp]:
    """The positions of the edges that lie on a cycle."""
    if (sources < targets).all():
        return np.zeros(0, np.intp)
    from scipy.sparse.csgraph import connected_components

    _, component = connected_components(_graph(size, sources, targets), connection="strong")
    return np.flatnonzero(component[sources] == component[targets])


def _graph(size: int, sources: Indices, targets: Indices) -> csr_array[np.float64, tuple[int, int]]:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))
