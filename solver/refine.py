"""The precision ladder: ever better certificates for one system, each checked before anyone sees it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from popac.ir.certificate import Certificate, implied_answers
from popac.ir.common.diagnostics import Defect
from popac.ir.common.limits import MAX_PRECISION, Monitor
from popac.ir.equations import System
from popac.solver.checker import check_certificate
from popac.solver.numeric.arithmetic import FLOAT_BITS, arithmetic
from popac.solver.numeric.enclosure import Enclosure, Exact
from popac.solver.plan import SolvingOrder, plan_of
from popac.solver.solution import Solution

if TYPE_CHECKING:
    from popac.solver.bulk.ordinary import Proposal

FEWEST_TERMS_FOR_ARRAYS = 60_000
# With `--validate auto`, Z3 confirms systems of up to this many terms. See docs/performance.md.
MOST_TERMS_FOR_Z3 = 5000
_BITS_OF_A_TERM = 500

# A system that has stopped improving gets up to this many bits, and more if its coefficients are long. A system that
# looks critical gets fewer, since Newton then takes a step for each bit. No system gets more bits after this much work.
_PATIENT_BITS = 4096
_PATIENT_BITS_IF_CRITICAL = 512
_PATIENT_WORK = 50_000


class Settings(NamedTuple):
    precision: int = FLOAT_BITS
    validate: str = "auto"
    upper_bound: str = "ovi"
    z3_seconds: float = 10.0


def refine(
    system: System,
    settings: Settings,
    monitor: Monitor,
    exactly: Callable[[Certificate], bool],
    only_if_one: Mapping[int, int],
) -> Iterator[Solution]:
    """Solutions at ever more bits; at least one.

    Exact values are sought where a block looks critical, and when `exactly` says so. The block of a key of
    `only_if_one` is not attempted unless its value, an earlier variable, is about 1.
    """
    plan = plan_of(system)
    _record_sizes(plan, monitor)
    propose = None
    if settings.upper_bound == "z3":
        from popac.solver import smt

        propose = smt.upper_bound_proposer(settings.z3_seconds, monitor)
    known: dict[int, Exact] = {}
    bits, span = max(settings.precision, FLOAT_BITS), 0
    best = _trivial(system)
    in_bulk = _proposals_in_bulk(system, plan, settings, only_if_one, monitor)
    while True:
        proposed = next((proposal.bounds for proposal in in_bulk if proposal.bits >= bits), {})
        enclosure = Enclosure(system, plan, arithmetic(bits, span), known, propose, monitor)
        candidate = enclosure.run(best.lower if bits > FLOAT_BITS else None, only_if_one, proposed)
        if _is_valid(candidate):
            best = candidate
        elif proposed:
            in_bulk = iter(())
            continue
        yield Solution(best, bits, "exact", is_last=_is_out_of_patience(enclosure, settings))

        wanted = [block.variables[0] for block in enclosure.unbounded]
        if wanted or exactly(best):
            from popac.solver.rational import exact_values

            wanted += [answer.variable for answer in system.answers]
            more = exact_values(plan, wanted, best, bits, known, settings.z3_seconds, monitor)
            if any(variable in more and variable not in known for variable in wanted):
                known = more
                continue
        if bits == MAX_PRECISION:
            return
        if enclosure.lacks_span:
            # Unlikely evidence needs smaller numbers, and a wider range of exponents is far cheaper than more bits.
            span = 8 * enclosure.arithmetic.span
        bits = min(max(128, 2 * bits), MAX_PRECISION)


def _proposals_in_bulk(
    system: System, plan: SolvingOrder, settings: Settings, only_if_one: Mapping[int, int], monitor: Monitor
) -> Iterator[Proposal]:
    """Bounds from the solver for arrays, if the system is large enough to repay loading it."""
    terms = sum(len(plan.rows[variable]) for block in plan.plain for variable in block.variables)
    if terms < FEWEST_TERMS_FOR_ARRAYS or settings.upper_bound != "ovi":
        return iter(())
    from popac.solver.bulk.ordinary import proposals

    return proposals(system, plan, only_if_one, monitor)


def _record_sizes(plan: SolvingOrder, monitor: Monitor) -> None:
    sizes = [len(block.variables) for block in plan.plain + plan.derived if block.is_cyclic]
    monitor.add(equations=len(plan.rows), nontrivial_equations=sum(sizes), largest_block=max(sizes, default=0))


def _is_valid(certificate: Certificate) -> bool:
    """Whether the checker accepts a certificate.

    Rounding that OVI has not allowed for can spoil one, until more bits are used.
    """
    try:
        check_certificate(certificate)
    except Defect as defect:
        if defect.subject in [("claim", name) for name in certificate.claims]:
            raise  # Nothing cures answers that contradict each other.
        return False
    return True


def _is_out_of_patience(enclosure: Enclosure, settings: Settings) -> bool:
    bits = enclosure.arithmetic.bits
    if bits < 256 or bits <= settings.precision:
        return False
    if enclosure.work > _PATIENT_WORK:
        return True
    patience = _PATIENT_BITS_IF_CRITICAL if enclosure.unbounded else _PATIENT_BITS
    return bits >= patience and bits >= 8 * _coefficient_bits(enclosure.system)


def validated(solution: Solution, settings: Settings, monitor: Monitor) -> Solution | None:
    """The solution after Z3 has confirmed it too, if the settings ask for Z3. None if Z3 does not confirm it."""
    if solution.certificate.growth:
        # Z3's opinion does not cover proofs of infinity, so the result must not name Z3 as their checker.
        return solution
    is_optional = settings.validate == "auto"
    if settings.validate == "exact" or (
        is_optional and solution.bulk and solution.bulk.system.terms > MOST_TERMS_FOR_Z3
    ):
        return solution
    certificate = solution.whole_certificate()
    if is_optional and not _is_cheap_for_z3(certificate):
        return solution
    from popac.solver.second_opinion import confirms

    is_confirmed = confirms(certificate, lambda: monitor.tick(0, ""))
    return solution._replace(validation="z3") if is_confirmed else None


def _is_cheap_for_z3(certificate: Certificate) -> bool:
    """Whether the terms are few.

    Z3's time is quadratic in the length of a number, so a long number counts as several.
    """
    rows = certificate.system.rows
    if (terms := sum(map(len, rows))) > MOST_TERMS_FOR_Z3:
        return False
    numbers = [coefficient for row in rows if isinstance(row, list) for coefficient, _ in row]
    numbers += filter(None, [*certificate.lower, *certificate.upper])
    lengths = (max(number.numerator, number.denominator).bit_length() for number in numbers)
    return terms + sum((length // _BITS_OF_A_TERM) ** 2 for length in lengths) <= MOST_TERMS_FOR_Z3


def _trivial(system: System) -> Certificate:
    """The certificate that claims nothing: every variable lies between 0 and infinity."""
    zeros, nothing = [Fraction(0)] * len(system.rows), [None] * len(system.rows)
    return Certificate(system, zeros, nothing, zeros, implied_answers(system, zeros, nothing))


def _coefficient_bits(system: System) -> int:
    terms = (term for row in system.rows if isinstance(row, list) for term in row)
    return max((coefficient.denominator.bit_length() for coefficient, _ in terms), default=0)
