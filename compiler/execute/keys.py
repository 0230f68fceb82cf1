"""Where a run is, as one integer.

A *key* is a valuation, shifted left, with a *slot* in its low bits. The first slots are the nodes of the CFG, and the
other slots are places that no statement stands for. A key holds only the bits that are live at its slot, so runs that
cannot be told apart share a key.
"""

from popac.compiler.flow.liveness import Liveness
from popac.ir import ast
from popac.ir.cfg import Cfg


class Keys:
    def __init__(self, cfg: Cfg, liveness: Liveness) -> None:
        calls = sum(isinstance(node.action, ast.Call) for node in cfg.nodes)
        # Room for the slots that machines add: two for each function and each call, and a few for the whole run.
        most_slots = len(cfg.nodes) + 2 * len(cfg.entries) + 2 * calls + 8
        self.shift = most_slots.bit_length()
        self.slot_mask = (1 << self.shift) - 1
        self.live = list(liveness.live)  # by slot
        # A failed `observe` unwinds the stack at `fail`. In the entry function it ends the run, at `abort`.
        self.fail = self.new_slot(0)
        self.abort = self.new_slot(liveness.visible[None])
        # A run in which an `int` has overflowed is truncated here. Nothing is known of the run's variables.
        self.beyond = self.new_slot(0)
        # Each `stm` and `obs` pushes to this one state, and the pop from it carries the distribution.
        self.pad = self.new_slot(0)
        self._entry_function = cfg.program.entry_name

    def new_slot(self, live: int) -> int:
        """A new slot. If no bit is `live` there, the slot is also its only key."""
        assert len(self.live) <= self.slot_mask
        self.live.append(live)
        return len(self.live) - 1

    def key(self, slot: int, valuation: int) -> int:
        return (valuation & self.live[slot]) << self.shift | slot

    def failure_in(self, function: str) -> int:
        """The slot to which a failed `observe` leads."""
        return self.abort if function == self._entry_function else self.fail
