"""The two arithmetics that Newton and OVI run in: float64, and mpmath at any precision."""

from collections.abc import Callable
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple, TypeAlias

from popac.ir.common.limits import MAX_PRECISION

FLOAT_BITS = 53
_SPAN_PER_BIT = 18

# A float, or an mpmath number. Only the operators that both have are used.
Real: TypeAlias = float


class Arithmetic(NamedTuple):
    """One arithmetic. `unit` is twice the relative error of one operation.

    `tiny` is 2 to the power of `-span`. A lower bound under `tiny` becomes 0, and an upper bound over `1 / tiny`
    becomes infinite. In float64 this rule covers underflow and overflow. In mpmath it keeps the exact fractions of a
    certificate at a size that can be checked.
    """

    bits: int
    span: int
    unit: Real
    tiny: Real
    nearest: Callable[[Fraction], Real]
    exact: Callable[[Real], Fraction]

    def below(self, value: Real, slack: Real) -> Real:
        """A lower bound on the true value, if `value` has a relative error under `slack`."""
        if not value >= self.tiny:
            return 0.0
        if value == inf:
            return 1 / self.tiny
        return min(value - value * slack, 1 / self.tiny)

    def above(self, value: Real, slack: Real) -> Real:
        """An upper bound on the true value, if `value` has a relative error under `slack`."""
        if value * self.tiny < 1:
            return value + value * slack + self.tiny
        return inf


def arithmetic(bits: int, least_span: int = 0) -> Arithmetic:
    if bits <= FLOAT_BITS:
        span = _SPAN_PER_BIT * FLOAT_BITS
        return Arithmetic(FLOAT_BITS, span, 2.0 ** (1 - FLOAT_BITS), 2.0**-span, _nearest_float, Fraction)
    import mpmath

    context = mpmath.MPContext()
    context.prec = bits

    def nearest(value: Fraction) -> Any:
        return context.mpf(value.numerator) / value.denominator

    def exact(value: Any) -> Fraction:
        mantissa, exponent = map(int, context.mpf(value).man_exp)
        return Fraction(mantissa << exponent) if exponent >= 0 else Fraction(mantissa, 1 << -exponent)

    span = min(max(_SPAN_PER_BIT * bits, least_span), _SPAN_PER_BIT * MAX_PRECISION)
    return Arithmetic(bits, span, context.ldexp(1, 1 - bits), context.ldexp(1, -span), nearest, exact)


def _nearest_float(value: Fraction) -> float:
    try:
        numerator, denominator = value.as_integer_ratio()
        return numerator / denominator
    except OverflowError:
        return inf
