"""The states of the array engine, and the step from a state to its next stop.

A *stop* is the entry of a function, a draw, a call or a return. A state is a stop with the values of its live
variables. In a program with calls, one more variable tells the *entry* that the state belongs to: the function, with
the parameters and globals that the call has started with. A state at a return is an *exit* of its entry.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from popac.compiler.arrays.batches.audit import Audit
from popac.compiler.arrays.batches.lanes import Cell, Lanes, Numbers, cells_in, groups_by
from popac.compiler.arrays.batches.packing import KeyLayout, key_bytes, key_of
from popac.compiler.arrays.batches.runner import ORIGIN, Runner
from popac.compiler.arrays.states import StateTable
from popac.compiler.execute.closures import Wraps
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.segments import Segments
from popac.compiler.flow.liveness import union
from popac.compiler.passes.unit import Unit
from popac.ir import ast
from popac.ir.bulk import Indices
from popac.ir.common.limits import Monitor
from popac.ir.common.memo import Memo

# A batch needs this many lanes to be quicker than compiled code.
FEWEST_LANES = 180
# A batch is meant to have about this many cells, and may have a few times more.
_CELLS_OF_A_BATCH = 1_000_000
_ROWS_BESIDE_CELLS = 4
_ENTRY_NUMBER = ast.IntType(31)


class Arrivals(NamedTuple):
    """Some lanes of a batch that have come to the same stop."""

    origins: Numbers  # their places in the batch
    states: Numbers
    rewards: Numbers  # the numbers of what they have earned on the way


class StateSpace:
    def __init__(self, unit: Unit, wraps: Wraps, monitor: Monitor, draw_bits: int, keeps_keys: bool) -> None:
        """The unit must be instrumented and sliced.

        With `keeps_keys`, no key is forgotten, so notes can describe each state.
        """
        assert unit.liveness and unit.instrumentation
        cfg, liveness, self.instrumentation = unit.cfg, unit.liveness, unit.instrumentation
        self.calls = {index for index, node in enumerate(cfg.nodes) if isinstance(node.action, ast.Call)}
        top = max(map(cfg.program.valuation_bits, cfg.entries))
        self.entry_variable = ast.Variable("$entry", _ENTRY_NUMBER, (), top)
        if self.calls:
            # No statement touches this global, so every step carries it along.
            cfg = cfg._replace(program=cfg.program._replace(globals=(*cfg.program.globals, self.entry_variable)))
            liveness = liveness._replace(live=[live | self.entry_variable.mask for live in liveness.live])
        self.cfg, self.monitor = cfg, monitor
        self.interpreter = Interpreter(cfg, liveness, wraps, monitor, draw_bits=draw_bits)
        self.keys = keys = self.interpreter.keys
        self.entry_bits = self.entry_variable.mask << keys.shift  # in a key
        draws = {index for index, node in enumerate(cfg.nodes) if ast.is_draw(node.action)}
        self.stops = {*draws, *self.calls, *cfg.returns.values(), keys.beyond}
        self.segments = Segments(self.interpreter, self.stops, ())
        self.runners: Memo[str, Runner] = Memo(lambda function: Runner(self.interpreter, self.stops, function))
        self.audit = Audit(self.interpreter)
        self.table = StateTable(
            key_bytes(keys.key(cfg.entries[cfg.program.entry_name], cfg.program.initial_valuation)), keeps_keys
        )
        self.texts = self.table.texts
        # A reward is no part of a state. Its variable holds what the current step adds, which belongs to the edge.
        self.reward_bits = union(variable.mask for variable in self.instrumentation.rewards.values())
        self.reward_numbers = {0: 0}  # by the reward bits of a valuation
        self.layouts: Memo[int, KeyLayout] = Memo(lambda node: KeyLayout(self.cells_at(node), node, keys.shift))
        self._reward_cells: Memo[int, list[Cell]] = Memo(self._reward_cells_at)
        self._layouts_with_rewards: Memo[int, KeyLayout] = Memo(
            lambda node: KeyLayout(self.cells_at(node) + self._reward_cells[node], node, keys.shift)
        )
        self._layout_of_entries = KeyLayout([Cell(self.entry_variable)], 0, keys.shift)

    def runner_at(self, node: int) -> Runner:
        return self.runners[self.cfg.nodes[node].function]

    def lanes_of_a_batch(self, node: int) -> int:
        """How many lanes should start from a CFG node together."""
        return _CELLS_OF_A_BATCH // (len(self.layouts[node].cells) + _ROWS_BESIDE_CELLS)

    def nodes_of(self, states: Numbers) -> Numbers:
        return self.nodes_of_texts(self._texts_of(states.tolist()))

    def nodes_of_texts(self, texts: Sequence[bytes]) -> Numbers:
        nodes: Numbers = np.array(texts, "S8").view("<i8") & self.keys.slot_mask
        return nodes

    def lanes_of(self, node: int, states: Numbers) -> Lanes:
        """The lanes of states that are all at one CFG node. Raises GiveUp if a value is too large for a lane."""
        return self.layouts[node].unpacked(self._texts_of(states.tolist()))

    def entries_of(self, states: Sequence[int]) -> Indices:
        if not self.calls or not states:
            return np.zeros(len(states), np.intc)
        lanes = self._layout_of_entries.unpacked(self._texts_of(states))
        return lanes.of(self.entry_variable).astype(np.intc)

    def number_keys(self, keys: Sequence[int], entry_bits: int) -> tuple[list[int], list[int]]:
        """The states of some keys that belong to one entry, and the numbers of their rewards."""
        shift, number_of = self.keys.shift, self.table.number_of
        reward_bits, reward_numbers = self.reward_bits, self.reward_numbers
        state_bits = ~(reward_bits << shift)
        # The key of a truncated run has lost its variables, so the entry is put back.
        states = [number_of(key_bytes(key & state_bits | entry_bits)) for key in keys]
        if not reward_bits:
            return states, [0] * len(keys)
        return states, [reward_numbers.setdefault(key >> shift & reward_bits, len(reward_numbers)) for key in keys]

    def run_batch(self, starts: Mapping[int, Lanes], by_closures: Callable[[int], int]) -> list[Arrivals]:
        """Runs lanes from some CFG nodes of one function to their next stops. If this raises GiveUp, no state is added.

        For the audit, `by_closures` gives the key at which a lane should stop, from the lane's position in the batch.
        """
        ends = accumulate(lanes.size for lanes in starts.values())
        origins = {node: range(end - lanes.size, end) for (node, lanes), end in zip(starts.items(), ends, strict=True)}
        all_arrivals = []
        for stop, stopped in self.runner_at(min(starts)).run(starts).items():
            self.audit.compare(origins, stop, stopped, self._layouts_with_rewards[stop], by_closures)
            all_arrivals.append(
                Arrivals(stopped.arrays[ORIGIN], self.states_of(stopped, stop), self._rewards_of(stopped, stop))
            )
        return all_arrivals

    def states_of(self, lanes: Lanes, node: int) -> Numbers:
        return self.table.numbers_of_lanes(lanes, self.layouts[node])

    def latest_valuations(self, count: int) -> list[tuple[str | None, int]]:
        """The valuations of the states that were found last, each with its function."""
        keys = [key_of(text) for text in self.texts[-count:] if text]
        nodes, slot_mask = self.cfg.nodes, self.keys.slot_mask
        return [
            (nodes[key & slot_mask].function, key >> self.keys.shift) for key in keys if key & slot_mask < len(nodes)
        ]

    def _texts_of(self, states: Sequence[int]) -> list[bytes]:
        return list(map(self.texts.__getitem__, states))

    def _rewards_of(self, lanes: Lanes, node: int) -> Numbers:
        cells = [cell for cell in self._reward_cells[node] if cell.offset in lanes.arrays and lanes.row(cell).any()]
        if not cells:
            return np.zeros(lanes.size, np.int64)
        examples, group_of_lane = groups_by(map(lanes.row, cells), lanes.size)
        numbers = self.reward_numbers
        by_group = [numbers.setdefault(valuation, len(numbers)) for valuation in lanes.valuations(examples, cells)]
        return np.array(by_group, np.int64)[group_of_lane]

    def _reward_cells_at(self, node: int) -> list[Cell]:
        """The cells of the rewards that are live at a CFG node. A reward is dead where no run can end any more."""
        return cells_in(self.keys.live[node], self.instrumentation.rewards.values())

    def cells_at(self, node: int) -> list[Cell]:
        if node == self.keys.beyond:
            return [Cell(self.entry_variable)] if self.calls else []
        return cells_in(self.keys.live[node] & ~self.reward_bits, self.runner_at(node).variables)
