"""Sets the interpreter up for long work, and turns exhaustion into errors."""

import gc
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

from popac.driver.system.libraries import checking_room_for_libraries, is_wrapped_interrupt
from popac.driver.system.memory import limit_states_by_memory, memory_share
from popac.ir.common.address_space import is_lack_of_memory
from popac.ir.common.diagnostics import LimitError, Miscompiled, PopacError, limit_error
from popac.ir.common.limits import MAX_NESTING, MAX_TERM_DEPTH, Listener, Monitor
from popac.options import Options

_FRAMES = 8 * (MAX_TERM_DEPTH + MAX_NESTING)
# Code that calls the monitor gets this long to stop by itself.
_GRACE_SECONDS = 0.1
# The alarm repeats, since a ring is lost in an import or a finaliser.
_SECONDS_BETWEEN_RINGS = 0.25

_lock = threading.Lock()
_users = 0
_restore = ExitStack()
_has_alarm = False


def new_monitor(options: Options, listener: Listener | None = None, most_bytes: int | None = None) -> Monitor:
    """The monitor for one query. `most_bytes` is a limit on memory that the system does not know of."""
    max_bytes = min(filter(None, (memory_share(options.jobs), most_bytes)), default=None)
    monitor = Monitor(timeout=options.timeout, max_bytes=max_bytes, listener=listener)
    if options.max_states:
        monitor.limit_states(options.max_states)
    else:
        limit_states_by_memory(monitor)
    return monitor


def ring_soon() -> None:
    """For a signal handler in the main thread: stops the query there, even if the query never calls its monitor."""
    if sys.platform != "win32" and _has_alarm:
        signal.setitimer(signal.ITIMER_REAL, _GRACE_SECONDS, _SECONDS_BETWEEN_RINGS)


@contextmanager
def running(monitor: Monitor) -> Iterator[None]:
    with _interpreter_settings(), _alarm(monitor):
        try:
            yield
        except Miscompiled as bug:
            raise LimitError(bug.diagnostic) from None
        except RecursionError:
            # Only syntax is walked by recursion. Nesting without brackets, as in `if (a) if (b) ...`, shows only here.
            raise limit_error("the input nests too deeply") from None
        except PopacError:
            raise
        except Exception as error:
            if is_lack_of_memory(error):
                raise monitor.out_of_memory() from None
            if is_wrapped_interrupt(error):
                raise KeyboardInterrupt from None
            raise


@contextmanager
def _interpreter_settings() -> Iterator[None]:
    """Changes the interpreter's settings.

    They are global, so the first thread changes them and the last restores them.
    """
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
            _restore.enter_context(checking_room_for_libraries())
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
    """Sets an alarm, where there are signals.

    A stop then also reaches code that never calls the monitor, such as the parser.
    """
    global _has_alarm
    is_main = threading.current_thread() is threading.main_thread()
    can_expire = monitor.timeout is not None or monitor.listener is not None
    if sys.platform == "win32" or not can_expire or not is_main or signal.getsignal(signal.SIGALRM):
        yield
        return

    imports_outside = _open_imports(sys._getframe())

    def ring(number: int, frame: FrameType | None) -> None:
        # A library that is stopped half way through its import may never load again.
        if _open_imports(frame) > imports_outside:
            return
        # Z3 is called through ctypes, which would turn the exception into an ArgumentError.
        if monitor.must_stop and not _is_inside_z3(frame):
            raise monitor.out_of_time()

    signal.signal(signal.SIGALRM, ring)
    try:
        _has_alarm = True
        if monitor.timeout is not None:
            seconds = min(monitor.allow(monitor.timeout), 1e8) + _GRACE_SECONDS
            signal.setitimer(signal.ITIMER_REAL, seconds, _SECONDS_BETWEEN_RINGS)
        yield
    finally:
        _has_alarm = False
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)


def _open_imports(frame: FrameType | None) -> int:
    count = 0
    while frame:
        count += frame.f_code.co_filename.startswith("<frozen importlib")
        frame = frame.f_back
    return count


def _is_inside_z3(frame: FrameType | None) -> bool:
    while frame:
        if frame.f_globals.get("__name__", "").partition(".")[0] == "z3":
            return True
        frame = frame.f_back
    return False
