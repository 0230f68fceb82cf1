"""Equation systems. Their meaning is the least non-negative solution."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

from popac.ir.common.diagnostics import Defect, counted, listed, shortened
from popac.ir.common.digraph import strong_components
from popac.ir.formula import Query

_MOST_NAMED = 10

# The names of the answers about a whole run.
PROBABILITY, RETURNED, REJECTED, DIVERGED = "probability", "returned", "rejected", "diverged"

# A positive coefficient times variables.
Term: TypeAlias = tuple[Fraction, tuple[int, ...]]


class Complement(NamedTuple):
    """1 minus the sum of `parts`, or 0 if that is negative."""

    parts: tuple[int, ...]


class Ratio(NamedTuple):
    numerator: int
    denominator: int


Row: TypeAlias = list[Term] | Complement | Ratio


class Answer(NamedTuple):
    """The quantity `name` stands in `relation` (`=`, `>=` or `<=`) to a variable. A name may have several answers."""

    name: str
    relation: str
    variable: int


def _no_note(variable: int) -> str:
    return ""


class System(NamedTuple):
    """A system of equations. `rows[i]` defines variable i.

    Each of `masses` lists variables that are known to sum to at most 1.
    """

    rows: list[Row]
    answers: list[Answer]
    masses: Sequence[tuple[int, ...]] = ()
    names: Sequence[str] = ()
    note: Callable[[int], str] = _no_note  # what a variable stands for; it is worded only when a file is written
    answer_notes: Mapping[str, str] = MappingProxyType({})  # by name

    def name(self, variable: int) -> str:
        return self.names[variable] if self.names else f"x{variable}"


class Facts(NamedTuple):
    """What the graph says about a query before its equations are solved."""

    query: Query
    almost_surely: bool | None = None
    expected_time: str | None = None  # `finite` or `infinite`
    undecided: tuple[str, ...] = ()
    trusted: tuple[str, ...] = ()  # the steps that these facts and the equations rest on
    truncated: int = 0  # if the model was truncated, the number of its states


def inputs(row: Row) -> Sequence[int]:
    """The variables that a row reads."""
    if isinstance(row, list):
        return [factor for _, factors in row for factor in factors]
    return row.parts if isinstance(row, Complement) else row


def is_linear(rows: Iterable[Iterable[tuple[object, tuple[int, ...]]]]) -> bool:
    return all(len(factors) < 2 for row in rows for _, factors in row)


def renumbered(row: Row, number: Sequence[int]) -> Row:
    """The row with `number[x]` in place of each variable x."""
    if isinstance(row, list):
        return [(coefficient, tuple([number[factor] for factor in factors])) for coefficient, factors in row]
    if isinstance(row, Complement):
        return Complement(tuple([number[part] for part in row.parts]))
    return Ratio(number[row.numerator], number[row.denominator])


def assumptions(system: System) -> list[str]:
    """What a system states beyond its equations. No check covers these statements."""
    by_name: dict[str, list[str]] = {}
    for name, relation, variable in system.answers:
        by_name.setdefault(name, []).append(f"`answer {name} {relation} {system.name(variable)}`")
    agreeing = [listed(lines) for lines in by_name.values() if len(lines) > 1]
    stated = [f"{lines} are true together" for lines in agreeing[:_MOST_NAMED]]
    if len(agreeing) > _MOST_NAMED:
        stated.append(f"so are the `answer` lines of {counted(len(agreeing) - _MOST_NAMED, 'more name')}")
    if system.masses:
        sums = listed((f"{' + '.join(map(system.name, mass)) or 0} <= 1" for mass in system.masses), most=3)
        stated.append(f"{counted(len(system.masses), '`mass` line')}: {shortened(sums, 200)}")
    return stated


def verify_system(system: System) -> None:
    """Check what keeps the meaning well founded: where complements and ratios may stand."""
    rows = system.rows
    if all(isinstance(row, list) for row in rows):
        return
    uses = [inputs(row) for row in rows]
    polynomial = [True] * len(rows)  # no complement or ratio lies at or below the variable
    for block in strong_components(uses):
        for variable in block:
            if not isinstance(rows[variable], list) and (len(block) > 1 or variable in uses[variable]):
                message = f"`{system.name(variable)}` is a complement or a ratio that depends on itself"
                raise Defect(("variable", variable), message, "only polynomials may lie on a cycle")
        has_polynomial_rows = all(isinstance(rows[variable], list) for variable in block)
        if not (has_polynomial_rows and all(polynomial[used] for variable in block for used in uses[variable])):
            for variable in block:
                polynomial[variable] = False
    for index, mass in enumerate(system.masses):
        for variable in mass:
            if not polynomial[variable]:
                message = f"`{system.name(variable)}` depends on a complement or a ratio, so it cannot be in a mass"
                raise Defect(("mass", index), message)
