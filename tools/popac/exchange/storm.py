"""Reads a PRISM or JANI model. Storm builds its chain, and popac reads the chain as a `.drn`."""

import importlib.util
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from popac.compiler.exchange.drn import other_model_text, read_drn
from popac.exchange import storm_process
from popac.ir.common.diagnostics import (
    InputError,
    Place,
    PopacError,
    did_you_mean,
    input_error,
    limit_error,
    listed_names,
    shortened,
)
from popac.ir.common.limits import MAX_IR_BYTES, Monitor
from popac.ir.common.settings import Value
from popac.ir.common.source import Source
from popac.ir.markov import Dtmc

_SECONDS_BETWEEN_CHECKS = 0.05
_POSITION = re.compile(
    r"(?:Parsing error at |parse error at line |[Ee]rror in .*?, line |\bline )(\d+)(?::(\d+)|, column (\d+))?:?\s*"
)


def chain_by_storm(
    source: Source, settings: Mapping[str, Value], atoms: Mapping[str, Place | None], monitor: Monitor
) -> Dtmc:
    """The whole reachable chain. An atom that is no label of the model is an expression, and gets a label."""
    if importlib.util.find_spec("stormpy") is None:
        message = f"{source.name} is a {source.kind().upper()} model, and reading it needs stormpy"
        raise input_error(
            message, hint='in a clone of popac, run `pip install ".[storm]"`; or export the chain as a .drn'
        )
    for name, value in settings.items():
        if isinstance(value, tuple):
            raise input_error(f"the constant `{name}` of a {source.kind().upper()} model cannot be an array")
    request = {
        "format": source.kind(),
        "model": f"model.{source.kind()}",
        "constants": {name: f"{value}" for name, value in settings.items()},
        "atoms": list(atoms),
        "most_states": monitor.max_states,
        "most_bytes": monitor.max_bytes,
    }
    try:
        with tempfile.TemporaryDirectory(prefix="popac-") as name, monitor.stage("storm"):
            folder = Path(name)
            (folder / f"{request['model']}").write_text(source.text + "\n", "utf-8", "replace")
            (folder / storm_process.REQUEST).write_text(json.dumps(request), "utf-8")
            reply = _reply_of_storm(folder, monitor)
            if "problem" in reply:
                raise _error_for(reply, source, atoms, monitor)
            if (folder / storm_process.CHAIN).stat().st_size > MAX_IR_BYTES:
                raise limit_error(f"the chain of {source.name} is larger than {MAX_IR_BYTES >> 20} MiB")
            exported = Source(source.name, (folder / storm_process.CHAIN).read_text("utf-8"))
    except OSError as error:
        raise limit_error(f"Storm could not be run: {(error.strerror or f'{error}').lower()}") from None
    try:
        chain = read_drn(exported, monitor)
    except InputError as error:
        # The place is in Storm's export, which the user does not have.
        raise input_error(f"in the chain of {source.name}, {error.diagnostics[0].message}") from None
    construction = f"Storm (stormpy {reply['version']}) has built the chain from {source.name}, in exact arithmetic"
    return chain._replace(labels=_labels(chain, reply), trusted=(construction, *chain.trusted))


def _reply_of_storm(folder: Path, monitor: Monitor) -> dict[str, Any]:
    # With -P, the script's folder hides no module. In a new session, the process gets no Ctrl-C from the terminal.
    command = [sys.executable, "-P", storm_process.__file__, f"{folder}"]
    silent = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent, start_new_session=True) as process:
        try:
            while process.poll() is None:
                monitor.check()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_SECONDS_BETWEEN_CHECKS)
        finally:
            process.kill()
    if process.returncode:
        message = f"Storm has stopped with the status {process.returncode} while it built the chain"
        raise limit_error(message, hint="it may have run out of memory, or met a division by zero in the model")
    reply: dict[str, Any] = json.loads((folder / storm_process.REPLY).read_text("utf-8"))
    return reply


def _labels(chain: Dtmc, reply: dict[str, Any]) -> dict[str, Any]:
    """The labels of the model, and each expression under the user's spelling. A `.drn` omits a label without states."""
    labels = {name: chain.labels.get(name, ()) for name in reply["labels"]}
    for atom, spelling in reply["spellings"].items():
        if spelling in ("true", "false"):
            labels[atom] = range(chain.size if spelling == "true" else 0)
        elif spelling in reply["built_labels"]:
            labels[atom] = chain.labels.get(spelling, ())
    return labels


def _error_for(
    reply: dict[str, Any], source: Source, atoms: Mapping[str, Place | None], monitor: Monitor
) -> PopacError:
    text, names = reply.get("text", ""), reply.get("names", [])
    match reply["problem"]:
        case "memory":
            return monitor.out_of_memory()
        case "states":
            return monitor.too_many_states(f"{source.name} has", "raise --max-states")
        case "type":
            return input_error(other_model_text(text), _place_of(rf'(?i)^\s*{text}\b|"type"\s*:\s*"{text}"', source))
        case "atom":
            message = f"`{text}` is neither a label of {source.name} nor a Boolean expression over its variables"
            return input_error(
                message, atoms[text], did_you_mean(text, names) or f"its labels are {listed_names(names)}"
            )
        case "missing":
            hint = f"add {' '.join(f'--set {name}=VALUE' for name in names)}"
            return input_error(f"the model has no value for {listed_names(names)}", _constant(names[0], source), hint)
        case "defined":
            message = f"`{text}` has a value in the model, so --set cannot give it one"
            return input_error(message, _constant(text, source), "remove that value from the model")
        case "constant":
            return input_error(f"{source.name} has no constant `{text}`", hint=did_you_mean(text, names))
    return _complaint_of_storm(text, source)


def _complaint_of_storm(text: str, source: Source) -> InputError:
    """Storm's own message, without the name of its exception. The line that it names becomes the place."""
    message = re.sub(r"^\w+Exception: |^\[json\.[^\]]*\] |,? here:$", "", text.strip().partition("\n")[0])
    message = re.sub(r"'?\S*popac-\w+[/\\]model\.\w+'?", lambda path: source.name, message)
    place = None
    if (position := _POSITION.search(message)) and 0 < int(position[1]) <= source.text.count("\n") + 2:
        place = source.place(min(int(position[1]), source.text.count("\n") + 1))
        if position.start() == 0:
            message = message[position.end() :]
    return input_error(f"Storm cannot build {source.name}: {shortened(message, 400)}", place)


def _constant(name: str, source: Source) -> Place | None:
    return _place_of(rf'^\s*const\b[^;=]*\b{re.escape(name)}\s*[;=]|"name"\s*:\s*"{re.escape(name)}"', source)


def _place_of(pattern: str, source: Source) -> Place | None:
    found = re.search(pattern, source.text, re.MULTILINE)
    return source.place(source.text.count("\n", 0, found.end()) + 1) if found else None
