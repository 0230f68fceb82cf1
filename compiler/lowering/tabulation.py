"""Machine to explicit pOPA.

    x = 1 {1 : 3} 0;    =>    push s1 -> pad;    pop pad s1 -> s2 1/3, s3 2/3

Which pops are reachable is known only by finding the supports, so `exploration` fills these tables from the summary
pass.
"""

from collections.abc import Callable
from typing import NamedTuple

from popac.compiler.lowering.machine import Machine
from popac.compiler.lowering.provenance import Provenance
from popac.compiler.summary.search import Moves
from popac.ir.common.limits import TICK, Monitor
from popac.ir.common.memo import Memo
from popac.ir.formula import Query
from popac.ir.graph import Graph
from popac.ir.popa import CALL_MATRIX, ONE, Distribution, Popa


class ExploredPopa(NamedTuple):
    """A pOPA with its summary graph. A pOPA that was read from a file has no provenance."""

    popa: Popa
    graph: Graph
    provenance: Provenance | None


class Tabulation:
    """Numbers a machine's keys, and enters each of its `moves` in `popa` when it is first asked for.

    A state whose key `may_read` refuses stays unexplored, and so does the state after an overflow of an `int`. Such a
    state has no letter: its entry of `holds` stays 0, which says nothing about the run.
    """

    def __init__(self, machine: Machine, query: Query, may_read: Callable[[int], bool], monitor: Monitor) -> None:
        self._slots = machine.slots
        self._layout = machine.interpreter.keys
        self._may_read = may_read
        self._monitor = monitor
        self.keys: list[int] = []  # by state
        self._state_of: dict[int, int] = {}
        self._labels: list[int] = []
        self._letters: list[int] = []
        self._truncated: set[int] = set()
        self.provenance = Provenance(machine, self.keys, Memo(machine.interpreter.cfg.program.visible))
        self.popa = Popa(
            matrix=CALL_MATRIX,
            propositions=machine.propositions,
            label=self._labels,
            holds=self._letters,
            initial=self._add_state(machine.start),
            push={},
            shift={},
            pop={},
            query=query,
            name="s{}".format,
            origin=self.provenance.origin,
            place=self.provenance.place,
            truncated=self._truncated,
            is_fitted=machine.is_fitted,
        )

    @property
    def moves(self) -> Moves:
        popa = self.popa
        push, shift = self._reader(popa.push), self._reader(popa.shift)
        return Moves(CALL_MATRIX, popa.label, popa.initial, push, shift, self._popper())

    def _add_state(self, key: int) -> int:
        state = self._state_of[key] = len(self.keys)
        self.keys.append(key)
        self._labels.append(self._slots[key & self._layout.slot_mask].label)
        self._letters.append(0)
        if not state & TICK:
            self._monitor.tick(state, "states")
        return state

    def _reader(self, table: dict[int, Distribution]) -> Callable[[int], Distribution]:
        """The function that makes a state's push or shift, whichever `table` holds. An unexplored state has no move."""
        slots, shift, slot_mask, beyond = self._slots, self._layout.shift, self._layout.slot_mask, self._layout.beyond
        keys, state_of, add_state, letters = self.keys, self._state_of, self._add_state, self._letters
        may_read, truncated, initial = self._may_read, self._truncated, self.popa.initial
        certain_moves: dict[int, Distribution] = {}  # by their target, so that equal moves are one object

        def read(state: int) -> Distribution:
            if state in table:
                return table[state]
            key = keys[state]
            slot, valuation = slots[key & slot_mask], key >> shift
            is_allowed = state not in truncated and key != beyond and (state == initial or may_read(key))
            letter = slot.letter(valuation) if is_allowed else None
            if letter is None:
                truncated.add(state)
                return ()
            letters[state] = letter
            target = slot.move(valuation)
            if target not in certain_moves:
                certain_moves[target] = ((state_of[target] if target in state_of else add_state(target), ONE),)
            move = table[state] = certain_moves[target]
            return move

        return read

    def _popper(self) -> Callable[[int, int], Distribution]:
        slots, shift, slot_mask = self._slots, self._layout.shift, self._layout.slot_mask
        keys, state_of, add_state, pops = self.keys, self._state_of, self._add_state, self.popa.pop

        def pop(state: int, stacked: int) -> Distribution:
            pair = state, stacked
            if pair in pops:
                return pops[pair]
            stacked_key = keys[stacked]
            outcomes = slots[stacked_key & slot_mask].pop(stacked_key >> shift, keys[state])
            move = pops[pair] = tuple(
                [(state_of[key] if key in state_of else add_state(key), p) for key, p in outcomes]
            )
            return move

        return pop
