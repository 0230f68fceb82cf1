"""The line of progress at the foot of a terminal. Any other output wipes this line first."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_SECONDS_BEFORE_FIRST = 1.0
_SECONDS_BETWEEN = 0.1

_terminal = threading.RLock()
_drawn_length = 0


@contextmanager
def status_line(text: Callable[[], str]) -> Iterator[None]:
    """In a terminal, keeps showing the text once the work has taken a second."""
    if not sys.stderr.isatty():
        yield
        return
    done = threading.Event()

    def keep_drawing() -> None:
        seconds = _SECONDS_BEFORE_FIRST
        while not done.wait(seconds):
            with _terminal:
                _draw("" if done.is_set() else text())
            seconds = _SECONDS_BETWEEN

    threading.Thread(target=keep_drawing, daemon=True).start()
    try:
        yield
    finally:
        with _terminal:
            done.set()
            _draw("")


@contextmanager
def wiped() -> Iterator[None]:
    """Keeps the line away while something else is printed."""
    with _terminal:
        _draw("")
        yield


def _draw(text: str) -> None:
    """Draws the line. This needs no escape codes, and takes no lock of a stream that a forked worker would inherit."""
    global _drawn_length
    if not text and not _drawn_length:
        return
    with _terminal, suppress(OSError):
        columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        text = text[: columns - 1]
        os.write(sys.stderr.fileno(), f"\r{text:{_drawn_length}}\r".encode("ascii", "replace"))
        _drawn_length = len(text)
