"""Checks that values of the unknowns meet conditions, in exact fractions and with no code of the search.

A claim follows from its premises if it is a sum of them with multipliers that are not negative, plus a constant that
is not negative. By Farkas' lemma, there are always such multipliers unless the premises contradict each other.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from popac.ir.linear import CONSTANT, Condition, instance, weighted_sum


class Witness(NamedTuple):
    unknowns: Mapping[int, Fraction]
    multipliers: Sequence[Sequence[Fraction]]  # for each condition, one for each premise


def first_unproved(conditions: Sequence[Condition], witness: Witness) -> Condition | None:
    for condition, multipliers in zip(conditions, witness.multipliers, strict=True):
        premises = zip(multipliers, condition.premises, strict=True)
        claim = instance(condition.claim, witness.unknowns)
        rest = weighted_sum([(1, claim), *((-multiplier, premise) for multiplier, premise in premises)])
        if min(multipliers, default=0) < 0 or rest.keys() - {CONSTANT} or rest.get(CONSTANT, 0) < 0:
            return condition
    return None
