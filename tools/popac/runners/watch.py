"""What the user sees and can do while queries run: progress, one note on long work, and Ctrl-C."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from fractions import Fraction

from popac.driver.system.runtime import new_monitor, ring_soon
from popac.ir.common.decimals import bracketed
from popac.ir.common.diagnostics import Diagnostic
from popac.ir.common.limits import Listener, Monitor
from popac.options import Task
from popac.output.console import show_diagnostics
from popac.output.status import status_line
from popac.output.wording import with_owner
from popac.runners.interrupts import stopping_gently


class Watch:
    """The watch over all the queries of one command."""

    def __init__(self, queries: int) -> None:
        self.queries = queries
        self.finished = 0
        self.is_interrupted = False
        self._monitor: Monitor | None = None  # of the query that runs in this process
        self._has_told = False

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Shows progress, and lets Ctrl-C stop the queries with what they have proved."""
        with stopping_gently(self._interrupt), self.shown():
            yield

    def shown(self) -> AbstractContextManager[None]:
        return status_line(self._status)

    def monitor_for(self, task: Task) -> Monitor:
        """The monitor for a task that is about to run in this process."""
        listener = Listener(lambda: self.is_interrupted, lambda note: self.tell(task, note))
        self._monitor = new_monitor(task.options, listener)
        return self._monitor

    def tell(self, task: Task, note: Diagnostic) -> None:
        """Shows the outlook of the first query that takes long.

        The outlooks of the other queries would be much the same.
        """
        if self._has_told:
            return
        self._has_told = True
        if self.queries > 1:
            note = with_owner(note, task.source.name, dict(task.options.constants))
        show_diagnostics("note", [note])

    def _interrupt(self) -> None:
        self.is_interrupted = True
        ring_soon()

    def _status(self) -> str:
        if self.is_interrupted:
            return "stopping; a second Ctrl-C ends at once"
        parts = []
        if self.queries > 1 or self._monitor is None:
            parts.append(f"{self.finished:,} of {self.queries:,} done")
        if self._monitor:
            parts.append(_activity_of(self._monitor))
        return "; ".join(parts)


def _activity_of(monitor: Monitor) -> str:
    text = monitor.activity
    if monitor.unit:
        text += f": {monitor.count:,} {monitor.unit}"
    text += f" ({monitor.elapsed():.0f} s)"
    if bounds := monitor.progress.bounds:
        text += f", so far in {bracketed(bounds, Fraction(1, 10**6))}"
    return text
