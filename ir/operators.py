"""What the operators compute, before any wrapping."""

import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from popac.ir.ast import RATIONAL, IntType

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
# These operators can give a value that their type does not hold.
ARITHMETIC = ("+", "-", "*", "/", "%")
# These operators evaluate only the operands that they must.
LAZY = ("&&", "||", "?:")


def truncated(a: int, b: int) -> int:
    """The quotient, rounded toward zero."""
    if (a < 0) == (b < 0):
        return a // b
    return -(-a // b)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": truncated,
    "%": operator.mod,
    "**": operator.pow,
    "min": min,
    "max": max,
    "abs": abs,
    "!": operator.not_,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
    "?:": lambda condition, a, b: a if condition else b,
}


def function_of(symbol: str, result: IntType) -> Callable[..., Any]:
    if symbol == "/" and result == RATIONAL:
        return Fraction
    return FUNCTIONS[symbol]


def bits_of_power(base: int | Fraction, exponent: int) -> int:
    """Roughly the length of a power. It is 0 if the base is -1, 0 or 1."""
    return max(base.numerator.bit_length() + base.denominator.bit_length() - 2, 0) * exponent
