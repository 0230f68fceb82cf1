"""What runs on a Dask worker."""

import gc
import hashlib
import pickle
from functools import cache
from pathlib import Path
from typing import Any

import popac
from popac import compiler, grammar, ir, solver
from popac.driver.system.runtime import new_monitor
from popac.ir.common.diagnostics import Diagnostic
from popac.ir.common.limits import Listener, resident_bytes
from popac.queries.outcome import Answered
from popac.runners.workers import run_task

ANOTHER_VERSION = "another version"
# Dask pauses a worker at 80% of its limit, and kills it at 95%.
_SHARE_OF_LIMIT = 0.7
# Memory that earlier tasks have freed may still count as resident.
_LEAST_SHARE_OF_LIMIT = 0.05

_stopped_runs: set[str] = set()


def run_if_same(expected_fingerprint: str, run: str, index: int, pickled_task: bytes) -> Answered | str | None:
    """Answers a task of one `run` of the command line; None if that run has been stopped.

    Records are pickled by position, so another popac must not even open the task.
    """
    if expected_fingerprint != fingerprint():
        return ANOTHER_VERSION
    if run in _stopped_runs:
        return None
    from distributed import get_worker

    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]

    def wants_stop() -> bool:
        # Dask cannot end a thread. It only marks the task of a client that has gone.
        return run in _stopped_runs or state.state == "cancelled"

    def tell(note: Diagnostic) -> None:
        worker.log_event(run, (index, note.message, note.hint, note.notes))

    gc.collect()
    task = pickle.loads(pickled_task)
    return run_task(task, new_monitor(task.options, Listener(wants_stop, tell), _free_bytes(worker)))


def stop_run(run: str) -> None:
    _stopped_runs.add(run)


@cache
def fingerprint() -> str:
    """A fingerprint of popac's source, since two checkouts can differ under one version number."""
    packages = (popac, compiler, grammar, ir, solver)
    files = {path.resolve() for package in packages for path in Path(f"{package.__file__}").parent.rglob("*.py")}
    digests = sorted(hashlib.sha256(path.read_text("utf-8").encode()).digest() for path in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()


def _free_bytes(worker: Any) -> int | None:
    """What is left of the worker's `--memory-limit`.

    The worker's threads share that limit, and each weighs the whole process.
    """
    limit = worker.memory_manager.memory_limit
    if not limit:
        return None
    return int(max(limit * _SHARE_OF_LIMIT - resident_bytes(), limit * _LEAST_SHARE_OF_LIMIT))
