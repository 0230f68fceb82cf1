"""SciPy's sparse LU, made to raise MemoryError where it would hang or crash for lack of address space."""

from functools import cache
from typing import Any

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.sparse.linalg import SuperLU, splu

from popac.ir.common.address_space import MEGABYTE, require_address_space

_BYTES_OF_A_BLAS_BUFFER = 40 * MEGABYTE
# SuperLU starts with room for factors that have 30 times the entries of the matrix, and with work arrays for each row.
# It copes if the factors cannot grow later, but not with a start that fails half way.
_BYTES_PER_ENTRY = 30 * 24
_BYTES_PER_ROW = 600


def factorise(matrix: Any, **options: Any) -> "SuperLU[np.float64]":
    """The factors of a sparse matrix. A matrix that is singular in float64 raises RuntimeError."""
    _allocate_blas_buffer()
    by_column = matrix.tocsc()
    require_address_space(_BYTES_PER_ENTRY * by_column.nnz + _BYTES_PER_ROW * by_column.shape[0])
    factors: SuperLU[np.float64] = splu(by_column, **options)
    return factors


@cache
def _allocate_blas_buffer() -> None:
    """OpenBLAS maps its buffer at its first call, and retries for ever if the factors have taken the room by then."""
    require_address_space(_BYTES_OF_A_BLAS_BUFFER)
    dtrsv(np.eye(2), np.ones(2))
