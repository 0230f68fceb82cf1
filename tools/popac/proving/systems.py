"""What only products and equations that were read from text need."""

from fractions import Fraction

from popac.driver.inputs import EquationsInput, Input, ProductInput
from popac.driver.job import Job
from popac.ir.certificate import Certificate, implied_answers
from popac.ir.common.decimals import decimal, digits_for
from popac.ir.common.diagnostics import counted, input_error
from popac.ir.equations import Answer
from popac.proving.solving import confirmed
from popac.solver.checker import check_certificate
from popac.solver.solution import Solution


def stated_verdicts(given: Input) -> list[str]:
    """The lines of a file that go into the answer as they are."""
    if isinstance(given, EquationsInput):
        from popac.ir.text.equations import verdict_lines

        return [f"the line `{line}`" for line in verdict_lines(given.facts)]
    if not isinstance(given, ProductInput):
        return []
    stated = ["the `initial` items are disjoint, of positive probability, and cover all runs not marked as missing"]
    if bottoms := given.product.bottoms:
        stated.append(f"the `peers` and `leaves` of {counted(len(bottoms), 'bottom component')}")
    return stated


def with_algebraic_bounds(given: EquationsInput, solution: Solution, job: Job) -> tuple[Solution, tuple[str, ...]]:
    """The solution with upper bounds from Z3 for the answers that have none, and what was taken on Z3's word.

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
        if not is_finite or relation == ">=":
            break
        cap = decimal(certificate.lower[variable] + eps / 100, digits_for(eps), up=True)
        if not smt.has_solution(certificate, variable, Fraction(cap), seconds, job.monitor):
            break
        findings.append(f"Z3 finds an exact solution in which `{system.name(variable)}` is below {cap}")
        certificate = _capped(certificate, name, Fraction(cap))
    if not findings:
        return solution, ()
    check_certificate(certificate)
    return confirmed(solution._replace(certificate=certificate), job.options, job.monitor), tuple(findings)


def _capped(certificate: Certificate, name: str, cap: Fraction) -> Certificate:
    """The certificate with one more `answer` line, which says that `name` is at most `cap`."""
    system, variable_name = certificate.system, f"cap{len(certificate.lower)}"
    while variable_name in system.names:
        variable_name += "'"
    old_note, old_size = system.note, len(system.rows)
    system = system._replace(
        rows=[*system.rows, [(cap, ())]],
        answers=[*system.answers, Answer(name, "<=", len(system.rows))],
        names=[*system.names, variable_name],
        note=lambda variable: old_note(variable) if variable < old_size else "",
    )
    lower, upper = [*certificate.lower, cap], [*certificate.upper, cap]
    return Certificate(
        system, lower, upper, [*certificate.direction, Fraction(0)], implied_answers(system, lower, upper)
    )
