"""`popac check`: runs the queries, writes their files and prints their results in order."""

from argparse import Namespace
from contextlib import closing
from typing import Any

from popac.cli.files import check_writable, dump_paths, write_files
from popac.cli.tasks import gather_tasks
from popac.cli.workers import Answers, run_tasks
from popac.driver.job import Job
from popac.ir.diagnostics import Diagnostic, PopacError, input_error
from popac.options import Options, Task
from popac.output import readable
from popac.output.console import Line, show, show_diagnostics, strictly
from popac.output.json_lines import result_json
from popac.queries.check import Checked, failed
from popac.results import CheckResult


def check_command(arguments: Namespace, options: Options) -> int:
    entries = gather_tasks(arguments.files, arguments.formula, options)
    names = [task.source.name for task, _ in entries]
    inputs = [*names, *arguments.files]
    is_sweep = len(entries) > 1
    for flag, path in (("--certificate", arguments.certificate), ("--output", arguments.output)):
        if path is not None and is_sweep:
            raise input_error(f"{flag} takes one query, but these arguments make {len(entries)}")
    stems = zip(dump_paths(arguments.dump_dir, names), dump_paths(None, names), strict=True)
    if arguments.certificate is not None:
        check_writable(arguments.certificate, inputs)
    runnable = [task for task, unread in entries if not unread]
    results = []
    warned: set[Diagnostic] = set()
    with closing(_answers(runnable, options.jobs, arguments.scheduler)) as answers:
        for (task, unread), (dump_stem, export_stem) in zip(entries, stems, strict=True):
            answer = failed(Job(task), unread) if unread else next(answers)
            exports = {own: f"{arguments.output or export_stem}.{own}" for own in ("tra", "lab")}
            paths = {own: f"{dump_stem}.{own}" for own in answer.outputs} | exports | {"cert": arguments.certificate}
            try:
                write_files({paths[own]: text for own, text in answer.outputs.items()}, inputs)
            except PopacError as error:
                answer = failed(Job(task), error)
            result = answer.result
            warnings = [warning for warning in result.warnings if warning not in warned]
            if arguments.output and result.validation:
                warnings.append(Diagnostic("--output is for the query `unfold&export`, so it was not written"))
            show_diagnostics("warning", warnings)
            warned.update(warnings)
            errors = [_with_file(error, result.file) if is_sweep else error for error in result.errors]
            show_diagnostics(result.status, errors)
            _print(answer, list(exports.values()), is_sweep, arguments, options)
            results.append(result)
    if is_sweep and not arguments.json:
        show(readable.sweep_lines(results, options))
    return strictly(max(map(_exit_status, results)), arguments.strict, warned)


def _answers(tasks: list[Task], jobs: int, scheduler: str | None) -> Answers:
    if scheduler is None:
        return run_tasks(tasks, jobs)
    from popac.cli.cluster import run_on_cluster

    return run_on_cluster(tasks, scheduler)


def _exit_status(result: CheckResult) -> int:
    if result.status != "ok":
        return 2 if result.status == "error" else 3
    return int(result.threshold_holds is False or (result.query == "qualitative" and not result.almost_surely))


def _with_file(diagnostic: Diagnostic, file: str) -> Diagnostic:
    """In a sweep, each error must tell whose it is."""
    is_clear = file in diagnostic.message or (diagnostic.place and diagnostic.place.file == file)
    return diagnostic if is_clear else diagnostic._replace(message=f"{file}: {diagnostic.message}")


def _print(answer: Checked, export_paths: list[str], is_sweep: bool, arguments: Namespace, options: Options) -> None:
    result, _, labels = answer
    if arguments.json:
        more: dict[str, Any] = {"threshold_holds": result.threshold_holds} if options.has_threshold else {}
        more |= {"files": export_paths, "labels": labels} if labels else {}
        print(result_json(result, more), flush=True)
        return
    lines: list[Line] = []
    if labels:
        lines += readable.export_lines(result, export_paths, labels)
    elif result.validation and (not is_sweep or arguments.stats or result.counterexample):
        lines += readable.result_lines(result, options)
    if arguments.stats and result.status != "error":
        lines += readable.stats_lines(result)
    show([*lines, []] if lines and is_sweep else lines)
