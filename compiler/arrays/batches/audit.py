"""No certificate covers the batches, so some of their lanes go through the closures too, as with compiled code."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from popac.compiler.arrays.batches.lanes import Lanes
from popac.compiler.arrays.batches.packing import KeyLayout, key_of
from popac.compiler.arrays.batches.runner import ORIGIN
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.segments import AUDIT_PERIOD
from popac.ir.common.diagnostics import failed_audit
from popac.ir.graph import Blocked

# Of the lanes from each point to each other, about this many are audited at first, and then one in so many.
_FIRST_AUDITS = 16
_PERIOD = 8 * AUDIT_PERIOD + 1


class Audit:
    def __init__(self, interpreter: Interpreter) -> None:
        self._interpreter = interpreter
        self._lanes_seen: dict[tuple[int, int], int] = defaultdict(int)

    def compare(
        self, start: int, stop: int, lanes: Lanes, layout: KeyLayout, by_closures: Callable[[int], int]
    ) -> None:
        """`by_closures` gives the key at which a lane should have stopped, from its origin."""
        # The layout has the cells that are live at the stop.
        seen = self._lanes_seen[start, stop]
        self._lanes_seen[start, stop] += lanes.size
        if seen < _FIRST_AUDITS:
            sample = np.arange(0, lanes.size, lanes.size // _FIRST_AUDITS + 1)
        elif -seen % _PERIOD >= lanes.size:
            return
        else:
            sample = np.arange(-seen % _PERIOD, lanes.size, _PERIOD)
        # Going through the keys audits their packing too.
        fast_keys = layout.packed(layout.values(lanes.picked(sample, lanes.arrays)))
        for origin, fast_key in zip(lanes.arrays[ORIGIN][sample].tolist(), fast_keys, strict=True):
            plain_key = None
            with suppress(Blocked):
                plain_key = by_closures(origin)
            if plain_key != key_of(fast_key):
                raise failed_audit(self._interpreter.cfg.points[start].place)
