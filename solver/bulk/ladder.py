"""Ever better bounds for a system in arrays, from one factorisation in float64. Each is checked before it is given.

A step works out the residuals of its guess exactly, and solves for the correction, which gains some 40 bits. The bounds
then lie a margin to either side of the guess. That margin solves the same equations, for twice the size of what is left
of the residuals.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import frexp, prod

import numpy as np
from scipy.sparse import coo_array

from popac.ir.bulk import BulkBounds, BulkSystem, Digits
from popac.ir.certificate import Certificate, implied_answers
from popac.ir.common.diagnostics import Defect, Diagnostic, TooLarge
from popac.ir.common.intervals import Bounds
from popac.ir.common.limits import Monitor
from popac.ir.equations import Complement, Ratio, Row
from popac.solver.bulk import fixed_point
from popac.solver.bulk.blocks import ROUGH, BlockSolver, Floats
from popac.solver.bulk.checker import check_in_bulk
from popac.solver.bulk.fixed_point import Format
from popac.solver.numeric.arithmetic import FLOAT_BITS
from popac.solver.refine import Solution

_BITS_OF_A_STEP = 40
_MOST_FRACTION_BITS = 900  # The residuals must not underflow.
# A rare outcome gets the digits that it needs, as long as a vector has no more than this many in all.
_MOST_DIGITS = 6_000_000
# Room in int64 for adding up the products of this many pairs of digits, for each edge.
_BITS_FOR_PAIRS = 8
_ROUNDING = 2.0**-46


def refine_in_bulk(system: BulkSystem, monitor: Monitor) -> Iterator[Solution]:
    """Solutions at ever more bits; at least one. If float64 is too coarse a guide, that is a limit."""
    has_solution = False
    try:
        for step, bounds in enumerate(_candidates(system, monitor)):
            certificate = _small_certificate(bounds)
            with monitor.stage("validate"):
                check_in_bulk(certificate, bounds, monitor)
            has_solution = True
            yield Solution(certificate, FLOAT_BITS + step * _BITS_OF_A_STEP, is_last=step > 0, bulk=bounds)
    except (Defect, ArithmeticError, RuntimeError):
        pass
    if not has_solution:
        raise TooLarge(Diagnostic("the equations are too ill-conditioned to be solved in bulk"))


def _candidates(system: BulkSystem, monitor: Monitor) -> Iterator[BulkBounds]:
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        guesses = _Guesses(system, monitor)
    while guesses.form.fraction_bits <= _MOST_FRACTION_BITS:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            bounds = guesses.improved()
        yield bounds
        guesses.add_digits()


class _Guesses:
    def __init__(self, system: BulkSystem, monitor: Monitor) -> None:
        self._system, self._edges = system, system.edges
        states = system.edges.states
        self._solver = BlockSolver(self._matrix(system.probabilities).tocsr(), monitor)
        layers, cycles = len(system.layers), self._solver.cycle_sizes
        monitor.add(equations=layers * states, nontrivial_equations=layers * sum(cycles))
        monitor.add(largest_block=max(cycles, default=0))
        self._edges_in = np.bincount(system.edges.targets, minlength=states).astype(np.intc)
        self._direction = _finite(self._solver.solve(np.ones(states), ROUGH))
        start = np.zeros(states)
        start[0] = 1
        visits = _finite(self._solver.solve(start))
        self.form = self._first_format(visits)
        self._guesses: list[Digits] = [fixed_point.plus([], visits, self.form), *[[] for _ in system.layers[1:]]]
        self._steps = 0

    def add_digits(self) -> None:
        more = _BITS_OF_A_STEP // self.form.digit_bits + 1
        zeros = [np.zeros(self._edges.states, np.intc)] * more
        self._guesses = [[*zeros, *digits] for digits in self._guesses]
        self.form = self.form._replace(fraction_digits=self.form.fraction_digits + more)

    def improved(self) -> BulkBounds:
        """The bounds after one more step on each layer."""
        form, guesses = self.form, self._guesses
        margins: list[Floats] = []
        for layer in range(len(guesses)):
            if layer or self._steps:
                correction = _finite(self._solver.solve(self._residuals(layer)))
                guesses[layer] = fixed_point.plus(guesses[layer], correction, form)
            margins.append(self._margin(self._slack_needed(layer, margins)))
        self._steps += 1
        lower = [fixed_point.plus(guess, -margin, form) for guess, margin in zip(guesses, margins, strict=True)]
        upper = [fixed_point.plus(guess, margin, form) for guess, margin in zip(guesses, margins, strict=True)]
        # Its scale does not matter, so it needs only a few digits after the point.
        direction = fixed_point.plus([], self._direction, form._replace(fraction_digits=2))
        return BulkBounds(self._system, form.digit_bits, form.fraction_digits, lower, upper, direction)

    def _first_format(self, visits: Floats) -> Format:
        """Enough digits that rounding at every state leaves the rarest output those of a float."""
        states = self._edges.states
        digit_bits = (62 - _BITS_FOR_PAIRS - int(self._edges_in.max()).bit_length()) // 2
        outputs = visits[[state for _, state in self._system.outputs.values()]]
        _, exponent = frexp(outputs[outputs > 0].min(initial=1.0))
        least = (FLOAT_BITS + states.bit_length()) // digit_bits + 1
        wanted = (FLOAT_BITS + states.bit_length() - exponent) // digit_bits + 1
        most = min(_MOST_DIGITS // states, _MOST_FRACTION_BITS // digit_bits)
        return Format(digit_bits, max(least, min(wanted, most)))

    def _residuals(self, layer: int) -> Floats:
        guess = self._guesses[layer]
        terms = [(inflow.coefficients, self._guesses[inflow.layer]) for inflow in self._system.layers[layer]]
        terms.append((self._system.probabilities, guess))
        return fixed_point.residuals(self._edges, terms, guess, has_start=layer == 0, form=self.form)

    def _slack_needed(self, layer: int, earlier_margins: Sequence[Floats]) -> Floats:
        """What each equation must have to spare: for its residual, for the margins that flow in, and for rounding."""
        form, unit = self.form, 2.0**-self.form.fraction_bits
        values = fixed_point.as_floats(self._guesses[layer], form)
        slack = np.abs(self._residuals(layer)) + unit + self._solver.times(np.full(len(values), unit))
        # Where a residual happens to be 0, this keeps the slack above the rounding of the margin itself.
        slack += values * 2.0 ** -(FLOAT_BITS + 7 + self._steps * _BITS_OF_A_STEP)
        for earlier, coefficients in self._system.layers[layer]:
            slack += np.asarray(self._matrix(coefficients) @ (earlier_margins[earlier] + unit))
            values += fixed_point.as_floats(self._guesses[earlier], form)
        # Each coefficient may be cut off by a unit.
        return slack + self._edges_in * (float(values.max()) * unit)

    def _margin(self, slack: Floats) -> Floats:
        """A vector e with `e - M e > slack`."""
        margin = np.abs(_finite(self._solver.solve(2 * slack, ROUGH)))
        shortfall = 1.5 * slack + self._solver.times(margin) - margin * (1 - _ROUNDING)
        return margin + 2 * max(float(shortfall.max()), 0.0) * self._direction

    def _matrix(self, by_kind: Sequence[Fraction]) -> "coo_array[np.float64, tuple[int, int]]":
        states, sources, targets, kinds = self._edges
        entries = np.array([float(coefficient) for coefficient in by_kind])[kinds]
        return coo_array((entries, (targets, sources)), shape=(states, states))


def _finite(vector: Floats) -> Floats:
    if not np.isfinite(vector).all():
        raise OverflowError
    return vector


def _small_certificate(bounds: BulkBounds) -> Certificate:
    """The bounds of the outputs, carried through the few ordinary rows."""
    small = bounds.system.small
    lower_outputs, upper_outputs = bounds.of_outputs(bounds.lower), bounds.of_outputs(bounds.upper)
    lower: list[Fraction] = []
    upper: list[Fraction | None] = []
    for variable, row in enumerate(small.rows):
        if variable in lower_outputs:
            row_bounds = Bounds(lower_outputs[variable], upper_outputs[variable])
        else:
            row_bounds = _row_bounds(row, lower, upper)
        lower.append(row_bounds.lower)
        upper.append(row_bounds.upper)
    return Certificate(small, lower, upper, [Fraction(0)] * len(lower), implied_answers(small, lower, upper))


def _row_bounds(row: Row, lower: Sequence[Fraction], upper: Sequence[Fraction | None]) -> Bounds:
    """Only a ratio can lack an upper bound, and only a complement reads one."""
    zero = Fraction(0)

    def finite_upper(variable: int) -> Fraction:
        bound = upper[variable]
        assert bound is not None
        return bound

    if isinstance(row, Ratio):
        if not lower[row.denominator]:
            return Bounds(zero, None)
        least = lower[row.numerator] / finite_upper(row.denominator)
        return Bounds(least, finite_upper(row.numerator) / lower[row.denominator])
    if isinstance(row, Complement):
        most = max(1 - sum(map(lower.__getitem__, row.parts), zero), zero)
        if any(upper[part] is None for part in row.parts):
            return Bounds(zero, most)
        return Bounds(max(1 - sum(map(finite_upper, row.parts), zero), zero), most)
    least = sum((prod(map(lower.__getitem__, factors), start=coefficient) for coefficient, factors in row), zero)
    most = sum((prod(map(finite_upper, factors), start=coefficient) for coefficient, factors in row), zero)
    return Bounds(least, most)
