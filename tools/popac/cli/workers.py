"""Runs many tasks: here, in processes, or on a Dask cluster. Results come in the order of the tasks."""

import gc
from collections.abc import Generator
from contextlib import suppress
from functools import partial

from popac.driver.job import Job
from popac.driver.runtime import new_monitor
from popac.ir.diagnostics import PopacError, input_error, limit_error
from popac.ir.limits import MAX_INCLUDES, Monitor
from popac.ir.source import Source, read_source
from popac.options import Task
from popac.output.console import watching
from popac.output.readable import internal_error
from popac.queries.check import Checked, check, failed

Answers = Generator[Checked, None, None]

_SECONDS_TO_CONNECT = 10


def run_tasks(tasks: list[Task], jobs: int, scheduler: str | None) -> Answers:
    if scheduler is not None:
        return _on_cluster(tasks, scheduler)
    jobs = min(jobs, len(tasks))
    tasks = [task._replace(options=task.options._replace(jobs=jobs)) for task in tasks]
    return _in_processes(tasks, jobs) if jobs > 1 else _here(tasks)


def run_task(task: Task, monitor: Monitor | None = None) -> Checked:
    """Never raises, so that not even a bug in one query stops the others."""
    try:
        return check(Job(task, monitor))
    except Exception as error:
        return failed(Job(task), internal_error(error))


def _here(tasks: list[Task]) -> Answers:
    for index, task in enumerate(tasks):
        if index:
            gc.collect()
        monitor = new_monitor(task.options)
        with watching(monitor):
            answer = run_task(task, monitor)
        yield answer


def _in_worker(task: Task) -> Checked:
    gc.collect()
    return run_task(task)


def _in_processes(tasks: list[Task], jobs: int) -> Answers:
    import multiprocessing
    import signal
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    monitor = _sweep_monitor()
    done = 0
    is_suspect = False
    while done < len(tasks):
        # When a worker dies, the pool cannot tell whose fault it was, so the first unfinished task gets a turn alone.
        batch = tasks[done : done + 1] if is_suspect else tasks[done:]
        pool = ProcessPoolExecutor(min(jobs, len(batch)), None, signal.signal, (signal.SIGINT, signal.SIG_IGN))
        try:
            for future in [pool.submit(_in_worker, task) for task in batch]:
                monitor.tick(done, f"of {len(tasks):,} queries")
                with watching(monitor):
                    answer = future.result()
                done += 1
                yield answer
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


def _on_cluster(tasks: list[Task], address: str) -> Answers:
    try:
        from distributed import Client
    except ImportError:
        raise input_error("--scheduler needs Dask", hint="install popac with its `cluster` extra") from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise input_error(f"cannot reach a Dask scheduler at {address}: {str(error).splitlines()[0]}") from None
    monitor = _sweep_monitor()
    with client:
        # `partial` keeps Dask from looking for its own keys inside the task.
        futures = [client.submit(partial(run_task, _self_contained(task)), pure=False) for task in tasks]
        for done, (task, future) in enumerate(zip(tasks, futures, strict=True)):
            monitor.tick(done, f"of {len(tasks):,} queries")
            try:
                with watching(monitor):
                    answer = future.result()
            except Exception as error:
                failure = limit_error(f"the cluster failed: {error!r}", hint="each worker needs this version of popac")
                answer = failed(Job(task), failure)
            yield answer


def _self_contained(task: Task) -> Task:
    """The task with the text of all that it includes, since workers need not share this file system."""
    from popac.compiler.front.tokens import included_paths

    files: dict[str, Source] = {}
    sources = [task.source] if task.source.kind() == "program" else []
    for source in sources:
        for path in included_paths(source):
            if path not in files and len(files) <= MAX_INCLUDES:
                with suppress(PopacError):
                    files[path] = read_source(path)
                    sources.append(files[path])
    return task._replace(files=files)


def _sweep_monitor() -> Monitor:
    monitor = Monitor()
    monitor.activity = "sweep"
    return monitor
