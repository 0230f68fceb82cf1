"""What the ways to solve (I - J) x = b have in common."""

from collections.abc import Callable
from typing import TypeAlias

from popac.solver.numeric.arithmetic import Real

Jacobian: TypeAlias = list[dict[int, Real]]
Solve: TypeAlias = Callable[[list[Real]], list[Real]]
Factorize: TypeAlias = Callable[[Jacobian], Solve]


class Unsolved(Exception):
    """The spectral radius is not visibly below 1, or the method does not converge."""
