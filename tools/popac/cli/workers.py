"""Runs many tasks: here, or in processes. Results come in the order of the tasks."""

import gc
import os
import threading
from collections.abc import Generator

from popac.driver.job import Job
from popac.driver.runtime import new_monitor
from popac.ir.common.diagnostics import internal_error, limit_error
from popac.ir.common.limits import Monitor
from popac.options import Task
from popac.output.console import watching
from popac.queries.answer import answer
from popac.queries.outcome import Answered, failed

Answers = Generator[Answered, None, None]


def run_tasks(tasks: list[Task], jobs: int) -> Answers:
    jobs = min(jobs, len(tasks))
    tasks = [task._replace(options=task.options._replace(jobs=jobs)) for task in tasks]
    return _in_processes(tasks, jobs) if jobs > 1 else _here(tasks)


def run_task(task: Task, monitor: Monitor | None = None) -> Answered:
    """Never raises, so that not even a bug in one query stops the others."""
    try:
        return answer(Job(task, monitor))
    except Exception as error:
        return failed(Job(task), internal_error(error))


def _here(tasks: list[Task]) -> Answers:
    for index, task in enumerate(tasks):
        if index:
            gc.collect()
        monitor = new_monitor(task.options)
        with watching(monitor):
            answered = run_task(task, monitor)
        yield answered


def _start_worker() -> None:
    """Ctrl-C is for the parent to handle. However the parent ends, its workers end with it."""
    import multiprocessing
    import signal

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


def _in_worker(task: Task) -> Answered:
    gc.collect()
    return run_task(task)


def _in_processes(tasks: list[Task], jobs: int) -> Answers:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    monitor = sweep_monitor()
    done = 0
    is_suspect = False
    while done < len(tasks):
        # When a worker dies, the pool cannot tell whose fault it was, so the first unfinished task gets a turn alone.
        batch = tasks[done : done + 1] if is_suspect else tasks[done:]
        pool = ProcessPoolExecutor(min(jobs, len(batch)), initializer=_start_worker)
        try:
            for future in [pool.submit(_in_worker, task) for task in batch]:
                monitor.tick(done, f"of {len(tasks):,} queries")
                with watching(monitor):
                    answered = future.result()
                done += 1
                yield answered
            is_suspect = False
        except BrokenProcessPool:
            if is_suspect:
                yield failed(Job(tasks[done]), limit_error("the worker was killed, perhaps for lack of memory"))
                done += 1
            is_suspect = not is_suspect
        finally:
            if done < len(tasks):
                for worker in multiprocessing.active_children():
                    worker.terminate()
            pool.shutdown(cancel_futures=True)


def sweep_monitor() -> Monitor:
    monitor = Monitor()
    monitor.activity = "sweep"
    return monitor
