"""Results as CSV. Rows are written as they come, so the header has the columns that any task may turn out to need."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from popac.ir.common.decimals import outwards
from popac.ir.common.intervals import Bounds
from popac.ir.common.settings import Value, value_text
from popac.ir.equations import PROBABILITY, REJECTED, RETURNED
from popac.options import Task
from popac.results import CheckResult, Expectations, Posterior, Report, outcomes_with_rest

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")
_STATES_A_FORMULA = re.compile(r"^formula\b", re.MULTILINE)
_STATES_TERMINATION = re.compile(r"query\W+(termination|approximate)")


class _Column(NamedTuple):
    title: str
    origin: str = "popac"  # or, if the title is the user's: `const` or `expr`
    position: int = 0  # among the expressions


_Cells: TypeAlias = dict[_Column, str]


class Spreadsheet:
    def __init__(self, tasks: Sequence[Task]) -> None:
        self._tasks = tasks
        # An `.eqs` names its own columns, so the header must wait for the result of the last `.eqs`.
        equations = [number for number, task in enumerate(tasks, 1) if task.source.kind() == "eqs"]
        self._results_before_header = max(equations, default=1)
        self._waiting: list[Report] = []
        self._columns: list[_Column] = []

    def add(self, result: Report) -> str:
        """The text that can be written once the next result is known."""
        self._waiting.append(result)
        if not self._columns and len(self._waiting) < self._results_before_header:
            return ""
        return self.rest()

    def rest(self) -> str:
        """The text that is still to be written."""
        rows = [row for result in self._waiting for row in _rows(result)]
        lines = []
        if not self._columns:
            self._columns = _columns(self._tasks, self._waiting)
            lines.append([_text(title) for title in _distinct_titles(self._columns)])
        lines += [[row.get(column, "") for column in self._columns] for row in rows]
        self._waiting = []
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(lines)
        return text.getvalue()


# The header


def _columns(tasks: Sequence[Task], known: Sequence[Report]) -> list[_Column]:
    """The columns for all tasks. The results of the first few tasks are `known`."""
    task = tasks[0]
    constants = [_Column(name, "const") for name, _ in task.options.constants]
    expressions = []
    if task.command == "check":
        titles = _check_titles(tasks, [result for result in known if isinstance(result, CheckResult)])
    elif task.command == "infer":
        expressions = _expression_columns(task.expressions)
        titles = _ends_of(["probability", "posterior"])
    else:
        titles = ["of", *_ends_of(["mean", "variance", "total"] if task.counts else ["mean", "variance"])]
        if task.options.has_threshold:
            titles.append("threshold_holds")
    last_columns = map(_Column, [*titles, "seconds", "error"])
    return [_Column("file"), *constants, _Column("status"), *expressions, *last_columns]


def _check_titles(tasks: Sequence[Task], known: Sequence[CheckResult]) -> list[str]:
    unsure = tasks if len(known) < len(tasks) else []
    titles = ["query", "formula"]
    if any(result.given for result in known) or any(map(_may_have_condition, unsure)):
        titles.append("given")
    titles += ["lower", "upper"]
    if tasks[0].options.exact:
        titles.append("exact")
    titles += ["almost_surely", "expected_time", "threshold_holds"]
    names = [name for result in known for name in result.values if name != PROBABILITY]
    if any(map(_may_have_parts, unsure)):
        names += [RETURNED, REJECTED]
    return titles + _ends_of(dict.fromkeys(names))


def _may_have_condition(task: Task) -> bool:
    sources = [task.source, task.formula] if task.formula else [task.source]
    return task.given is not None or any(source.kind() != "program" and "given" in source.text for source in sources)


def _may_have_parts(task: Task) -> bool:
    """Whether a task may ask for termination, of a model whose runs can be rejected."""
    if task.formula or task.options.query not in (None, "termination"):
        return False
    text = task.source.text
    # A line in a comment states nothing, so a header with a block comment is given the benefit of the doubt.
    header, _, _ = text.partition("{")
    has_formula = _STATES_A_FORMULA.search(header) and "/*" not in header
    if has_formula and not task.options.query and not _STATES_TERMINATION.search(text) and "include" not in text:
        return False
    return task.source.kind() != "program" or "observe" in text or "include" in text


def _ends_of(names: Iterable[str]) -> list[str]:
    return [f"{name}_{end}" for name in names for end in ("lower", "upper")]


def _expression_columns(expressions: Sequence[str]) -> list[_Column]:
    return [_Column(text, "expr", position) for position, text in enumerate(expressions)]


def _distinct_titles(columns: Sequence[_Column]) -> list[str]:
    """The titles of the columns.

    A user's title that popac or an earlier column also has gets its origin as a prefix.
    """
    taken = {column.title for column in columns if column.origin == "popac"}
    wanted = {column.title for column in columns}
    titles = []
    for title, origin, _ in columns:
        if origin != "popac" and title in taken:
            while title in taken or title in wanted:
                title = f"{origin}_{title}"
        taken.add(title)
        titles.append(title)
    return titles


# The rows


def _rows(result: Report) -> list[_Cells]:
    shared = {_Column(name, "const"): _value(value) for name, value in result.constants.items()}
    shared |= _fields(file=result.file, status=result.status, error=result.errors[0].message if result.errors else None)
    shared[_Column("seconds")] = f"{round(result.seconds, 4)}"
    answers: list[_Cells] = []
    if isinstance(result, CheckResult):
        answers = [_check_cells(result)]
    elif isinstance(result, Posterior):
        answers = _outcome_cells(result)
    elif isinstance(result, Expectations):
        answers = _expectation_cells(result)
    return [shared | answer for answer in answers or [{}]]


def _check_cells(result: CheckResult) -> _Cells:
    cells = _fields(
        query=result.query,
        formula=result.formula,
        given=result.given,
        exact=None if result.exact is None else f"{result.exact}",
        almost_surely=result.almost_surely,
        expected_time=result.expected_time,
        threshold_holds=result.threshold_holds,
    )
    if result.lower is not None:
        cells[_Column("lower")], cells[_Column("upper")] = outwards(Bounds(result.lower, result.upper), result.eps)
    return cells | _intervals(dict(result.values), result.eps)


def _outcome_cells(posterior: Posterior) -> list[_Cells]:
    columns = _expression_columns(posterior.expressions)
    rows = []
    for outcome in outcomes_with_rest(posterior):
        values = [f"{value}" for value in outcome.values] or ["other"] * len(columns)
        probabilities = _intervals({"probability": outcome.probability, "posterior": outcome.posterior}, posterior.eps)
        rows.append(dict(zip(columns, values, strict=True)) | probabilities)
    return rows


def _expectation_cells(result: Expectations) -> list[_Cells]:
    rows = [
        _fields(of=subject) | _intervals({"mean": mean, "variance": variance, "total": total}, result.eps)
        for subject, mean, variance, total in result.expectations
    ]
    rows[0] |= _fields(threshold_holds=result.threshold_holds)
    return rows


def _fields(**fields: str | bool | None) -> _Cells:
    cells = {}
    for title, field in fields.items():
        if field is not None:
            cells[_Column(title)] = _text(field) if isinstance(field, str) else f"{field}".lower()
    return cells


def _intervals(intervals: dict[str, Bounds | None], eps: Fraction) -> _Cells:
    cells: _Cells = {}
    for name, bounds in intervals.items():
        if bounds:
            cells.update(zip(map(_Column, _ends_of([name])), outwards(bounds, eps), strict=True))
    return cells


def _value(value: Value) -> str:
    text = value_text(value)
    # A spreadsheet would take 1/3 for a date.
    if isinstance(value, Fraction) and "/" in text and 1e-300 < abs(value) < 1e300:
        return f"{float(value):.15g}"
    return text


def _text(text: str) -> str:
    """The text in a form that a spreadsheet does not run as a formula."""
    is_formula = text.startswith(_STARTS_A_FORMULA) or text.lstrip().startswith(_STARTS_A_FORMULA)
    one_line = text.replace("\r", " ")
    return f"'{one_line}" if is_formula else one_line
