"""Ever better bounds for a system in arrays, from one factorisation in float64. All bounds are checked before use.

A step works out the residuals of its guess exactly, and solves for the correction, which gains some 40 bits. The bounds
then lie a margin to either side of the guess. The margin solves the linearised equations, with twice the size of what
is left of the residuals as their constants.

A deep recursion amplifies errors: with two calls at each of d levels, by 2^d. The estimate is then coarse, a step gains
fewer bits, and the constants also cover the terms of second order.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from math import frexp, isqrt
from typing import NamedTuple

import numpy as np

from popac.ir.bulk import BulkBounds, BulkSystem, Digits, Layer, LayerBounds
from popac.ir.certificate import Certificate
from popac.ir.common.diagnostics import Defect, Diagnostic, TooLarge
from popac.ir.common.limits import Monitor
from popac.solver.bulk import fixed_point
from popac.solver.bulk.blocks import ROUGH, Floats
from popac.solver.bulk.checker import check_in_bulk
from popac.solver.bulk.estimates import Estimate, finite
from popac.solver.bulk.fixed_point import Format
from popac.solver.bulk.small_rows import rarest_answer, small_certificate
from popac.solver.numeric.arithmetic import FLOAT_BITS
from popac.solver.solution import Solution

_BITS_OF_A_STEP = 40
_MOST_FRACTION_BITS = 900  # The residuals must not underflow.
# A rare answer gets the digits that it needs, within these limits on a vector and on a long multiplication.
_MOST_DIGITS = 6_000_000
_MOST_PRODUCTS_OF_DIGITS = 100_000_000
# int64 must have room to add up the products of this many pairs of digits, for each term.
_BITS_FOR_PAIRS = 8
_ROUNDING = 2.0**-46
_MOST_FAILED_CHECKS = 2
_COARSE = 2.0**-42  # the relative error of an estimate, beyond which the second order matters
_MOST_WIDENINGS = 8
# The errors by which float64 shows that it cannot solve a system. A singular matrix raises one of the last two.
_NUMERIC_FAILURES = (ArithmeticError, RuntimeError, np.linalg.LinAlgError)


class IllConditioned(TooLarge):
    def __init__(self) -> None:
        hint = "the pOPA engine solves with more bits than the array engine"
        super().__init__(Diagnostic("the equations are too ill-conditioned to be solved in bulk", hint=hint))


class _Refinement(NamedTuple):
    """One layer after one step."""

    guess: Digits
    correction: Floats | None  # what this step has added to the guess. None in the first step
    residuals: Floats | None  # of the guess, if they were worked out exactly
    margin: Floats
    # The first margin, which bounds the error of the estimate. None if the second order does not matter.
    error: Floats | None
    bounds: LayerBounds


class BulkSolver:
    """A solver for all systems of one model. They share their first layer, so the solver works on that layer once."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._first_layer: Estimate | None = None
        self._first_format = Format(0, 0)
        self._first_steps: list[_Refinement] = []  # of the first layer, in that format
        self._proved: BulkBounds | None = None

    def estimate(self, first_layer: Layer) -> Floats:
        """The solution of a first layer in float64. No check covers it."""
        try:
            return self._estimates([first_layer])[0].values
        except _NUMERIC_FAILURES:
            raise IllConditioned from None

    def refine(
        self, system: BulkSystem, is_worth_checking: Callable[[Certificate], bool] = lambda certificate: True
    ) -> Iterator[Solution]:
        """Solutions at ever more bits; at least one. If float64 is too coarse a guide, this raises IllConditioned.

        The first candidate is left out unless `is_worth_checking` accepts it.
        """
        has_solution, failed_checks = False, 0
        try:
            for step, bounds in self._candidates(system):
                certificate = small_certificate(bounds)
                if step == 0 and not is_worth_checking(certificate):
                    continue
                if self._passes_the_check(certificate, bounds):
                    yield Solution(certificate, FLOAT_BITS + step * _BITS_OF_A_STEP, is_last=has_solution, bulk=bounds)
                    has_solution = True
                elif (failed_checks := failed_checks + 1) == _MOST_FAILED_CHECKS:
                    break
        except _NUMERIC_FAILURES:
            pass
        if not has_solution:
            raise IllConditioned

    def _passes_the_check(self, certificate: Certificate, bounds: BulkBounds) -> bool:
        with self._monitor.stage("validate"):
            try:
                check_in_bulk(certificate, bounds, self._monitor, self._proved)
            except Defect:
                return False
        self._proved = bounds
        return True

    def _estimates(self, layers: Sequence[Layer]) -> list[Estimate]:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            if self._first_layer is None or self._first_layer.layer is not layers[0]:
                self._first_layer, self._first_steps = Estimate(layers[0], (), self._monitor), []
            estimates = [self._first_layer]
            for layer in layers[1:]:
                estimates.append(Estimate(layer, estimates, self._monitor))
        return estimates

    def _candidates(self, system: BulkSystem) -> Iterator[tuple[int, BulkBounds]]:
        """Bounds that are still to be checked, each with the number of its step."""
        estimates = self._estimates(system.layers)
        for estimate in estimates:
            cycles = estimate.jacobian.absolute.cycle_sizes
            self._monitor.add(equations=estimate.layer.size, nontrivial_equations=sum(cycles))
            self._monitor.add(largest_block=max(cycles, default=0))
        (digit_bits, fraction_bits), kept = _wanted_bits(system, estimates), self._first_format
        if not self._first_steps or kept.digit_bits > digit_bits or kept.fraction_bits < fraction_bits:
            self._first_format, self._first_steps = Format(digit_bits, fraction_bits // digit_bits + 1), []
        refiner, first_steps = _Refiner(estimates, self._first_format), self._first_steps
        steps: list[_Refinement] = []
        # A system with no layer of its own starts from the best bounds so far.
        for number in count(max(len(first_steps) - 1, 0) if len(estimates) == 1 else 0):
            form = refiner.format_of(number)
            if form.fraction_bits > _MOST_FRACTION_BITS:
                return
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                steps = refiner.steps(number, steps, known=first_steps[number : number + 1])
            if number == len(first_steps):
                first_steps.append(steps[0])
            yield number, BulkBounds(system, form.digit_bits, form.fraction_digits, [step.bounds for step in steps])


class _Refiner:
    def __init__(self, estimates: Sequence[Estimate], first_format: Format) -> None:
        self._estimates = estimates
        self._first_format = first_format

    def format_of(self, number: int) -> Format:
        """The format of the step with this number."""
        digit_bits, fraction_digits = self._first_format
        return Format(digit_bits, fraction_digits + number * _BITS_OF_A_STEP // digit_bits)

    def steps(self, number: int, previous: Sequence[_Refinement], known: Sequence[_Refinement]) -> list[_Refinement]:
        """The step with this number, for each layer. `known` may have that step for the first layer already."""
        steps = list(known)
        for estimate in self._estimates[len(known) :]:
            if number == 0:
                guess = fixed_point.plus([], estimate.values, self._first_format)
                residuals = self._residuals(estimate, [*(step.guess for step in steps), guess], number)
                correction, left_over = None, np.abs(residuals)
            else:
                correction, left_over = self._correction(estimate, number, previous, steps)
                guess, residuals = self._corrected(previous[estimate.number].guess, correction, number), None
            slack = left_over + self._rounding_slack(estimate, number, steps)
            margin = _margin(estimate, slack)
            if number > 0:
                error = previous[estimate.number].error
            else:
                error = margin if _is_coarse(estimate, margin, steps) else None
            if error is not None:
                margin = _margin_of_second_order(estimate, slack, margin, error, steps)
            bounds = self._bounds(estimate, guess, margin, number, steps, is_coarse=error is not None)
            steps.append(_Refinement(guess, correction, residuals, margin, error, bounds))
        return steps

    def _residuals(self, estimate: Estimate, guesses: Sequence[Digits], number: int) -> Floats:
        """The residuals of the guesses of one step. They are fine enough to guide the next step too."""
        coefficient_bits = self.format_of(number + 1).fraction_bits
        return fixed_point.residuals(estimate.layer, guesses, self.format_of(number), coefficient_bits)

    def _correction(
        self, estimate: Estimate, number: int, previous: Sequence[_Refinement], earlier: Sequence[_Refinement]
    ) -> tuple[Floats, Floats]:
        """What to add to the previous guess, and roughly the size of the residuals after that."""
        jacobian, residuals = estimate.jacobian, previous[estimate.number].residuals
        if residuals is None:
            guesses = [step.guess for step in previous[: estimate.number + 1]]
            residuals = self._residuals(estimate, guesses, number - 1)
        corrections = [step.correction for step in earlier if step.correction is not None]
        constants = residuals + estimate.inflow(corrections)
        correction = finite(jacobian.signed.solve(constants))
        left_over = np.abs(constants + jacobian.signed.times(correction) - correction)
        sizes = np.abs(residuals) + estimate.inflow(list(map(np.abs, corrections)))
        sizes += jacobian.absolute.times(np.abs(correction))
        left_over += sizes * _ROUNDING * 16
        if errors := _errors(previous[: estimate.number + 1]):
            left_over += estimate.second_order(errors, [*map(np.abs, corrections), np.abs(correction)])
        return correction, left_over

    def _corrected(self, guess: Digits, correction: Floats, number: int) -> Digits:
        form = self.format_of(number)
        new_digits = form.fraction_digits - self.format_of(number - 1).fraction_digits
        return fixed_point.plus([*[np.zeros(len(correction), np.intc)] * new_digits, *guess], correction, form)

    def _rounding_slack(self, estimate: Estimate, number: int, earlier: Sequence[_Refinement]) -> Floats:
        """What each equation must have to spare beside its residual: for rounding, and for the margins that flow in."""
        layer, unit = estimate.layer, 2.0 ** -self.format_of(number).fraction_bits
        # The guess and the bounds are truncated by a unit each, and the checker rounds each sum by a unit.
        slack = 2 * estimate.jacobian.absolute.times(np.full(layer.size, unit))
        slack += (2 + len(layer.linear_sums) + len(layer.product_sums)) * unit
        # Each coefficient may be truncated by a unit.
        slack += estimate.terms_by_variable * (estimate.largest_input * unit)
        # Where a residual happens to be 0, this keeps the slack above the rounding of the margin itself.
        slack += np.abs(estimate.values) * 2.0 ** -(FLOAT_BITS + 7 + number * _BITS_OF_A_STEP)
        return slack + estimate.inflow([step.margin + 2 * unit for step in earlier])

    def _bounds(
        self,
        estimate: Estimate,
        guess: Digits,
        margin: Floats,
        number: int,
        earlier: Sequence[_Refinement],
        is_coarse: bool,
    ) -> LayerBounds:
        form = self.format_of(number)
        if earlier and estimate.jacobian is self._estimates[0].jacobian:
            direction = earlier[0].bounds.direction
        else:
            vector = estimate.jacobian.robust_direction if is_coarse else estimate.jacobian.direction
            direction = fixed_point.plus([], vector, form._replace(fraction_digits=1))
        return LayerBounds(fixed_point.plus(guess, -margin, form), fixed_point.plus(guess, margin, form), direction)


def _margin(estimate: Estimate, slack: Floats) -> Floats:
    """A vector e with `e - J e > slack`."""
    solver = estimate.jacobian.absolute
    margin = np.abs(finite(solver.solve(2 * slack, ROUGH)))
    shortfall = 1.5 * slack + solver.times(margin) - margin * (1 - _ROUNDING)
    return margin + 2 * max(float(shortfall.max()), 0.0) * estimate.jacobian.direction


def _is_coarse(estimate: Estimate, margin: Floats, earlier: Sequence[_Refinement]) -> bool:
    """Whether the second order matters. The first layer decides, since only that layer may be nonlinear."""
    if earlier:
        return earlier[0].error is not None
    return bool(estimate.layer.product_sums) and margin.max() > _COARSE * estimate.values.max()


def _errors(steps: Sequence[_Refinement]) -> list[Floats]:
    """The errors of the estimates of these layers. The list is empty if the second order does not matter."""
    return [step.error for step in steps if step.error is not None]


def _margin_of_second_order(
    estimate: Estimate, slack: Floats, margin: Floats, error: Floats, earlier: Sequence[_Refinement]
) -> Floats:
    """The margin, widened until it also covers the terms of second order that the margin itself causes."""
    covered = slack
    for _ in range(_MOST_WIDENINGS):
        margins = [*(step.margin for step in earlier), margin]
        distances = list(map(np.add, [*_errors(earlier), error], margins))
        second_order = estimate.second_order(distances, margins)
        # `_margin` leaves half as much room again as it is asked for.
        if (slack + second_order <= 1.25 * covered).all():
            return margin
        covered = slack + 2 * second_order
        margin = _margin(estimate, covered)
    raise ArithmeticError


def _wanted_bits(system: BulkSystem, estimates: Sequence[Estimate]) -> tuple[int, int]:
    """The most bits that a digit may have, and the bits after the point for the first step.

    With so many bits, the rounding in every equation leaves the rarest answer as many digits as a float has.
    """
    size = max(layer.size for layer in system.layers)
    most_terms = max(int(estimate.terms_by_variable.max()) for estimate in estimates)
    digit_bits = (62 - _BITS_FOR_PAIRS - most_terms.bit_length()) // 2
    rarest = rarest_answer(system, [estimate.values for estimate in estimates])
    if quotients := system.layers[0].quotients:
        rarest *= min(float(estimates[0].values[quotients.denominators].min()), 1.0)
    _, exponent = frexp(rarest)
    least = FLOAT_BITS + size.bit_length()
    products = sum(len(part.products.targets) for layer in system.layers for part in layer.product_sums)
    most_digits = min(_MOST_DIGITS // size, isqrt(_MOST_PRODUCTS_OF_DIGITS // (products + 1)))
    most = min(most_digits * digit_bits - 1, _MOST_FRACTION_BITS - digit_bits)
    return digit_bits, max(least, min(least - exponent, most))
