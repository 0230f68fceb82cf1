"""Maps exact numbers to an axis. They may lie far beyond the range of a float, so matplotlib sees only their places."""

from collections.abc import Collection
from fractions import Fraction
from math import floor, log10
from typing import Any, NamedTuple

from matplotlib.ticker import MaxNLocator

from popac.ir.common.decimals import scientific

_LOGARITHMIC_RANGE = 10**4
# Floats can show the numbers between the first constant and its inverse. They tell two numbers apart if these differ by
# the inverse of the second constant.
_LARGEST_PLAIN = Fraction(10**15)
_FINEST_PLAIN = 10**9


class LinearScale(NamedTuple):
    """A linear scale, on which a value is `origin + unit * place`."""

    origin: Fraction = Fraction(0)
    unit: Fraction = Fraction(1)
    is_whole: bool = False

    def place(self, value: Fraction) -> float:
        return float((value - self.origin) / self.unit)

    def label(self, axis: Any, title: str) -> None:
        if self.origin:
            title += f", less {short_number(self.origin)}"
        if self.unit != 1:
            title += f", in units of {short_number(self.unit)}"
        axis.set_label_text(title)
        if self.is_whole:
            axis.get_major_locator().set_params(integer=True, min_n_ticks=1)


class Logarithmic(NamedTuple):
    """A logarithmic scale, on which a place is a decimal logarithm. A 0 gets a separate place below all others."""

    lowest: float
    highest: float
    has_zero: bool

    @property
    def place_of_zero(self) -> float:
        return self.lowest - (self.highest - self.lowest) / 8

    def place(self, value: Fraction) -> float:
        return _logarithm(value) if value else self.place_of_zero

    def label(self, axis: Any, title: str) -> None:
        locator = MaxNLocator(8, integer=True, steps=[1, 2, 5, 10])
        margin = (self.highest - self.lowest) / 25
        exponents = [
            round(exponent)
            for exponent in locator.tick_values(self.lowest, self.highest)
            if self.lowest - margin <= exponent <= self.highest + margin
        ]
        ticks: dict[float, str] = {exponent: _power_of_ten(exponent) for exponent in exponents}
        if self.has_zero:
            ticks[self.place_of_zero] = "0"
        axis.set_ticks(list(ticks), list(ticks.values()))
        axis.set_label_text(f"{title} (log scale)")


Scale = LinearScale | Logarithmic


def scale_of_answers(values: Collection[Fraction]) -> Scale:
    """The scale for answers. It is logarithmic if the values span several orders of magnitude."""
    positive = [value for value in values if value > 0]
    if positive and min(values) >= 0 and max(positive) > _LOGARITHMIC_RANGE * min(positive):
        return Logarithmic(_logarithm(min(positive)), _logarithm(max(positive)), has_zero=0 in values)
    return _linear_scale(values)


def scale_of_settings(values: Collection[Fraction]) -> Scale:
    """The scale for a swept constant.

    It is logarithmic only if, besides, a linear scale would crowd half of the values into its first twentieth.
    """
    ordered = sorted(set(values))
    lower_median = ordered[(len(ordered) - 1) // 2]
    if 20 * lower_median < ordered[-1] and isinstance(scale := scale_of_answers(ordered), Logarithmic):
        return scale
    linear = _linear_scale(ordered)
    return linear._replace(is_whole=linear.unit == 1 and all(value.denominator == 1 for value in ordered))


def short_number(value: Fraction) -> str:
    """A number to a few digits, of any size."""
    if not value or 1 / _LARGEST_PLAIN < abs(value) < _LARGEST_PLAIN:
        return f"{float(value):.15g}"
    mantissa, _, exponent = scientific(abs(value)).partition("e")
    sign = "-" if value < 0 else ""
    return f"{sign}{mantissa.rstrip('0').rstrip('.')}e{exponent}"


def _linear_scale(values: Collection[Fraction]) -> LinearScale:
    magnitude = max(map(abs, values), default=Fraction(0))
    if not magnitude or 1 / _LARGEST_PLAIN < magnitude < _LARGEST_PLAIN:
        return LinearScale()
    span, origin = max(values) - min(values), Fraction(0)
    if all(value.denominator == 1 for value in values) and 0 < span * _FINEST_PLAIN < magnitude:
        origin, magnitude = min(values), span
    if 1 <= magnitude < _LARGEST_PLAIN:
        return LinearScale(origin)
    return LinearScale(origin, Fraction(10) ** floor(_logarithm(magnitude)))


def _logarithm(value: Fraction) -> float:
    return log10(value.numerator) - log10(value.denominator)


def _power_of_ten(exponent: int) -> str:
    return f"{10.0**exponent:g}" if -3 <= exponent <= 4 else f"1e{exponent}"
