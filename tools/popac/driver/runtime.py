"""Sets the interpreter up for long work, and turns exhaustion into errors."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType

from popac.ir.common.diagnostics import LimitError, Miscompiled, limit_error
from popac.ir.common.limits import MAX_NESTING, MAX_TERM_DEPTH, Monitor
from popac.options import Options

# A state with its share of the graph, the product and the equations. docs/performance.md has the measurements.
_BYTES_PER_STATE = 2500
_MOST_STATES = 5_000_000
_FRAMES = 8 * (MAX_TERM_DEPTH + MAX_NESTING)

_lock = threading.Lock()
_users = 0
_restore = ExitStack()


def new_monitor(options: Options) -> Monitor:
    return Monitor(options.max_states or default_max_states(options.jobs), options.timeout, _memory(options.jobs))


def default_max_states(jobs: int, frame_bits: int = 0) -> int:
    """As many states as fit in this job's share of the memory."""
    memory = min(_memory(jobs) or sys.maxsize, _MOST_STATES * _BYTES_PER_STATE)
    return max(1000, memory // (_BYTES_PER_STATE + frame_bits // 4) // 1000 * 1000)


def _memory(jobs: int) -> int | None:
    """The bytes that one of several jobs may take, if the system tells."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") * 3 // 4 // jobs)
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError), open(path, encoding="ascii") as limit:
            limits.append(int(limit.read()) * 3 // 4 // jobs)
    if sys.platform != "win32":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(cap * 3 // 4)
    return min(limits, default=None)


@contextmanager
def running(monitor: Monitor) -> Iterator[None]:
    with _interpreter_settings(), _alarm(monitor):
        try:
            yield
        except Miscompiled as bug:
            raise LimitError(bug.diagnostic) from None
        except MemoryError:
            raise monitor.out_of_memory() from None
        except RecursionError:
            # Only syntax is walked by recursion. Nesting without brackets, as in `if (a) if (b) ...`, shows only here.
            raise limit_error("the input nests too deeply") from None


@contextmanager
def _interpreter_settings() -> Iterator[None]:
    """They are global, so the first thread in changes them and the last one out restores them."""
    global _users
    with _lock:
        if not _users:
            _restore.callback(sys.setrecursionlimit, sys.getrecursionlimit())
            _restore.callback(sys.set_int_max_str_digits, sys.get_int_max_str_digits())
            if gc.isenabled():
                _restore.callback(gc.enable)
            # Only syntax is walked by recursion, and its depth is limited. The passes make next to no garbage cycles.
            sys.setrecursionlimit(sys.getrecursionlimit() + _FRAMES)
            sys.set_int_max_str_digits(0)
            gc.disable()
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _restore.close()


@contextmanager
def _alarm(monitor: Monitor) -> Iterator[None]:
    """Where there are signals, the time limit also reaches code that never calls the monitor, such as the parser."""
    is_main = threading.current_thread() is threading.main_thread()
    if sys.platform == "win32" or monitor.timeout is None or not is_main or signal.getsignal(signal.SIGALRM):
        yield
        return

    imports_outside = _open_imports(sys._getframe())

    def ring(number: int, frame: FrameType | None) -> None:
        # A library that is stopped half way through its import may never load again.
        if _open_imports(frame) <= imports_outside and not monitor.has_stopped:
            raise monitor.out_of_time()

    signal.signal(signal.SIGALRM, ring)
    try:
        # It repeats, since a ring is lost in an import or a finaliser.
        signal.setitimer(signal.ITIMER_REAL, min(monitor.allow(monitor.timeout), 1e8) + 0.1, 0.25)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)


def _open_imports(frame: FrameType | None) -> int:
    count = 0
    while frame:
        count += frame.f_code.co_filename.startswith("<frozen importlib")
        frame = frame.f_back
    return count
