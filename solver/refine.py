"""The precision ladder: ever better certificates for one system, each checked before anyone sees it."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from popac.ir.certificate import Certificate, implied_answers
from popac.ir.common.diagnostics import Defect
from popac.ir.common.limits import MAX_PRECISION, Monitor
from popac.ir.equations import System
from popac.solver.checker import check_certificate
from popac.solver.numeric.arithmetic import FLOAT_BITS, arithmetic
from popac.solver.numeric.enclosure import Enclosure, Exact
from popac.solver.plan import plan_of

# With `--validate auto`, Z3 confirms systems of up to this many terms. See docs/performance.md.
MOST_TERMS_FOR_Z3 = 5000
_BITS_OF_A_TERM = 500

# A system that has stopped improving gets up to these many bits, and more if its coefficients are long. One that looks
# critical gets fewer, since Newton then takes a step for each bit; and none gets more after this much effort.
_PATIENT_BITS = 4096
_PATIENT_BITS_IF_CRITICAL = 512
_PATIENT_EFFORT = 50_000


class Settings(NamedTuple):
    precision: int = FLOAT_BITS
    validate: str = "auto"
    upper_bound: str = "ovi"
    z3_seconds: float = 10.0


class Solution(NamedTuple):
    """A certificate that passed the exact checker, and the precision that found it."""

    certificate: Certificate
    bits: int
    validation: str = "exact"
    is_last: bool = False  # more precision will not be tried unless this one improved on the one before


def refine(
    system: System,
    settings: Settings,
    monitor: Monitor,
    exactly: Callable[[Certificate], bool],
    only_if_one: Mapping[int, int],
) -> Iterator[Solution]:
    """Yields at least once. Exact values are sought where a block looks critical, and when `exactly` says so."""
    plan = plan_of(system)
    sizes = [len(block.variables) for block in plan.plain + plan.derived if block.is_cyclic]
    monitor.add(equations=len(system.rows), nontrivial_equations=sum(sizes))
    monitor.sizes["largest_block"] = max([monitor.sizes.get("largest_block", 0), *sizes])
    propose = None
    if settings.upper_bound == "z3":
        from popac.solver import smt

        propose = smt.upper_bound_proposer(settings.z3_seconds, monitor)
    known: dict[int, Exact] = {}
    bits = max(settings.precision, FLOAT_BITS)
    best, span = _trivial(system), 0
    while bits <= MAX_PRECISION:
        enclosure = Enclosure(system, plan, arithmetic(bits, span), known, propose, monitor)
        found = enclosure.run(best.lower if bits > FLOAT_BITS else None, only_if_one)
        try:
            check_certificate(found)
            best = found
        except Defect as defect:
            # Rounding beyond what OVI allows for can spoil a bound, and more precision cures that. Nothing cures
            # answers that contradict each other.
            if defect.subject in [("claim", name) for name in found.claims]:
                raise
        patience = _PATIENT_BITS_IF_CRITICAL if enclosure.unbounded else _PATIENT_BITS
        is_spent = enclosure.effort > _PATIENT_EFFORT or (bits >= patience and bits >= 8 * _coefficient_bits(system))
        is_last = is_spent and bits >= 256 and bits > settings.precision
        yield Solution(best, bits, "exact", is_last)

        wanted = [block.variables[0] for block in enclosure.unbounded]
        wanted += [answer.variable for answer in system.answers] if wanted or exactly(best) else []
        if wanted:
            from popac.solver.rational import exact_values

            more = exact_values(plan, wanted, best, bits, known, settings.z3_seconds, monitor)
            if any(variable in more and variable not in known for variable in wanted):
                known = more
                continue
        if enclosure.lacks_span:
            # What unlikely evidence needs is smaller numbers, and those come far cheaper than more bits.
            span = 8 * enclosure.arithmetic.span
        bits = MAX_PRECISION + 1 if bits == MAX_PRECISION else min(max(128, 2 * bits), MAX_PRECISION)


def validated(solution: Solution, settings: Settings, monitor: Monitor) -> Solution | None:
    """The solution after Z3 has confirmed it too, where the settings ask for that. None if Z3 does not."""
    if solution.certificate.growth:
        return solution  # Z3's opinion does not cover proofs of infinity, so it must not be named for one.
    if settings.validate == "exact" or (settings.validate == "auto" and not _is_cheap_for_z3(solution.certificate)):
        return solution
    from popac.solver.second_opinion import confirms

    is_confirmed = confirms(solution.certificate, lambda: monitor.tick(0, ""))
    return solution._replace(validation="z3") if is_confirmed else None


def _is_cheap_for_z3(certificate: Certificate) -> bool:
    """Z3's time is quadratic in the length of a number, so a long one counts as several terms."""
    rows = certificate.system.rows
    if (terms := sum(map(len, rows))) > MOST_TERMS_FOR_Z3:
        return False
    numbers = [coefficient for row in rows if isinstance(row, list) for coefficient, _ in row]
    numbers += filter(None, [*certificate.lower, *certificate.upper])
    lengths = (max(number.numerator, number.denominator).bit_length() for number in numbers)
    return terms + sum((length // _BITS_OF_A_TERM) ** 2 for length in lengths) <= MOST_TERMS_FOR_Z3


def _trivial(system: System) -> Certificate:
    """Claims nothing: every variable lies between 0 and infinity."""
    zeros, nothing = [Fraction(0)] * len(system.rows), [None] * len(system.rows)
    return Certificate(system, zeros, nothing, zeros, implied_answers(system, zeros, nothing))


def _coefficient_bits(system: System) -> int:
    terms = (term for row in system.rows if isinstance(row, list) for term in row)
    return max((coefficient.denominator.bit_length() for coefficient, _ in terms), default=0)
