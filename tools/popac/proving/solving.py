"""Drives the solver up its precision ladder until the answers are narrow enough."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from popac.ir.certificate import Certificate, implied_answers
from popac.ir.common.diagnostics import Defect, input_error, limit_error
from popac.ir.common.intervals import Bounds, is_narrow, is_within
from popac.ir.common.limits import Monitor
from popac.ir.equations import PROBABILITY, RETURNED, System
from popac.options import Options
from popac.solver.numeric.arithmetic import FLOAT_BITS
from popac.solver.refine import refine, validated
from popac.solver.solution import Solution

if TYPE_CHECKING:
    from popac.ir.bulk import BulkSystem
    from popac.solver.bulk.ladder import BulkSolver

_UNDERFLOW = Fraction(1, 10**250)
_BITS_FOR_GUESSING = 256
_EXTRA_BITS_IF_TRUNCATED = 90
_ROUGHLY = Fraction(1, 10**5)
_FEW_EQUATIONS = 5000


class Goal(NamedTuple):
    """When solving may stop: once the answers are narrow, and if possible settled too, as against a threshold."""

    is_narrow: Callable[[Certificate], bool]
    is_settled: Callable[[Certificate], bool] = lambda certificate: True
    may_be_infinite: bool = False
    is_truncated: bool = False  # The width that the missing runs cause is then no reason for more bits.


def probability_goal(eps: Fraction, is_truncated: bool = False) -> Goal:
    """The goal that every claim is at most eps wide."""
    return Goal(lambda certificate: all_within(certificate, eps), is_truncated=is_truncated)


def all_within(certificate: Certificate, eps: Fraction) -> bool:
    return all(is_within(claim, eps) for claim in certificate.claims.values())


def solve(
    system: System | BulkSystem, goal: Goal, options: Options, monitor: Monitor, bulk_solver: BulkSolver | None = None
) -> Solution:
    """The first solution that meets the goal; failing that, the last solution worth trying.

    `bulk_solver` may have solved other systems of the same model.
    """
    wants_fractions = options.exact and not goal.is_truncated

    def seeks_exact_values(certificate: Certificate) -> bool:
        if goal.is_truncated:
            return False
        is_unbounded = any(claim.upper is None for claim in certificate.claims.values())
        return options.exact or options.has_threshold or (goal.may_be_infinite and is_unbounded)

    if isinstance(system, System):
        solutions = refine(system, options.solver_settings(), monitor, seeks_exact_values, {})
    else:
        from popac.solver.bulk.ladder import BulkSolver

        def is_worth_checking(certificate: Certificate) -> bool:
            return goal.is_truncated or goal.is_narrow(certificate)

        solutions = (bulk_solver or BulkSolver(monitor)).refine(system, is_worth_checking)
    previous_width = None
    try:
        for attempt, solution in enumerate(solutions):
            # The equations of missing runs can be nearly singular, and then more bits are far cheaper than Z3.
            is_too_early = goal.is_truncated and solution.bits == FLOAT_BITS
            if goal.may_be_infinite and not solution.bulk and not is_too_early:
                from popac.solver.divergence import with_divergence

                # An ill-conditioned system also lacks a first bound, and the next attempt mends that sooner than Z3.
                z3_seconds = options.z3_timeout if attempt or solution.is_last else 0.0
                solution = solution._replace(certificate=with_divergence(solution.certificate, z3_seconds, monitor))
            if _hides_a_digit(solution) or (wants_fractions and _may_become_exact(solution)):
                continue
            if _is_enough(solution, goal, options.eps):
                break
            width = _total_width(solution.certificate)
            if solution.is_last and (previous_width is None or 2 * width > previous_width):
                break
            previous_width = width
    except Defect as defect:
        raise input_error(defect.message, hint="the `answer` or `mass` lines state something false") from None
    return confirmed(solution, options, monitor)


def confirmed(solution: Solution, options: Options, monitor: Monitor) -> Solution:
    """The solution, once Z3 has confirmed it too if the options ask for Z3."""
    with monitor.stage("validate"):
        checked = validated(solution, options.solver_settings(), monitor)
    if checked is None:
        raise limit_error("Z3 did not confirm the certificate, so no answer is given", hint="please report this")
    return checked


def precision_of(solutions: Sequence[Solution]) -> int | None:
    return max((solution.bits for solution in solutions), default=None)


def validation_of(solutions: Sequence[Solution]) -> str:
    """Who has checked all these solutions, as a result says it."""
    if not solutions:
        return "graph"
    return "z3" if all(solution.validation == "z3" for solution in solutions) else "exact"


def _is_enough(solution: Solution, goal: Goal, eps: Fraction) -> bool:
    certificate = solution.certificate
    if goal.is_truncated:
        bits_of_eps = (eps.denominator // eps.numerator).bit_length()
        if solution.bits >= bits_of_eps + _EXTRA_BITS_IF_TRUNCATED or _is_as_good_as_it_gets(certificate, goal, eps):
            return True
    return goal.is_narrow(certificate) and (solution.is_last or goal.is_settled(certificate))


def _total_width(certificate: Certificate) -> Fraction:
    widths = [Fraction(1) if upper is None else upper - lower for lower, upper in certificate.claims.values()]
    return sum(widths, Fraction(0))


def _is_as_good_as_it_gets(certificate: Certificate, goal: Goal, eps: Fraction) -> bool:
    """Whether more bits are of no use to a truncated model.

    More bits are useless if the answers are narrow, and the variables behind them are known far better than eps asks.
    They are also useless if those variables are known roughly, and even their exact values could not meet the goal.
    """
    system, lower, upper = certificate.system, certificate.lower, certificate.upper
    variables = [Bounds(lower[answer.variable], upper[answer.variable]) for answer in system.answers]
    if goal.is_narrow(certificate):
        return all(is_narrow(bounds, eps / 10) for bounds in variables)
    if not all(is_narrow(bounds, _ROUGHLY) for bounds in variables):
        return False
    # With each variable's bounds swapped, the claims are the narrowest that exact values could give.
    swapped = implied_answers(system, [bound or Fraction(0) for bound in upper], lower)
    at_best = {name: Bounds(low if high is None else min(low, high), high) for name, (low, high) in swapped.items()}
    return not goal.is_narrow(certificate._replace(claims=at_best))


def _may_become_exact(solution: Solution) -> bool:
    """Whether more bits may give exact fractions. More bits help only to guess the fractions of a nonlinear block."""
    claims, infinite = solution.certificate.claims, solution.certificate.infinite
    is_inexact = any(lower != upper and name not in infinite for name, (lower, upper) in claims.items())
    return is_inexact and solution.bits < _BITS_FOR_GUESSING


def _hides_a_digit(solution: Solution) -> bool:
    """Whether the one answer that is asked for has underflowed in float64, and a second try is cheap."""
    claims = solution.certificate.claims
    main = claims.get(PROBABILITY) or claims.get(RETURNED) or next(iter(claims.values()), None)
    if (
        main is None
        or solution.bulk
        or solution.bits != FLOAT_BITS
        or len(solution.certificate.lower) >= _FEW_EQUATIONS
    ):
        return False
    return main.lower == 0 and main.upper is not None and 0 < main.upper < _UNDERFLOW
