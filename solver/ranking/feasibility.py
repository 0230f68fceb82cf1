"""Asks in floats whether linear conditions can be met. The reply is no proof: it only tells when to stop searching."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from popac.ir.linear import CONSTANT, Condition, Number

_INFEASIBLE = 2  # SciPy's status


def seems_infeasible(conditions: Sequence[Condition], unknowns: int, seconds: float) -> bool:
    """Whether the linear program of Farkas' lemma has no solution in floats.

    The program's columns are the number 1, the unknowns, and the multipliers. The program has a row for each symbol of
    each condition.
    """
    entries: list[tuple[int, int, Number]] = []
    greatest: list[float] = []  # of each row; the least is 0
    first_multiplier = 1 + unknowns
    for premises, claim, _ in conditions:
        for symbol in {CONSTANT}.union(claim, *premises):
            terms = list(claim.get(symbol, {}).items())
            terms += [(column, -premise.get(symbol, 0)) for column, premise in enumerate(premises, first_multiplier)]
            entries += [(len(greatest), column, factor) for column, factor in terms if factor]
            greatest.append(np.inf if symbol == CONSTANT else 0)
        first_multiplier += len(premises)
    rows, columns, factors = zip(*entries, strict=True)
    # Such numbers would be lost in floats.
    if not all(1e-7 < abs(factor) < 1e9 for factor in factors):
        return False
    # Before SciPy 1.15, `milp` takes only indices of 32 bits.
    indices = np.array(rows, np.intc), np.array(columns, np.intc)
    matrix = coo_array((list(map(float, factors)), indices), shape=(len(greatest), first_multiplier))
    lower, upper = np.zeros(first_multiplier), np.full(first_multiplier, np.inf)
    lower[CONSTANT] = upper[CONSTANT] = 1
    lower[1 : 1 + unknowns] = -np.inf
    result = milp(
        np.zeros(first_multiplier),
        bounds=Bounds(lower, upper),
        constraints=LinearConstraint(matrix.tocsr(), 0, greatest),
        options={"time_limit": seconds},
    )
    return result.status == _INFEASIBLE
