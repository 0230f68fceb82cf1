"""Runs tasks on a Dask cluster, for `--scheduler`."""

import logging
import os
import pickle
import time
from contextlib import suppress
from functools import partial
from typing import Any

from popac.compiler.syntax.tokens import included_paths
from popac.driver.job import Job
from popac.ir.common.diagnostics import Diagnostic, LimitError, PopacError, input_error, limit_error
from popac.ir.common.limits import MAX_INCLUDES
from popac.ir.common.source import Source, read_source
from popac.options import Task
from popac.output.console import show_diagnostics
from popac.queries.outcome import Answered, failed
from popac.runners import remote
from popac.runners.watch import Watch
from popac.runners.workers import Answers

_SECONDS_TO_CONNECT = 10
_SECONDS_TO_STOP = 10
_POLL_SECONDS = 0.2
_SAME_VERSION = "the scheduler and each worker need this very version of popac"


def run_on_cluster(tasks: list[Task], address: str, watch: Watch) -> Answers:
    """Connects to a cluster at once, and submits the tasks when the first answer is asked for."""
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
    return _ClusterRun(client, address, tasks, watch).answers()


class _ClusterRun:
    """The tasks of one command on a cluster.

    This class waits for their answers, and notices when no answer can come.
    """

    def __init__(self, client: Any, address: str, tasks: list[Task], watch: Watch) -> None:
        self._client = client
        self._address = address
        self._tasks = tasks
        self._watch = watch
        self._name = f"popac-{os.urandom(8).hex()}"
        self._last_worker_seen = time.monotonic()
        self._has_warned = False
        self._deadline: float | None = None  # after Ctrl-C: when to stop waiting for the tasks that run

    def answers(self) -> Answers:
        try:
            self._client.subscribe_topic(self._name, self._tell)
            futures = [None if self._watch.is_interrupted else self._submit(index) for index in range(len(self._tasks))]
            for task, future in zip(self._tasks, futures, strict=True):
                try:
                    answered = future and self._answer(future, task.options.timeout)
                except LimitError as error:
                    answered = failed(Job(task), error)
                self._watch.finished += 1
                yield answered
        finally:
            with suppress(OSError):
                self._client.close(timeout=2)

    def _submit(self, index: int) -> Any:
        pickled_task = pickle.dumps(_self_contained(self._tasks[index]))
        # `partial` keeps Dask from looking for its own keys inside the task.
        call = partial(remote.run_if_same, remote.fingerprint(), self._name, index, pickled_task)
        return self._client.submit(call, pure=False)

    def _tell(self, event: tuple[float, Any]) -> None:
        _, (index, message, hint, notes) = event
        self._watch.tell(self._tasks[index], Diagnostic(message, None, hint, tuple(notes)))

    def _answer(self, future: Any, timeout: float | None) -> Answered | None:
        from distributed import KilledWorker

        lost = limit_error(f"the connection to the scheduler at {self._address} was lost")
        try:
            while not future.done():
                if self._client.status != "running":
                    raise lost
                if self._watch.is_interrupted and not self._may_still_answer():
                    return None
                self._look_for_workers(timeout)
                with suppress(TimeoutError):
                    future.result(_POLL_SECONDS)
            answered: Answered | str | None = future.result(_SECONDS_TO_CONNECT)
        except LimitError:
            raise
        except KilledWorker:
            hint = "raise the worker's --memory-limit, or lower --max-states"
            raise limit_error("the worker was killed, perhaps for lack of memory", hint=hint) from None
        except Exception as error:
            if self._client.status != "running" or future.cancelled() or isinstance(error, OSError):
                raise lost from None
            raise limit_error(f"the cluster failed: {error!r}", hint=_SAME_VERSION) from None
        if isinstance(answered, str):
            raise limit_error("a worker has another version of popac", hint=_SAME_VERSION)
        return answered

    def _may_still_answer(self) -> bool:
        """After Ctrl-C: tells the workers to stop, and gives them a while to hand in what they have proved."""
        if self._deadline is None:
            workers = self._client.run(remote.stop_run, self._name, on_error="ignore")
            self._deadline = time.monotonic() + (_SECONDS_TO_STOP if workers else 0)
        return time.monotonic() < self._deadline

    def _look_for_workers(self, timeout: float | None) -> None:
        if self._client.nthreads():
            self._last_worker_seen = time.monotonic()
            self._has_warned = False
        elif timeout is not None and time.monotonic() - self._last_worker_seen > timeout:
            message = f"the scheduler at {self._address} had no worker within the time limit of {timeout:g} s"
            raise limit_error(message, hint=f"start one with `dask worker {self._address}`")
        elif not self._has_warned:
            self._has_warned = True
            show_diagnostics("note", [Diagnostic(f"the scheduler at {self._address} has no worker; waiting for one")])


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
