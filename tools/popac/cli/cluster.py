"""Runs tasks on a Dask cluster. Results come in the order of the tasks."""

import hashlib
import logging
import pickle
import time
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import popac
from popac import compiler, grammar, ir, solver
from popac.cli.workers import Answers, run_task, sweep_monitor
from popac.compiler.syntax.tokens import included_paths
from popac.driver.job import Job
from popac.ir.common.diagnostics import Diagnostic, LimitError, PopacError, input_error, limit_error
from popac.ir.common.limits import MAX_INCLUDES
from popac.ir.common.source import Source, read_source
from popac.options import Task
from popac.output.console import show_diagnostics, watching
from popac.queries.outcome import Answered, failed

_SECONDS_TO_CONNECT = 10
_POLL_SECONDS = 0.5
_SAME_VERSION = "the scheduler and each worker need this very version of popac"


def run_on_cluster(tasks: list[Task], address: str) -> Answers:
    try:
        from distributed import Client
    except ImportError:
        raise input_error("--scheduler needs Dask", hint="install popac with its `cluster` extra") from None
    # Dask logs a traceback for each failure that is reported here in a line.
    logging.disable()
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise input_error(f"cannot reach a Dask scheduler at {address}: {str(error).splitlines()[0]}") from None
    monitor, waiter = sweep_monitor(), _Waiter(client, address)
    try:
        # `partial` keeps Dask from looking for its own keys inside the task.
        calls = [partial(run_if_same, _fingerprint(), pickle.dumps(_self_contained(task))) for task in tasks]
        futures = [client.submit(call, pure=False) for call in calls]
        for done, (task, future) in enumerate(zip(tasks, futures, strict=True)):
            monitor.tick(done, f"of {len(tasks):,} queries")
            try:
                with watching(monitor):
                    answer = waiter.result(future, task.options.timeout)
            except LimitError as error:
                answer = failed(Job(task), error)
            yield answer
    finally:
        with suppress(OSError):
            client.close(timeout=2)


def run_if_same(fingerprint: str, task: bytes) -> Answered | None:
    """Runs on a worker. Records are pickled by position, so another popac must not even open the task."""
    return run_task(pickle.loads(task)) if fingerprint == _fingerprint() else None


class _Waiter:
    """Waits for results, and notices when none can come."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self.last_worker_seen = time.monotonic()
        self.has_warned = False

    def result(self, future: Any, timeout: float | None) -> Answered:
        lost = limit_error(f"the connection to the scheduler at {self.address} was lost")
        try:
            while not future.done():
                if self.client.status != "running":
                    raise lost
                self._look_for_workers(timeout)
                with suppress(TimeoutError):
                    future.result(_POLL_SECONDS)
            answer: Answered | None = future.result(_SECONDS_TO_CONNECT)
        except LimitError:
            raise
        except Exception as error:
            if self.client.status != "running" or future.cancelled() or isinstance(error, OSError):
                raise lost from None
            raise limit_error(f"the cluster failed: {error!r}", hint=_SAME_VERSION) from None
        if answer is None:
            raise limit_error("a worker has another version of popac", hint=_SAME_VERSION)
        return answer

    def _look_for_workers(self, timeout: float | None) -> None:
        if self.client.nthreads():
            self.last_worker_seen, self.has_warned = time.monotonic(), False
        elif timeout is not None and time.monotonic() - self.last_worker_seen > timeout:
            message = f"the scheduler at {self.address} had no worker within the time limit of {timeout:g} s"
            raise limit_error(message, hint=f"start one with `dask worker {self.address}`")
        elif not self.has_warned:
            self.has_warned = True
            show_diagnostics("note", [Diagnostic(f"the scheduler at {self.address} has no worker; waiting for one")])


@cache
def _fingerprint() -> str:
    """Of the source, since two checkouts can differ under one version number."""
    packages = (popac, compiler, grammar, ir, solver)
    files = {path.resolve() for package in packages for path in Path(f"{package.__file__}").parent.rglob("*.py")}
    digests = sorted(hashlib.sha256(path.read_text("utf-8").encode()).digest() for path in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()


def _self_contained(task: Task) -> Task:
    """The task with the text of all that it includes, since workers need not share this file system."""
    files: dict[str, Source] = {}
    sources = [task.source] if task.source.kind() == "program" else []
    for source in sources:
        for path in included_paths(source):
            if path not in files and len(files) <= MAX_INCLUDES:
                with suppress(PopacError):
                    files[path] = read_source(path)
                    sources.append(files[path])
    return task._replace(files=files)
