"""The stated limits, and the monitor through which long work reports progress and is stopped."""

import mmap
import time
from collections.abc import Iterator
from contextlib import contextmanager

from popac.ir.common.diagnostics import LimitError, limit_error

MAX_SOURCE_BYTES = 1 << 20
MAX_IR_BYTES = 1 << 30
MAX_INCLUDES = 100
MAX_NESTING = 200
MAX_TERM_DEPTH = 1000
MAX_WIDTH = 4096
MAX_CONSTANT_BITS = 1 << 16
MAX_SWEEP = 100_000
MAX_ARRAY_LENGTH = 65536
MAX_FRAME_BITS = 1 << 20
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
_SECONDS_BETWEEN_WEIGHINGS = 0.2


class Monitor:
    """The budget of one query, what it is doing now, and what each stage took."""

    def __init__(self, max_states: int = 1_000_000, timeout: float | None = None, max_bytes: int | None = None) -> None:
        self.max_states = max_states
        self.timeout = timeout
        self.started = time.monotonic()
        self._most_resident = None if max_bytes is None else _resident_bytes() + max_bytes
        self._max_bytes = max_bytes or 0
        self._next_weighing = 0.0
        self.bounds = ""  # the last ones proved, while better ones are sought
        self.has_expired = False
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
        """Times a stage. The time of a stage inside another counts for the inner one only."""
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

    def add(self, **sizes: int) -> None:
        for name, size in sizes.items():
            self.sizes[name] = self.sizes.get(name, 0) + size

    def tick(self, count: int, unit: str) -> None:
        """Report progress, and stop if the time or the memory is used up."""
        self.count, self.unit = count, unit
        elapsed = self.elapsed()
        if self.timeout is not None and elapsed > self.timeout and not self.has_stopped:
            raise self.out_of_time()
        if self._most_resident is not None and elapsed >= self._next_weighing:
            self._next_weighing = elapsed + _SECONDS_BETWEEN_WEIGHINGS
            if _resident_bytes() > self._most_resident:
                raise self.out_of_memory()

    def check(self) -> None:
        """Like `tick`, with no progress to report."""
        self.tick(self.count, self.unit)

    def grow(self, count: int, unit: str) -> None:
        """Like `tick`, for things that fill memory."""
        if count > (most := PARTS_PER_STATE * self.max_states):
            raise limit_error(
                f"more than {most:,} {unit} in stage `{self.activity}`",
                hint=f"the limit is {PARTS_PER_STATE} times --max-states",
            )
        self.tick(count, unit)

    def is_half_full(self) -> bool:
        """Whether half of the memory is used. The stages after exploration need about as much again."""
        return self._most_resident is not None and _resident_bytes() > self._most_resident - self._max_bytes // 2

    def allow(self, seconds: float) -> float:
        """The part of `seconds` that fits before the deadline."""
        if self.timeout is None:
            return seconds
        return max(0.001, min(seconds, self.timeout - self.elapsed()))

    def too_many_states(self, subject: str, hint: str) -> LimitError:
        return limit_error(f"{subject} more than {self.max_states:,} states", hint=hint)

    def out_of_memory(self) -> LimitError:
        return limit_error(f"out of memory in stage `{self.activity}`", hint="make the model or the formula smaller")

    def out_of_time(self) -> LimitError:
        self.has_expired = True
        return limit_error(
            f"the time limit of {self.timeout:g} s ran out in stage `{self.activity}`", hint="raise --timeout"
        )


def _resident_bytes() -> int:
    """The memory that this process holds, or 0 where the system does not tell."""
    try:
        with open("/proc/self/statm", encoding="ascii") as pages:
            return int(pages.read().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0
