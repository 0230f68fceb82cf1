"""Numbers and the names of types, as they are written."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import cast

from popac.compiler.syntax.terms import Term
from popac.ir.ast import BOOL, INT, INTEGER, RATIONAL, Constant, IntType
from popac.ir.common.diagnostics import Place, input_error, limit_error
from popac.ir.common.limits import MAX_CONSTANT_BITS, MAX_WIDTH


def literal(text: str, sign: int, place: Place) -> Constant:
    """An integer such as `5` or `5u4`, times a sign."""
    if len(text) < 20 and text.isdigit():
        return _bare_literal(sign * int(text))
    digits, *suffix = re.split(r"(?=[us])", text)
    if len(digits) > MAX_WIDTH or int(digits).bit_length() > MAX_WIDTH:
        raise limit_error(f"integers are at most {MAX_WIDTH} bits wide", place)
    value = sign * int(digits)
    if not suffix:
        return _bare_literal(value)
    value_type = named_type(suffix[0], place)
    require_fit(value, value_type, place)
    return Constant(value, value_type)


def number(value: Fraction | int, place: Place | None) -> Constant:
    """An exact constant, of the type INTEGER if it is whole."""
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > MAX_CONSTANT_BITS:
        raise limit_error(f"a constant has at most {MAX_CONSTANT_BITS:,} bits", place)
    if value.denominator == 1:
        return Constant(int(value), INTEGER)
    return Constant(cast(int, value), RATIONAL)


def decimal_value(term: Term) -> Fraction:
    _, _, exponent = term.text.lower().partition("e")
    if len(term.text) > MAX_WIDTH or abs(int(exponent or 0)) > MAX_WIDTH:
        raise limit_error(f"a probability has at most {MAX_WIDTH} digits", term.place)
    return Fraction(term.text)


def named_type(text: str, place: Place) -> IntType:
    if text == "int":
        return INT
    if text in ("bool", "var"):
        return BOOL
    sign, width = text[0], text[1:]
    if len(text) > 12 or int(width) > MAX_WIDTH:
        raise limit_error(f"integers are at most {MAX_WIDTH} bits wide", place)
    if int(width) == 0:
        raise input_error("an integer is at least 1 bit wide", place)
    return IntType(int(width), signed=sign == "s")


def require_fit(value: int, value_type: IntType, place: Place) -> None:
    if not value_type.least <= value <= value_type.most:
        hint = f"{value_type} holds {value_type.least} to {value_type.most}"
        raise input_error(f"{value} does not fit in {value_type}", place, hint)


@lru_cache(4096)
def _bare_literal(value: int) -> Constant:
    """A literal without a suffix.

    It has the least width that holds its magnitude, and one more bit if it is negative.
    """
    width = max(1, value.bit_length())
    if value < 0:
        return Constant(value, IntType(width + 1, signed=True))
    return Constant(value, IntType(width))
