"""From the files, folders and formulas on the command line to tasks."""

import os

from popac.ir.diagnostics import PopacError, input_error
from popac.ir.source import Source, from_text, read_source
from popac.options import Options, Task

_EXTENSIONS = (".pomc", ".popa", ".product", ".eqs")

# A task, and the error if its file could not be read.
Entry = tuple[Task, PopacError | None]


def gather_tasks(
    paths: list[str], formulas: list[str], options: Options, is_lone_automaton_enough: bool = False
) -> list[Entry]:
    """One task for each model and each formula. An `.opba` among the files counts as a formula."""
    models: list[tuple[Source, PopacError | None]] = []
    automata: list[Source] = []
    for path in paths:
        files = _files_in(path) if os.path.isdir(path) else [path]
        if not files:
            models.append((Source(path, ""), input_error(f"the folder {path} has no {', '.join(_EXTENSIONS)} file")))
        for file in files:
            try:
                source = read_source(file)
            except PopacError as error:
                models.append((Source(file, ""), error))
            else:
                if source.kind() == "opba":
                    automata.append(source)
                else:
                    models.append((source, None))
    if not models:
        if not is_lone_automaton_enough or formulas:
            raise input_error(
                f"{automata[0].name} is an automaton; it needs a model", hint="name a program or a .popa too"
            )
        return [(Task(automaton, None, options), None) for automaton in automata]
    asked: list[Source | None] = [*(from_text("-f", text) for text in formulas), *automata]
    return [(Task(source, formula, options), error) for source, error in models for formula in asked or [None]]


def _files_in(folder: str) -> list[str]:
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [os.path.join(parent, own) for own in names if own.lower().endswith(_EXTENSIONS) and own[0] != "."]
    return sorted(found)
