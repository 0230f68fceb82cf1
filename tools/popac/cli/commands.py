"""The commands that answer no query, and what all commands share: reading options, and choosing exit statuses."""

import sys
from argparse import Namespace
from itertools import islice

from popac.cli.answers import answer_command
from popac.cli.files import check_writable, dump_paths, write_files
from popac.cli.tasks import Entry, gather_tasks
from popac.driver.job import Job
from popac.driver.system.runtime import new_monitor, running
from popac.ir.common.diagnostics import Diagnostic, InputError, PopacError, input_error, internal_error
from popac.ir.common.source import Source, from_text, read_source
from popac.options import Options, Task, checked, fraction_of
from popac.output.console import show, show_diagnostics, strictly, trace_lines
from popac.runners.interrupts import INTERRUPTED
from popac.runners.watch import Watch

_EXACT_OPTIONS = ("eps", "at_least", "at_most")
_STEPS_ALIGNED = 200


def run_command(arguments: Namespace) -> int:
    commands = {"compile": _compile, "run": _run, "verify": _verify}
    try:
        return commands.get(arguments.command, answer_command)(arguments, _options(arguments))
    except OSError:
        raise
    except Exception as error:
        failure = error if isinstance(error, PopacError) else internal_error(error)
        show_diagnostics("error", failure.diagnostics)
        return 2 if isinstance(failure, InputError) else 3


def _options(arguments: Namespace) -> Options:
    given = {name: value for name, value in vars(arguments).items() if name in Options._fields and value is not None}
    for name in _EXACT_OPTIONS:
        if name in given:
            given[name] = fraction_of(given[name], f"--{name.replace('_', '-')}")
    options = Options(**given)._replace(
        keep=tuple(given.get("keep", ())),
        certificate=arguments.certificate is not None,
        report=arguments.report is not None,
        dump=arguments.dump_dir is not None,
        save_temps=arguments.save_temps is not None,
    )
    return checked(options, arguments.command)


def _compile(arguments: Namespace, options: Options) -> int:
    from popac.queries.compile import compile_stage

    entries = _entries_to_compile(arguments, options)
    if len(entries) > 1 and (arguments.output or not options.dump):
        raise input_error(f"these arguments make {len(entries)} queries, but one output", hint="use --dump-dir DIR")
    inputs = [entry.task.source.name for entry in entries]
    is_to_file = arguments.output not in (None, "-")
    if is_to_file:
        check_writable(arguments.output, inputs)
    is_printed = len(entries) == 1 and (arguments.emit or arguments.output or not options.dump)
    stage, form = (arguments.emit, arguments.format) if is_printed else (None, "text")
    warnings: list[Diagnostic] = []
    watch = Watch(len(entries))
    for (task, read_error), stem in zip(entries, dump_paths(arguments.dump_dir, inputs), strict=True):
        if read_error:
            raise read_error
        job = Job(task, watch.monitor_for(task))
        with watch.kept():
            compilation = compile_stage(job, stage, form)
        watch.finished += 1
        warnings += job.all_warnings()
        show_diagnostics("warning", job.all_warnings())
        write_files({f"{stem}.{extension}": text for extension, text in compilation.stages}, inputs)
        if watch.is_interrupted:
            return INTERRUPTED
        if compilation.error:
            raise compilation.error
        if is_printed and is_to_file:
            write_files({arguments.output: compilation.text})
        elif is_printed:
            _print_as_utf8(compilation.text)
    return strictly(0, arguments.strict, warnings)


def _entries_to_compile(arguments: Namespace, options: Options) -> list[Entry]:
    if arguments.files:
        return gather_tasks(arguments, options)
    if len(arguments.formula) == 1 and arguments.emit in (None, "opba") and arguments.given is None:
        return [Entry(Task(Source("-f", _automaton_of(arguments.formula[0], options)), None, options))]
    raise input_error("name a file to compile")


def _print_as_utf8(text: str) -> None:
    """Prints IR, which is UTF-8 whatever the terminal's encoding.

    A raw stream may take only part of the text at a time.
    """
    sys.stdout.flush()
    rest = memoryview(text.encode(errors="backslashreplace"))
    while rest:
        written = sys.stdout.buffer.write(rest) or 0
        rest = rest[written:]


def _automaton_of(formula: str, options: Options) -> str:
    from popac.compiler.front.formulas import parse_formula
    from popac.compiler.logic.automaton import build_opba
    from popac.ir.text.lines import text_of
    from popac.ir.text.opba import write_opba

    with running(new_monitor(options)):
        parsed = parse_formula(from_text("-f", formula))
        return text_of(write_opba(build_opba(parsed.future, parsed.text)))


def _run(arguments: Namespace, options: Options) -> int:
    import random

    from popac.ir.execution import Step, step_lines
    from popac.queries.run import sample

    if arguments.steps < 1:
        raise input_error("steps must be positive")
    seed = random.randrange(1 << 32) if arguments.seed is None else arguments.seed
    (task, read_error), *others = gather_tasks(arguments, options)
    if read_error:
        raise read_error
    if others:
        raise input_error("a run takes one value for each constant")
    job = Job(task)
    page: list[Step] = []

    def show_page() -> None:
        show(trace_lines(step_lines(page, most=2 * _STEPS_ALIGNED)))
        page.clear()

    ending, is_rejected = f"stopped after {arguments.steps:,} steps", False
    try:
        with running(job.monitor):
            for step in islice(sample(job, seed), min(arguments.steps, sys.maxsize)):
                page.append(step)
                if not step.function and step.label == "stm":
                    ending = "the run was rejected by an uncaught `observe`" if is_rejected else "the run has ended"
                is_rejected = step.label == "obs"
                if len(page) == _STEPS_ALIGNED:
                    show_page()
    finally:
        show_page()
        show_diagnostics("warning", job.all_warnings())
    show([[(f"{ending} (seed {seed})", "dim")]])
    return strictly(0, arguments.strict, job.all_warnings())


def _verify(arguments: Namespace, options: Options) -> int:
    from popac.output import readable
    from popac.queries.verify import verify

    task, watch = Task(read_source(arguments.files[0]), None, options), Watch(1)
    job = Job(task, watch.monitor_for(task))
    with watch.shown():
        proof = verify(job)
    if isinstance(proof, Diagnostic):
        show_diagnostics("rejected", [proof])
        return 1
    show(readable.proof_lines(job.task.source.name, proof))
    return 0
