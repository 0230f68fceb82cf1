"""Large linear systems, in float64 with SciPy."""

from itertools import chain
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import gmres

from popac.solver.numeric.jacobian import Factorize, Jacobian, Solve, Unsolved
from popac.solver.numeric.superlu import factorise

# Up to this size even a dense LU is quick. A larger, well-connected block fills in badly, but iteration converges fast.
_MOST_VARIABLES_FOR_ANY_LU = 2000
_WORST_CONDITION = 1e13


def methods(size: int) -> list[Factorize]:
    return [_lu] if size <= _MOST_VARIABLES_FOR_ANY_LU else [_krylov, _lu]


def _matrix(jacobian: Jacobian) -> Any:
    size = len(jacobian)
    starts = np.cumsum([0, *map(len, jacobian)])
    columns = np.fromiter(chain.from_iterable(jacobian), np.int64)
    values = np.fromiter(chain.from_iterable(map(dict.values, jacobian)), np.float64)
    if not np.isfinite(values).all():
        raise Unsolved
    return eye_array(size, format="csr") - csr_array((values, columns, starts), shape=(size, size))


def _checked(solve: Any, size: int) -> Solve:
    # The solution for a vector of ones is positive exactly if the spectral radius is below 1.
    visits = solve(np.ones(size))
    if not (visits.min() > 0 and visits.max() < _WORST_CONDITION):
        raise Unsolved
    return lambda vector: solve(np.array(vector, dtype=np.float64)).tolist()


def _lu(jacobian: Jacobian) -> Solve:
    try:
        factors = factorise(_matrix(jacobian), diag_pivot_thresh=0.0)
    except RuntimeError:
        raise Unsolved from None
    return _checked(factors.solve, len(jacobian))


def _krylov(jacobian: Jacobian) -> Solve:
    matrix = _matrix(jacobian)

    def solve(vector: Any) -> Any:
        scale = np.abs(vector).max() or 1.0
        with np.errstate(all="ignore"):
            solution, failed = gmres(matrix, vector / scale, rtol=1e-8, restart=20, maxiter=15)
        if failed:
            raise Unsolved
        return solution * scale

    return _checked(solve, len(jacobian))
