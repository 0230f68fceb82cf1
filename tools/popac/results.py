"""What the public API returns. Read the fields by name: more may be added."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from popac.ir.common.diagnostics import Diagnostic, Place
from popac.ir.common.intervals import Bounds
from popac.ir.common.settings import Value
from popac.ir.execution import Counterexample
from popac.output.tables import Row


class StrategyReport(NamedTuple):
    """One way to the answer that was tried, or that refused."""

    name: str
    seconds: float
    states: int
    outcome: str


# Only the subclasses of Report are ever made, and each generated method costs start-up time.
@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class Report:
    """The fields that every answer has."""

    file: str
    status: Literal["ok", "inconclusive", "error"]
    eps: Fraction
    errors: tuple[Diagnostic, ...] = ()  # why the status is not "ok"
    warnings: tuple[Diagnostic, ...] = ()
    unproved: tuple[Diagnostic, ...] = ()  # why a proof about the missing runs failed, if the answer stands without
    undecided: tuple[str, ...] = ()
    precision: int | None = None
    validation: str | None = None
    trusted: tuple[str, ...] = ()  # the assumptions that no certificate covers
    wrapped: tuple[Place, ...] = ()  # where a value has wrapped around on the way to the answer
    engine: str | None = None  # `popa` or `arrays`, if there is an answer
    passes: tuple[str, ...] = ()  # the passes that have changed the model which gave the answer
    strategies: tuple[StrategyReport, ...] = ()
    stats: Mapping[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    stage_seconds: Mapping[str, float] = field(default_factory=dict)
    cut_off: int | None = None  # the number of states, if the model was truncated
    constants: Mapping[str, Value] = field(default_factory=dict)  # the constants that were set

    def _rows(self) -> list[Row]:
        """The answer itself, for a table."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        from popac.output.notebook import html_of

        notes = [*self.errors, *self.warnings, *(Diagnostic(f"trusted: {step}") for step in self.trusted)]
        return html_of([[*self.constants.items(), *row] for row in self._rows()], self.eps, notes)


@dataclass(frozen=True, kw_only=True)
class CheckResult(Report):
    """The answer to one query. docs/api.md describes the fields."""

    query: str | None
    formula: str | None
    lower: Fraction | None = None
    upper: Fraction | None = None
    almost_surely: bool | None = None
    expected_time: str | None = None
    threshold_holds: bool | None = None
    values: Mapping[str, Bounds] = field(default_factory=dict)
    counterexample: Counterexample | None = None
    decided_by_graph: tuple[str, ...] = ()
    given: str | None = None
    exact: Fraction | None = None

    def _rows(self) -> list[Row]:
        row: Row = [("query", self.query), ("formula", self.formula)]
        if self.given:
            row.append(("given", self.given))
        row.append(("probability", None if self.lower is None else Bounds(self.lower, self.upper)))
        if self.exact is not None:
            row.append(("exact", f"{self.exact}"))
        row += [("almost_surely", self.almost_surely), ("expected_time", self.expected_time)]
        row.append(("threshold_holds", self.threshold_holds))
        row += [(name, bounds) for name, bounds in self.values.items() if name != "probability"]
        return [row]


class Outcome(NamedTuple):
    """One way to return: the values of the expressions, its probability, and its probability given a return."""

    values: tuple[int, ...]
    probability: Bounds
    posterior: Bounds


@dataclass(frozen=True, kw_only=True)
class Posterior(Report):
    """The joint distribution of expressions when the entry function returns."""

    expressions: tuple[str, ...]
    outcomes: tuple[Outcome, ...]
    returned: Bounds
    rejected: Bounds
    diverged: Bounds
    means: tuple[Bounds | None, ...] = ()  # for each expression; None for a condition
    rest: Outcome | None = None  # if the model was truncated: all the values that are not listed

    def _rows(self) -> list[Row]:
        rows: list[Row] = []
        for values, probability, posterior in outcomes_with_rest(self):
            cells: Sequence[int | str] = values or ["other"] * len(self.expressions)
            row: Row = list(zip(self.expressions, cells, strict=True))
            rows.append([*row, ("probability", probability), ("posterior", posterior)])
        return rows


def outcomes_with_rest(posterior: Posterior) -> Sequence[Outcome]:
    return [*posterior.outcomes, posterior.rest] if posterior.rest else posterior.outcomes


class Expectation(NamedTuple):
    """The mean and the variance given a return; None if no run returns. A count also has its mean over all runs."""

    of: str
    mean: Bounds | None
    variance: Bounds | None
    total: Bounds | None = None


@dataclass(frozen=True, kw_only=True)
class Expectations(Report):
    """Expected values: one for each expression, and then for each count."""

    expectations: tuple[Expectation, ...]
    returned: Bounds
    rejected: Bounds
    diverged: Bounds
    threshold_holds: bool | None = None

    def _rows(self) -> list[Row]:
        return [
            [(title, cell) for title, cell in expectation._asdict().items() if cell is not None]
            for expectation in self.expectations
        ]


class Compiled(NamedTuple):
    """One stage as text."""

    text: str
    warnings: tuple[Diagnostic, ...]
