"""Audits the batches. No certificate covers them, so some of their lanes go through the closures too."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from popac.compiler.arrays.batches.lanes import Lanes
from popac.compiler.arrays.batches.packing import KeyLayout, key_of
from popac.compiler.arrays.batches.runner import ORIGIN
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.segments import AUDIT_PERIOD
from popac.ir.common.diagnostics import failed_audit
from popac.ir.graph import Blocked

# Of the lanes from one CFG node to another, about this many are audited at first, and then one in so many.
_FIRST_AUDITS = 16
_PERIOD = 8 * AUDIT_PERIOD + 1


class Audit:
    def __init__(self, interpreter: Interpreter) -> None:
        self._interpreter = interpreter
        self._lanes_seen: dict[int, int] = defaultdict(int)  # by stop
        self._audited: dict[tuple[int, int], int] = defaultdict(int)  # by start and stop, in the first audits

    def compare(
        self, starts: Mapping[int, range], stop: int, lanes: Lanes, layout: KeyLayout, by_closures: Callable[[int], int]
    ) -> None:
        """Audits some of the lanes that have come to one stop. `layout` has the cells that are live there.

        `starts` has the origins of the lanes from each CFG node. `by_closures` gives the key at which a lane should
        have stopped, from its origin.
        """
        origins, seen = lanes.arrays[ORIGIN], self._lanes_seen[stop]
        self._lanes_seen[stop] += lanes.size
        sample = list(range(-seen % _PERIOD, lanes.size, _PERIOD))
        for start, its_origins in starts.items():
            if self._audited[start, stop] < _FIRST_AUDITS:
                (from_there,) = ((its_origins.start <= origins) & (origins < its_origins.stop)).nonzero()
                chosen = from_there[:: len(from_there) // _FIRST_AUDITS + 1].tolist()
                self._audited[start, stop] += len(chosen)
                sample += chosen
        if not sample:
            return
        # Going through the keys audits their packing too.
        fast_keys = layout.packed(layout.values(lanes.picked(np.array(sample), lanes.arrays)))
        for origin, fast_key in zip(origins[sample].tolist(), fast_keys, strict=True):
            plain_key = None
            with suppress(Blocked):
                plain_key = by_closures(origin)
            if plain_key != key_of(fast_key):
                start = next(node for node, its_origins in starts.items() if origin in its_origins)
                raise failed_audit(self._interpreter.cfg.nodes[start].place)
