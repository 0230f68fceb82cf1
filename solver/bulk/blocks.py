"""Solves `x = M x + b` in float64, for many b. Nothing here is trusted.

The states are put in topological order and cut into blocks, and each block gets the method that suits its shape.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from math import log
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from popac.ir.common.limits import Monitor

# A matrix in levels needs none of SciPy's solvers, which are slow to load.
if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU

Floats: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = "sparse.csr_array[np.float64, tuple[int, int]]"
Solve: TypeAlias = Callable[[Floats, float], Floats]  # with a tolerance

_NARROWEST_LEVEL = 100  # on average
_LARGE_COMPONENT = 300
_WORTH_ELIMINATING = 0.2  # as a share of the states
_LONGEST_RUN = 100_000  # the most states of small components that go into one block
# An LU is tried on samples of these sizes, to see with what power of the size its work grows. On a planar graph that
# power is up to 2, and LU wins. In more dimensions LU takes far longer than iteration.
_SAMPLES = (600, 2400, 9600, 38_400)
_GROWTH_IN_A_SPACE = 2.25
_GROWTH_ON_A_LINE = 1.2
_BALLS_IN_A_COMPONENT = 16
_LEAVING_A_TREE = 0.25  # the share of a ball's edges
# What an iteration aims at, relative to the right side. A direct method is always as fine as it can be.
FINE, ROUGH = 1e-13, 1e-6
_MOST_ITERATIONS = 3000
_MOST_STARTS = 3


class _RowBlock(NamedTuple):
    states: slice
    rows: Matrix
    solve: Solve


class BlockSolver:
    """A solver for one matrix M, which has a row for each target.

    A block that is singular in float64 raises RuntimeError.
    """

    def __init__(self, matrix: Matrix, monitor: Monitor, order: NDArray[np.intp] | None = None) -> None:
        """If `order` is given, the matrix has the states in that order. The vectors always have the original order."""
        self._monitor = monitor
        self._order: NDArray[np.intp] | slice = slice(None) if order is None else order
        self.cycle_sizes: list[int] = []  # of the components with several states
        self._matrix = matrix
        if levels := _levels(matrix):
            stays = matrix.diagonal()
            self._blocks = [_RowBlock(level, _rows_of(matrix, level), _dividing(1 - stays[level])) for level in levels]
            return
        from scipy.sparse.csgraph import connected_components

        _, components = connected_components(matrix, connection="strong")
        # SciPy numbers a component after all that it reads. If it did not, the bounds would fail their check.
        by_component = np.argsort(components, kind="stable")
        self._order = by_component if order is None else order[by_component]
        sizes = np.bincount(components)
        self.cycle_sizes = sizes[sizes > 1].tolist()
        matrix = self._matrix = matrix[by_component][:, by_component]
        self._blocks = []
        for states, is_one_component in _runs(sizes):
            rows = _rows_of(matrix, states)
            inner = sparse.eye_array(rows.shape[0], format="csr") - rows[:, states]
            solve = _for_a_component(inner, monitor) if is_one_component else _by_lu(inner, "NATURAL")
            self._blocks.append(_RowBlock(states, rows, solve))
            monitor.check()

    def solve(self, constants: Floats, tolerance: float = FINE) -> Floats:
        ordered, solution = constants[self._order], np.zeros(len(constants))
        for states, rows, solve in self._blocks:
            solution[states] = solve(ordered[states] + rows @ solution, tolerance)
        self._monitor.check()
        return self._unordered(solution)

    def times(self, vector: Floats) -> Floats:
        """M times a vector."""
        return self._unordered(np.asarray(self._matrix @ vector[self._order]))

    def _unordered(self, ordered: Floats) -> Floats:
        vector = np.empty(len(ordered))
        vector[self._order] = ordered
        return vector


def _rows_of(matrix: Matrix, rows: slice) -> Matrix:
    """`matrix[rows]`, but several times as fast."""
    starts = matrix.indptr[rows.start : rows.stop + 1]
    entries = slice(starts[0], starts[-1])
    shape = rows.stop - rows.start, matrix.shape[1]
    return sparse.csr_array((matrix.data[entries], matrix.indices[entries], starts - starts[0]), shape=shape)


def _levels(matrix: Matrix) -> list[slice] | None:
    """Ranges of states in which each state reads only itself and earlier ranges. None if the ranges are narrow."""
    size = matrix.shape[0]
    matrix.sort_indices()
    has_entries = np.flatnonzero(np.diff(matrix.indptr))
    last_entries = matrix.indptr[has_entries + 1] - 1
    # A state may read itself, and then the entry before that counts.
    last_entries -= matrix.indices[last_entries] == has_entries
    latest_input = np.full(size, -1)
    latest_input[has_entries] = np.where(last_entries < matrix.indptr[has_entries], -1, matrix.indices[last_entries])
    latest_so_far = np.maximum.accumulate(latest_input)
    starts = [0]
    while starts[-1] < size:
        stop = int(np.searchsorted(latest_so_far, starts[-1]))
        if stop <= starts[-1] or len(starts) > size // _NARROWEST_LEVEL:
            return None
        starts.append(stop)
    return [slice(start, stop) for start, stop in pairwise(starts)]


def _runs(component_sizes: NDArray[np.intp]) -> Iterator[tuple[slice, bool]]:
    """The blocks: each large component alone, and the small components between two large ones together."""
    ends = np.cumsum(component_sizes)
    is_large = component_sizes >= _LARGE_COMPONENT
    large_starts = set((ends - component_sizes)[is_large].tolist())
    pauses = ends[np.searchsorted(ends, np.arange(0, ends[-1], _LONGEST_RUN))]
    cuts = sorted({0, int(ends[-1]), *large_starts, *ends[is_large].tolist(), *pauses.tolist()})
    for start, stop in pairwise(cuts):
        yield slice(start, stop), start in large_starts


def _dividing(divisors: Floats) -> Solve:
    return lambda constants, tolerance: constants / divisors


def _factorised(system: Matrix, ordering: Literal["NATURAL", "MMD_AT_PLUS_A"]) -> "SuperLU[np.float64]":
    from popac.solver.numeric.superlu import factorise

    # The columns are diagonally dominant, so no pivoting is needed. Without pivoting, tiny entries keep their digits.
    # The factors are very sparse, so narrow panels are about twice as quick as SuperLU's usual ones.
    options = {"SymmetricMode": True}
    return factorise(system, permc_spec=ordering, diag_pivot_thresh=0, panel_size=4, relax=1, options=options)


def _by_lu(system: Matrix, ordering: Literal["NATURAL", "MMD_AT_PLUS_A"] = "MMD_AT_PLUS_A") -> Solve:
    factors = _factorised(system, ordering)
    return lambda constants, tolerance: factors.solve(constants)


def _for_a_component(system: Matrix, monitor: Monitor) -> Solve:
    is_passed = _passed_through(system)
    if is_passed.mean() > _WORTH_ELIMINATING:
        return _by_elimination(system, is_passed, monitor)
    if _fills_in(system):
        return _Krylov(system, monitor).solve
    return _by_lu(system)


def _fills_in(system: Matrix) -> bool:
    """Whether the work of an LU grows as it does beyond two dimensions."""

    @cache
    def work_on(size: int) -> float:
        # States are numbered breadth first, so the first ones are a ball around the way in.
        column_lengths = np.diff(_factorised(system[:size, :size], "MMD_AT_PLUS_A").L.indptr)
        return float(np.square(column_lengths, dtype=np.float64).sum())

    for smaller, larger in pairwise(_SAMPLES):
        if system.shape[0] < 2 * larger:
            break
        growth = log(work_on(larger) / work_on(smaller), larger / smaller)
        if growth > _GROWTH_IN_A_SPACE:
            return True
        if growth < _GROWTH_ON_A_LINE:
            break
    return _expands_like_a_tree(system)


def _expands_like_a_tree(system: Matrix) -> bool:
    """Whether many edges leave a ball. The samples of a random graph are such trees, yet its LU fills in entirely."""
    if system.shape[0] < 2 * _SAMPLES[1]:
        return False
    ball = system.shape[0] // _BALLS_IN_A_COMPONENT
    edges_from_the_ball = np.count_nonzero(system.indices < ball) - ball
    edges_leaving = np.count_nonzero(system.indices[system.indptr[ball] :] < ball)
    return bool(edges_leaving > _LEAVING_A_TREE * edges_from_the_ball)


def _passed_through(system: Matrix) -> NDArray[np.bool_]:
    """Which states have one incoming edge, like the states between two draws. None of them reads another such state."""
    entries = system.tocoo()
    is_input = entries.row != entries.col
    readers, inputs = entries.row[is_input], entries.col[is_input]
    has_one_input: NDArray[np.bool_] = np.bincount(readers, minlength=system.shape[0]) == 1
    has_one_input[readers[has_one_input[inputs]]] = False
    return has_one_input


def _by_elimination(system: Matrix, is_passed: NDArray[np.bool_], monitor: Monitor) -> Solve:
    """A solver that first substitutes the states with one incoming edge away, which adds no entry to the matrix."""
    passed, kept = np.flatnonzero(is_passed), np.flatnonzero(~is_passed)
    diagonal = system.diagonal()[passed]
    into_kept, into_passed = system[kept][:, passed], system[passed][:, kept]
    reduced = system[kept][:, kept] - into_kept @ sparse.diags_array(1 / diagonal) @ into_passed
    solve_kept = _for_a_component(sparse.csr_array(reduced), monitor)

    def solve(constants: Floats, tolerance: float) -> Floats:
        solution = np.empty(len(constants))
        solution[kept] = solve_kept(constants[kept] - into_kept @ (constants[passed] / diagonal), tolerance)
        solution[passed] = (constants[passed] - into_passed @ solution[kept]) / diagonal
        return solution

    return solve


class _Krylov:
    """BiCGSTAB, which starts again if it breaks down. Once BiCGSTAB has failed, LU takes over."""

    def __init__(self, system: Matrix, monitor: Monitor) -> None:
        self._system = system
        self._monitor = monitor
        self._by_lu: Solve | None = None

    def solve(self, constants: Floats, tolerance: float) -> Floats:
        if self._by_lu is None:
            with np.errstate(all="ignore"):
                solution = self._iterated(constants, tolerance)
            if solution is not None:
                return solution
            self._by_lu = _by_lu(self._system)
        return self._by_lu(constants, tolerance)

    def _iterated(self, constants: Floats, tolerance: float) -> Floats | None:
        from scipy.sparse.linalg import bicgstab

        scale = float(np.abs(constants).max()) or 1.0
        wanted = constants / scale
        # A first residual with few nonzero entries soon makes the method break down. So the first guess has many.
        solution = np.cos(np.arange(len(wanted))) * 1e-3
        for _ in range(_MOST_STARTS):
            solution, _ = bicgstab(
                self._system, wanted, x0=solution, rtol=tolerance, maxiter=_MOST_ITERATIONS, callback=self._pause
            )
            if not np.isfinite(solution).all():
                break
            residual = np.abs(self._system @ solution - wanted).max()
            if residual < 1000 * max(tolerance, FINE * np.abs(solution).max()):
                return solution * scale
        return None

    def _pause(self, solution: Floats) -> None:
        self._monitor.check()
