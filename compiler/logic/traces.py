"""Evaluates an LTL formula on a trace by its definition, for the checks that run beside a query."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from popac.ir.formula import CONNECTIVES, Formula

# The truth of a formula at each position of a trace. None is unknown, because the run is not finished.
Truths: TypeAlias = list[bool | None]


class Trace(NamedTuple):
    """A finite trace. A run that has ended repeats its last position for ever."""

    length: int
    has_ended: bool
    truths_of_leaf: Callable[[Formula], Truths]  # of an atom, or of an operator that is not LTL's

    def truths(self, formula: Formula) -> Truths:
        operator = formula.operator
        if operator == "T":
            return [True] * self.length
        if operator not in (*CONNECTIVES, "N", "F", "G", "U", "W", "R"):
            return self.truths_of_leaf(formula)
        operands = [self.truths(operand) for operand in formula.operands]
        first, last = operands[0], operands[-1]
        if operator == "N":
            return [*first[1:], first[-1] if self.has_ended else None]
        if operator in CONNECTIVES:
            return [_connected(operator, left, right) for left, right in zip(first, last, strict=True)]
        return self._unrolled(operator, first, last)

    def _unrolled(self, operator: str, left: Truths, right: Truths) -> Truths:
        # Where nothing changes any more, a goal that is not met now is never met.
        later = operator in ("G", "W", "R") if self.has_ended else None
        truths = []
        for meanwhile, goal in zip(reversed(left), reversed(right), strict=True):
            if operator in ("G", "R"):
                is_released = operator == "R" and meanwhile
                later = _connected("And", goal, _connected("Or", is_released, later))
            else:
                may_wait = operator == "F" or meanwhile
                later = _connected("Or", goal, _connected("And", may_wait, later))
            truths.append(later)
        return truths[::-1]


def _connected(connective: str, left: bool | None, right: bool | None) -> bool | None:
    """A connective of Kleene's logic, in which None is unknown."""
    if connective == "And":
        return False if False in (left, right) else left and right
    if connective == "Or":
        return _negated(_connected("And", _negated(left), _negated(right)))
    if connective == "-->":
        return _connected("Or", _negated(left), right)
    if connective == "~":
        return _negated(left)
    if left is None or right is None:
        return None
    return (left == right) == (connective == "<-->")


def _negated(truth: bool | None) -> bool | None:
    return None if truth is None else not truth
