"""The stated limits, and the monitor through which long work reports progress and is stopped."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from popac.ir.common.address_space import MEGABYTE, has_address_space, mapped_and_resident_bytes
from popac.ir.common.diagnostics import Diagnostic, LimitError, TooLarge, limit_error
from popac.ir.common.intervals import Bounds

MAX_SOURCE_BYTES = 1 << 20
MAX_IR_BYTES = 1 << 30
MAX_INCLUDES = 100
MAX_NESTING = 200
MAX_TERM_DEPTH = 1000
MAX_WIDTH = 4096
MAX_CONSTANT_BITS = 1 << 16
MAX_POWER_BITS = 1 << 20
MAX_RUN_TIME_POWER_BITS = 1 << 16  # if the exponent is not constant
MAX_SWEEP = 100_000
MAX_ARRAY_LENGTH = 65536
MAX_VALUATION_BITS = 1 << 20
MAX_STATEMENT_BITS = 1 << 32
MAX_TEMPORAL_OPERATORS = 256
MAX_GATES = 100_000
MAX_DEGREE = 64
MAX_DIGITS = 500_000
MAX_EXACT_DIGITS = 4000
MAX_PRECISION = 1 << 15
MAX_EXECUTION = 1_000_000

# Edges, product items and terms take far less memory than a state does with all that hangs on it.
PARTS_PER_STATE = 8

# Hot loops call the monitor when `count & TICK` is 0.
TICK = 1023
_SECONDS_BEFORE_OUTLOOK = 10.0
_SECONDS_BETWEEN_WEIGHINGS = 0.05
# A query stops while this much address space is left, since reporting the limit needs some too.
_SPARE_ADDRESS_SPACE = 8 * MEGABYTE


class Listener(NamedTuple):
    """The user of a query.

    A listener can stop the query as its time limit would, and is told if the query takes long.
    """

    wants_stop: Callable[[], bool]
    tell: Callable[[Diagnostic], None]


class Progress(NamedTuple):
    """The last bounds that were proved, while better ones are sought."""

    subject: str = ""
    bounds: Bounds | None = None
    outlook: Callable[[], Diagnostic | None] | None = None  # words a note for the listener, if the work takes long


class Monitor:
    """Counts what one query does, reports the progress, and cancels the query at its limits.

    Only the monitor's own methods change its fields.
    """

    def __init__(
        self,
        max_states: int = 1_000_000,
        timeout: float | None = None,
        max_bytes: int | None = None,
        listener: Listener | None = None,
    ) -> None:
        self.max_states = max_states
        self.is_limited_by_memory = False  # whether `max_states` is what fits in memory, and not the user's choice
        self.timeout = timeout
        self.max_bytes = max_bytes
        self.listener = listener
        self.started = time.monotonic()
        self._resident_at_start = resident_bytes()
        self._next_weighing = 0.0
        self.progress = Progress()
        self._has_told = False
        self.has_expired = False  # the time has run out, or the listener has asked to stop
        self.has_stopped = False  # the work is over, and only its result is being put together
        self.activity = "reading"
        self.count = 0
        self.unit = ""
        self.seconds: dict[str, float] = {}
        self.sizes: dict[str, int] = {}

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Times a stage. The time of a stage inside another counts for the inner stage only."""
        outer, self.activity = self.activity, name
        self.tick(0, "")
        start = self._seconds_in_no_stage()
        try:
            yield
        finally:
            self.seconds[name] = self.seconds.get(name, 0.0) + self._seconds_in_no_stage() - start
        self.activity = outer

    def _seconds_in_no_stage(self) -> float:
        """A clock that stands still for the stages that have ended."""
        return time.monotonic() - sum(self.seconds.values())

    def report(self, progress: Progress) -> None:
        self.progress = progress

    def finish(self) -> None:
        """Ends the work. Neither the time limit nor Ctrl-C cancels what follows, which only puts a result together."""
        self.has_stopped = True

    def limit_states(self, most: int, is_by_memory: bool = False) -> None:
        self.max_states, self.is_limited_by_memory = most, is_by_memory

    @contextmanager
    def separate_sizes(self) -> Iterator[dict[str, int]]:
        """The sizes that are added in this block. They do not count for the query."""
        outer, self.sizes = self.sizes, {}
        try:
            yield self.sizes
        finally:
            self.sizes = outer

    def add(self, **sizes: int) -> None:
        for name, size in sizes.items():
            before = self.sizes.get(name, 0)
            self.sizes[name] = max(before, size) if name == "largest_block" else before + size

    @property
    def has_timed_out(self) -> bool:
        return self.timeout is not None and self.elapsed() > self.timeout

    @property
    def must_stop(self) -> bool:
        if self.has_stopped:
            return False
        return self.has_timed_out or (self.listener is not None and self.listener.wants_stop())

    def tick(self, count: int, unit: str) -> None:
        """Report progress, and stop if the time or the memory is used up."""
        self.count, self.unit = count, unit
        if self.must_stop:
            raise self.out_of_time()
        elapsed = self.elapsed()
        if elapsed >= self._next_weighing:
            self._next_weighing = elapsed + _SECONDS_BETWEEN_WEIGHINGS
            if self._memory_used() > 1 or not has_address_space(_SPARE_ADDRESS_SPACE):
                raise self.out_of_memory()
            if elapsed >= _SECONDS_BEFORE_OUTLOOK:
                self._tell_outlook()

    def _tell_outlook(self) -> None:
        if self.listener and self.progress.outlook and not self._has_told:
            self._has_told = True  # Wording the note may tick too.
            note = self.progress.outlook()
            self._has_told = note is not None
            if note:
                self.listener.tell(note)

    def _memory_used(self) -> float:
        """The memory that the query uses, as a share of what is allowed."""
        if self.max_bytes is None:
            return 0.0
        return (resident_bytes() - self._resident_at_start) / self.max_bytes

    def check(self) -> None:
        """Like `tick`, with no progress to report."""
        self.tick(self.count, self.unit)

    def grow(self, count: int, unit: str) -> None:
        """Like `tick`, for things that fill memory."""
        if count > (most := PARTS_PER_STATE * self.max_states):
            message = f"more than {most:,} {unit} in stage `{self.activity}`{self._why_so_few}"
            raise TooLarge(Diagnostic(message, None, f"the limit is {PARTS_PER_STATE} times --max-states"))
        self.tick(count, unit)

    def is_half_full(self) -> bool:
        """Whether half of the memory is used. The stages after exploration need about as much again."""
        return self._memory_used() > 1 / 2 or not has_address_space(resident_bytes() - self._resident_at_start)

    def has_room_for(self, more_bytes: int) -> bool:
        is_within_the_share = self.max_bytes is None or self._memory_used() + more_bytes / self.max_bytes < 1
        return is_within_the_share and has_address_space(more_bytes)

    def allow(self, seconds: float) -> float:
        """The part of `seconds` that fits before the deadline."""
        if self.timeout is None:
            return seconds
        return max(0.001, min(seconds, self.timeout - self.elapsed()))

    def too_many_states(self, subject: str, hint: str) -> LimitError:
        return TooLarge(Diagnostic(f"{subject} more than {self.max_states:,} states{self._why_so_few}", None, hint))

    @property
    def _why_so_few(self) -> str:
        return ", and no more fit in memory" if self.is_limited_by_memory else ""

    def out_of_memory(self) -> LimitError:
        message = f"out of memory in stage `{self.activity}`"
        return TooLarge(Diagnostic(message, None, "make the model or the formula smaller"))

    def out_of_time(self) -> LimitError:
        self.has_expired = True
        if not self.has_timed_out:
            return limit_error(f"interrupted in stage `{self.activity}`")
        return limit_error(
            f"the time limit of {self.timeout:g} s ran out in stage `{self.activity}`", hint="raise --timeout"
        )


def resident_bytes() -> int:
    _, resident = mapped_and_resident_bytes()
    return resident
