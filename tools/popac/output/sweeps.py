"""The table with which several queries end."""

from collections.abc import Sequence

from popac.ir.common.diagnostics import shortened
from popac.ir.common.intervals import Bounds
from popac.ir.common.settings import value_text
from popac.options import Options
from popac.output.console import Line, table
from popac.output.tables import Row, aligned, cell_text
from popac.output.wording import TRUTH, number_text, question_text, threshold_text, wrapped_lines
from popac.results import CheckResult, Report

_LONGEST_QUESTION = 60


def sweep_lines(command: str, results: Sequence[Report], options: Options) -> list[Line]:
    if command == "check":
        return _check_table([result for result in results if isinstance(result, CheckResult)], options)
    return _value_table(results)


def _check_table(results: Sequence[CheckResult], options: Options) -> list[Line]:
    rows: list[Line] = [[(title, "bold") for title in ("file", "query", *results[0].constants, "answer", "time")]]
    for result in results:
        question = shortened(question_text(result), _LONGEST_QUESTION)
        asked = [result.file, question, *map(value_text, result.constants.values())]
        answer, style = _answer(result, options)
        if result.wrapped:
            answer += f" (wraps {wrapped_lines(result)})"
        rows.append([*((text, "") for text in asked), (answer, style), (f"{result.seconds:.2f} s", "dim")])
    return table(rows)


def _answer(result: CheckResult, options: Options) -> tuple[str, str]:
    """An answer in a few words, and its style."""
    if result.status != "ok":
        return result.status, "bold red" if result.status == "error" else "bold yellow"
    if result.query == "unfold&export":
        return "exported", ""
    if result.lower is None:
        _, style = TRUTH[result.almost_surely]
        return "holds" if result.almost_surely else "can fail", style
    value = number_text(Bounds(result.lower, result.upper), result.eps, options)
    if result.threshold_holds is None:
        return value, ""
    _, style = TRUTH[result.threshold_holds]
    negation = "" if result.threshold_holds else "not "
    return f"{value}, {negation}{threshold_text(options)}", style


def _value_table(results: Sequence[Report]) -> list[Line]:
    """A row for each outcome of `infer`, or each expectation of `expect`."""
    rows: list[Row] = []
    for result in results:
        remarks: Row = []
        if result.status != "ok":
            remarks.append(("status", result.status))
        if result.wrapped:
            remarks.append(("wraps", wrapped_lines(result)))
        has_failed = isinstance(result, CheckResult)
        answers = [] if has_failed else result._rows()
        rows += [[*result.constants.items(), *answer, *remarks] for answer in answers or [[]]]
    titles, cells = aligned(rows)
    header = [("given a return" if title == "posterior" else title, "bold") for title in titles]
    return table([header, *([(cell_text(cell, results[0].eps), "") for cell in row] for row in cells)])
