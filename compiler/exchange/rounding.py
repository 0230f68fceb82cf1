"""Normalises the distributions that other tools have written with rounded probabilities, and says so."""

from fractions import Fraction

from popac.ir.common.decimals import exactly, scientific
from popac.ir.common.diagnostics import counted


class Corrections:
    """The distributions of one file that were divided by their sums."""

    def __init__(self) -> None:
        self._count = 0
        self._largest = Fraction(0)
        self._where = ""

    def add(self, total: Fraction, where: str) -> None:
        """Records a distribution whose probabilities sum to `total`, which is not 1."""
        self._count += 1
        error = abs(total - 1)
        if error > self._largest:
            self._largest, self._where = error, where

    def add_repetition(self) -> None:
        """Records a distribution that has the same probabilities as an earlier one."""
        self._count += 1

    @property
    def trusted(self) -> tuple[str, ...]:
        if not self._count:
            return ()
        return (
            f"rounded probabilities were normalised in {counted(self._count, 'distribution')}; "
            f"the largest correction is {scientific(self._largest)}, {self._where}",
        )


def sum_text(total: Fraction) -> str:
    """A sum of probabilities, for an error."""
    is_short = max(total.numerator, total.denominator) < 10**12
    return exactly(total) if is_short else f"about {scientific(total)}"
