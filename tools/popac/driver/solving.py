"""Drives the solver up its precision ladder until the answers are narrow enough."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from popac.ir.certificate import Certificate, implied_answers
from popac.ir.common.diagnostics import Defect, Diagnostic, counted, input_error, limit_error, listed_names
from popac.ir.common.intervals import Bounds, is_narrow
from popac.ir.common.limits import MAX_EXACT_DIGITS, Monitor
from popac.ir.equations import Facts, System
from popac.options import Options
from popac.solver.numeric.arithmetic import FLOAT_BITS
from popac.solver.refine import Solution, refine, validated

Claims = Mapping[str, Bounds]

_UNDERFLOW = Fraction(1, 10**250)
_BITS_FOR_GUESSING = 256
_BITS_IF_CUT_OFF = 90
_ROUGHLY = Fraction(1, 10**5)
_CHEAP = 5000  # equations


class Goal(NamedTuple):
    """When solving may stop: once the answers are `narrow`, and if possible `settled` too, as against a threshold."""

    narrow: Callable[[Certificate], bool]
    settled: Callable[[Certificate], bool] = lambda certificate: True
    may_be_infinite: bool = False
    is_cut_off: bool = False  # then the width that the missing runs cause is no reason for more bits


def narrow(system: System, options: Options, monitor: Monitor, goal: Goal | None = None) -> Solution:
    """The first solution that meets the goal, by default that of eps; failing that, the last one worth trying."""
    goal = goal or Goal(lambda certificate: all_within(certificate.claims, options.eps))

    if goal.is_cut_off:
        options = options._replace(exact=False, at_least=None, at_most=None)

    def exactly(certificate: Certificate) -> bool:
        is_unbounded = any(claim.upper is None for claim in certificate.claims.values())
        return options.exact or options.has_threshold or (goal.may_be_infinite and is_unbounded and not goal.is_cut_off)

    previous = None
    try:
        for solution in refine(system, options.solver_settings(), monitor, exactly, {}):
            if goal.may_be_infinite:
                from popac.solver.divergence import with_divergence

                solution = solution._replace(
                    certificate=with_divergence(solution.certificate, options.z3_timeout, monitor)
                )
            certificate, claims = solution.certificate, solution.certificate.claims
            if _hides_a_digit(solution) or (options.exact and _may_become_exact(solution)):
                continue
            if goal.is_cut_off and (
                solution.bits >= _BITS_IF_CUT_OFF + _bits_of(options.eps)
                or _is_as_good_as_it_gets(certificate, goal, options.eps)
            ):
                break
            if goal.narrow(certificate) and (solution.is_last or goal.settled(certificate)):
                break
            width = sum((1 if high is None else high - low for low, high in claims.values()), Fraction(0))
            if solution.is_last and (previous is None or 2 * width > previous):
                break
            previous = width
    except Defect as defect:
        raise input_error(defect.message, hint="the `answer` or `mass` lines state something false") from None
    return confirmed(solution, options, monitor)


def _is_as_good_as_it_gets(certificate: Certificate, goal: Goal, eps: Fraction) -> bool:
    """Whether the variables behind the answers are known far better than eps asks; or roughly, if even their exact
    values could not meet the goal."""
    system, lower, upper = certificate.system, certificate.lower, certificate.upper
    ends = [Bounds(lower[own.variable], upper[own.variable]) for own in system.answers]
    if all(is_narrow(bounds, eps / 10) for bounds in ends):
        return True
    if not all(is_narrow(bounds, _ROUGHLY) for bounds in ends):
        return False
    inside_out = implied_answers(system, [bound or Fraction(0) for bound in upper], lower)
    at_best = {name: Bounds(low if high is None else min(low, high), high) for name, (low, high) in inside_out.items()}
    return not goal.narrow(certificate._replace(claims=at_best))


def _bits_of(eps: Fraction) -> int:
    return (eps.denominator // eps.numerator).bit_length()


def _may_become_exact(solution: Solution) -> bool:
    """More bits help only to guess the fractions of a nonlinear block."""
    claims, infinite = solution.certificate.claims, solution.certificate.infinite
    return solution.bits < _BITS_FOR_GUESSING and any(
        low != high and name not in infinite for name, (low, high) in claims.items()
    )


def inexact_warning(intervals: Iterable[Bounds], facts: Facts, options: Options) -> list[Diagnostic]:
    hint = f"the answer may be irrational, or need more than {MAX_EXACT_DIGITS:,} digits, which is the limit"
    hint = "that takes the whole model, and this one is cut off" if facts.cut_off else hint
    is_missed = options.exact and any(low != high for low, high in intervals)
    return [Diagnostic("no exact fraction was proved", None, hint)] * is_missed


def _hides_a_digit(solution: Solution) -> bool:
    """Whether the one answer that is asked for has underflowed in float64, and a second try is cheap."""
    claims = solution.certificate.claims
    low, high = claims.get("probability") or claims.get("returned") or next(iter(claims.values()), (1, 1))
    is_lost = not low and bool(high and high < _UNDERFLOW)
    return is_lost and solution.bits == FLOAT_BITS and len(solution.certificate.lower) < _CHEAP


def all_within(claims: Claims, eps: Fraction) -> bool:
    """Leaves room for rounding both ends outwards to decimals."""
    widest = eps * Fraction(99, 100)
    return all(high is not None and high - low <= widest for low, high in claims.values())


def confirmed(solution: Solution, options: Options, monitor: Monitor) -> Solution:
    with monitor.stage("validate"):
        checked = validated(solution, options.solver_settings(), monitor)
    if checked is None:
        raise limit_error("Z3 did not confirm the certificate, so no answer is given", hint="please report this")
    return checked


def undecided_reason(functions: tuple[str, ...]) -> Diagnostic:
    names = listed_names(functions)
    hint = "it is critical or nearly so, and too hard for Z3; a larger --z3-timeout or --precision may help"
    return Diagnostic(f"cannot decide whether the recursion in {names} ends almost surely", None, hint)


def cut_off_reason(states: int) -> Diagnostic:
    return Diagnostic(f"the model is cut off after {counted(states, 'state')}, and too many runs are missing")


def too_wide_reason(facts: Facts, solution: Solution) -> Diagnostic:
    if facts.undecided or facts.cut_off:
        return undecided_reason(facts.undecided) if facts.undecided else cut_off_reason(facts.cut_off)
    hint = "the equations may be critical, or have no finite solution; a larger --precision may help"
    return Diagnostic(f"the bounds are still wider than asked at {solution.bits} bits of precision", None, hint)
