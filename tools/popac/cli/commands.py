"""The commands other than `check`, and what all share: options from arguments, and errors to exit statuses."""

import sys
from argparse import Namespace
from itertools import islice

from popac.cli import report
from popac.cli.check import check_command
from popac.cli.console import show, show_diagnostics, watching
from popac.cli.files import check_writable, dump_paths, write_files
from popac.cli.inputs import gather_tasks
from popac.ir.diagnostics import Defect, InputError, PopacError, input_error
from popac.ir.source import Source, from_text, read_source
from popac.options import Options, Task, checked, exact
from popac.pipeline import Pipeline
from popac.runtime import new_monitor, running

_EXACT_OPTIONS = ("eps", "at_least", "at_most")
_STEPS_ALIGNED = 200


def run_command(arguments: Namespace) -> int:
    commands = {"check": check_command, "compile": _compile, "infer": _infer, "run": _run, "verify": _verify}
    try:
        return commands[arguments.command](arguments, _options(arguments))
    except OSError:
        raise
    except Exception as error:
        failure = error if isinstance(error, PopacError) else report.internal_error(error)
        show_diagnostics("error", failure.diagnostics)
        return 2 if isinstance(failure, InputError) else 3


def _options(arguments: Namespace) -> Options:
    given = {name: value for name, value in vars(arguments).items() if name in Options._fields and value is not None}
    given |= {name: exact(given[name], f"--{name.replace('_', '-')}") for name in _EXACT_OPTIONS if name in given}
    given |= {"keep": tuple(given.get("keep", ())), "certificate": "certificate" in given}
    return checked(Options(**given, dump=getattr(arguments, "dump_dir", None) is not None))


def _compile(arguments: Namespace, options: Options) -> int:
    from popac.stages import dump_stages, stage_text

    if arguments.files:
        tasks = gather_tasks(arguments.files, arguments.formula, options, is_lone_automaton_enough=True)
    elif len(arguments.formula) == 1 and arguments.emit in (None, "opba"):
        tasks = [(Task(Source("-f", _automaton_of(arguments.formula[0], options)), None, options), None)]
    else:
        raise input_error("name a file to compile")
    if len(tasks) > 1 and (arguments.output or not options.dump):
        raise input_error(f"these arguments make {len(tasks)} queries, but one output", hint="use --dump-dir DIR")
    inputs = [task.source.name for task, _ in tasks]
    if arguments.output not in (None, "-"):
        check_writable(arguments.output, inputs)
    for (task, unread), stem in zip(tasks, dump_paths(arguments.dump_dir, inputs), strict=True):
        if unread:
            raise unread
        pipeline = Pipeline(task, new_monitor(options))
        dumped: dict[str, str] = {}
        text = ""
        try:
            with watching(pipeline.monitor), running(pipeline.monitor):
                if options.dump:
                    dump_stages(pipeline, dumped)
                if len(tasks) == 1 and (arguments.emit or arguments.output or not options.dump):
                    text = stage_text(pipeline, arguments.emit, arguments.format)
        finally:
            show_diagnostics("warning", pipeline.warnings())
            write_files({f"{stem}.{extension}": own for extension, own in dumped.items()}, inputs)
        if arguments.output in (None, "-"):
            sys.stdout.flush()
            # IR is UTF-8 whatever the terminal's encoding, and a raw stream may take only part of it at a time.
            rest = memoryview(text.encode(errors="backslashreplace"))
            while rest:
                rest = rest[sys.stdout.buffer.write(rest) or 0 :]
        else:
            write_files({arguments.output: text})
    return 0


def _automaton_of(formula: str, options: Options) -> str:
    from popac.compiler.automaton import build_opba
    from popac.compiler.front.formulas import parse_formula
    from popac.ir.text.lines import text_of
    from popac.ir.text.opba import write_opba

    with running(new_monitor(options)):
        parsed = parse_formula(from_text("-f", formula))
        return text_of(write_opba(build_opba(parsed.formula, parsed.text)))


def _infer(arguments: Namespace, options: Options) -> int:
    from popac.cli.json_output import failure_json, posterior_json
    from popac.inference import infer_posterior

    monitor = new_monitor(options)
    try:
        source = read_source(arguments.file)
        with watching(monitor):
            posterior = infer_posterior(source, arguments.expressions, options, monitor)
    except PopacError as error:
        if arguments.json:
            print(failure_json(arguments.file, error))
        raise
    show_diagnostics("warning", posterior.warnings)
    show_diagnostics("inconclusive", posterior.errors)
    if arguments.json:
        print(posterior_json(posterior))
    else:
        show([*report.posterior_lines(posterior), *(report.stats_lines(posterior) if arguments.stats else ())])
    return 0 if posterior.status == "ok" else 3


def _run(arguments: Namespace, options: Options) -> int:
    import random

    from popac.compiler.summary import Blocked
    from popac.compiler.walk import random_chooser, walk
    from popac.ir.execution import Step, step_lines

    if arguments.steps < 1:
        raise input_error("steps must be positive")
    seed = random.randrange(1 << 32) if arguments.seed is None else arguments.seed
    task = Task(read_source(arguments.file), None, options._replace(query="termination", optimize=False))
    pipeline = Pipeline(task, new_monitor(options))
    page: list[Step] = []

    def show_page() -> None:
        show([(line, "")] for line in step_lines(page, most=2 * _STEPS_ALIGNED))
        page.clear()

    ending, is_rejected = f"stopped after {arguments.steps:,} steps", False
    try:
        with running(pipeline.monitor):
            steps = walk(pipeline.machine, random_chooser(random.Random(seed)))
            for step in islice(steps, min(arguments.steps, sys.maxsize)):
                page.append(step)
                if not step.function and step.label == "stm":
                    ending = "the run was rejected by an uncaught `observe`" if is_rejected else "the run has ended"
                    break
                is_rejected = step.label == "obs"
                if len(page) == _STEPS_ALIGNED:
                    show_page()
    except Blocked as fault:
        raise InputError(fault.diagnostic._replace(notes=(f"--seed {seed} repeats this run",))) from None
    finally:
        show_page()
        show_diagnostics("warning", pipeline.warnings())
    show([[(f"{ending} (seed {seed})", "dim")]])
    return 0


def _verify(arguments: Namespace, options: Options) -> int:
    from popac.ir.text.certificate import read_proof
    from popac.ir.text.lines import Reader
    from popac.solver.checker import check_certificate

    source, monitor = read_source(arguments.file), new_monitor(options)
    if source.kind() != "certificate":
        raise input_error(f"{source.name} is not a certificate", hint="write one with `popac check --certificate OUT`")
    reader = Reader(source, "certificate", monitor)
    try:
        with watching(monitor), running(monitor):
            proof = read_proof(reader)
            with monitor.stage("verify"):
                check_certificate(proof.certificate)
    except Defect as defect:
        show_diagnostics("rejected", reader.located(defect).diagnostics)
        return 1
    show(report.proof_lines(source.name, proof))
    return 0
