"""The forms in which results reach standard output. Each prints a result as soon as it can."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import Protocol

from popac.options import Options, Task
from popac.output.console import Line, show
from popac.output.status import wiped
from popac.queries.outcome import Answered
from popac.results import CheckResult, Report


class Printer(Protocol):
    def add(self, answered: Answered, export_paths: Sequence[str]) -> None:
        """Takes the answer to the next task that ran."""

    def finish(self) -> None:
        """Prints whatever had to wait."""


def printer_for(tasks: Sequence[Task], arguments: Namespace, options: Options) -> Printer:
    if arguments.csv:
        return _Csv(tasks)
    if arguments.json:
        return _Json(options)
    if len(tasks) > 1:
        return _TablePrinter(tasks, arguments.stats)
    return _Single(options, arguments.stats)


class _Json:
    def __init__(self, options: Options) -> None:
        self._options = options

    def add(self, answered: Answered, export_paths: Sequence[str]) -> None:
        from popac.output.json_lines import result_json

        labels = answered.export.propositions if answered.export else None
        _write(result_json(answered.result, self._options, export_paths, labels) + "\n")

    def finish(self) -> None:
        pass


class _Csv:
    def __init__(self, tasks: Sequence[Task]) -> None:
        from popac.output.spreadsheet import Spreadsheet

        self._sheet = Spreadsheet(tasks)

    def add(self, answered: Answered, export_paths: Sequence[str]) -> None:
        _write(self._sheet.add(answered.result))

    def finish(self) -> None:
        _write(self._sheet.rest())


class _Single:
    def __init__(self, options: Options, with_stats: bool) -> None:
        self._options = options
        self._with_stats = with_stats

    def add(self, answered: Answered, export_paths: Sequence[str]) -> None:
        show(_details(answered, export_paths, self._options, self._with_stats))

    def finish(self) -> None:
        pass


class _TablePrinter:
    """Prints a row for each query. If the queries print details too, the table comes after all the details."""

    def __init__(self, tasks: Sequence[Task], with_stats: bool) -> None:
        from popac.output.sweeps import SweepTable

        self._table = SweepTable(tasks)
        self._options = options = tasks[0].options
        self._with_stats = with_stats
        self._comes_last = with_stats or options.explain or options.query == "unfold&export"
        self._waiting: list[Report] = []

    def add(self, answered: Answered, export_paths: Sequence[str]) -> None:
        result = answered.result
        has_counterexample = isinstance(result, CheckResult) and result.counterexample is not None
        if self._with_stats or has_counterexample or answered.export:
            lines = _details(answered, export_paths, self._options, self._with_stats)
            show([*lines, []] if lines else [])
        self._waiting.append(result)
        if not self._comes_last:
            self.finish()

    def finish(self) -> None:
        if self._waiting:
            show(self._table.lines(self._waiting))
        self._waiting = []


def _details(answered: Answered, export_paths: Sequence[str], options: Options, with_stats: bool) -> list[Line]:
    from popac.output import readable

    result = answered.result
    lines: list[Line] = []
    if answered.export:
        lines += readable.export_lines(result, export_paths, answered.export.propositions)
    elif result.validation:
        lines += readable.result_lines(result, options)
    if with_stats and result.status != "error":
        lines += readable.stats_lines(result)
    return lines


def _write(text: str) -> None:
    with wiped():
        sys.stdout.write(text)
        sys.stdout.flush()
