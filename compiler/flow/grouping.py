"""Sorts the expectations of one query into groups, each of which gets a model of its own.

A counter that one expression needs in the state, as `n * n` does, must not burden the others.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from popac.compiler.flow.counters import WHOLE_EXPRESSION, Counters, Increment, Linear, linear_form
from popac.ir import ast


class Group(NamedTuple):
    forms: dict[int, Linear]  # the group's expressions, by their places in the result
    increments: dict[int, Increment]  # the increments of the counters that leave the state
    has_counts: bool
    expressions: Mapping[int, ast.Expression]  # all expressions of the query, as they were written
    summed: ast.Expression | None = None  # the group's one expression, if the pass `sum_results` makes a reward of it

    @property
    def observed(self) -> tuple[ast.Expression, ...]:
        """What must be evaluated when the entry function returns."""
        return tuple([term for form in self.forms.values() for _, term in form.rest])

    def parts(self) -> "list[Group]":
        """A group for each expression, and one for the counts."""
        groups = [self._replace(forms={number: form}, has_counts=False) for number, form in self.forms.items()]
        if self.has_counts:
            groups.append(self._replace(forms={}))
        return groups

    @property
    def counters(self) -> frozenset[ast.Variable]:
        """The counters that leave the state."""
        return frozenset(increment.counter for increment in self.increments.values())

    @property
    def rewards(self) -> frozenset[ast.Variable]:
        """The counters that the group's expressions ask for."""
        return frozenset(counter for form in self.forms.values() for counter in form.counters)


def summed_group(number: int, expressions: Mapping[int, ast.Expression], counters: Counters) -> Group:
    """The group of one expression that becomes a reward as a whole."""
    forms = {number: Linear({WHOLE_EXPRESSION: 1}, [])}
    return Group(forms, counters.increments, has_counts=False, expressions=expressions, summed=expressions[number])


def groups_of(
    expressions: Mapping[int, ast.Expression], counters: Counters, read_by_counts: Collection[ast.Variable] | None
) -> list[Group]:
    """The groups for some expressions, and for counts if `read_by_counts` has the variables of their conditions."""
    forms: dict[frozenset[ast.Variable], dict[int, Linear]] = defaultdict(dict)  # by the counters that leave the state
    for number, expression in expressions.items():
        leaving = counters.variables
        if linear_form(expression, leaving) is None:
            leaving = leaving.difference(load.variable for load in ast.loads_in(expression))
        form = linear_form(expression, leaving)
        assert form is not None
        forms[leaving][number] = form
    leaving_for_counts = None
    if read_by_counts is not None:
        leaving_for_counts = counters.variables.difference(read_by_counts)
        forms.setdefault(leaving_for_counts, {})
    return [
        Group(
            forms=group_forms,
            increments={node: change for node, change in counters.increments.items() if change.counter in leaving},
            has_counts=leaving == leaving_for_counts,
            expressions=expressions,
        )
        for leaving, group_forms in forms.items()
    ]
