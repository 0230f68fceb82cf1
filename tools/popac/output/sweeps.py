"""The table of several queries. Its rows are printed as they come, so its columns are sized from the tasks."""

import re
from collections.abc import Sequence

from popac.ir.common.decimals import digits_for
from popac.ir.common.intervals import Bounds
from popac.ir.common.settings import value_text
from popac.options import Options, Task
from popac.output.console import Line, column_widths, table
from popac.output.wording import TRUTH, number_text, question_text, threshold_text, wrapped_lines
from popac.results import CheckResult, Expectations, Posterior, Report, outcomes_with_rest

_LONGEST_CELL = 60
_STATED_FORMULA = re.compile(r'^\s*formula\b[\s=:"]*([^;"]*)', re.MULTILINE)
# A mean has a few digits before its point.
_ROOM_FOR_A_MEAN = 2


class SweepTable:
    def __init__(self, tasks: Sequence[Task]) -> None:
        self._first_task = tasks[0]
        self._header: Line | None = [(title, "bold") for title in _titles(tasks[0])]
        self._widths = column_widths([self._header, *map(_likely_row, tasks)])

    def lines(self, results: Sequence[Report]) -> list[Line]:
        """The rows of the next results, under the header if they are the first."""
        rows = [row for result in results for row in _rows(result, self._first_task, len(self._widths))]
        if self._header:
            rows.insert(0, self._header)
            self._header = None
        self._widths = column_widths(rows, self._widths)[: len(self._widths)]
        return table(rows, widths=self._widths)


def _titles(task: Task) -> list[str]:
    constants = [name for name, _ in task.options.constants]
    if task.command == "check":
        return ["file", "query", *constants, "answer", "time"]
    if task.command == "infer":
        return [*constants, *task.expressions, "probability", "given a return"]
    titles = [*constants, "of", "mean", "variance"]
    if task.counts:
        titles.append("total")
    if task.options.has_threshold:
        titles.append(threshold_text(task.options))
    return titles


def _likely_row(task: Task) -> Line:
    """Cells about as wide as the cells of the task's result will be."""
    options = task.options
    constants = [_elided(value_text(value)) for _, value in options.constants]
    number = "0" * digits_for(options.eps)
    if task.command == "check":
        answer = f"{number}, not {threshold_text(options)}" if options.has_threshold else number
        return _plain([task.source.name, _likely_question(task), *constants, answer])
    if task.command == "infer":
        return _plain([*constants, *task.expressions, number, number])
    numbers = [number + "0" * _ROOM_FOR_A_MEAN] * (3 if task.counts else 2)
    return _plain([*constants, max(task.subjects, key=len, default=""), *numbers])


def _likely_question(task: Task) -> str:
    if task.formula and task.formula.kind() == "program":
        question = task.formula.text
    elif stated := _STATED_FORMULA.search((task.formula or task.source).text):
        question = " ".join(stated[1].split())
    else:
        question = "least solution" if task.source.kind() == "eqs" else "termination"
    if task.given:
        question += f", given {task.given.text}"
    return _elided(question)


def _rows(result: Report, task: Task, columns: int) -> list[Line]:
    constants = _plain([_elided(value_text(value)) for value in result.constants.values()])
    if task.command == "check":
        assert isinstance(result, CheckResult)
        asked = _plain([result.file, _elided(question_text(result))])
        return [[*asked, *constants, _answer(result, task.options), (f"{result.seconds:.2f} s", "dim")]]
    answers: list[Line] = []
    if isinstance(result, Posterior):
        answers = _outcomes(result, task.options)
    elif isinstance(result, Expectations):
        answers = _expectations(result, task)
    rows: list[Line] = []
    for answer in answers or [[]]:
        blanks = _plain([""] * (columns - len(constants) - len(answer)))
        rows.append([*constants, *answer, *blanks, *_remarks(result)])
    return rows


def _answer(result: CheckResult, options: Options) -> tuple[str, str]:
    """An answer in a few words, and its style."""
    text, style = _bare_answer(result, options)
    if result.wrapped:
        text += f" (wraps {wrapped_lines(result)})"
    return text, style


def _bare_answer(result: CheckResult, options: Options) -> tuple[str, str]:
    if result.status == "error":
        return "error", "bold red"
    value = None if result.lower is None else number_text(Bounds(result.lower, result.upper), result.eps, options)
    if result.status == "inconclusive":
        return f"inconclusive: {value}" if value else "inconclusive", "bold yellow"
    if result.query == "unfold&export":
        return "exported", ""
    if value is None:
        _, style = TRUTH[result.almost_surely]
        return "holds" if result.almost_surely else "can fail", style
    if result.threshold_holds is None:
        return value, ""
    _, style = TRUTH[result.threshold_holds]
    negation = "" if result.threshold_holds else "not "
    return f"{value}, {negation}{threshold_text(options)}", style


def _outcomes(posterior: Posterior, options: Options) -> list[Line]:
    rows = []
    for values, *probabilities in outcomes_with_rest(posterior):
        cells = [f"{value}" for value in values] or ["other"] * len(posterior.expressions)
        rows.append(_plain([*cells, *(number_text(bounds, posterior.eps, options) for bounds in probabilities)]))
    return rows


def _expectations(result: Expectations, task: Task) -> list[Line]:
    rows = []
    for subject, mean, variance, total in result.expectations:
        numbers = [mean, variance, total] if task.counts else [mean, variance]
        texts = [number_text(bounds, result.eps, task.options) if bounds else "" for bounds in numbers]
        rows.append(_plain([subject, *texts]))
    if task.options.has_threshold:
        rows[0] = [*rows[0], TRUTH[result.threshold_holds]]
    return rows


def _remarks(result: Report) -> Line:
    remarks: list[tuple[str, str]] = []
    if result.status != "ok":
        remarks.append((result.status, "bold red" if result.status == "error" else "bold yellow"))
    if result.wrapped:
        remarks.append((f"wraps {wrapped_lines(result)}", "bold yellow"))
    return remarks


def _plain(texts: Sequence[str]) -> Line:
    return [(text, "") for text in texts]


def _elided(text: str) -> str:
    """A long text without its middle. Questions often differ only at their ends."""
    if len(text) <= _LONGEST_CELL:
        return text
    end = text[-(_LONGEST_CELL // 3) :]
    return f"{text[: _LONGEST_CELL - len(end) - 3]}...{end}"
