"""Drives the solver up its precision ladder until the answers are narrow enough."""

from collections.abc import Callable, Mapping
from fractions import Fraction

from popac.ir.certificate import Bounds
from popac.ir.diagnostics import Defect, Diagnostic, input_error, limit_error, listed_names
from popac.ir.equations import System
from popac.ir.limits import Monitor
from popac.options import Options
from popac.solver.numeric.arithmetic import FLOAT_BITS
from popac.solver.refine import Solution, refine, validated

Claims = Mapping[str, Bounds]

_UNDERFLOW = Fraction(1, 10**250)
_CHEAP = 5000  # equations


def narrow(
    system: System, options: Options, monitor: Monitor, is_settled: Callable[[Claims], bool] = lambda claims: True
) -> Solution:
    """The first solution whose answers are within eps and settled; failing that, the last one worth trying."""
    previous = None
    try:
        for solution in refine(system, options.solver_settings(), monitor, options.has_threshold, {}):
            claims = solution.certificate.claims
            if _hides_a_digit(solution):
                continue
            if all_within(claims, options.eps) and (solution.is_last or is_settled(claims)):
                break
            width = sum((1 if high is None else high - low for low, high in claims.values()), Fraction(0))
            if solution.is_last and (previous is None or 2 * width > previous):
                break
            previous = width
    except Defect as defect:
        raise input_error(defect.message, hint="the `answer` or `mass` lines state something false") from None
    return confirmed(solution, options, monitor)


def _hides_a_digit(solution: Solution) -> bool:
    """Whether the first answer has underflowed in float64, and a second try is cheap."""
    certificate = solution.certificate
    low, high = next(iter(certificate.claims.values()), (1, 1))
    return (
        solution.bits == FLOAT_BITS and not low and bool(high and high < _UNDERFLOW) and len(certificate.lower) < _CHEAP
    )


def all_within(claims: Claims, eps: Fraction) -> bool:
    """Leaves room for rounding both ends outwards to decimals."""
    widest = eps * Fraction(99, 100)
    return all(high is not None and high - low <= widest for low, high in claims.values())


def confirmed(solution: Solution, options: Options, monitor: Monitor) -> Solution:
    with monitor.stage("validate"):
        checked = validated(solution, options.solver_settings())
    if checked is None:
        raise limit_error("Z3 did not confirm the certificate, so no answer is given", hint="please report this")
    return checked


def undecided_reason(functions: tuple[str, ...]) -> Diagnostic:
    names = listed_names(functions)
    hint = "it is critical or nearly so, and too hard for Z3; a larger --z3-timeout or --precision may help"
    return Diagnostic(f"cannot decide whether the recursion in {names} ends almost surely", None, hint)


def too_wide_reason(undecided: tuple[str, ...], solution: Solution) -> Diagnostic:
    if undecided:
        return undecided_reason(undecided)
    hint = "the equations may be critical, or have no finite solution; a larger --precision may help"
    return Diagnostic(f"the bounds are still wider than asked at {solution.bits} bits of precision", None, hint)
