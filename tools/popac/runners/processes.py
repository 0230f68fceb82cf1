"""Runs tasks in several processes, for `--jobs`."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import Future, wait
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from multiprocessing.connection import Connection
from types import FrameType

from popac.driver.job import Job
from popac.driver.system.runtime import new_monitor, ring_soon
from popac.ir.common.diagnostics import limit_error
from popac.ir.common.limits import Listener
from popac.options import Task
from popac.queries.outcome import Answered, failed
from popac.runners import workers
from popac.runners.interrupts import interrupts_held, release_interrupts
from popac.runners.watch import Watch

# Windows can wait for only so many processes at once.
_MOST_JOBS_ON_WINDOWS = 61
_POLL_SECONDS = 0.05

# The state of a worker.
_is_stopped = False
_notes_to_parent: Connection


def usable_jobs(jobs: int, tasks: int) -> int:
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_JOBS_ON_WINDOWS)
    return min(jobs, tasks)


def run_in_processes(tasks: list[Task], jobs: int, watch: Watch) -> workers.Answers:
    jobs = usable_jobs(jobs, len(tasks))
    tasks = [task._replace(options=task.options._replace(jobs=jobs)) for task in tasks]
    pool = _Pool(tasks, watch)
    try:
        for index, task in enumerate(tasks):
            try:
                answered = pool.answer_to(index, jobs)
            except BrokenProcessPool:
                # The pool cannot tell whose worker died, so the first unfinished task gets a turn alone.
                try:
                    answered = pool.answer_to(index, jobs=1)
                except BrokenProcessPool:
                    answered = failed(Job(task), limit_error("the worker was killed, perhaps for lack of memory"))
                    watch.finished += 1
            yield answered
    finally:
        pool.close()


class _Pool:
    """The parent's side of the pool.

    Its processes are started when they are needed, and again after a process has died.
    """

    def __init__(self, tasks: list[Task], watch: Watch) -> None:
        self._tasks = tasks
        self._watch = watch
        self._executor: ProcessPoolExecutor | None = None
        self._futures: dict[int, Future[Answered | None]] = {}  # by the index of the task
        self._stop_receiver, self._stop_sender = multiprocessing.Pipe(duplex=False)
        self._note_receiver, self._note_sender = multiprocessing.Pipe(duplex=False)
        self._has_sent_stop = False

    def answer_to(self, index: int, jobs: int) -> Answered | None:
        """Waits for the answer to a task. With several jobs, the tasks after it run meanwhile."""
        if index not in self._futures:
            if self._watch.is_interrupted:
                return None
            self._start(range(index, len(self._tasks) if jobs > 1 else index + 1), jobs)
        future = self._futures[index]
        while not future.done():
            wait([future], _POLL_SECONDS)
            self._pass_messages()
        del self._futures[index]
        if future.cancelled():
            return None
        if future.exception():
            self.close()
        return future.result()

    def close(self) -> None:
        """Ends the processes, and keeps only the answers that are finished."""
        if self._executor is None:
            return
        if not all(future.done() for future in self._futures.values()):
            for worker in multiprocessing.active_children():
                worker.terminate()
        self._executor.shutdown(cancel_futures=True)
        self._executor = None
        self._futures = {index: future for index, future in self._futures.items() if _has_answer(future)}

    def _start(self, indices: range, jobs: int) -> None:
        self.close()
        pipes = (self._stop_receiver, self._note_sender)
        self._executor = ProcessPoolExecutor(min(jobs, len(indices)), initializer=_start_worker, initargs=pipes)
        for index in indices:
            if index not in self._futures and not (self._futures and self._watch.is_interrupted):
                # A worker that starts here has no handler for Ctrl-C until it has imported popac.
                with interrupts_held():
                    self._futures[index] = self._executor.submit(_in_worker, index, self._tasks[index])
                self._futures[index].add_done_callback(self._count)

    def _count(self, future: Future[Answered | None]) -> None:
        if _has_answer(future):
            self._watch.finished += 1

    def _pass_messages(self) -> None:
        while self._note_receiver.poll():
            index, note = self._note_receiver.recv()
            self._watch.tell(self._tasks[index], note)
        if self._watch.is_interrupted and not self._has_sent_stop:
            self._has_sent_stop = True
            # No worker takes this message out of the pipe, so all workers see it.
            self._stop_sender.send(None)
            for future in self._futures.values():
                future.cancel()


def _has_answer(future: Future[Answered | None]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def _start_worker(stop_receiver: Connection, note_sender: Connection) -> None:
    """Sets a worker up.

    The worker stops its query when the parent says so, and ends when the parent ends in any way.
    """
    global _notes_to_parent
    _notes_to_parent = note_sender

    def stop(number: int, frame: FrameType | None) -> None:
        global _is_stopped
        _is_stopped = True
        ring_soon()

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        if stop_receiver in multiprocessing.connection.wait([stop_receiver, parent.sentinel]):
            signal.raise_signal(signal.SIGINT)
            parent.join()
        os._exit(1)

    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, stop)
    release_interrupts()
    threading.Thread(target=follow_parent, daemon=True).start()


def _in_worker(index: int, task: Task) -> Answered | None:
    if _is_stopped:
        return None
    gc.collect()
    listener = Listener(lambda: _is_stopped, lambda note: _notes_to_parent.send((index, note)))
    return workers.run_task(task, new_monitor(task.options, listener))
