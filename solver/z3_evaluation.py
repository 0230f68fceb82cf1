"""Makes contexts of Z3, and has Z3 evaluate closed formulas. Z3 is loaded only when such a function is called."""

import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from popac.ir.common.address_space import MEGABYTE, require_address_space

# A call into Z3 cannot be interrupted, so each gets only about this many characters.
_BATCH = 50_000
_BYTES_OF_A_CONTEXT = 48 * MEGABYTE

_this_thread = threading.local()


def new_context() -> Any:
    """A context for one search. Z3 crashes if it cannot allocate a context, so the room is checked first."""
    import z3

    require_address_space(_BYTES_OF_A_CONTEXT)
    return z3.Context()


def all_true(definitions: Iterable[str], facts: Iterable[str], pause: Callable[[], None]) -> bool:
    """Whether each fact simplifies to true, after the definitions; both are SMT-LIB. No signal handler is touched.

    `pause` is called now and then, and may raise to end the work.
    """
    import z3

    # Definitions belong to the parser, so no call sees those of another.
    parser = z3.ParserContext(_shared_context())
    for script in _scripts(definitions, facts, pause):
        assertions = parser.from_string(script)
        if len(assertions) != 1 or not z3.is_true(z3.simplify(assertions[0])):
            return False
    return True


def _shared_context() -> Any:
    """The context of this thread's evaluations. Making a context takes longer than most evaluations do."""
    if not hasattr(_this_thread, "context"):
        _this_thread.context = new_context()
    return _this_thread.context


def _scripts(definitions: Iterable[str], facts: Iterable[str], pause: Callable[[], None]) -> Iterator[str]:
    """The parts in batches, each with one assertion."""
    for parts, shape in ((definitions, "{} (assert true)"), (facts, "(assert (and true {}))")):
        batch, length = [], 0
        for part in parts:
            batch.append(part)
            length += len(part)
            if length > _BATCH:
                yield shape.format(" ".join(batch))
                pause()
                batch, length = [], 0
        yield shape.format(" ".join(batch))
