"""What only products and equations that were read from text need."""

from fractions import Fraction

from popac.driver.inputs import EquationsInput, Input, ProductInput
from popac.driver.job import Job
from popac.driver.solving import confirmed
from popac.ir.certificate import Certificate, implied_answers
from popac.ir.common.decimals import decimal, digits_for
from popac.ir.common.diagnostics import counted, input_error
from popac.ir.equations import Answer
from popac.solver.checker import check_certificate
from popac.solver.refine import Solution


def stated_verdicts(given: Input) -> list[str]:
    """The lines of a file that go into the answer as they are."""
    if isinstance(given, EquationsInput):
        truth, time = given.facts.almost_surely, given.facts.expected_time
        lines = [f"almost-surely {str(truth).lower()}"] * (truth is not None) + [f"expected-time {time}"] * bool(time)
        return [f"the line `{line}`" for line in lines]
    if isinstance(given, ProductInput):
        bottoms = given.product.bottoms
        scaled = [f"the `peers` and `leaves` of {counted(len(bottoms), 'bottom component')}"] * bool(bottoms)
        return [
            "the `initial` items are disjoint, of positive probability, and cover all runs not marked as missing",
            *scaled,
        ]
    return []


def with_algebraic_bounds(given: EquationsInput, solution: Solution, job: Job) -> tuple[Solution, tuple[str, ...]]:
    """Asks Z3 about the answers that have no upper bound, and tells what was taken on its word.

    A critical system with an irrational solution has no rational upper bound that its equations could confirm.
    """
    certificate, seconds, eps = solution.certificate, job.options.z3_timeout, job.options.eps
    system, findings = certificate.system, []
    for name, relation, variable in system.answers:
        if certificate.claims[name].upper is not None:
            continue
        from popac.solver import smt

        is_finite = smt.has_solution(certificate, variable, None, seconds, job.monitor)
        if is_finite is False:
            message = f"`{system.name(variable)}` has no finite solution"
            raise input_error(message, given.place(variable), "iteration from 0 grows without bound")
        cap = decimal(certificate.lower[variable] + eps / 100, digits_for(eps), True)
        if (
            not is_finite
            or relation == ">="
            or not smt.has_solution(certificate, variable, Fraction(cap), seconds, job.monitor)
        ):
            break
        findings.append(f"Z3 finds an exact solution in which `{system.name(variable)}` is below {cap}")
        certificate = _capped(certificate, name, Fraction(cap))
    if not findings:
        return solution, ()
    check_certificate(certificate)
    return confirmed(solution._replace(certificate=certificate), job.options, job.monitor), tuple(findings)


def _capped(certificate: Certificate, name: str, cap: Fraction) -> Certificate:
    """With one more `answer` line, which says that `name` is at most `cap`."""
    system, own = certificate.system, f"cap{len(certificate.lower)}"
    while own in system.names:
        own += "'"
    system = system._replace(
        rows=[*system.rows, [(cap, ())]],
        answers=[*system.answers, Answer(name, "<=", len(system.rows))],
        names=[*system.names, own],
    )
    lower, upper = [*certificate.lower, cap], [*certificate.upper, cap]
    return Certificate(
        system, lower, upper, [*certificate.direction, Fraction(0)], implied_answers(system, lower, upper)
    )
