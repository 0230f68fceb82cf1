"""What the runs that are missing from a model can add to a mean."""

from fractions import Fraction
from math import inf
from typing import NamedTuple

from popac.compiler.flow.ranges import Range
from popac.engines.interface import Model
from popac.ir import ast
from popac.ir.common.diagnostics import Diagnostic
from popac.ir.common.tails import Tail, most_added


class Extent(NamedTuple):
    """What holds of a value on all runs that return, explored or not."""

    values: Range
    tail: Tail | None = None
    trusted: tuple[str, ...] = ()
    obstacle: Diagnostic | None = None  # why there is no tail, if a tail was sought

    def most_added(self, power: int, probability: Fraction) -> Fraction | None:
        """The most that runs of at most this probability add to the mean of `abs(value) ** power`."""
        return most_added(self.tail, power, min(probability, Fraction(1))) if self.tail else None


def extent_of(expression: ast.Expression, text: str, by_text: Range, model: Model) -> Extent:
    """The extent of an expression. `by_text` is the range that the program's text shows.

    A better extent is sought only if the model looks infinite.
    """
    if (-inf < by_text.low and by_text.high < inf) or not model.looks_infinite():
        return Extent(by_text)
    finding = model.request.prover().value(expression, text)
    values = Range(max(by_text.low, finding.values.low), min(by_text.high, finding.values.high))
    trusted = [ranking.statement for ranking in finding.rankings]
    if values != by_text and not finding.rankings:
        trusted.append(f"invariants show that `{text}` ends in [{values.low}, {values.high}]")
    return Extent(values, finding.tail, tuple(trusted), finding.obstacle)


def extent_of_a_count(model: Model) -> Extent:
    """The extent of a count, which is at most the number of all positions. The tail holds on rejected runs too."""
    if not model.looks_infinite():
        return Extent(Range(0, inf))
    finding = model.request.prover().length()
    return Extent(
        finding.values, finding.tail, tuple(ranking.statement for ranking in finding.rankings), finding.obstacle
    )
