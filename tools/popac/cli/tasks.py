"""From the files, folders and formulas on the command line to tasks."""

import os
from argparse import Namespace
from collections import defaultdict
from typing import NamedTuple

from popac.ir.common.diagnostics import PopacError, input_error, listed
from popac.ir.common.foreign import READABLE
from popac.ir.common.settings import sweep_of
from popac.ir.common.source import Source, from_text, read_source
from popac.options import Options, Task

_EXTENSIONS = (".pomc", ".popa", ".product", ".eqs")


class Entry(NamedTuple):
    task: Task
    read_error: PopacError | None = None  # if its file could not be read


def gather_tasks(arguments: Namespace, options: Options) -> list[Entry]:
    """One task for each model, each formula and each setting of the constants."""
    points = sweep_of(arguments.set)
    given = None if arguments.given is None else from_text("--given", arguments.given)
    if arguments.command in ("check", "compile"):
        entries = _models_and_formulas(arguments, options)
    else:
        task, read_error = _entry_for(arguments.files[0], options)
        expressions, counts = tuple(arguments.expressions), tuple(arguments.count)
        entries = [Entry(task._replace(command=arguments.command, expressions=expressions, counts=counts), read_error)]
    return [
        Entry(task._replace(options=options._replace(constants=point), given=given), read_error)
        for task, read_error in entries
        for point in points
    ]


def swept_constants(entries: list[Entry]) -> list[str]:
    """The constants that take several values."""
    values = defaultdict(set)
    for entry in entries:
        for name, value in entry.task.options.constants:
            values[name].add(value)
    return [name for name in values if len(values[name]) > 1]


def _models_and_formulas(arguments: Namespace, options: Options) -> list[Entry]:
    """An entry for each model with each formula. An `.opba` among the files counts as a formula."""
    entries = [entry for path in arguments.files for entry in _entries_at(path, options)]
    models = [entry for entry in entries if entry.task.source.kind() != "opba"]
    automata = [entry.task.source for entry in entries if entry.task.source.kind() == "opba"]
    if not models:
        if arguments.command == "compile" and not arguments.formula:
            return entries
        raise input_error(f"{automata[0].name} is an automaton; it needs a model", hint="name a program or a .popa too")
    formulas = [*(from_text("-f", text) for text in arguments.formula), *automata]
    if not formulas:
        return models
    return [Entry(task._replace(formula=formula), read_error) for task, read_error in models for formula in formulas]


def _entries_at(path: str, options: Options) -> list[Entry]:
    if not os.path.isdir(path):
        return [_entry_for(path, options)]
    files = []
    for parent, folders, names in os.walk(path):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files += [os.path.join(parent, name) for name in _models_among(names)]
    if not files:
        error = input_error(f"the folder {path} has no {listed((*_EXTENSIONS, *READABLE), 'or')} file")
        return [Entry(Task(Source(path, ""), None, options), error)]
    return [_entry_for(file, options) for file in sorted(files)]


def _models_among(names: list[str]) -> list[str]:
    """The models among the files of one folder.

    A file of another tool is left out if a popac file has its stem, since it is then an export or a restatement.
    """
    parts = {name: os.path.splitext(name) for name in names if not name.startswith(".")}
    native = [name for name, (_, extension) in parts.items() if extension.lower() in _EXTENSIONS]
    stems = {parts[name][0] for name in native}
    return native + [
        name for name, (stem, extension) in parts.items() if extension.lower() in READABLE and stem not in stems
    ]


def _entry_for(path: str, options: Options) -> Entry:
    try:
        return Entry(Task(read_source(path), None, options))
    except PopacError as error:
        return Entry(Task(Source(path, ""), None, options), error)
