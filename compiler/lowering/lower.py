"""CFG to explicit pOPA.

    x = 1 {1 : 3} 0;    =>    push s1 -> pad;    pop pad s1 -> s2 1/3, s3 2/3

Which pops are reachable is known only by finding the supports, so `exploration` drives these tables from the summary
pass.
"""

from collections.abc import Callable
from typing import NamedTuple

from popac.compiler.lowering.evaluate import Overflow
from popac.compiler.lowering.machine import Machine, Provenance
from popac.compiler.summary.search import Moves
from popac.ir.formula import Query
from popac.ir.graph import Graph
from popac.ir.limits import TICK, Monitor
from popac.ir.popa import CALL_MATRIX, ONE, Distribution, Popa


class Model(NamedTuple):
    """A pOPA with its summary graph. One that was read from text has no provenance."""

    popa: Popa
    graph: Graph
    provenance: Provenance | None


class Tabulation:
    """Numbers a machine's keys, and enters each of its `moves` in `popa` when it is first asked for.

    A state whose key `may_read` refuses is cut off, and so is a run in which an `int` overflows.
    """

    def __init__(self, machine: Machine, query: Query, may_read: Callable[[int], bool], monitor: Monitor) -> None:
        self.machine, self.may_read, self.monitor = machine, may_read, monitor
        self._cut_off: set[int] = set()
        self._number: dict[int, int] = {}
        self.keys: list[int] = []
        self._label: list[int] = []
        self._holds: list[int] = []
        self.provenance = provenance = Provenance(machine, self.keys)
        self.popa = Popa(
            matrix=CALL_MATRIX,
            propositions=machine.letters.names,
            label=self._label,
            holds=self._holds,
            initial=self._add(machine.start),
            push={},
            shift={},
            pop={},
            query=query,
            name="s{}".format,
            origin=provenance.origin,
            place=provenance.place,
            cut_off=self._cut_off,
            is_fitted=machine.halt >= 0,
        )

    @property
    def moves(self) -> Moves:
        popa = self.popa
        return Moves(
            CALL_MATRIX, popa.label, popa.initial, self._reader(popa.push), self._reader(popa.shift), self._popper()
        )

    def _add(self, key: int) -> int:
        machine, keys = self.machine, self.keys
        state = self._number[key] = len(keys)
        keys.append(key)
        self._label.append(machine.slots[key & machine.low].label)
        self._holds.append(0)
        if not state & TICK:
            self.monitor.tick(state, "states")
        return state

    def _reader(self, table: dict[int, Distribution]) -> Callable[[int], Distribution]:
        slots, shift, low = self.machine.slots, self.machine.shift, self.machine.low
        keys, number, add, holds, labellers = self.keys, self._number, self._add, self._holds, self.machine.labellers
        halt, is_settled, may_read, cut_off = self.machine.halt, self.machine.is_settled, self.may_read, self._cut_off
        shared, beyond = dict[int, Distribution](), self.machine.beyond

        def read(state: int) -> Distribution:
            if state not in table:
                key = keys[state]
                if state in cut_off or key == beyond or (state and not may_read(key)):
                    cut_off.add(state)
                    return ()
                slot, frame = key & low, key >> shift
                letter = None
                try:
                    letter = holds[state] = labellers[slot](frame)
                    after = halt if is_settled and is_settled(slots[slot].label, letter) else slots[slot].move(frame)
                except Overflow as error:
                    after = self.machine.overflowed(error)
                    if letter is None:
                        cut_off.add(state)
                        return ()
                if after not in shared:
                    shared[after] = ((number[after] if after in number else add(after), ONE),)
                table[state] = shared[after]
            return table[state]

        return read

    def _popper(self) -> Callable[[int, int], Distribution]:
        slots, shift, low = self.machine.slots, self.machine.shift, self.machine.low
        keys, number, add, pops, halt = self.keys, self._number, self._add, self.popa.pop, self.machine.halt

        def pop(state: int, stacked: int) -> Distribution:
            move = state, stacked
            if move in pops:
                return pops[move]
            key = keys[stacked]
            try:
                outcomes = ((halt, ONE),) if keys[state] == halt else slots[key & low].pop(key >> shift, keys[state])
            except Overflow as error:
                outcomes = ((self.machine.overflowed(error), ONE),)
            found = pops[move] = tuple([(number[own] if own in number else add(own), p) for own, p in outcomes])
            return found

        return pop
