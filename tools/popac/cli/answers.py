"""`popac check`, `infer` and `expect`: runs the queries, writes their files and prints their results in order."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing

from popac.cli.files import check_writable, dump_paths, write_files
from popac.cli.printers import printer_for
from popac.cli.tasks import Entry, gather_tasks, swept_constants
from popac.driver.job import Job
from popac.ir.common.diagnostics import Diagnostic, PopacError, input_error
from popac.options import Options, Task
from popac.output.console import show_diagnostics, strictly
from popac.output.wording import with_owner
from popac.queries.outcome import Answered, failed
from popac.results import CheckResult, Expectations, Report
from popac.runners.interrupts import INTERRUPTED
from popac.runners.watch import Watch
from popac.runners.workers import Answers, run_here


def answer_command(arguments: Namespace, options: Options) -> int:
    entries = gather_tasks(arguments, options)
    tasks = [entry.task for entry in entries]
    inputs = list(dict.fromkeys([*(task.source.name for task in tasks), *arguments.files]))
    swept = swept_constants(entries)
    for folder in (arguments.dump_dir, arguments.save_temps):
        dump_paths(folder, [])  # Other outputs may go to that folder.
    _check_outputs(arguments, inputs, len(entries), swept)
    printer = printer_for(tasks, arguments, options)
    readable_tasks = [entry.task for entry in entries if not entry.read_error]
    watch = Watch(len(readable_tasks))
    answers = _answers(readable_tasks, options.jobs, arguments.scheduler, watch)
    results = []
    warned: set[Diagnostic] = set()
    with watch.kept(), closing(answers):
        for answered, export_paths in _with_files_written(entries, answers, inputs, arguments):
            _show_diagnostics_of(answered.result, warned, len(entries) > 1, arguments)
            printer.add(answered, export_paths)
            results.append(answered.result)
        printer.finish()
        if len(results) < len(entries):
            message = f"interrupted, so {len(entries) - len(results):,} of {len(entries):,} queries were not tried"
            show_diagnostics("note", [Diagnostic(message)])
    try:
        if arguments.plot and any(result.validation for result in results):
            from popac.plots.picture import picture

            write_files({arguments.plot: picture(results, swept, arguments.plot)}, inputs)
    except PopacError:
        if not watch.is_interrupted:
            raise
    if watch.is_interrupted:
        return INTERRUPTED
    return strictly(max(map(_exit_status, results)), arguments.strict, warned)


def _check_outputs(arguments: Namespace, inputs: list[str], queries: int, swept: list[str]) -> None:
    """Refuses what cannot be written, before any long work."""
    outputs = {"--certificate": arguments.certificate, "--report": arguments.report, "--output": arguments.output}
    for flag, path in outputs.items():
        if path is not None and queries > 1:
            raise input_error(f"{flag} takes one query, but these arguments make {queries}")
    if arguments.csv and arguments.json:
        raise input_error("--csv and --json both want standard output")
    if arguments.plot is not None:
        from popac.plots.library import load_matplotlib, picture_format

        picture_format(arguments.plot)
        load_matplotlib()
        if not swept and arguments.command != "infer":
            raise input_error("--plot needs a constant with several values", hint="add one, as in `--set N=1..10`")
    paths = [path for path in (arguments.certificate, arguments.report, arguments.plot) if path is not None]
    for path in paths:
        check_writable(path, inputs)
    if len(set(map(os.path.abspath, paths))) < len(paths):
        raise input_error("--certificate, --report and --plot each need a file of their own")


def _answers(tasks: list[Task], jobs: int, scheduler: str | None, watch: Watch) -> Answers:
    if scheduler is not None:
        from popac.runners.cluster import run_on_cluster

        return run_on_cluster(tasks, scheduler, watch)
    if min(jobs, len(tasks)) > 1:
        from popac.runners.processes import run_in_processes

        return run_in_processes(tasks, jobs, watch)
    return run_here([task._replace(options=task.options._replace(jobs=1)) for task in tasks], watch)


def _with_files_written(
    entries: list[Entry], answers: Answers, inputs: list[str], arguments: Namespace
) -> Iterator[tuple[Answered, list[str]]]:
    """Each answer once its files are written, with the paths that an export has."""
    names = [entry.task.source.name for entry in entries]
    stems = zip(
        *(dump_paths(folder, names) for folder in (arguments.dump_dir, arguments.save_temps, None)), strict=True
    )
    for (task, read_error), (dump_stem, temps_stem, export_stem) in zip(entries, stems, strict=True):
        answered = failed(Job(task), read_error) if read_error else next(answers)
        if answered is None:
            continue
        export_paths = [f"{arguments.output or export_stem}.{extension}" for extension in ("tra", "lab")]
        texts = {f"{dump_stem}.{extension}": text for extension, text in answered.stages}
        texts |= {f"{temps_stem}.{extension}": text for extension, text in answered.temps}
        if answered.certificate:
            texts[arguments.certificate] = answered.certificate
        if answered.page:
            texts[arguments.report] = answered.page
        if answered.export:
            texts.update(zip(export_paths, (answered.export.transitions, answered.export.labels), strict=True))
        try:
            write_files(texts, inputs)
        except PopacError as error:
            answered = failed(Job(task), error)
        yield answered, export_paths


def _show_diagnostics_of(result: Report, warned: set[Diagnostic], is_sweep: bool, arguments: Namespace) -> None:
    """Shows the errors, and the warnings that are not yet in `warned`. The new warnings are added to `warned`."""
    warnings = [warning for warning in result.warnings if warning not in warned]
    if arguments.output and result.validation:
        warnings.append(Diagnostic("--output is for the query `unfold&export`, so it was not written"))
    show_diagnostics("warning", warnings)
    warned.update(warnings)
    if not is_sweep:
        show_diagnostics("note", result.unproved)
    errors = result.errors
    if is_sweep:
        errors = tuple(with_owner(error, result.file, result.constants) for error in errors)
    show_diagnostics(result.status, errors)


def _exit_status(result: Report) -> int:
    if result.status == "error":
        return 2
    if result.status == "inconclusive":
        return 3
    if isinstance(result, CheckResult) and result.query == "qualitative" and not result.almost_surely:
        return 1
    if isinstance(result, CheckResult | Expectations) and result.threshold_holds is False:
        return 1
    return 0
