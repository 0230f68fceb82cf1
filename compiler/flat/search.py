"""Explores a flat program, breadth first. A state is a key at a draw, and an edge is one outcome and all that follows.

Where many states wait at one point they run as a batch, and otherwise one by one.
"""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from popac.compiler.batches.audit import Audit
from popac.compiler.batches.lanes import Cell, Lanes, Numbers, cells_in, groups_by
from popac.compiler.batches.packing import key_bytes, key_of, packed, unpacked
from popac.compiler.batches.runner import ORIGIN, Runner
from popac.compiler.execute.closures import Overflow, Wraps
from popac.compiler.execute.draws import REMAINDER
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.python_source import GiveUp
from popac.compiler.execute.segments import Segments
from popac.compiler.flat.odds import OddsTable
from popac.compiler.flat.states import StateTable
from popac.compiler.flow.liveness import union
from popac.compiler.lowering.outgrowth import SAMPLE, has_outgrown
from popac.compiler.optimise.stops import has_only_counted_loops
from popac.compiler.passes.unit import Unit
from popac.ir import ast
from popac.ir.common.limits import Monitor
from popac.ir.common.memo import Memo

# A batch has to have this many edges to be quicker than compiled code.
FEWEST_LANES = 250
# A batch is meant to have about this many cells, and may have a few times more.
_CELLS_OF_A_BATCH = 1_000_000
_ROWS_BESIDE_CELLS = 4
# A small table of states stays in the cache.
STATES_BEFORE_FORGETTING = 10_000
# What things cost, as edges of a batch.
_WORK_OF_A_STATE = 5
_WORK_OF_A_LONE_EDGE = 15
_WORK_OF_A_KIND = 200
_STEPS_PER_WORK = 15
_INTERPRETED_NODES_PER_WORK = 2


