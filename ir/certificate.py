"""Certificates: bounds on the least solution of a system, with the evidence for them."""

from bisect import bisect_right
from collections.abc import Container, Sequence
from fractions import Fraction
from typing import NamedTuple

from popac.ir.common.intervals import Bounds
from popac.ir.equations import Answer, Row, System, renumbered
from popac.ir.formula import Query


class Certificate(NamedTuple):
    """Bounds for each variable, the direction that shows each lower bound to be least, and the answers they give.

    The variables with a weight in `growth` are claimed to be infinite, and through them the answers in `infinite`.
    """

    system: System
    lower: Sequence[Fraction]
    upper: Sequence[Fraction | None]
    direction: Sequence[Fraction]
    claims: dict[str, Bounds]
    growth: tuple[tuple[int, Fraction], ...] = ()
    infinite: tuple[str, ...] = ()


class Proof(NamedTuple):
    """A certificate file. `trusted` lists the steps of the argument that the certificate does not cover."""

    query: Query
    certificate: Certificate
    trusted: tuple[str, ...]


def implied_answers(system: System, lower: Sequence[Fraction], upper: Sequence[Fraction | None]) -> dict[str, Bounds]:
    """The narrowest interval for each answer that follows from bounds on the variables."""
    intervals: dict[str, Bounds] = {}
    for name, relation, variable in system.answers:
        least, most = intervals.get(name, (Fraction(0), None))
        if relation != "<=":
            least = max(least, lower[variable])
        if relation != ">=" and (bound := upper[variable]) is not None:
            most = bound if most is None else min(most, bound)
        intervals[name] = Bounds(least, most)
    return intervals


def prefixed(certificate: Certificate, prefix: str, names: Container[str] | None = None) -> Certificate:
    """The certificate, with a prefix before the name of each answer, or only before these `names`."""

    def renamed(name: str) -> str:
        return prefix + name if names is None or name in names else name

    answers = [answer._replace(name=renamed(answer.name)) for answer in certificate.system.answers]
    notes = {renamed(name): note for name, note in certificate.system.answer_notes.items()}
    return certificate._replace(
        system=certificate.system._replace(answers=answers, answer_notes=notes),
        claims={renamed(name): claim for name, claim in certificate.claims.items()},
        infinite=tuple(map(renamed, certificate.infinite)),
    )


def joined(parts: Sequence[Certificate]) -> Certificate:
    """One certificate for several independent systems whose answers have distinct names."""
    if len(parts) == 1:
        return parts[0]
    rows: list[Row] = []
    answers: list[Answer] = []
    masses: list[tuple[int, ...]] = []
    growth: list[tuple[int, Fraction]] = []
    starts: list[int] = []
    for part in parts:
        starts.append(len(rows))
        number = range(len(rows), len(rows) + len(part.system.rows))
        rows += [renumbered(row, number) for row in part.system.rows]
        answers += [answer._replace(variable=number[answer.variable]) for answer in part.system.answers]
        masses += [tuple(number[variable] for variable in mass) for mass in part.system.masses]
        growth += [(number[variable], weight) for variable, weight in part.growth]

    def note(variable: int) -> str:
        index = bisect_right(starts, variable) - 1
        return parts[index].system.note(variable - starts[index])

    answer_notes = {name: text for part in parts for name, text in part.system.answer_notes.items()}
    return Certificate(
        System(rows, answers, masses, note=note, answer_notes=answer_notes),
        [bound for part in parts for bound in part.lower],
        [bound for part in parts for bound in part.upper],
        [entry for part in parts for entry in part.direction],
        {name: claim for part in parts for name, claim in part.claims.items()},
        tuple(growth),
        tuple(name for part in parts for name in part.infinite),
    )
