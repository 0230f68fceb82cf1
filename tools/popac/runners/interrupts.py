"""Ctrl-C. The first press asks the work to stop and to give what it has proved. The second press ends the process."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

INTERRUPTED = 130
# `timeout` and other wrappers pass one Ctrl-C on twice, to the process and to its group.
_SECONDS_OF_ECHO = 0.05
_SECONDS_TO_TIDY_UP = 0.3


@contextmanager
def stopping_gently(stop: Callable[[], None]) -> Iterator[None]:
    """Calls `stop` at the first Ctrl-C, unless this process already has another handler for Ctrl-C."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    presses: list[float] = []

    def on_press(number: int, frame: FrameType | None) -> None:
        if _is_second(presses):
            raise KeyboardInterrupt
        stop()

    signal.signal(signal.SIGINT, on_press)
    try:
        with _ending_inside_libraries():
            yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Holds Ctrl-C back until the block ends.

    In a process that starts in the block, it waits for `release_interrupts`.
    """
    if sys.platform == "win32":
        yield
        return
    held_before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, held_before)


def release_interrupts() -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


def _is_second(presses: list[float]) -> bool:
    """Notes the time of a press, and tells whether the user has pressed before."""
    presses.append(time.monotonic())
    return presses[-1] - presses[0] > _SECONDS_OF_ECHO


@contextmanager
def _ending_inside_libraries() -> Iterator[None]:
    """Lets a thread listen for Ctrl-C. Python runs no handler during a long call into a library, such as a
    factorisation.
    """
    if sys.platform == "win32":
        yield
        return
    reader, writer = os.pipe()

    def listen() -> None:
        presses: list[float] = []
        while signals := os.read(reader, 1):
            if signal.SIGINT in signals and _is_second(presses):
                time.sleep(_SECONDS_TO_TIDY_UP)
                os._exit(INTERRUPTED)
        os.close(reader)

    os.set_blocking(writer, False)
    previous = signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    # With no address space for a thread, the query reports the lack of memory.
    with suppress(RuntimeError):
        threading.Thread(target=listen, daemon=True).start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(previous)
        os.close(writer)