class ArraySearch:
    """States are numbered as they are found, and those before `expanded` have all their edges.

    The *kind* of an edge is the number of a pair: that of its probability, and the bits of its costs.
    """

    def __init__(self, unit: Unit, wraps: Wraps, monitor: Monitor, draw_bits: int, keeps_keys: bool) -> None:
        """The unit is instrumented and sliced, and has one function. `keeps_keys` is for notes on the states."""
        assert unit.liveness and unit.instrumentation
        self.cfg = cfg = unit.cfg
        self.instrumentation = unit.instrumentation
        self.interpreter = interpreter = Interpreter(cfg, unit.liveness, wraps, monitor, draw_bits=draw_bits)
        self._monitor, self._keys = monitor, interpreter.keys
        self._draws = {index for index, point in enumerate(cfg.points) if ast.is_draw(point.action)}
        self._ends = {len(cfg.points) - 1, self._keys.beyond}
        self._segments = Segments(interpreter, self._draws | self._ends, ())
        self._runner = Runner(interpreter, self._draws | self._ends)
        self.odds = OddsTable(interpreter, self._runner.variables)
        program = cfg.program
        # A reward is no part of a state. Its variable holds what the current step adds, which belongs to the edge.
        self._reward_bits = union(variable.mask for variable in unit.instrumentation.rewards.values())
        self._cost_cells: Memo[int, list[Cell]] = Memo(self._cost_cells_at)
        self._state_cells: Memo[int, list[Cell]] = Memo(self._cells_at)

        self._table = StateTable(key_bytes(self._keys.key(0, program.initial_frame)), keeps_keys)
        self.texts = self._table.texts
        self.expanded = 0
        self.end_keys: dict[int, int] = {}  # by state
        self.sources, self.targets, self.kinds = array("i"), array("i"), array("i")
        self.kind_numbers: dict[tuple[int, int], int] = {}
        self._lone_edges = 0
        self._has_only_counted_loops = has_only_counted_loops(cfg)
        self.may_forget = self._has_only_counted_loops  # until an edge leads back
        self._edges_per_state: dict[int, float] = defaultdict(lambda: 2.0)  # at each point, when it last ran
        self._audit = Audit(interpreter)

    @property
    def is_over(self) -> bool:
        return self.expanded >= len(self.texts)

    @property
    def work(self) -> int:
        lone_work = _WORK_OF_A_LONE_EDGE * self._lone_edges + _WORK_OF_A_KIND * len(self.kind_numbers)
        lone_work += self.interpreter.interpreted_work // _INTERPRETED_NODES_PER_WORK
        return len(self.kinds) + _WORK_OF_A_STATE * len(self.texts) + lone_work + self._runner.steps // _STEPS_PER_WORK

    def run(self, most_work: float) -> None:
        """Goes on until the work passes the limit, the states pass theirs, or half of the memory is used."""
        next_report = 0
        while not self.is_over and (work := self.work) < most_work:
            if work >= next_report:
                next_report = work + 20_000
                self._monitor.grow(len(self.kinds), "edges")
                if self._monitor.is_half_full():
                    raise self._monitor.out_of_memory()
            if len(self.texts) > self._monitor.max_states:
                raise self._monitor.too_many_states("the program has", "raise --max-states")
            self._expand_next_states()

    def looks_infinite(self) -> bool:
        if self.is_over or self._has_only_counted_loops:
            return False
        return has_outgrown(self.cfg, [], self.latest_frames(SAMPLE))

    def latest_frames(self, count: int) -> list[tuple[str | None, int]]:
        function, shift = self.cfg.program.entry_name, self._keys.shift
        return [(function, key_of(text) >> shift) for text in self.texts[-count:] if text]

    def release(self) -> None:
        """Frees what only a search that goes on needs."""
        self._table.forget_before(len(self.texts))

    def _expand_next_states(self) -> None:
        first, first_edge, slot_mask = self.expanded, len(self.targets), self._keys.slot_mask
        point = key_of(self.texts[first]) & slot_mask
        cells_per_state = self._edges_per_state[point] * (len(self._state_cells[point]) + _ROWS_BESIDE_CELLS)
        texts = self.texts[first : first + int(_CELLS_OF_A_BATCH / cells_per_state) + 1]
        if len(texts) * self._edges_per_state[point] < FEWEST_LANES:
            self._one_by_one(range(first, first + len(texts)))
        else:
            points = np.array(texts, "S8").view("<i8") & slot_mask
            for point in np.unique(points).tolist():
                self._expand_at(point, first + np.flatnonzero(points == point))
        self.expanded += len(texts)
        self._forget_if_levelled(first_edge)

    def _forget_if_levelled(self, first_edge: int) -> None:
        """Frees the keys of expanded states, if edges have long led only to later ones.

        Without a cycle, a key that does come again cannot do so for ever.
        """
        if self.may_forget and len(self.targets) > first_edge:
            new_targets = self.targets[first_edge:]
            # A narrow frontier comes here for each of its few states, and NumPy is slow to start.
            earliest = (
                min(new_targets) if len(new_targets) < FEWEST_LANES else np.frombuffer(new_targets, np.intc).min()
            )
            self.may_forget = bool(earliest >= self.expanded)
        waiting = len(self.texts) - self.expanded
        if self.may_forget and self.expanded - self._table.forgotten >= max(STATES_BEFORE_FORGETTING, waiting):
            self._table.forget_before(self.expanded)

    def _expand_at(self, point: int, states: Numbers) -> None:
        if point not in self._ends and len(states) * self._edges_per_state[point] >= FEWEST_LANES:
            with suppress(GiveUp, Overflow):
                self._as_a_batch(point, states)
                return
        self._one_by_one(states.tolist())

    def _one_by_one(self, states: Sequence[int]) -> None:
        texts, number_of, kind_numbers = self.texts, self._table.number_of, self.kind_numbers
        slot_mask, shift = self._keys.slot_mask, self._keys.shift
        reward_bits = self._reward_bits
        state_bits = ~(reward_bits << shift)
        for state in states:
            key = key_of(texts[state])
            point = key & slot_mask
            if point in self._ends:
                self.end_keys[state] = key
                continue
            outcomes, probabilities = self.odds.choices(point, key >> shift)
            for next_key, probability in zip(self._segments.after(key, outcomes), probabilities, strict=True):
                self.sources.append(state)
                self.targets.append(number_of(key_bytes(next_key & state_bits)))
                kind = probability, next_key >> shift & reward_bits
                self.kinds.append(kind_numbers.setdefault(kind, len(kind_numbers)))
            self._edges_per_state[point] = len(outcomes)
            self._lone_edges += len(outcomes)
            if len(states) > FEWEST_LANES:
                self._monitor.grow(len(self.kinds), "edges")

    def _as_a_batch(self, point: int, states: Numbers) -> None:
        """If it gives up, it has added no state and no edge."""
        cells = self._state_cells[point]
        lanes = unpacked([self.texts[state] for state in states.tolist()], cells, self._keys.shift)
        spread = self.odds.spread(point, lanes, most_lanes=8 * _CELLS_OF_A_BATCH // (len(cells) + _ROWS_BESIDE_CELLS))
        spread, lost = self.odds.without_remainders(point, spread)
        repeated = lanes.picked(spread.old_lanes, self._runner.kept_at[point])
        stopped = self._runner.run(point, repeated, spread.outcomes)
        sources = states[spread.old_lanes]

        def by_closures(origin: int) -> int:
            return self._segments.by_closures(key_of(self.texts[sources[origin]]), int(spread.outcomes[origin]))

        for stop, arrivals in stopped.items():
            self._audit.compare(point, stop, arrivals, self._state_cells[stop] + self._cost_cells[stop], by_closures)
            origins = arrivals.arrays[ORIGIN]
            _extend(self.sources, sources[origins])
            _extend(self.targets, self._states_of(arrivals, stop))
            _extend(self.kinds, self._kinds_of(arrivals, stop, spread.probabilities[origins]))
        if len(lost.old_lanes):
            self._cut_off(states[lost.old_lanes], lost.probabilities)
        self._edges_per_state[point] = len(sources) / len(states)

    def _cut_off(self, sources: Numbers, probabilities: Numbers) -> None:
        """Adds the edges for the remainders of a law. The closures take one, so that the interpreter knows of it."""
        beyond = self._segments.by_closures(key_of(self.texts[sources[0]]), REMAINDER)
        assert beyond == self._keys.beyond
        nowhere = Lanes(len(sources), {})
        _extend(self.sources, sources)
        _extend(self.targets, self._states_of(nowhere, beyond))
        _extend(self.kinds, self._kinds_of(nowhere, beyond, probabilities))

    def _states_of(self, lanes: Lanes, point: int) -> Numbers:
        cells = self._state_cells[point]
        examples, group_of_lane = groups_by(map(lanes.row, cells), lanes.size)
        return self._table.numbers_of(packed(lanes, examples, cells, point, self._keys.shift))[group_of_lane]

    def _kinds_of(self, lanes: Lanes, point: int, probabilities: Numbers) -> Numbers:
        cells = self._cost_cells[point]
        examples, group_of_lane = groups_by([probabilities, *map(lanes.row, cells)], lanes.size)
        costs = lanes.frames(examples, cells)
        pairs = zip(probabilities[examples].tolist(), costs, strict=True)
        kinds = [self.kind_numbers.setdefault(pair, len(self.kind_numbers)) for pair in pairs]
        return np.array(kinds, np.int64)[group_of_lane]

    def _cost_cells_at(self, point: int) -> list[Cell]:
        """A cost is dead where no run can end any more."""
        return cells_in(self._keys.live[point], self.instrumentation.rewards.values())

    def _cells_at(self, point: int) -> list[Cell]:
        return cells_in(self._keys.live[point] & ~self._reward_bits, self._runner.variables)


def _extend(numbers: "array[int]", more: Numbers) -> None:
    numbers.frombytes(more.astype(np.intc).tobytes())
