"""Bounds for every variable in one arithmetic, block by block from the inputs up.

Acyclic rows are evaluated with outward rounding, and cyclic blocks go to OVI. Where that fails, the lower bound is 0
and the upper bound is infinite, or what the variable's masses leave for it.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import inf
from typing import NamedTuple

from popac.ir.certificate import Certificate, implied_answers
from popac.ir.common.limits import TICK, Monitor
from popac.ir.equations import Complement, Ratio, System, Term, inputs, is_linear
from popac.ir.popa import ONE
from popac.solver.numeric.arithmetic import Arithmetic, Real
from popac.solver.numeric.newton import Approximation, Polynomials
from popac.solver.numeric.ovi import Proposer, bound_above, bound_below
from popac.solver.plan import Block, SolvingOrder

_NEARLY_ONE = 1 - 2.0**-20
_NEARLY_TINY = 2.0**100


class Exact(NamedTuple):
    """A variable's value, known exactly, and its entry in the direction that shows it to be least."""

    value: Fraction
    direction: Fraction


class Proposed(NamedTuple):
    """Bounds on a variable from another solver, with its entry in the direction."""

    lower: Fraction
    upper: Fraction
    direction: Fraction


class Enclosure:
    def __init__(
        self,
        system: System,
        plan: SolvingOrder,
        arithmetic: Arithmetic,
        exact: Mapping[int, Exact],
        propose: Proposer | None,
        monitor: Monitor,
    ) -> None:
        self.system = system
        self.plan = plan
        self.arithmetic = arithmetic
        self.exact = exact
        self.propose = propose
        self.monitor = monitor
        size = len(plan.rows)
        self.lower: list[Real] = [0.0] * size
        self.upper: list[Real] = [inf] * size
        self.direction: dict[int, Real] = {}
        self.unbounded: list[Block] = []  # nonlinear, with bounded inputs, and yet no upper bound: perhaps critical
        self.lacks_span = False  # the denominator of a ratio has underflowed
        self.work = 0  # terms, counted once for each factorisation
        self._near: dict[int, Approximation] = {}
        self._caps: dict[int, Real] | None = None

    def run(
        self, start: Sequence[Fraction] | None, only_if_one: Mapping[int, int], proposed: Mapping[int, Proposed]
    ) -> Certificate:
        """A certificate that is still to be checked. `start` are lower bounds for Newton to begin at.

        The block of a key in `only_if_one` is not attempted if its value, an earlier variable, is clearly below 1. The
        blocks that have `proposed` bounds take the proposed bounds, unless their exact values are known.
        """
        plain = [block for block in self.plan.plain if block.variables[0] not in proposed]
        if proposed:
            self._take_over(proposed, [*plain, *self.plan.derived], only_if_one.values())
        # A mass bounds a variable from above by the lower bounds of other variables, so all lower bounds come first.
        turns = [(block, False) for block in plain] + [(block, True) for block in plain]
        turns += [(block, is_upper) for block in self.plan.derived for is_upper in (False, True)]
        for count, (block, is_upper) in enumerate(turns):
            bounds = self.upper if is_upper else self.lower
            first = block.variables[0]
            if first in self.exact:
                for variable in block.variables:
                    bounds[variable] = self._sum([(self.exact[variable].value, ())], is_upper)
            elif not block.is_cyclic:
                bounds[first] = self._acyclic(first, is_upper)
            elif is_upper:
                self._above(block)
            else:
                conditions = [only_if_one[variable] for variable in block.variables if variable in only_if_one]
                if all(self.lower[condition] > _NEARLY_ONE for condition in conditions):
                    self._below(block, start)
            if not count & TICK:
                self.monitor.tick(count // 2, f"blocks at {self.arithmetic.bits} bits")
        return self._certificate(proposed)

    def _take_over(self, proposed: Mapping[int, Proposed], blocks: Sequence[Block], others: Iterable[int]) -> None:
        """Rounds the proposed bounds of the variables that these blocks read, and of the `others`."""
        read = {used for block in blocks for variable in block.variables for used in inputs(self.plan.rows[variable])}
        for variable in read.union(others) & proposed.keys():
            self.lower[variable] = self._sum([(proposed[variable].lower, ())], is_upper=False)
            self.upper[variable] = self._sum([(proposed[variable].upper, ())], is_upper=True)

    def _acyclic(self, variable: int, is_upper: bool) -> Real:
        row = self.plan.rows[variable]
        if isinstance(row, Complement):
            return self._complement(row.parts, is_upper)
        if isinstance(row, Ratio):
            return self._ratio(row, is_upper)
        value = self._sum(row, is_upper)
        return self._cap(variable) if value == inf else value

    def _sum(self, terms: list[Term], is_upper: bool) -> Real:
        bounds = self.upper if is_upper else self.lower
        if not terms or (len(terms) == 1 and terms[0] == (ONE, ())):
            return self.arithmetic.nearest(Fraction(len(terms)))
        total: Real = 0
        for coefficient, factors in terms:
            term = self.arithmetic.nearest(coefficient)
            for factor in factors:
                term *= bounds[factor]
            total += term
        if is_upper:
            return self.arithmetic.above(total, self._slack(len(terms)))
        return self.arithmetic.below(total, self._slack(len(terms)))

    def _slack(self, terms: int) -> Real:
        """The relative error of a row, from its additions and from the conversion and multiplications of each term."""
        return (terms + self.plan.degree + 3) * self.arithmetic.unit

    def _complement(self, parts: Sequence[int], is_upper: bool) -> Real:
        arithmetic = self.arithmetic
        bounds = self.lower if is_upper else self.upper
        total = sum([bounds[part] for part in parts], arithmetic.nearest(Fraction(0)))
        if not total:
            return total + 1
        if is_upper:
            rest = max(1 - arithmetic.below(total, self._slack(len(parts))), 0.0)
            return min(arithmetic.above(rest, arithmetic.unit * 2), arithmetic.nearest(ONE))
        return arithmetic.below(1 - arithmetic.above(total, self._slack(len(parts))), arithmetic.unit * 2)

    def _ratio(self, ratio: Ratio, is_upper: bool) -> Real:
        arithmetic, (numerator, denominator) = self.arithmetic, ratio
        if not self.lower[denominator]:
            if 0 < self.upper[denominator] < arithmetic.tiny * _NEARLY_TINY:
                self.lacks_span = True
            return inf if is_upper else 0.0
        if is_upper:
            return arithmetic.above(self.upper[numerator] / self.lower[denominator], arithmetic.unit * 2)
        return arithmetic.below(self.lower[numerator] / self.upper[denominator], arithmetic.unit * 2)

    def _cap(self, variable: int) -> Real:
        """The upper bound that a variable's masses leave for it."""
        if self._caps is None:
            self._caps = {}
            for mass in self.system.masses:
                rest = self._complement(mass, True)
                for member in mass:
                    cap = self.arithmetic.above(rest + self.lower[member], self.arithmetic.unit * 2)
                    self._caps[member] = min(cap, self._caps.get(member, inf))
        return self._caps.get(variable, inf)

    def _folded(self, block: Block, bounds: list[Real]) -> tuple[Polynomials, list[Real]]:
        """The block's rows over its own variables, and their slack."""
        local = {variable: index for index, variable in enumerate(block.variables)}
        nearest = self.arithmetic.nearest
        polynomials = []
        for variable in block.variables:
            row, terms = self.plan.rows[variable], []
            assert isinstance(row, list)
            for coefficient, factors in row:
                term, inside = nearest(coefficient), []
                for factor in factors:
                    if factor in local:
                        inside.append(local[factor])
                    else:
                        term *= bounds[factor]
                terms.append((term, tuple(inside)))
            polynomials.append(terms)
        return polynomials, [self._slack(len(terms)) for terms in polynomials]

    def _below(self, block: Block, start: Sequence[Fraction] | None) -> None:
        polynomials, slack = self._folded(block, self.lower)
        x = [self.arithmetic.nearest(start[variable]) if start else 0.0 for variable in block.variables]
        if below := bound_below(polynomials, slack, x, self.arithmetic, self.monitor):
            self._near[block.variables[0]] = below.approximation
            self.work += below.approximation.factorizations * sum(map(len, polynomials))
            for variable, bound, step in zip(block.variables, below.bound, below.direction, strict=True):
                self.lower[variable], self.direction[variable] = bound, step

    def _above(self, block: Block) -> None:
        polynomials, slack = self._folded(block, self.upper)
        near = self._near.pop(block.variables[0], None)
        bounds = None
        if near and all(coefficient < inf for row in polynomials for coefficient, _ in row):
            bounds = bound_above(polynomials, slack, near, self.propose, self.arithmetic, self.monitor)
            if not bounds and not is_linear(polynomials):
                self.unbounded.append(block)
        for variable, bound in zip(block.variables, bounds or map(self._cap, block.variables), strict=True):
            self.upper[variable] = bound

    def _certificate(self, proposed: Mapping[int, Proposed]) -> Certificate:
        exact, zero = self.arithmetic.exact, Fraction(0)
        lower = [exact(bound) if bound else zero for bound in self.lower]
        upper = [exact(bound) if bound < inf else None for bound in self.upper]
        direction = [zero] * len(lower)
        for variable, step in self.direction.items():
            direction[variable] = exact(step)
        for variable, bounds in proposed.items():
            lower[variable], upper[variable], direction[variable] = bounds
        for variable, known in self.exact.items():
            lower[variable] = upper[variable] = known.value
            direction[variable] = known.direction
        return Certificate(self.system, lower, upper, direction, implied_answers(self.system, lower, upper))
