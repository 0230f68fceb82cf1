"""`popac check`, `infer` and `expect`: runs the queries, writes their files and prints their results in order."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing

from popac.cli.files import check_writable, dump_paths, write_files
from popac.cli.tasks import Entry, gather_tasks, swept_constants
from popac.cli.workers import Answers, run_tasks
from popac.driver.job import Job
from popac.ir.common.diagnostics import Diagnostic, PopacError, input_error
from popac.options import Options, Task
from popac.output import readable
from popac.output.console import Line, show, show_diagnostics, strictly
from popac.output.json_lines import result_json
from popac.output.sweeps import sweep_lines
from popac.output.wording import settings_of
from popac.queries.outcome import Answered, failed
from popac.results import CheckResult, Report


def answer_command(arguments: Namespace, options: Options) -> int:
    entries = gather_tasks(arguments, options)
    inputs = [*(task.source.name for task, _ in entries), *arguments.files]
    is_sweep, swept = len(entries) > 1, swept_constants(entries)
    dump_paths(arguments.dump_dir, [])  # Other outputs may go to that folder.
    _check_outputs(arguments, inputs, len(entries), swept)
    results = []
    warned: set[Diagnostic] = set()
    for answered, export_paths in _answered(entries, inputs, arguments, options):
        result = answered.result
        warnings = [warning for warning in result.warnings if warning not in warned]
        if arguments.output and result.validation:
            warnings.append(Diagnostic("--output is for the query `unfold&export`, so it was not written"))
        show_diagnostics("warning", warnings)
        warned.update(warnings)
        show_diagnostics(result.status, [_with_owner(error, result) if is_sweep else error for error in result.errors])
        if not arguments.csv:
            _print(answered, export_paths, is_sweep, arguments, options)
        results.append(result)
    if arguments.csv:
        from popac.output.spreadsheet import csv_text

        sys.stdout.write(csv_text(results))
    elif is_sweep and not arguments.json:
        show(sweep_lines(arguments.command, results, options))
    if arguments.plot and any(result.validation for result in results):
        from popac.output.plots import picture, picture_format

        write_files({arguments.plot: picture(results, swept, picture_format(arguments.plot))}, inputs)
    return strictly(max(map(_exit_status, results)), arguments.strict, warned)


def _check_outputs(arguments: Namespace, inputs: list[str], queries: int, swept: list[str]) -> None:
    """Refuses what cannot be written, before any long work."""
    for flag, path in (("--certificate", arguments.certificate), ("--output", arguments.output)):
        if path is not None and queries > 1:
            raise input_error(f"{flag} takes one query, but these arguments make {queries}")
    if arguments.csv and arguments.json:
        raise input_error("--csv and --json both want standard output")
    if arguments.plot is not None:
        from popac.output.plots import picture_format

        picture_format(arguments.plot)
        if not swept and arguments.command != "infer":
            raise input_error("--plot needs a constant with several values", hint="add one, as in `--set N=1..10`")
    for path in (arguments.certificate, arguments.plot):
        if path is not None:
            check_writable(path, inputs)


def _answered(
    entries: list[Entry], inputs: list[str], arguments: Namespace, options: Options
) -> Iterator[tuple[Answered, list[str]]]:
    """Each answer once its files are written, with the paths that an export has."""
    names = [task.source.name for task, _ in entries]
    stems = zip(dump_paths(arguments.dump_dir, names), dump_paths(None, names), strict=True)
    protected = list(dict.fromkeys(inputs))
    with closing(
        _answers([task for task, unread in entries if not unread], options.jobs, arguments.scheduler)
    ) as answers:
        for (task, unread), (dump_stem, export_stem) in zip(entries, stems, strict=True):
            answered = failed(Job(task), unread) if unread else next(answers)
            export_paths = [f"{arguments.output or export_stem}.{extension}" for extension in ("tra", "lab")]
            texts = {f"{dump_stem}.{extension}": text for extension, text in answered.stages}
            if answered.certificate:
                texts[arguments.certificate] = answered.certificate
            if answered.export:
                texts.update(zip(export_paths, answered.export[:2], strict=True))
            try:
                write_files(texts, protected)
            except PopacError as error:
                answered = failed(Job(task), error)
            yield answered, export_paths


def _answers(tasks: list[Task], jobs: int, scheduler: str | None) -> Answers:
    if scheduler is None:
        return run_tasks(tasks, jobs)
    from popac.cli.cluster import run_on_cluster

    return run_on_cluster(tasks, scheduler)


def _exit_status(result: Report) -> int:
    if result.status != "ok":
        return 2 if result.status == "error" else 3
    is_refuted = isinstance(result, CheckResult) and result.query == "qualitative" and not result.almost_surely
    return int(is_refuted or getattr(result, "threshold_holds", None) is False)


def _with_owner(diagnostic: Diagnostic, result: Report) -> Diagnostic:
    """In a sweep, each error must tell whose it is."""
    is_clear = result.file in diagnostic.message or (diagnostic.place and diagnostic.place.file == result.file)
    owner = ", ".join([result.file] * (not is_clear) + settings_of(result))
    return diagnostic._replace(message=f"{owner}: {diagnostic.message}") if owner else diagnostic


def _print(answered: Answered, export_paths: list[str], is_sweep: bool, arguments: Namespace, options: Options) -> None:
    result, labels = answered.result, answered.export and answered.export.propositions
    if arguments.json:
        print(result_json(result, options, export_paths, labels), flush=True)
        return
    lines: list[Line] = []
    if labels:
        lines += readable.export_lines(result, export_paths, labels)
    elif result.validation and (not is_sweep or arguments.stats or getattr(result, "counterexample", None)):
        lines += readable.result_lines(result, options)
    if arguments.stats and result.status != "error":
        lines += readable.stats_lines(result)
    show([*lines, []] if lines and is_sweep else lines)
