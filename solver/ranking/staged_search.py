"""Seeks a witness for one group of conditions after another, which is far quicker than one large search.

A choice for an early group may leave a later group without a solution. So a failure here rules nothing out.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

from popac.ir.common.limits import Monitor
from popac.ir.linear import Condition, Form, SearchOrder, constant, substituted, unknowns_in
from popac.solver.ranking.farkas import Witness
from popac.solver.ranking.linear_search import Budget, find_witness


def find_witness_in_stages(
    conditions: Sequence[Condition],
    unknowns: int,
    order: SearchOrder,
    objective: Form,
    seconds: float,
    monitor: Monitor,
) -> Witness | None:
    """A witness for all the conditions. The witness is only proposed, and is still to be checked."""
    deadline = monitor.elapsed() + seconds
    values: dict[int, Fraction] = {}
    multipliers: dict[int, Sequence[Fraction]] = {}
    greatest = Fraction(0)  # of the values that the groups have chosen for the growing unknown
    for group, next_group in pairwise([*order.groups, []]):
        # The next group is met too, so that this group makes no choice that the next group cannot use.
        numbers = [*group, *next_group, *(order.guiding if group is order.groups[0] else ())]
        open_conditions = [_with_values(conditions[number], values) for number in numbers]
        cost = {order.growing: 1} if next_group else objective
        found = find_witness(open_conditions, unknowns, cost, Budget(deadline - monitor.elapsed(), False), monitor)
        if not isinstance(found, Witness):
            return None
        greatest = max(greatest, found.unknowns[order.growing])
        for unknown in unknowns_in(open_conditions[: len(group)]) - {order.growing}:
            values[unknown] = found.unknowns[unknown]
        multipliers.update(zip(group, found.multipliers, strict=False))
    unused = dict.fromkeys(range(1, unknowns + 1), Fraction(0))
    return Witness(unused | values | {order.growing: greatest}, [multipliers[number] for number in sorted(multipliers)])


def _with_values(condition: Condition, values: Mapping[int, Fraction]) -> Condition:
    known = {unknown: constant(values[unknown]) for unknown in unknowns_in([condition]) if unknown in values}
    return condition._replace(claim={symbol: substituted(form, known) for symbol, form in condition.claim.items()})
