"""From the files, folders and formulas on the command line to tasks."""

import os
from argparse import Namespace
from collections import Counter

from popac.ir.common.diagnostics import PopacError, input_error
from popac.ir.common.settings import sweep_of
from popac.ir.common.source import Source, from_text, read_source
from popac.options import Options, Task

_EXTENSIONS = (".pomc", ".popa", ".product", ".eqs")

# A task, and the error if its file could not be read.
Entry = tuple[Task, PopacError | None]


def gather_tasks(arguments: Namespace, options: Options) -> list[Entry]:
    """One task for each model, each formula and each setting of the constants."""
    points = sweep_of(arguments.set)
    given = None if arguments.given is None else from_text("--given", arguments.given)
    if arguments.command in ("check", "compile"):
        entries = _models_and_formulas(arguments.files, arguments.formula, options, arguments.command == "compile")
    else:
        source, error = _read(arguments.files[0])
        entries = [
            (
                Task(
                    source, None, options, None, arguments.command, tuple(arguments.expressions), tuple(arguments.count)
                ),
                error,
            )
        ]
    return [
        (task._replace(options=options._replace(constants=point), given=given), error)
        for task, error in entries
        for point in points
    ]


def swept_constants(entries: list[Entry]) -> list[str]:
    """Those that take several values."""
    values = Counter(name for name, _ in dict.fromkeys(own for task, _ in entries for own in task.options.constants))
    return [name for name, _ in entries[0][0].options.constants if values[name] > 1]


def _models_and_formulas(
    paths: list[str], formulas: list[str], options: Options, is_lone_automaton_enough: bool
) -> list[Entry]:
    """An `.opba` among the files counts as a formula."""
    models: list[tuple[Source, PopacError | None]] = []
    automata: list[Source] = []
    for path in paths:
        files = _files_in(path) if os.path.isdir(path) else [path]
        if not files:
            models.append((Source(path, ""), input_error(f"the folder {path} has no {', '.join(_EXTENSIONS)} file")))
        for source, error in map(_read, files):
            if source.kind() == "opba":
                automata.append(source)
            else:
                models.append((source, error))
    if not models:
        if not is_lone_automaton_enough or formulas:
            raise input_error(
                f"{automata[0].name} is an automaton; it needs a model", hint="name a program or a .popa too"
            )
        return [(Task(automaton, None, options), None) for automaton in automata]
    asked: list[Source | None] = [*(from_text("-f", text) for text in formulas), *automata]
    return [(Task(source, formula, options), error) for source, error in models for formula in asked or [None]]


def _read(path: str) -> tuple[Source, PopacError | None]:
    try:
        return read_source(path), None
    except PopacError as error:
        return Source(path, ""), error


def _files_in(folder: str) -> list[str]:
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [os.path.join(parent, own) for own in names if own.lower().endswith(_EXTENSIONS) and own[0] != "."]
    return sorted(found)
